"""The result of annealing."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._display import MOST_ROWS, Card, common_of, counted, extra, position, unpack
from ._names import named_values, states_frame
from ._source import Labels, Source, integers_of


class Discovery(NamedTuple):
    """When a polished run first reached its lowest energy, and how many `times` a chain came to it in a round."""

    round: int
    sweep: int
    seconds: float
    times: int


@dataclass(frozen=True)
class Ranked:
    """One of the lowest distinct states, and the `count` of the chains that found it."""

    state: dict[Hashable, int]
    energy: float
    cut: float | None
    count: int


@dataclass(frozen=True, repr=False, eq=False)
class Annealed:
    """What annealing found. `annealed[label]` gives one variable's value in each chain.

    Attributes:
        labels: The variables, in the order of the last axis of `states`.
        states: Each chain's result. Spins are -1 and 1, the integers of a constrained model are their own
            numbers, and other values count from 0.
        energies: Their energies. For a constrained model they are its objective.
        cuts: Their cuts, for max-cut without a field.
        objective: The best state's, in the model's own sense and scale, with the costs of broken soft constraints.
            For max-cut it is the cut, and for other models the energy.
        feasible: Whether the best state meets every hard constraint. If none was found that does, the best
            state is the least broken one.
        violations: By how much the best state breaks each hard constraint, by that constraint's label.
        optimal: True only if elimination or a bound proves that no state is better.
        stop: Why the run ended. It is "optimal" if the run reached a bound that proves its optimum.
        digest: A hash of the states, which is the command's `digest`.
        stats: The engine, kernel, threads, updates and seconds.
        warning_kinds: What each of `warnings` is about, as a word that a program can test.
        exact: Whether elimination found the states, so that none has a lower energy.
        discovery: When and how often the best energy was reached, unless `polish` was false.
        top: The lowest distinct states, if the option `top` asked for any.
        model, edges, rule, schedule: What was run, as in the command's JSON.
        repeat: The command that repeats a run which had `seconds`, if a command can.
        broken_constraints: The names of the variables of each hard constraint that the best state breaks.
        value_names: What the values are called, for the variables that have names for them.
        has_spins: Whether the values in `states` are spins.
    """

    labels: Labels
    states: NDArray[np.signedinteger[Any]]
    energies: NDArray[np.float64]
    cuts: NDArray[np.float64] | None
    best_chain: int
    stop: Literal["finished", "target", "time", "interrupted", "optimal"]
    warnings: list[str]
    beta_range: tuple[float, float]
    sweeps: int
    rounds: int
    seed: int
    digest: str
    stats: dict[str, Any]
    warning_kinds: Sequence[str] = ()
    notes: Sequence[str] = ()
    exact: bool = False
    moves: Sequence[str] = ()
    chain_version: int = 1
    discovery: Discovery | None = None
    top: Sequence[Ranked] = ()
    model: str = ""
    edges: int = 0
    rule: str = ""
    schedule: str = ""
    repeat: str | None = None
    broken_constraints: Sequence[Sequence[str]] = ()
    value_names: dict[Hashable, Labels] = field(default_factory=dict)
    has_spins: bool = False
    objective: float = nan
    feasible: bool = True
    violations: dict[Hashable, float] = field(default_factory=dict)
    optimal: bool = False

    # Indexing is by label, so Python must not iterate by trying 0, 1, 2, ...
    __iter__ = None

    @property
    def best(self) -> dict[Hashable, int]:
        """The best state, by label."""
        return dict(zip(self.labels, self.states[self.best_chain].tolist(), strict=True))

    @property
    def best_named(self) -> dict[Hashable, Hashable]:
        """The best state, by label, with the names of the values that have any."""
        return {
            label: named_values(values, self.value_names.get(label), self.has_spins).item(self.best_chain)
            for label, values in zip(self.labels, self.states.T, strict=True)
        }

    @property
    def best_energy(self) -> float:
        """The energy of the best state."""
        return float(self.energies[self.best_chain])

    @property
    def best_cut(self) -> float | None:
        """The cut of the best state, for max-cut without a field."""
        return None if self.cuts is None else float(self.cuts[self.best_chain])

    def __getitem__(self, label: Hashable) -> NDArray[np.signedinteger[Any]]:
        return self.states[:, position(self.labels, label)]

    def named(self, label: Hashable) -> NDArray[Any]:
        """One variable's value in each chain, as the names of its values if it has any."""
        return named_values(self[label], self.value_names.get(label), self.has_spins)

    def to_pandas(self, *, names: bool = False) -> Any:
        """A DataFrame with a column for each variable, and a row for each chain, by `chain` and `energy`.

        With `names`, the variables whose values have names are categorical columns of those.
        """
        pandas = extra("pandas")
        rows = pandas.MultiIndex.from_arrays(
            [range(len(self.states)), self.energies], names=["chain", "energy"]
        )
        return states_frame(self.states, rows, self.labels, self.value_names if names else {}, self.has_spins)

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        points = [(rank, energy, 0.0) for rank, energy in enumerate(np.sort(self.energies).tolist(), 1)]
        return self._card().html(_native.plots([], [(("Energies of the chains", "rank", "energy"), points)]))

    def _card(self) -> Card:
        size = f"{counted(len(self.states), 'chain')} x {counted(len(self.labels), 'variable')}"
        results: list[Sequence[str]] = [("", "best", "mean")]
        is_constrained = self.model == "constrained"
        for name, values in (
            ("objective" if is_constrained else "energy", self.energies),
            ("cut", self.cuts),
        ):
            if values is not None:
                results.append((name, f"{values[self.best_chain]:.10g}", f"{values.mean():.10g}"))
        notes = [f"best: {self.best_named}"] if len(self.labels) <= MOST_ROWS else []
        ending = f"stop: {self.stop}, after {counted(self.sweeps, 'sweep')}"
        notes.append("exact: yes, by elimination" if self.exact else ending)
        if not self.feasible:
            notes.append(f"feasible: NO, it breaks {counted(len(self.violations), 'constraint')}")
        elif is_constrained:
            notes.append(f"feasible: yes, {'and' if self.optimal else 'but not'} proved optimal")
        return Card(f"Annealed: {size}, seed {self.seed}", [results], notes).remark(self.notes, self.warnings)


def annealed_of(raw: dict[str, Any], source: Source) -> Annealed:
    best_chain, stop, beta_range, rounds = raw["annealed"]
    observables = {name: np.frombuffer(values) for name, values in raw["observables"]}

    integers = integers_of(raw["names"], source.labels)
    common = common_of(raw, "broken_constraints", "objective", "feasible", "violations", "optimal")
    common["violations"] = {
        source.constraint_labels.get(name, name): amount for name, amount in common["violations"].items()
    }
    # JSON has null for a number that is not finite.
    if common["objective"] is None:
        common["objective"] = float(observables["energy"][best_chain])

    def by_label(values: list[int]) -> dict[Hashable, int]:
        shown = [2 * value - 1 for value in values] if raw["has_spins"] else values
        state = dict(zip(source.labels, shown, strict=True))
        return state | {label: numbers[state[label]] for label, numbers in integers.items()}

    return Annealed(
        labels=source.labels,
        states=unpack(raw["states"], raw["item_size"], raw["chains"], -1),
        energies=observables["energy"],
        cuts=observables.get("cut"),
        best_chain=best_chain,
        stop="interrupted" if raw["interrupted"] else stop,
        beta_range=beta_range,
        rounds=rounds,
        discovery=raw["discovery"] and Discovery(*raw["discovery"]),
        top=[Ranked(by_label(values), *rest) for values, *rest in raw["top"]],
        value_names=dict(source.value_names),
        has_spins=raw["has_spins"],
        **common,
    )
