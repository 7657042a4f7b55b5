"""Translates what a training loop gives a `Sampler`, and what it gets back, to and from the library's flat arrays."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._checks import Floats, reals, shaped
from ._evidence import index_of, unfloated
from ._graphs import entries, is_matrix
from ._notices import warn
from ._pandas import aligned, is_frame, places_in, unwrapped
from ._quadratic import Terms
from ._rbm import matched
from ._source import Source, in_order

_ARRAYS = {
    "rbm": ("weights", "visible_bias", "hidden_bias"),
    "pairwise": ("unary", "tables"),
    "ising": ("h", "J"),
    "qubo": ("Q",),
}


@dataclass(frozen=True, eq=False)
class Moments:
    """Averages over chains and sweeps, as `Sampler.moments` gives them.

    Attributes:
        means: For spins, QUBOs and `rbm`, the mean of each variable. Otherwise the frequency of each value of
            each variable, as (n, q).
        pairs: The mean products, or the frequencies of pairs of values, in the form of the model's `weights`,
            `tables`, `J` or `Q`. Where it has none of those, there is an entry for each of `Sampler.edges`.
    """

    means: NDArray[np.float64]
    pairs: Any


class Structure:
    """What stays of a sampler's model while its weights change. Each part is worked out when it is first needed."""

    def __init__(self, source: Source, pairing: _native.Pairing) -> None:
        self.pairing, self._labels = pairing, source.labels
        self._given = source.given if isinstance(source, Terms) else None

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        # A pickled sampler works it out again.
        return type(None), ()

    @cached_property
    def edges(self) -> NDArray[np.int64]:
        edges = np.frombuffer(self.pairing.ends(), np.uint32).astype(np.int64).reshape(-1, 2)
        edges.flags.writeable = False
        return edges

    @cached_property
    def _keys(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        """A number for each different pair in ascending order and then a greater one, and each pair's first term."""
        n = len(self._labels)
        return np.unique(np.append(self.edges @ [n, 1], n * n), return_index=True)

    def _terms_of(self, first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.intp]:
        """The term of each pair of variables, or -1 if it has none."""
        (keys, terms), n = self._keys, len(self._labels)
        wanted = np.minimum(first, second) * n + np.maximum(first, second)
        places = np.searchsorted(keys, wanted)
        return np.where(keys[places] == wanted, terms[places], -1)

    def weights(self, made_of: str, arrays: Sequence[Any]) -> list[Floats]:
        """The library's arrays for the user's."""
        names, (of_singles, of_pairs) = _ARRAYS[made_of], self.pairing.shapes()
        if len(arrays) != len(names):
            raise TypeError(f"the weights of this model are ({', '.join(names)}), not {len(arrays)} arrays")
        if made_of == "ising":
            h, J = unwrapped("h", arrays[0], self._labels), unwrapped("J", arrays[1])
            fields = in_order("h", h, self._labels, 0.0) if isinstance(h, Mapping) else self._by_place("h", h)
            linear, (diagonal, quadratic) = _finite("h", shaped("h", fields, of_singles)), self._split("J", J)
            if diagonal.any():
                warn("the diagonal of J only adds a constant to the energy, and is left out", "input")
            return [linear, quadratic]
        if made_of == "qubo":
            return list(self._split("Q", unwrapped("Q", arrays[0])))
        if made_of == "rbm":
            return list(map(shaped, names, matched(*arrays), (of_pairs, of_pairs[:1], of_pairs[1:])))
        unary = aligned("unary", arrays[0], self._labels, axis=0)
        return [shaped("unary", unary, of_singles), shaped("tables", arrays[1], of_pairs)]

    @cached_property
    def _is_shuffled(self) -> bool:
        """Whether the labels are 0, 1, ... in another order."""
        places = tuple(range(len(self._labels)))
        return self._labels != places and set(self._labels) == set(places)

    def _by_place(self, name: str, array: Any) -> Any:
        """Passes on an array whose axes follow the labels, unless its indices could mean either labels or places."""
        if self._is_shuffled:
            raise ValueError(
                f"{name} must be a dictionary, since the model's labels are not in order: an index could mean a "
                "label or its place"
            )
        return array

    def _split(self, name: str, terms: Any) -> tuple[Floats, Floats]:
        """The diagonal of a dictionary or a matrix, and the bias of each of the model's terms."""
        n, m = len(self._labels), len(self.edges)
        if isinstance(terms, Mapping):
            index = {label: at for at, label in enumerate(self._labels)}
            for pair in terms:
                if not isinstance(pair, tuple) or len(pair) != 2 or not all(end in index for end in pair):
                    raise ValueError(
                        f"{name} has the key {pair!r}, which is not a pair of the model's labels"
                    )
            first, second = np.array([index[end] for pair in terms for end in pair], int).reshape(-1, 2).T
            biases = _finite(name, shaped(name, list(terms.values()), (len(terms),)), list(terms))
        elif is_frame(terms):
            rows, columns = (places_in(name, axis, self._labels) for axis in terms.axes)
            _, first, second, biases = entries(terms.iloc[rows, columns])
        elif is_matrix(terms) and terms.shape == (n, n):
            _, first, second, biases = entries(self._by_place(name, terms))
        elif name == "J" and np.shape(terms) == (m,):
            return np.zeros(n), _finite(name, shaped(name, terms, (m,)))
        else:
            listed = f", or a number for each of the {m} edges" if name == "J" else ""
            raise ValueError(f"{name} must be a dictionary or a matrix of the shape ({n}, {n}){listed}")
        places, is_diagonal = self._terms_of(first, second), first == second
        if (strangers := np.flatnonzero((places < 0) & ~is_diagonal & (biases != 0))).size:
            pair = self._labels[first[strangers[0]]], self._labels[second[strangers[0]]]
            raise ValueError(
                f"{name} has a weight for {pair!r}, but the model has no such term (a zero in a matrix makes "
                "none): give set_model a model that has it"
            )
        diagonal = np.bincount(first[is_diagonal], biases[is_diagonal], n).astype(float)
        return diagonal, np.bincount(places[places >= 0], biases[places >= 0], m).astype(float)

    def moments(self, *flat: bytearray) -> Moments:
        """The library's averages, in the form in which the model was given."""
        means, pairs = (
            np.frombuffer(part).reshape(shape)
            for part, shape in zip(flat, self.pairing.shapes(), strict=True)
        )
        if (given := self._given) is None:
            return Moments(means, pairs)
        squares = np.ones(len(means)) if given.has_spins else means
        products = squares[given.first]
        products[given.first != given.second] = pairs
        return Moments(means, given.filled(products, squares, self._labels))


def _finite(name: str, numbers: Floats, keys: Sequence[Hashable] | None = None) -> Floats:
    for at in np.flatnonzero(~np.isfinite(numbers))[:1]:
        raise ValueError(f"{name}[{keys[at] if keys else int(at)!r}] is {numbers[at]}: it must be finite")
    return numbers


def values_of(name: str, values: ArrayLike, has_spins: bool) -> NDArray[np.uint16]:
    """The library's values, counted from 0, for those that states show."""
    given = values if isinstance(values, np.ndarray) and values.dtype.kind in "biuf" else reals(name, values)
    with np.errstate(invalid="ignore"):
        numbers = (given > 0 if has_spins else given).astype(np.uint16)
    is_wrong = (given != 1) & (given != -1) if has_spins else numbers != given
    if is_wrong.any():
        place = tuple(np.argwhere(is_wrong)[0].tolist())
        rule = "a spin must be -1 or 1" if has_spins else "a value must be a whole number from 0"
        raise ValueError(f"{name}{list(place)} is {given[place]:g}: {rule}")
    return numbers


def numbered(values: ArrayLike, variables: Sequence[Hashable], source: Source) -> ArrayLike:
    """The `values` of `variables`, counted from 0. An array of numbers holds no names, and any other is read like evidence."""
    is_numeric = isinstance(values, np.ndarray) and values.dtype.kind in "iuf"
    if not source.integers and (is_numeric or not source.value_names):
        return values

    def number(variable: Hashable, value: Any) -> int:
        names = source.value_names.get(variable, ())
        cell = unfloated(value, names) if source.integers else value
        return index_of(f"the value for {variable!r}", cell, source.integers.get(variable, names))

    table = np.asarray(values, object)
    rows = [list(map(number, variables, row)) for row in np.atleast_2d(table)]
    return np.reshape(rows, table.shape)
