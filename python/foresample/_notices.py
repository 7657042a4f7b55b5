"""What a run tells the user on its way: warnings and progress."""

import sys
import warnings
from types import FrameType
from typing import Self

# A run shows its bar unasked once it has lasted this many seconds.
_PATIENCE = 2.0
_REDRAW_SECONDS = 0.2
_BAR_WIDTH = 30


class SamplingWarning(UserWarning):
    """A reason to doubt a model or a result. Results also hold these as `warnings`.

    Attributes:
        kind: What is wrong, as a word that a program can test, such as "too_short".
    """

    kind: str = "input"


class OutOfMemoryError(MemoryError, ValueError):
    """The machine has too little memory for a model or for its draws."""


def warn(message: str, kind: str) -> None:
    """Warns at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "foresample":
        frame, level = frame.f_back, level + 1
    warning = SamplingWarning(message)
    warning.kind = kind
    warnings.warn(warning, stacklevel=level)


class Listener:
    """Takes the native module's calls during a run. It is a context, which wipes its bar at the end."""

    def __init__(self, progress: bool | None = None, *, warns: bool = True) -> None:
        is_watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
        self._warns, self._drawn = warns, 0
        self._due = 0.0 if progress else _PATIENCE if progress is None and is_watched else float("inf")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._wipe()

    def warn(self, message: str, kind: str) -> None:
        if self._warns:
            self._wipe()
            warn(message, kind)

    def advance(self, share: float, updates: int, seconds: float) -> None:
        if seconds >= self._due:
            rate = f"{updates / seconds / 1e6:.1f} M updates/s" if updates else ""
            left = f"{seconds * (1 - share) / share:.0f} s left" if updates and share else ""
            line = f"[{'#' * int(share * _BAR_WIDTH):{_BAR_WIDTH}}] {share:4.0%}  {rate}  {left}"
            print(f"\r{line:{self._drawn}}", end="", file=sys.stderr, flush=True)
            self._due, self._drawn = seconds + _REDRAW_SECONDS, max(self._drawn, len(line))

    def _wipe(self) -> None:
        if self._drawn:
            print(f"\r{' ' * self._drawn}\r", end="", file=sys.stderr, flush=True)
            self._drawn = 0
