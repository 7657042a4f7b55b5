"""Warnings about a model or a run."""

import re
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class SamplingWarning(UserWarning):
    """A reason to doubt a model or a result. Results also hold these as `warnings`."""


def in_python(message: str) -> str:
    """Rewrites the command's options, which the library's messages name, as keywords."""
    message = re.sub(r"(?<!\S)--(format|rule|schedule|init) ([a-z-]+)", r"\1='\2'", message)
    message = re.sub(r"--chains (\d+)", r"chains=\1", message).replace("(--temper)", "(temper=True)")
    return re.sub(r"(?<![^\s(])--([a-z][a-z-]+)", lambda option: option[1].replace("-", "_"), message)


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "foresample":
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, SamplingWarning, stacklevel=level)
