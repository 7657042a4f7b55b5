"""Graphs from networkx and from matrices."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import real, reals
from ._pandas import is_frame, square
from ._source import Source, pack_edges


def is_matrix(source: object) -> bool:
    return isinstance(source, np.ndarray) or hasattr(source, "tocoo") or is_frame(source)


def entries(
    matrix: Any,
) -> tuple[Sequence[Hashable], NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """The labels of a square matrix, and the row, column and value of each entry other than 0."""
    matrix, named = square("the matrix", matrix) if is_frame(matrix) else (matrix, ())
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, but its shape is {matrix.shape}")
    labels = named or range(matrix.shape[0])
    if isinstance(matrix, np.ndarray):
        dense = reals("the matrix", matrix)
        rows, columns = np.nonzero(dense)
        values = dense[rows, columns]
    else:
        sparse = matrix.tocoo(copy=True)
        sparse.sum_duplicates()
        sparse.eliminate_zeros()
        rows, columns, values = sparse.row, sparse.col, reals("the matrix", sparse.data)
    if not np.isfinite(values).all():
        at = np.argmin(np.isfinite(values))
        pair = labels[rows[at]], labels[columns[at]]
        raise ValueError(f"entry {pair!r} of the matrix is {values[at]}: it must be finite")
    return labels, rows.astype(np.int64), columns.astype(np.int64), values


def from_matrix(matrix: Any) -> Source:
    labels, rows, columns, values = entries(matrix)
    side = len(labels)
    # An edge may be given in one direction or in both, but two different weights have no one reading.
    pairs = np.minimum(rows, columns) * side + np.maximum(rows, columns)
    order = np.argsort(pairs)
    clashes = order[1:][(np.diff(pairs[order]) == 0) & (np.diff(values[order]) != 0)]
    if clashes.size:
        row, column = labels[rows[clashes[0]]], labels[columns[clashes[0]]]
        raise ValueError(
            f"entries {(row, column)!r} and {(column, row)!r} differ: "
            "pass (matrix + matrix.T) / 2, or foresample.qubo(matrix) if it is a QUBO"
        )
    remarks = ["the diagonal is ignored: if the matrix is a QUBO, pass foresample.qubo(matrix)"]
    native = _native.Source.graph(
        side, pack_edges(rows, columns, values), remarks if (rows == columns).any() else []
    )
    return Source(native, tuple(labels))


def from_networkx(graph: Any) -> Source:
    index = {node: at for at, node in enumerate(graph.nodes)}
    # Parallel edges add. Opposite arcs are left to the library, which merges them as it does in files.
    weights: dict[tuple[int, int], float] = {}
    for u, v, weight in graph.edges(data="weight", default=1.0):
        number = weight if type(weight) in (int, float) else real(f"the weight of edge {(u, v)!r}", weight)
        ends = index[u], index[v]
        weights[ends] = weights.get(ends, 0.0) + number
    first, second = np.array(list(weights)).reshape(-1, 2).T
    remarks = (
        ["the graph's loops are ignored: if they are linear terms, give model='qubo'"]
        if (first == second).any()
        else []
    )
    native = _native.Source.graph(len(index), pack_edges(first, second, list(weights.values())), remarks)
    return Source(native, tuple(index))
