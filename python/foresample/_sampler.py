"""Chains that run on."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from inspect import signature
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._checks import suggesting, whole
from ._display import unpack
from ._inputs import diluted, source_of
from ._job import request_of
from ._notices import Listener
from ._options import (
    KEEP,
    Engine,
    Evidence,
    Field,
    Init,
    Keep,
    ModelKind,
    Moves,
    Path,
    Rule,
    Schedule,
    Simd,
    Weights,
)
from ._pandas import aligned, is_pandas
from ._samples import Samples, samples_of
from ._source import Labels
from ._training import Moments, Structure, numbered, values_of

# These describe one source, and so are not kept for the next.
_OF_FILES = frozenset({"format", "problem"})


class Sampler:
    """Markov chains that can be run, given other weights and run on.

    The arguments are those of `sample`, without its length and files. However the sweeps are split among calls, the chains pass through the
    same states. A pickle, and a child of `fork`, goes on from these states with threads of its own.
    """

    _known: Structure | None = None

    @suggesting
    def __init__(
        self,
        source: object,
        /,
        *,
        thin: int = 1,
        conserve: bool = False,
        shares: ArrayLike | None = None,
        temper: bool = False,
        rungs: int | None = None,
        marginals: bool = False,
        model: ModelKind | None = None,
        beta: float | None = None,
        temperature: float | None = None,
        coupling: float | None = None,
        field: Field | None = None,
        fields: Path | None = None,
        random_field: float | None = None,
        dilute: float | None = None,
        j2: float | None = None,
        single_bonds: bool | None = False,
        fugacity: float | None = None,
        colors: int | None = None,
        weights: Weights | None = None,
        graph_seed: int | None = 0,
        format: str | None = None,
        problem: int | None = None,
        evidence: Evidence | None = None,
        seed: int | None = None,
        chains: int | None = None,
        rule: Rule | None = None,
        schedule: Schedule | None = None,
        moves: Moves | None = None,
        memory: float | None = None,
        init: Init | None = None,
        threads: int | None = None,
        engine: Engine | None = "auto",
        simd: Simd | None = "auto",
        pin: bool | None = True,
    ) -> None:
        options = dict(locals())
        if isinstance(marginals, str | PathLike):
            raise TypeError("a Sampler writes no files: give marginals=True, or call foresample.sample")
        self._source = source_of(source, options)
        # These are what `set_model` keeps.
        self._options = {name: options[name] for name in _OF_MODELS - _OF_FILES}
        self._chains, is_interrupted = _native.Chains.start(
            request_of("sample", self._source, options), Listener()
        )
        _pass_on(is_interrupted)

    @property
    def labels(self) -> Labels:
        """The variables, in the order of the last axis of states."""
        return self._source.labels

    @property
    def seed(self) -> int:
        """The seed, whether it was given or drawn."""
        return self._chains.counts()[0]

    @property
    def sweeps(self) -> int:
        """The whole sweeps that every chain has made."""
        return self._chains.counts()[2]

    @property
    def states(self) -> NDArray[np.signedinteger[Any]]:
        """A copy of the present states, by chain and variable.

        Assigning such an array, or one row for all chains, writes the states. Clamped variables keep their values.
        """
        return unpack(*self._chains.states(), -1, len(self.labels))

    @states.setter
    def states(self, states: ArrayLike) -> None:
        values = self._values("states", states, self.labels)
        self._chains.set_states(
            np.broadcast_to(values, (self._chains.counts()[1], len(self.labels))).tobytes()
        )

    @property
    def edges(self) -> NDArray[np.int64]:
        """The pairs of variables that have weights, as (m, 2). A variable is given by its place in `labels`."""
        return self._structure.edges

    def clamp(self, variables: Iterable[Hashable], values: ArrayLike) -> None:
        """Holds `variables` at `values` from now on, in place of any earlier clamp.

        `values` has one for each of the k labels in `variables`, or is (chains, k) to give each chain its own. A numpy
        array of numbers is as in `states`, and other values may be names, as in `evidence`. A pandas Series or
        data frame is read by its labels.
        Block moves and exact draws pause until `unclamp`.
        """
        if isinstance(variables, str | set | frozenset) or not isinstance(variables, Iterable):
            raise TypeError(f"variables must be a sequence of labels, not {variables!r}")
        labels = variables.tolist() if isinstance(variables, np.ndarray) else list(variables)
        if strangers := [label for label in labels if label not in self._places]:
            raise ValueError(f"variables names {strangers[0]!r}, which is not a variable of the model")
        places = [self._places[label] for label in labels]
        self._chains.clamp(places, self._values("values", values, labels).tobytes())

    def unclamp(self) -> None:
        """Lets all variables change again."""
        self._chains.clamp([], b"")

    def set_weights(self, *arrays: Any) -> None:
        """Goes on from the present states with new numbers for the same structure.

        The arrays are `(weights, visible_bias, hidden_bias)`, `(unary, tables)`, `(h, J)` or `(Q,)`, as the source
        took them. A pair that `J` or `Q` leaves out gets the weight 0. After an error the sampler is as it was.
        """
        made_of = self._chains.made_of()
        native, is_interrupted = self._chains.set_weights(
            made_of, self._structure.weights(made_of, arrays), Listener()
        )
        self._source = replace(self._source, native=native)
        _pass_on(is_interrupted)

    def moments(self, sweeps: int = 1, *, progress: bool | None = None) -> Moments:
        """Makes `sweeps` sweeps, and averages over the states of all chains after each. With 0, it takes the present states."""
        with Listener(progress) as listener:
            *flat, is_interrupted = self._chains.moments(
                self._structure.pairing, whole("sweeps", sweeps), listener
            )
        _pass_on(is_interrupted)
        return self._structure.moments(*flat)

    @property
    def _structure(self) -> Structure:
        self._known = self._known or Structure(self._source, self._chains.pairing())
        return self._known

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {label: at for at, label in enumerate(self.labels)}

    def _values(self, name: str, values: ArrayLike, variables: Sequence[Hashable]) -> NDArray[np.uint16]:
        """The library's values for one row of `variables`, or for a row for each chain."""
        # As objects, a Series' numbers may be the names of values, like those of a list.
        values = aligned(name, values, variables).astype(object) if is_pandas(values) else values
        shapes = (len(variables),), (self._chains.counts()[1], len(variables))
        if np.shape(values) not in shapes:
            raise ValueError(
                f"{name} has the shape {np.shape(values)}: it must be {shapes[0]} or {shapes[1]}"
            )
        has_spins = self._chains.has_spins()
        return values_of(name, values if has_spins else numbered(values, variables, self._source), has_spins)

    def run(self, sweeps: int, *, progress: bool | None = None) -> None:
        """Advances every chain, and takes no draws. After a KeyboardInterrupt the chains can still go on."""
        with Listener(progress) as listener:
            _pass_on(self._chains.run(whole("sweeps", sweeps), listener))

    @suggesting
    def sample(
        self,
        sweeps: int | None = None,
        *,
        burn_in: int | None = 0,
        seconds: float | None = None,
        until_converged: bool = False,
        first_pass: bool = False,
        time: float | None = None,
        keep_states: bool = True,
        progress: bool | None = None,
    ) -> Samples:
        """Takes draws, as `foresample.sample` does, but by default with no burn-in."""
        length = request_of("sample", self._source, locals())
        with Listener(progress) as listener:
            return samples_of(self._chains.sample(length, bool(keep_states), listener), self._source)

    @suggesting
    def set_model(
        self,
        source: object = None,
        /,
        *,
        model: ModelKind | Keep | None = KEEP,
        beta: float | Keep | None = KEEP,
        temperature: float | Keep | None = KEEP,
        coupling: float | Keep | None = KEEP,
        field: Field | Keep | None = KEEP,
        fields: Path | Keep | None = KEEP,
        random_field: float | Keep | None = KEEP,
        dilute: float | Keep | None = KEEP,
        j2: float | Keep | None = KEEP,
        single_bonds: bool | Keep | None = KEEP,
        fugacity: float | Keep | None = KEEP,
        colors: int | Keep | None = KEEP,
        weights: Weights | Keep | None = KEEP,
        graph_seed: int | Keep | None = KEEP,
        format: str | Keep | None = KEEP,
        problem: int | Keep | None = KEEP,
        evidence: Evidence | Keep | None = KEEP,
    ) -> None:
        """Goes on from the present states with other weights, or other options such as `beta`.

        A new `source` must have the same labels in the same order. Options that are not given keep their
        values, and None puts one back to its default.
        """
        given = {name: value for name, value in locals().items() if name in _OF_MODELS and value is not KEEP}
        merged = self._options | given
        new = diluted(self._source, merged) if source is None else source_of(source, merged)
        if new.labels != self.labels:
            raise ValueError("the new model must have the labels of the old one, in the same order")
        is_interrupted = self._chains.set_model(request_of("sample", new, merged), Listener())
        self._source, self._options, self._known = new, merged | dict.fromkeys(_OF_FILES), None
        _pass_on(is_interrupted)

    def __repr__(self) -> str:
        seed, chains, _ = self._chains.counts()
        return f"<foresample.Sampler: {chains} chains of {len(self.labels)} variables, seed {seed}>"


_OF_MODELS = frozenset(signature(Sampler.set_model).parameters) - {"self", "source"}


def _pass_on(is_interrupted: bool) -> None:
    if is_interrupted:
        raise KeyboardInterrupt
