"""Runs reads in batches. Read `r` is the library's chain `r`, so only polishing shows the batches."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._job import Request
from .._notices import Listener, warn

# Enough to fill the lanes of 32 threads.
_MOST_IN_BATCH = 1024
# Where a run may be stopped early, its batches start at one read and grow by this factor.
_GROWTH = 4

Batch = tuple[NDArray[np.int8], NDArray[np.float64]]


@dataclass
class Reads:
    """The request lacks the options, and is None if the model has no variables."""

    request: Request | None
    options: dict[str, Any]
    starts: NDArray[np.int32]

    def run(
        self, total: int, interrupt_function: Callable[[], object] | None, deadline: float | None
    ) -> tuple[Batch, str]:
        """The spins and energies of at least one read, and why the run ended."""
        batches: list[Batch] = []
        done, stop = 0, "finished"
        size = _MOST_IN_BATCH if interrupt_function is None and deadline is None else 1
        try:
            while done < total and stop == "finished":
                end = min(done + size, len(self.starts) if done < len(self.starts) else total)
                (spins, energies), stop = self._batch(done, end, deadline)
                if stop != "finished" and batches:
                    break
                batches.append((spins, energies))
                if stop == "finished" and interrupt_function is not None:
                    last = next((at for at in range(end - done) if _says_stop(interrupt_function)), None)
                    if last is not None:
                        batches[-1], stop = (spins[: last + 1], energies[: last + 1]), "interrupt_function"
                done, size = end, min(size * _GROWTH, _MOST_IN_BATCH)
        except KeyboardInterrupt:
            if not batches:
                raise
            stop = "interrupted"
        if stop == "interrupted":
            warn("interrupted; the reads so far are kept", "interrupted")
        return (
            np.concatenate([batch[0] for batch in batches]),
            np.concatenate([batch[1] for batch in batches]),
        ), stop

    def _batch(self, first: int, end: int, deadline: float | None) -> tuple[Batch, str]:
        reads, left = end - first, None if deadline is None else max(deadline - monotonic(), 0.0)
        if self.request is None or (left == 0 and first > 0):
            return (np.empty((reads, 0), np.int8), np.zeros(reads)), "time" if left == 0 else "finished"
        options = json.dumps({**self.options, "chains": reads, "first_chain": first, "seconds": left})
        init = [state.tobytes() for state in self.starts[first:end]] or None
        raw = _native.run(
            replace(self.request, options=options, init=init), True, Listener(False, warns=False)
        )
        spins = np.frombuffer(raw["states"], np.int8).reshape(reads, -1)
        stop = "interrupted" if raw["interrupted"] else raw["annealed"][1]
        return (spins, np.frombuffer(dict(raw["observables"])["energy"])), stop


def _says_stop(interrupt_function: Callable[[], object]) -> bool:
    try:
        return bool(interrupt_function())
    except Exception as error:  # noqa: BLE001 - any failure must keep the reads so far
        warn(f"interrupt_function raised {error!r}, which ends the run", "interrupted")
        return True
