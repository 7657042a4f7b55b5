"""Tells what kind of source the user has passed."""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from . import _constrained, _graphs, _native, _quadratic
from ._checks import real, whole
from ._factors import factors
from ._job import request_of
from ._options import Path
from ._pandas import is_pandas, is_series
from ._source import Source, labels_of


def named(path: Path) -> Source:
    """A file or a generator that is not looked at yet."""
    return Source(_native.Source.named(os.fsdecode(path)), ())


def _holds_terms(thing: object) -> bool:
    return isinstance(thing, Mapping) or is_pandas(thing)


def source_of(thing: Any, options: Mapping[str, Any]) -> Source:
    return diluted(_whole_source_of(thing, options), options)


def diluted(source: Source, options: Mapping[str, Any]) -> Source:
    """The source with the labels that the option `dilute` keeps."""
    source = source.undiluted or source
    if options.get("dilute") is None:
        return source
    seed = 0 if options.get("graph_seed") is None else whole("graph_seed", options["graph_seed"])
    kept = _native.Source.kept(len(source.labels), real("dilute", options["dilute"]), seed)
    return replace(source, labels=tuple(source.labels[site] for site in kept), undiluted=source)


def _whole_source_of(thing: Any, options: Mapping[str, Any]) -> Source:
    if isinstance(thing, str | os.PathLike):
        names = ("format", "graph_seed", "model", "problem", "single_bonds")
        reading = {name: options.get(name) for name in names}
        # Evidence of any kind keeps out that of a file beside the model.
        reading["evidence"] = None if options.get("evidence") is None else {}
        native = _native.Source.open(request_of("sample", named(thing), reading))
        return Source(native, *labels_of(native.names()))
    if isinstance(thing, Source):
        return thing if options.get("evidence") is None else thing.without_evidence or thing
    is_qubo = options.get("model") == "qubo"
    if _graphs.is_matrix(thing):
        return _quadratic.qubo(thing) if is_qubo else _graphs.from_matrix(thing)
    if hasattr(thing, "is_multigraph"):
        return _quadratic.from_networkx(thing) if is_qubo else _graphs.from_networkx(thing)
    if hasattr(thing, "constraints") and hasattr(thing, "vartype"):
        return _constrained.from_cqm(thing)
    if hasattr(thing, "to_numpy_vectors") and hasattr(thing, "num_cases"):
        return _constrained.from_dqm(thing)
    if hasattr(thing, "to_numpy_vectors") and hasattr(thing, "vartype"):
        return _quadratic.from_bqm(thing)
    if isinstance(thing, Mapping) and hasattr(thing, "vartype"):
        return _quadratic.from_polynomial(thing)
    if isinstance(thing, Mapping) or is_series(thing):
        if is_qubo:
            return _quadratic.qubo(thing)
        raise TypeError(
            f"a {type(thing).__name__} is not a model by itself: give model='qubo' if it is Q, or pass "
            "(h, J) or foresample.factors(tables)"
        )
    if isinstance(thing, tuple):
        match thing:
            case (Q, Real()) if _holds_terms(Q) or _graphs.is_matrix(Q):
                return _quadratic.qubo(*thing)
            case (_, J) | (_, J, Real()) if _holds_terms(J):
                return _quadratic.ising(*thing)
    if isinstance(thing, list | tuple):
        return factors(thing)
    raise TypeError(
        f"a {type(thing).__name__} is not a model: pass a path, a generator such as 'torus:8x8', a networkx "
        "graph, a matrix, a dimod model, foresample.ising(h, J), foresample.qubo(Q), "
        "foresample.pairwise(unary, edges, tables) or foresample.factors(tables)"
    )
