"""Sampling: in one call, or with chains that run on."""

from time import monotonic
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import count, duration, known, optional, whole
from ._load import load, source_of
from ._notices import in_python, warn
from ._options import ModelOptions, Options, given
from ._samples import Estimate, Samples, Tempering
from ._settings import settings_of
from ._source import Labels

_DEFAULT_SWEEPS = 1000
# One chain cannot show that its marginals are stuck.
_CHAINS_FOR_MARGINALS = 8
# By default the burn-in is this part of the sweeps, or of the time limit.
_BURN_IN_PART = 10
# A ladder needs about this long to settle, so its burn-in is as long as the sweeps up to here.
_BURN_IN_OF_LADDER = 2000
# A run that only the clock is to end is given this many updates.
_UNLIMITED_UPDATES = 1 << 59


class Sampler:
    """Markov chains that can be run, given other weights and run on.

    The arguments are those of `sample`. However the sweeps are split among calls, the chains pass through the
    same states. A child of `fork` goes on from the parent's states, with threads of its own.
    """

    def __init__(
        self,
        source: object,
        /,
        *,
        thin: int = 1,
        temper: bool = False,
        rungs: int | None = None,
        marginals: bool = False,
        **options: Unpack[Options],
    ) -> None:
        known(options, Options.__optional_keys__)
        if rungs is not None and not temper:
            raise ValueError("rungs needs temper=True")
        self._options = given(options)
        self._loaded = load(source_of(source, self._options), self._options)
        self._has_marginals = bool(marginals) or self._loaded.source.native.kind == "factors"
        settings = settings_of(
            self._loaded, self._options, _CHAINS_FOR_MARGINALS if self._has_marginals else 1
        )
        self._count = settings.chains
        self._chains = _native.Chains(
            self._loaded.model, settings, count("thin", thin), bool(temper), optional(count, "rungs", rungs)
        )
        warn(self._warnings())

    @property
    def labels(self) -> Labels:
        """The variables, in the order of the last axis of states."""
        return self._loaded.source.labels

    @property
    def seed(self) -> int:
        """The seed, whether it was given or drawn."""
        return self._chains.seed

    @property
    def sweeps(self) -> int:
        """The whole sweeps that every chain has made."""
        return self._chains.sweeps

    @property
    def states(self) -> NDArray[np.signedinteger[Any]]:
        """A copy of the present states, by chain and variable."""
        return self._loaded.unpack(self._chains.states(), self._count)

    def run(self, sweeps: int) -> None:
        """Advances every chain, and takes no draws. After a KeyboardInterrupt the chains can still go on."""
        if self._chains.run(whole("sweeps", sweeps), None):
            raise KeyboardInterrupt

    def sample(
        self,
        sweeps: int | None = None,
        *,
        burn_in: int | None = 0,
        seconds: float | None = None,
        time: float | None = None,
        keep_states: bool = True,
    ) -> Samples:
        """Takes draws, as `foresample.sample` does, but by default with no burn-in."""
        sweeps, burn_in = optional(whole, "sweeps", sweeps), optional(whole, "burn_in", burn_in)
        seconds, time = optional(duration, "seconds", seconds), optional(duration, "time", time)
        if time is not None:
            if sweeps is not None or seconds is not None or burn_in:
                raise ValueError("time excludes sweeps, burn_in and seconds")
            sweeps = burn_in = 0
        if sweeps is None:
            per_sweep = len(self.labels) * self._count * self._chains.rungs
            sweeps = _DEFAULT_SWEEPS if seconds is None else _UNLIMITED_UPDATES // per_sweep
        start, first, limit = monotonic(), self.sweeps, seconds
        if burn_in is None:
            least = min(sweeps, _BURN_IN_OF_LADDER) if self._chains.rungs > 1 else 0
            burn_in, limit = max(sweeps // _BURN_IN_PART, least), seconds and seconds / _BURN_IN_PART
        is_interrupted = burn_in > 0 and self._chains.run(burn_in, limit)
        burn_in = self.sweeps - first
        left = None if seconds is None else max(seconds - (monotonic() - start), 0.0)
        length = (0, None) if is_interrupted or left == 0 else (sweeps, left)
        raw = self._chains.sample(length, time, bool(keep_states), self._has_marginals)
        raw["interrupted"] |= is_interrupted
        return self._samples(raw, keep_states, burn_in, self.sweeps - first - burn_in)

    def set_model(self, source: object = None, /, **options: Unpack[ModelOptions]) -> None:
        """Goes on from the present states with other weights, or other options such as `beta`.

        A new `source` must have the same labels in the same order. Options that are not given keep their
        values, and None puts one back to its default.
        """
        known(options, ModelOptions.__optional_keys__)
        kept = {name: value for name, value in self._options.items() if name != "format"}
        merged = given({**kept, **options})
        new = self._loaded.source if source is None else source_of(source, merged)
        if new.labels != self.labels:
            raise ValueError("the new model must have the labels of the old one, in the same order")
        loaded = load(new, merged)
        self._chains.set_model(loaded.model)
        self._loaded, self._options = loaded, merged
        warn([*(() if source is None else new.remarks), *map(in_python, self._chains.warnings)])

    def __repr__(self) -> str:
        return f"<foresample.Sampler: {self._count} chains of {len(self.labels)} variables, seed {self.seed}>"

    def _warnings(self) -> list[str]:
        return [*self._loaded.source.remarks, *map(in_python, self._chains.warnings)]

    def _samples(self, raw: dict[str, Any], keep_states: bool, burn_in: int, sweeps: int) -> Samples:
        draws, shares = raw["draws"], raw["marginals"]
        doubts = _doubts(raw)
        warn(doubts)
        return Samples(
            labels=self.labels,
            states=self._loaded.unpack(raw["states"], self._count, draws) if keep_states else None,
            observables={
                name: np.frombuffer(values).reshape(self._count, draws)
                for name, values in raw["observables"].items()
            },
            estimates={name: Estimate(*numbers) for name, numbers in raw["estimates"]},
            marginals=shares and dict(zip(self.labels, map(np.array, shares), strict=True)),
            value_names=dict(self._loaded.source.value_names),
            tempering=raw["ladder"] and Tempering(*raw["ladder"]),
            converged=raw["converged"],
            warnings=self._warnings() + doubts,
            interrupted=raw["interrupted"],
            chains=self._count,
            draws=draws,
            burn_in=burn_in,
            sweeps=sweeps,
            seed=self.seed,
            digest=f"{raw['digest']:016x}",
            stats=raw["stats"],
        )


def _doubts(raw: dict[str, Any]) -> list[str]:
    doubts = [in_python(warning) for warning in raw["warnings"] if raw["draws"]]
    if raw["infeasible"]:
        doubts.append(
            f"{raw['infeasible']} draws break the model's hard constraints. Estimates and marginals leave them "
            "out, but the arrays hold them. Use init='random' or a longer burn_in"
        )
    if raw["interrupted"]:
        doubts.append(f"interrupted; {raw['draws']} draws of each chain are kept")
    elif not raw["draws"]:
        doubts.append("no draw was taken: the run ended within the burn-in, or is shorter than thin")
    return doubts


def sample(
    source: object,
    /,
    *,
    sweeps: int | None = None,
    burn_in: int | None = None,
    thin: int = 1,
    seconds: float | None = None,
    time: float | None = None,
    temper: bool = False,
    rungs: int | None = None,
    marginals: bool = False,
    keep_states: bool = True,
    **options: Unpack[Options],
) -> Samples:
    """Draws samples of a model. A seed gives the same samples as the command, on any number of threads.

    Ctrl-C ends the run early, and the draws so far are returned with `interrupted` set.

    Args:
        source: A path, a generator such as "torus:64x64", a networkx graph, a numpy or scipy matrix of edge
            weights, a pair `(h, J)`, a dimod model, a list of `(scope, table)`, or what `ising`, `qubo` or
            `factors` gives.
        sweeps: The sweeps to take draws from: 1000, or no limit with `seconds`.
        burn_in: The sweeps before those: a tenth of `sweeps`, or of `seconds`, and more with `temper`.
        thin: Takes a draw after every so many sweeps.
        seconds: Stops at the end of a sweep once this time has passed.
        time: Makes one run to this continuous time, and takes one draw of each chain.
        temper: Uses parallel tempering, with so many `rungs` if that is given.
        marginals: Estimates each variable's distribution, as is always done for a factor graph.
        keep_states: If false, only observables and marginals are kept.
        model: What to put on a graph: "ising" (the default), "maxcut", "potts", "hardcore" or "coloring".
        beta, field, colors, fugacity: The model's parameters. `field` may be an array or a dictionary.
        weights, graph_seed: Puts "gaussian" or "signs" weights on a graph; seeds those and the generators.
        format: The file's format, where its content and name leave that open.
        evidence: Clamps variables of a factor graph: a dictionary of values by label, or a path.
        seed: By default one is drawn, which the result reports.
        chains: 1, or 8 with marginals, or as many as `init` has rows.
        rule, schedule: "metropolis", "gibbs" or "flip"; "random" or "sweep".
        init: "random", "zeros", "ones", a path, a dictionary by label, or an array of one or more states.
        threads, engine, simd, pin: As in the command. They never change the samples.

    Raises:
        ValueError, TypeError: An argument or the content of a file is wrong.
        OSError: A file cannot be read.
    """
    sampler = Sampler(source, thin=thin, temper=temper, rungs=rungs, marginals=marginals, **options)
    return sampler.sample(sweeps, burn_in=burn_in, seconds=seconds, time=time, keep_states=keep_states)
