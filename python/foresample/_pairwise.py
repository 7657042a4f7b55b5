"""Pairwise models from arrays of energies."""

from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import floats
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
    """
    energies = floats("unary", unary)
    ends = None if edges is None else floats("edges", edges)
    native = _native.Source.pairwise(energies, ends, floats("tables", tables))
    if labels is None:
        return Source(native, tuple(range(len(energies))))
    names = tuple(labels.tolist() if isinstance(labels, np.ndarray) else labels)
    if len(names) != len(energies):
        raise ValueError(f"labels has {len(names)} entries: it must name the {len(energies)} rows of unary")
    if len(set(names)) != len(names):
        raise ValueError(f"labels has {Counter(names).most_common(1)[0][0]!r} more than once")
    return Source(native, names)
