"""Checks of arguments, whose errors name the argument."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import wraps
from inspect import Parameter, signature
from math import isnan
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
P = ParamSpec("P")
Floats = NDArray[np.floating[Any]]


def whole(name: str, value: object, least: int = 0, bits: int = 64) -> int:
    if not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= int(value) < 1 << bits:
        raise ValueError(f"{name} is {value}: it must be at least {least} and below 2**{bits}")
    return int(value)


def count(name: str, value: object) -> int:
    return whole(name, value, least=1, bits=32)


def real(name: str, value: object) -> float:
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None
    if isnan(number):
        raise ValueError(f"{name} is NaN: it must be a number")
    return number


def duration(name: str, value: object) -> float:
    seconds = real(name, value)
    if not 0 <= seconds < float("inf"):
        raise ValueError(f"{name} is {seconds}: it must be a finite number, 0 or more")
    return seconds


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return value


def optional(check: Callable[[str, object], T], name: str, value: object) -> T | None:
    return None if value is None else check(name, value)


def reals(name: str, values: Any) -> NDArray[np.float64]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must form an array: {error}") from None
    if array.dtype.kind == "O":
        return np.array([real(f"each of {name}", value) for value in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    return array.astype(np.float64, copy=False)


def floats(name: str, values: Any) -> Floats:
    """A contiguous array of at least one axis. Single precision stays so, to save a copy."""
    array = values if isinstance(values, np.ndarray) and values.dtype == np.float32 else reals(name, values)
    return np.require(np.atleast_1d(array), requirements=["C", "A"])


def shaped(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """Such an array, which must have this `shape`."""
    if (array := floats(name, values)).shape != shape:
        raise ValueError(f"{name} has the shape {array.shape}: it must be {shape}")
    return array


def suggesting(call: Callable[P, T]) -> Callable[P, T]:
    """Has `call` answer a misspelt keyword with the nearest that it has."""
    parameters = signature(call).parameters.values()
    names = {parameter.name for parameter in parameters if parameter.kind != Parameter.POSITIONAL_ONLY}

    @wraps(call)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for option in keywords.keys() - names:
            hints = "".join(f": did you mean {near!r}?" for near in get_close_matches(option, names, n=1))
            raise TypeError(f"there is no option {option!r} here{hints}")
        return call(*arguments, **keywords)

    return checked
