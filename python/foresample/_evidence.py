"""Evidence by label, as values or as likelihoods."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ._checks import reals, whole
from ._source import Labels, Source, in_order

_TRUTHS = {True: ("true", "t", "yes", "y", "1"), False: ("false", "f", "no", "n", "0")}


def evidence_of(evidence: Any, source: Source) -> dict[str, list[tuple[int, object]]]:
    """By the variables' numbers, as the library takes it."""
    if not isinstance(evidence, Mapping):
        raise TypeError(f"evidence must be a dictionary or a path, not {type(evidence).__name__}")
    found: dict[str, list[tuple[int, object]]] = {"values": [], "likelihoods": []}
    for variable, value in enumerate(in_order("evidence", evidence, source.labels, None)):
        label = source.labels[variable]
        what, names = f"the evidence for {label!r}", source.value_names.get(label, ())
        if isinstance(value, list | np.ndarray) or (isinstance(value, tuple) and value not in names):
            likelihoods = reals(what, value)
            if likelihoods.ndim != 1 or not np.isfinite(likelihoods).all():
                raise ValueError(f"{what} must be a value, or a list of finite likelihoods")
            found["likelihoods"].append((variable, likelihoods.tolist()))
        elif value is not None:
            found["values"].append((variable, index_of(what, value, names)))
    return found


def option_of(evidence: Any, source: Source) -> Mapping[str, object]:
    """A job's evidence. Only the library knows whether plain numbers are spins, so it gets them as given."""
    is_plain = isinstance(evidence, Mapping) and not source.value_names
    if not is_plain or any(isinstance(value, list | tuple | np.ndarray) for value in evidence.values()):
        return evidence_of(evidence, source)
    values = enumerate(in_order("evidence", evidence, source.labels, None))
    return {"shown": [(at, _number(source.labels[at], value)) for at, value in values if value is not None]}


def _number(label: Hashable, value: object) -> int:
    number = bool(value) if isinstance(value, np.bool_) else value
    return whole(f"the evidence for {label!r}", number, least=-1, bits=63)


def index_of(what: str, value: Hashable, names: Labels) -> int:
    is_bool = isinstance(value, bool | np.bool_)
    if not names:
        return whole(what, bool(value) if is_bool else value)
    same = [
        at for at, name in enumerate(names) if name == value and isinstance(name, bool | np.bool_) == is_bool
    ]
    if same:
        return same[0]
    spellings = _TRUTHS[bool(value)] if is_bool else (str(value).lower(),)
    named = [at for at, name in enumerate(names) if str(name).lower() in spellings or name == value]
    if isinstance(value, Integral) and not is_bool and 0 <= int(value) < len(names):
        if named and named != [int(value)]:
            raise ValueError(
                f"{what} is {value}, which names the state {names[named[0]]!r} but is the index of "
                f"{names[int(value)]!r}: give one of {names!r}"
            )
        return int(value)
    if len(named) != 1:
        raise ValueError(f"{what} is {value!r}, but its values are {names!r}")
    return named[0]
