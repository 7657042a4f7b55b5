"""Turns keywords into a job of the library. This checks their types, and the library their meaning."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from . import _native
from ._checks import count, duration, real, reals, text, whole
from ._evidence import option_of
from ._pandas import is_series, or_by_position, starts, unwrapped
from ._source import Labels, Source, in_order

_STARTS = ("random", "zeros", "ones")
_FILES = ("fields", "order", "film", "samples", "best", "picture", "report", "csv", "checkpoint")
# These arguments of a call are about the call, and are no part of the job.
_OF_CALLS = ("self", "source", "progress", "keep_states")


@dataclass
class Request:
    """A job as the native module takes it. Arrays and paths stand apart from the JSON of the others."""

    source: _native.Source
    options: str
    field: bytes | None = None
    betas: bytes | None = None
    init: list[bytes] | None = None
    paths: tuple[tuple[str, str], ...] = ()


def request_of(task: str, source: Source, keywords: Mapping[str, Any]) -> Request:
    """None stands for the default. A keyword that nothing here takes is an error, and is never dropped."""
    given = {name: value for name, value in keywords.items() if value is not None and name not in _OF_CALLS}
    options: dict[str, object] = {
        "task": task,
        "no_pin": not given.pop("pin", True),
        "no_polish": not given.pop("polish", True),
    }
    request = Request(source.native, "")
    paths = [name for name, value in given.items() if name in _FILES or _is_path(name, value)]
    request.paths = tuple((name, _path(name, given.pop(name))) for name in paths)
    options["with_marginals"] = bool(given.pop("marginals", False))
    if "betas" in given:
        request.betas = _listed("betas", given.pop("betas"))
    if "evidence" in given:
        options["evidence"] = option_of(given.pop("evidence"), source)
    if "field" in given:
        options["field"], request.field = _field(given.pop("field"), source.labels)
    if "init" in given:
        options["init"], request.init = _init(given.pop("init"), source.labels)
    if paths or "evidence" in options or request.init:
        request.source = source.for_files()
    options |= {name: _CHECKS[name](name, value) for name, value in given.items()}
    request.options = json.dumps(options)
    return request


def _is_path(name: str, value: object) -> bool:
    if name == "init" and isinstance(value, str):
        return value not in _STARTS and os.path.exists(value)
    return name in ("marginals", "init", "evidence", "protocol") and isinstance(value, str | os.PathLike)


def _path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {value!r}")
    return os.fsdecode(value)


def _flag(_: str, value: object) -> bool:
    return bool(value)


def _number(name: str, value: object) -> float | str:
    """JSON has no infinity, which the library takes as a string."""
    return number if isfinite(number := real(name, value)) else str(number)


def _megabytes(name: str, value: object) -> float:
    if not isfinite(number := real(name, value)):
        raise ValueError(f"{name} must be a finite number of megabytes, not {value!r}")
    return number


def _pair(name: str, value: object) -> list[float | str]:
    numbers = reals(name, value)
    if numbers.shape != (2,):
        raise ValueError(f"{name} must be two numbers, the first and the last, not {value!r}")
    return [_number(name, number) for number in numbers]


def _sizes(name: str, value: object) -> list[int]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a sequence of whole numbers, not {value!r}")
    return [count(name, size) for size in value]


def _shares(name: str, value: object) -> list[float | str]:
    return [_number(name, share) for share in np.frombuffer(_listed(name, value))]


def _listed(name: str, value: object) -> bytes:
    numbers = reals(name, value)
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be a sequence of numbers, but its shape is {numbers.shape}")
    return numbers.tobytes()


def _numbers(name: str, value: object) -> list[float | str]:
    return [_number(name, number) for number in np.frombuffer(_listed(name, value))]


def _protocol(name: str, table: Any) -> dict[str, list[float | str]]:
    if not hasattr(table, "items"):
        raise TypeError(f"{name} must be a data frame, a dictionary of columns or a path, not {table!r}")
    return {str(heading): _numbers(f"the protocol's {heading}", column) for heading, column in table.items()}


_CHECKS: dict[str, Callable[[str, object], object]] = {
    **dict.fromkeys(
        ("model", "weights", "format", "rule", "schedule", "moves", "cooling", "engine", "simd", "vary"), text
    ),
    **dict.fromkeys(("seed", "graph_seed", "sweeps", "burn_in", "perfect", "perfect_limit"), whole),
    **dict.fromkeys(("colors", "chains", "thin", "rungs", "points", "problem", "threads", "disorder"), count),
    **dict.fromkeys(
        ("beta", "temperature", "coupling", "random_field", "dilute", "j2", "fugacity", "target_energy"),
        _number,
    ),
    **dict.fromkeys(("seconds", "time", "checkpoint_every"), duration),
    **dict.fromkeys(
        ("temper", "at_least", "until_converged", "first_pass", "maximize", "single_bonds", "conserve"), _flag
    ),
    **dict.fromkeys(("beta_range", "temperature_range", "range", "time_range"), _pair),
    **dict.fromkeys(("rounds", "top", "runs"), count),
    "reference_time": _number,
    "times": _numbers,
    "protocol": _protocol,
    "sizes": _sizes,
    "shares": _shares,
    "memory": _megabytes,
}


def _field(field: Any, labels: Labels) -> tuple[float | None, bytes | None]:
    """One number for all vertices, or else one for each."""
    field = or_by_position("field", field, labels) if is_series(field) else field
    field = unwrapped("field", field, labels)
    fields = reals("field", in_order("field", field, labels, 0.0) if isinstance(field, Mapping) else field)
    if fields.shape not in ((), (len(labels),)):
        raise ValueError(f"field must be one number or {len(labels)}, but its shape is {fields.shape}")
    if not np.isfinite(fields).all():
        raise ValueError(f"the field must be finite, not {fields[~np.isfinite(fields)][0]}")
    return (fields.item(), None) if fields.size == 1 else (None, fields.tobytes())


def _init(init: Any, labels: Labels) -> tuple[object, list[bytes] | None]:
    """A word, or else the values of each state."""
    if isinstance(init, str):
        if init not in _STARTS:
            raise ValueError(f"init is {init!r}: it must be a file, or one of {', '.join(_STARTS)}")
        return init, None
    if isinstance(init, Mapping):
        if missing := [label for label in labels if label not in init]:
            raise ValueError(f"init has no value for {missing[0]!r}")
        init = in_order("init", init, labels, None)
    init = starts("init", init, labels)
    states = np.atleast_2d(reals("init", init))
    if states.ndim != 2 or states.shape[1] != len(labels) or not states.size:
        raise ValueError(
            f"init must be one or more rows of {len(labels)} values, not of shape {np.shape(init)}"
        )
    if not ((np.abs(states) < 1 << 31) & (states == np.floor(states))).all():
        raise ValueError("init must hold the variables' values, which are spins or whole numbers")
    return "random", [state.tobytes() for state in states.astype(np.int32)]
