"""Evidence by label, as values or as likelihoods."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ._checks import reals, whole
from ._pandas import by_value, is_frame, is_series, unwrapped
from ._source import Labels, Source, in_order

_TRUTHS = {True: ("true", "t", "yes", "y", "1"), False: ("false", "f", "no", "n", "0")}


def case_of(name: str, given: Any, source: Source) -> Any:
    """Puts what pandas holds of one case into a dictionary. An empty cell is left out, as unobserved."""
    if is_series(given):
        cells = unwrapped(name, given, source.labels).items()
        given = {
            label: unfloated(cell, source.value_names.get(label, ()))
            for (label, cell), is_empty in zip(cells, given.isna(), strict=True)
            if not is_empty
        }
    if not isinstance(given, Mapping):
        return given
    return {
        label: by_value(f"the {name} for {label!r}", cell, [label], source.value_names)
        if is_series(cell)
        else cell
        for label, cell in given.items()
    }


def unfloated(cell: Any, names: Labels) -> Any:
    """A whole float as an integer, since pandas turns integers into floats once a cell is empty."""
    is_whole = isinstance(cell, float | np.floating) and float(cell).is_integer()
    return int(cell) if is_whole and cell not in names else cell


def evidence_of(evidence: Any, source: Source) -> dict[str, list[tuple[int, object]]]:
    """By the variables' numbers, as the library takes it."""
    if not isinstance(evidence, Mapping):
        raise TypeError(
            f"evidence must be a dictionary, a pandas Series or a path, not {type(evidence).__name__}"
        )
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
            found["values"].append((variable, index_of(what, value, source.integers.get(label, names))))
    return found


def option_of(evidence: Any, source: Source) -> Mapping[str, object]:
    """A job's evidence. Only the library knows whether plain numbers are spins, so it gets them as given."""
    if is_frame(evidence):
        if len(evidence) != 1:
            raise ValueError(
                f"evidence has {len(evidence)} rows, but a run takes one case: pass one row, or call query"
            )
        evidence = evidence.astype(object).iloc[0]
    evidence = case_of("evidence", evidence, source)
    is_plain = isinstance(evidence, Mapping) and not source.value_names
    if not is_plain or any(isinstance(value, list | tuple | np.ndarray) for value in evidence.values()):
        return evidence_of(evidence, source)
    values = enumerate(in_order("evidence", evidence, source.labels, None))
    return {"shown": [(at, _number(source.labels[at], value)) for at, value in values if value is not None]}


def _number(label: Hashable, value: object) -> int:
    number = bool(value) if isinstance(value, np.bool_) else value
    return whole(f"the evidence for {label!r}", number, least=-(1 << 63), bits=63)


def index_of(what: str, value: Hashable, names: Labels | range) -> int:
    """The place of `value` among its variable's, which are called by `names` or are a range of integers."""
    is_bool = isinstance(value, bool | np.bool_)
    if isinstance(names, range):
        if not isinstance(value, Integral) or int(value) not in names:
            allowed = "-1 or 1" if names.step == 2 else f"from {names[0]} to {names[-1]}"
            raise ValueError(f"{what} is {value!r}, but it must be {allowed}")
        return names.index(int(value))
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
