"""Spin models, QUBOs and polynomials of higher order, with the signs that annealers use."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import real, reals
from ._graphs import entries, is_matrix
from ._pandas import is_frame, is_pandas, is_series, or_by_position, unwrapped
from ._source import Labels, Source, pack_edges


@dataclass(frozen=True, eq=False)
class Given:
    """The two variables of each entry of `J` or `Q`, and the type that held them."""

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    has_spins: bool
    container: type

    def filled(self, numbers: NDArray[np.float64], squares: NDArray[np.float64], labels: Labels) -> Any:
        """These entries with other `numbers`. A dense QUBO also gets a whole diagonal of `squares`."""
        if self.container is dict:
            pairs = zip(self.first.tolist(), self.second.tolist(), numbers.tolist(), strict=True)
            return {(labels[u], labels[v]): number for u, v, number in pairs}
        is_labelled = is_pandas(self.container)
        if self.container is not np.ndarray and not is_labelled:
            from scipy.sparse import coo_array

            return self.container(coo_array((numbers, (self.first, self.second)), shape=(len(labels),) * 2))
        matrix = np.diag(np.zeros(len(labels)) if self.has_spins else squares)
        matrix[self.first, self.second] = numbers
        return self.container(matrix, list(labels), list(labels)) if is_labelled else matrix


@dataclass(frozen=True, repr=False, eq=False)
class Terms(Source):
    """A source from `ising` or `qubo`. It remembers how its pairs were given, so that moments come back alike."""

    given: Given | None = None


def ising(h: Any, J: Any, offset: float = 0.0) -> Source:
    """The spin model with energy `offset + sum h[v] s[v] + sum J[u, v] s[u] s[v]`, as in dimod.

    `h` is a dictionary by label, or a sequence for the labels 0, 1, ... `J` is a dictionary by pairs of
    labels, or a square matrix. Every entry counts, so `J[u, v]` and `J[v, u]` add. A tuple of any other length is
    a term of that order. A pandas Series counts as a dictionary, and a data frame as a matrix with labels.
    """
    return _terms(True, fields_of(h, J), ("J", J), offset)


def fields_of(h: Any, J: Any) -> Mapping[Hashable, float]:
    """`h` as a dictionary by label. A sequence follows the rows of a data frame `J`, unless those are numbered."""
    rows = J.index.tolist() if is_frame(J) else range(J.shape[0]) if is_matrix(J) and J.shape else ()
    h = unwrapped("h", or_by_position("h", h, rows), rows) if is_series(h) else h
    if isinstance(h, Mapping):
        return h
    if np.ndim(h) != 1:
        raise TypeError(f"h must be a dictionary or a sequence of numbers, not {type(h).__name__}")
    follows_rows = is_frame(J) and len(h) == len(rows) and set(rows) != set(range(len(rows)))
    return dict(zip(rows if follows_rows else range(len(h)), h, strict=True))


def qubo(Q: Any, offset: float = 0.0) -> Source:
    """The model of zeros and ones with energy `offset + sum Q[u, v] x[u] x[v]`.

    `Q` is a dictionary by pairs of labels, or a square numpy or scipy matrix. A tuple of any other length is a
    term of that order. A pandas Series counts as a dictionary, and a data frame as a matrix with labels.
    """
    return _terms(False, {}, ("Q", Q), offset)


def _terms(
    has_spins: bool, linear: Mapping[Hashable, float], named: tuple[str, Any], offset: float
) -> Source:
    name, pairs = named[0], unwrapped(*named)
    if is_matrix(pairs):
        rows, first, second, biases = entries(pairs)
        index: dict[Hashable, int] = {label: at for at, label in enumerate(rows)}
        if strangers := [label for label in linear if label not in index]:
            raise ValueError(f"h names {strangers[0]!r}, which is none of the {len(rows)} rows of {name}")
        container = np.ndarray if isinstance(pairs, np.ndarray) else type(pairs)
    elif isinstance(pairs, Mapping):
        index = {label: at for at, label in enumerate(linear)}
        for pair in pairs:
            if not isinstance(pair, tuple):
                raise TypeError(f"the keys of {name} must be pairs or other tuples of labels, not {pair!r}")
        if any(len(pair) != 2 for pair in pairs):
            singles = [((label,), bias) for label, bias in linear.items()]
            return _polynomial(has_spins, [*singles, *pairs.items(), ((), real("offset", offset))])
        ends = [index.setdefault(label, len(index)) for pair in pairs for label in pair]
        first, second = np.array(ends, np.int64).reshape(-1, 2).T
        container, biases = dict, reals(name, list(pairs.values()))
    else:
        raise TypeError(f"{name} must be a dictionary or a numpy or scipy matrix, not {type(pairs).__name__}")
    fields = reals("h", [linear.get(label, 0.0) for label in index])
    if fields.ndim != 1:
        raise TypeError("each entry of h must be a single number")
    edges = pack_edges(first, second, biases)
    native = _native.Source.quadratic(has_spins, fields.tobytes(), edges, real("offset", offset))
    return Terms(native, tuple(index), given=Given(first, second, has_spins, container))


def _polynomial(has_spins: bool, terms: list[tuple[Collection[Hashable], object]]) -> Source:
    """It is a factor graph, unless no term has more than two variables."""
    index: dict[Hashable, int] = {}
    numbered = [
        ([index.setdefault(label, len(index)) for label in labels], real(f"the term {labels!r}", bias))
        for labels, bias in terms
    ]
    if any(len(product) > 2 for product, _ in numbered):
        names = dict.fromkeys(index, (-1, 1)) if has_spins else {}
        return Source(_native.Source.polynomial(len(index), has_spins, numbered), tuple(index), names)
    linear, offset = np.zeros(len(index)), sum(bias for product, bias in numbered if not product)
    pairs = [(*product, bias) for product, bias in numbered if len(product) == 2]
    for product, bias in numbered:
        if len(product) == 1:
            linear[product[0]] += bias
    edges = pack_edges(*([pair[at] for pair in pairs] for at in range(3)))
    return Source(_native.Source.quadratic(has_spins, linear.tobytes(), edges, offset), tuple(index))


def from_polynomial(polynomial: Any) -> Source:
    """The terms of dimod's are sets, whose order may differ from one process to the next."""
    labels = set().union(*polynomial)
    try:
        ordered = sorted(labels)
    except TypeError:
        ordered = sorted(labels, key=repr)
    singles: list[tuple[Collection[Hashable], object]] = [((label,), 0.0) for label in ordered]
    return _polynomial(polynomial.vartype.name == "SPIN", [*singles, *polynomial.items()])


def from_networkx(graph: Any) -> Source:
    """The QUBO whose entries are the edges' weights. A loop is a linear term."""
    entries = {(node, node): 0.0 for node in graph.nodes}
    for u, v, weight in graph.edges(data="weight", default=1.0):
        entries[u, v] = entries.get((u, v), 0.0) + real(f"the weight of edge {(u, v)!r}", weight)
    return qubo(entries)


def from_bqm(bqm: Any) -> Source:
    labels = list(bqm.variables)
    linear, pairs, offset = bqm.to_numpy_vectors(labels)
    has_spins, fields = bqm.vartype.name == "SPIN", reals("the linear biases", linear).tobytes()
    return Source(
        _native.Source.quadratic(has_spins, fields, pack_edges(*pairs), float(offset)), tuple(labels)
    )
