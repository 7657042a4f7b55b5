"""Turns whatever the user passes, and the model's options, into a model."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _files, _graphs, _native, _quadratic
from ._checks import count, optional, real, reals, text, whole
from ._factors import factors
from ._source import Labels, Source

# The options that each kind of model takes.
_OPTIONS = {
    "ising": ("model", "weights", "beta", "field"),
    "maxcut": ("model", "weights", "beta", "field"),
    "potts": ("model", "weights", "beta", "colors"),
    "hardcore": ("model", "weights", "fugacity"),
    "coloring": ("model", "weights", "colors"),
}
_WHOLE_MODEL_OPTIONS = {"quadratic": ("beta",), "factors": ("beta", "evidence")}
_PARTICULAR = ("model", "weights", "beta", "field", "colors", "fugacity", "evidence")


@dataclass(frozen=True)
class Loaded:
    model: _native.Model
    source: Source

    def unpack(self, states: bytearray, *shape: int) -> NDArray[np.signedinteger[Any]]:
        """An array of the native module's states, whose last axis is the variable."""
        cells = np.frombuffer(states, np.dtype(f"i{self.model.item_size}"))
        return cells.reshape(*shape, len(self.source.labels))


def source_of(thing: Any, options: Mapping[str, Any]) -> Source:
    if isinstance(thing, str) and _files.is_generator(thing):
        return _files.generate(thing, whole("graph_seed", options.get("graph_seed", 0)))
    if isinstance(thing, str | os.PathLike):
        source = _files.read(os.fsdecode(thing), optional(text, "format", options.get("format")))
        return source if "evidence" in options else _files.with_evidence_beside(source, os.fsdecode(thing))
    if "format" in options:
        raise ValueError("format applies only to a file")
    if isinstance(thing, Source):
        return thing
    if _graphs.is_matrix(thing):
        return _graphs.from_matrix(thing)
    if hasattr(thing, "is_multigraph"):
        return _graphs.from_networkx(thing)
    if hasattr(thing, "to_numpy_vectors") and hasattr(thing, "vartype"):
        return _quadratic.from_bqm(thing)
    if isinstance(thing, tuple) and len(thing) == 2 and isinstance(thing[1], Mapping):
        return _quadratic.ising(*thing)
    if isinstance(thing, list | tuple):
        return factors(thing)
    raise TypeError(
        f"a {type(thing).__name__} is not a model: pass a path, a generator such as 'torus:8x8', a networkx "
        "graph, a matrix, a dimod model, foresample.ising(h, J), foresample.qubo(Q) or foresample.factors(tables)"
    )


def load(source: Source, options: Mapping[str, Any]) -> Loaded:
    kind = source.native.kind
    name = text("model", options.get("model", "ising")) if kind == "graph" else kind
    allowed = (_OPTIONS if kind == "graph" else _WHOLE_MODEL_OPTIONS).get(name)
    if allowed is None:
        raise ValueError(f"model is {name!r}: it must be one of {', '.join(_OPTIONS)}")
    for option in _PARTICULAR:
        if option in options and option not in allowed:
            raise ValueError(
                f"{option} does not apply to this {name} model, which takes {', '.join(allowed)}"
            )
    beta = real("beta", options.get("beta", 1.0))
    if kind == "graph":
        return Loaded(_on_graph(_weighted(source, options), name, beta, options), source)
    native = _clamped(source, options["evidence"]) if "evidence" in options else source.native
    return Loaded(native.build(beta), source)


def _weighted(source: Source, options: Mapping[str, Any]) -> Source:
    if "weights" not in options:
        return source
    weights, seed = text("weights", options["weights"]), whole("graph_seed", options.get("graph_seed", 0))
    if weights not in ("gaussian", "signs"):
        raise ValueError(f"weights is {weights!r}: it must be gaussian or signs")
    return replace(source, native=source.native.with_weights(weights == "gaussian", seed))


def _on_graph(source: Source, name: str, beta: float, options: Mapping[str, Any]) -> _native.Model:
    graph, colors = source.native, optional(count, "colors", options.get("colors"))
    if name == "potts":
        return graph.potts(colors or 3, beta)
    if name == "coloring":
        return graph.coloring(colors)
    if name == "hardcore":
        return graph.hardcore(real("fugacity", options.get("fugacity", 1.0)))
    field = options.get("field", 0.0)
    fields = reals(
        "field", in_order("field", field, source.labels, 0.0) if isinstance(field, Mapping) else field
    )
    if fields.shape not in ((), (len(source.labels),)):
        raise ValueError(f"field must be one number or {len(source.labels)}, but its shape is {fields.shape}")
    return graph.ising(name == "maxcut", beta, fields.tobytes())


def _clamped(source: Source, evidence: Any) -> _native.Source:
    if isinstance(evidence, str | os.PathLike):
        return source.native.with_evidence(os.fsdecode(evidence), [])
    if not isinstance(evidence, Mapping):
        raise TypeError(f"evidence must be a dictionary or a path, not {type(evidence).__name__}")
    clamped = []
    for variable, value in enumerate(in_order("evidence", evidence, source.labels, None)):
        label = source.labels[variable]
        names = source.value_names.get(label, ())
        if value in names:
            clamped.append((variable, names.index(value)))
        elif isinstance(value, str) and names:
            raise ValueError(f"the evidence for {label!r} is {value!r}, but its values are {names!r}")
        elif value is not None:
            clamped.append((variable, whole(f"the evidence for {label!r}", value)))
    return source.native.with_evidence(None, clamped)


def in_order(name: str, values: Mapping[Hashable, Any], labels: Labels, default: object) -> list[Any]:
    """The value of each label."""
    if strangers := values.keys() - labels:
        raise ValueError(f"{name} names {strangers.pop()!r}, which is not a variable of the model")
    return [values.get(label, default) for label in labels]
