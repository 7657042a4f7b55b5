"""Pairwise models from arrays of energies."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import floats
from ._pandas import aligned, axis_labels, is_frame, is_numbering, or_by_position
from ._source import Source


def pairwise(
    unary: ArrayLike,
    edges: ArrayLike | None,
    tables: ArrayLike,
    labels: Iterable[Hashable] | None = None,
) -> Source:
    """The model with the energy `sum unary[v, x[v]] + sum table[x[u], x[v]]`, over variables and edges.

    Its probability is proportional to exp(-beta E), and an infinite energy forbids.

    Args:
        unary: The energies of each variable's values, with the shape (n, q).
        edges: The two variables of each edge, by number, with the shape (m, 2). None joins all pairs.
        tables: One table of the shape (q, q) that all edges share, or one for each, as (m, q, q). A row is
            for a value of the edge's first end. Without edges the shape is (n, n, q, q), and the tables
            `[i, j]` with `i < j` are read.
        labels: What the n variables are called. By default they are numbered from 0.

    If `unary` is a data frame, its rows are matched with `labels`. Without those, its index gives the labels,
    and `edges` holds labels in place of numbers.
    """
    names = None if labels is None else tuple(labels.tolist() if isinstance(labels, np.ndarray) else labels)
    if names is not None and len(set(names)) != len(names):
        raise ValueError(f"labels has {Counter(names).most_common(1)[0][0]!r} more than once")
    if names is None and is_frame(unary):
        names = tuple(axis_labels("unary", cast(Any, unary).index))
        edges = edges if edges is None or is_numbering(names) else _numbered(edges, names)
    elif names is not None and is_frame(unary):
        unary = aligned("unary", or_by_position("unary", unary, names, axis=0), names, axis=0)
    energies = floats("unary", unary)
    ends = None if edges is None else floats("edges", edges)
    native = _native.Source.pairwise(energies, ends, floats("tables", tables))
    if names is not None and len(names) != len(energies):
        raise ValueError(f"labels has {len(names)} entries: it must name the {len(energies)} rows of unary")
    return Source(native, names or tuple(range(len(energies))))


def _numbered(edges: Any, labels: Sequence[Hashable]) -> ArrayLike:
    """Pairs of labels as pairs of their places."""
    places = {label: at for at, label in enumerate(labels)}
    pairs = []
    for edge in edges.itertuples(index=False, name=None) if is_frame(edges) else edges:
        ends = edge.tolist() if isinstance(edge, np.ndarray) else edge
        if not isinstance(ends, tuple | list) or len(ends) != 2 or not all(end in places for end in ends):
            raise ValueError(f"edges has {ends!r}, which is not a pair of labels from the index of unary")
        pairs.append([places[end] for end in ends])
    return np.reshape(pairs, (-1, 2))
