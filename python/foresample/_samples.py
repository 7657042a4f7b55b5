"""The result of sampling."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._display import MOST_ROWS, Card, common_of, counted, extra, position, unpack
from ._names import marginals_frame, named_values, states_frame, values_of
from ._source import Labels, Source, integers_of

_MOST_VALUES = 6


class Estimate(NamedTuple):
    """An observable's mean, its Monte Carlo standard error, its effective draws and its R-hat."""

    mean: float
    mcse: float
    ess: float
    rhat: float


class LogZ(NamedTuple):
    """An estimate of log Z, and its standard error, which is 0 if it is exact."""

    mean: float
    mcse: float


class Tempering(NamedTuple):
    """What a ladder of temperatures has measured."""

    betas: list[float]
    swap_rates: list[float]
    round_trips: int
    log_z: float
    log_z_error: float


@dataclass(frozen=True, repr=False, eq=False)
class Samples:
    """The draws of a run. `samples[label]` gives one variable's, by chain and draw.

    Attributes:
        labels: The variables, in the order of the last axis of `states`.
        states: By chain, draw and variable, or None if they were not kept. Spins are -1 and 1, the integers of
            a constrained model are their own numbers, and other values count from 0.
        observables: Every observable that the model has, by chain and draw. The order parameters that are read
            from whole states are NaN in the draws that they were not read from, and "overlap" belongs to the
            second chain of each pair.
        estimates: Their means and error bars.
        marginals: The probability of each value, by label, if those were asked for or the model is a factor graph.
        value_names: What the values are called, for the variables that have names for them.
        converged: False if the chains disagree, are frozen or ran too briefly. True is no proof.
        digest: A hash of the chains' final states, which is the command's `digest`.
        stats: The engine, kernel, threads, updates and seconds, since the chains began.
        warning_kinds: What each of `warnings` is about, as a word that a program can test.
        notes: What is worth knowing, but is no reason for doubt.
        first_draw: The draws of each chain that came before these, in a run that was resumed.
        exact: Whether elimination gave the draws, which are then independent and exact.
        moves: The names of the moves that ran between sweeps.
        log_z: The logarithm of the sum of all weights, if elimination or tempering gave it. For a Bayesian
            network that is of the probability of the evidence.
        model, edges, rule, schedule: What was run, as in the command's JSON.
        repeat: The command that repeats a run which had `seconds`, if a command can.
        time: The continuous time that the chains ran to, if one was given.
        exact_marginals: Whether elimination gave every marginal, so that they owe nothing to the draws.
        marginal_errors: The standard error of each probability in `marginals`. It is 0 where that is exact.
        has_spins: Whether the values in `states` are spins.
        integers: The numbers that a marginal's entries belong to, for each variable of a constrained model that
            does not count from 0.
    """

    labels: Labels
    states: NDArray[np.signedinteger[Any]] | None
    observables: dict[str, NDArray[np.float64]]
    estimates: dict[str, Estimate]
    marginals: dict[Hashable, NDArray[np.float64]] | None
    value_names: dict[Hashable, Labels]
    tempering: Tempering | None
    converged: bool
    warnings: list[str]
    interrupted: bool
    chains: int
    draws: int
    burn_in: int
    sweeps: int
    seed: int
    digest: str
    stats: dict[str, Any]
    warning_kinds: Sequence[str] = ()
    notes: Sequence[str] = ()
    first_draw: int = 0
    exact: bool = False
    moves: Sequence[str] = ()
    chain_version: int = 1
    log_z: LogZ | None = None
    model: str = ""
    edges: int = 0
    rule: str = ""
    schedule: str = ""
    repeat: str | None = None
    time: float | None = None
    exact_marginals: bool = False
    marginal_errors: dict[Hashable, NDArray[np.float64]] | None = None
    has_spins: bool = False
    integers: dict[Hashable, range] = field(default_factory=dict)

    # Indexing is by label, so Python must not iterate by trying 0, 1, 2, ...
    __iter__ = None

    def __getitem__(self, label: Hashable) -> NDArray[np.signedinteger[Any]]:
        return self._kept_states()[:, :, position(self.labels, label)]

    def named(self, label: Hashable) -> NDArray[Any]:
        """One variable's draws, by chain and draw, as the names of its values if it has any."""
        return named_values(self[label], self.value_names.get(label), self.has_spins)

    def to_pandas(self, *, observables: bool = False, marginals: bool = False, names: bool = False) -> Any:
        """A DataFrame with a row for each chain and draw, and a column for each variable.

        Args:
            observables: Gives a column for each observable instead.
            marginals: Gives the `probability` and `mcse` of each variable and value instead, with values by name.
            names: Gives the draws of the variables whose values have names as categorical columns of those.
        """
        if marginals:
            if observables:
                raise ValueError("a data frame holds the observables or the marginals, but not both")
            return self._marginals_frame()
        pandas = extra("pandas")
        rows = pandas.MultiIndex.from_product(
            [range(self.chains), range(self.first_draw, self.first_draw + self.draws)],
            names=["chain", "draw"],
        )
        if observables:
            return pandas.DataFrame({name: values.ravel() for name, values in self.observables.items()}, rows)
        states = self._kept_states().reshape(-1, len(self.labels))
        return states_frame(states, rows, self.labels, self.value_names if names else {}, self.has_spins)

    def to_arviz(self) -> Any:
        """ArviZ's data, whose posterior holds the observables that every draw has, and `state`.

        In ArviZ 0 the last dimension of `state` is `variable`. In ArviZ 1 it is `vertex`, and its labels are
        text unless all are numbers.
        """
        # That module needs ArviZ, which is optional.
        from ._arviz import data_of

        complete = {name: draws for name, draws in self.observables.items() if not np.isnan(draws).any()}
        return data_of(complete, self.states, self.labels)

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        traces = [(name, [chain.tobytes() for chain in draws]) for name, draws in self.observables.items()]
        curves = []
        if ladder := self.tempering:
            points = [(beta, rate, 0.0) for beta, rate in zip(ladder.betas, ladder.swap_rates, strict=False)]
            curves.append((("The ladder", "beta", "swaps with the next rung"), points))
        return self._card().html(_native.plots(traces, curves))

    def _kept_states(self) -> NDArray[np.signedinteger[Any]]:
        if self.states is None:
            raise ValueError("the states were not kept: sample with keep_states=True")
        return self.states

    def _marginals_frame(self) -> Any:
        if self.marginals is None or self.marginal_errors is None:
            raise ValueError("there are no marginals: sample with marginals=True")
        value_names = {label: self._values(label, len(shares)) for label, shares in self.marginals.items()}
        return marginals_frame(value_names, {"probability": self.marginals, "mcse": self.marginal_errors})

    def _values(self, label: Hashable, domain: int) -> Labels:
        return values_of(self.integers.get(label, self.value_names.get(label)), domain, self.has_spins)

    def _card(self) -> Card:
        size = f"{counted(self.chains, 'chain')} x {counted(self.draws, 'draw')}"
        title = f"Samples: {size} x {counted(len(self.labels), 'variable')}, seed {self.seed}"
        means: list[Sequence[str]] = [("observable", *Estimate._fields)]
        for name, (mean, mcse, ess, rhat) in self.estimates.items():
            means.append((name, f"{mean:.6g}", f"{mcse:.2g}", f"{ess:.0f}", f"{rhat:.3f}"))
        card = Card(title, [means], [])
        if self.marginals:
            shown = islice(self.marginals.items(), MOST_ROWS)
            card.tables.append([("variable", "marginal"), *(self._marginal(*entry) for entry in shown)])
            if len(self.labels) > MOST_ROWS:
                card.notes.append(f"and {len(self.labels) - MOST_ROWS} more marginals")
        if self.exact:
            card.notes.append("exact: yes, by elimination")
        if self.log_z:
            error = f" ± {self.log_z.mcse:.2g}" if self.log_z.mcse else ""
            card.notes.append(f"log Z: {self.log_z.mean:.6g}{error}")
        card.notes.append(f"converged: {'yes' if self.converged else 'NO'}")
        return card.remark(self.notes, self.warnings)

    def _marginal(self, label: Hashable, shares: NDArray[np.float64]) -> tuple[str, str]:
        names = self._values(label, len(shares))
        likeliest = sorted(np.argsort(-shares)[:_MOST_VALUES])
        shown = ", ".join(f"{names[value]}: {shares[value]:.4f}" for value in likeliest)
        return str(label), shown + (", ..." if len(shares) > _MOST_VALUES else "")


def samples_of(raw: dict[str, Any], source: Source) -> Samples:
    shape, states = (raw["chains"], raw["draws"]), raw["states"]

    def by_label(rows: list[bytearray] | None) -> dict[Hashable, NDArray[np.float64]] | None:
        return dict(zip(source.labels, map(np.frombuffer, rows), strict=True)) if rows else None

    return Samples(
        labels=source.labels,
        states=None if states is None else unpack(states, raw["item_size"], *shape, len(source.labels)),
        observables={name: np.frombuffer(values).reshape(shape) for name, values in raw["observables"]},
        estimates={name: Estimate(*numbers) for name, numbers in raw["estimates"]},
        marginals=by_label(raw["marginals"]),
        marginal_errors=by_label(raw["marginal_errors"]),
        value_names=dict(source.value_names),
        integers=integers_of(raw["names"], source.labels),
        tempering=raw["ladder"] and Tempering(*raw["ladder"]),
        log_z=raw["log_z"] and LogZ(*raw["log_z"]),
        first_draw=max(raw["all_draws"] - raw["draws"], 0),
        **{
            key: raw[key]
            for key in (
                "converged",
                "interrupted",
                "chains",
                "draws",
                "burn_in",
                "exact_marginals",
                "has_spins",
            )
        },
        **common_of(raw, "time"),
    )
