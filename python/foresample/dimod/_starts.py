"""The initial states and the number of reads that D-Wave's arguments stand for."""

from collections.abc import Hashable, Sequence
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from .._checks import count, reals
from .._pandas import is_pandas, starts


def starts_of(
    initial_states: Any, generator: str, num_reads: int | None, labels: Sequence[Hashable]
) -> tuple[NDArray[np.int32], int]:
    """The states of the first reads, as spins, and the number of reads. The rest start at random."""
    states = (
        np.empty((0, len(labels)), np.int32) if initial_states is None else _spins(initial_states, labels)
    )
    reads = (len(states) or 1) if num_reads is None else count("num_reads", num_reads)
    if generator not in ("none", "tile", "random"):
        raise ValueError(f"initial_states_generator is {generator!r}: it must be 'none', 'tile' or 'random'")
    if generator == "none" and len(states) < reads:
        raise ValueError(f"insufficient number of initial states: {len(states)} for {reads} reads")
    if generator == "tile":
        if not len(states):
            raise ValueError("cannot tile an empty set of initial states")
        states = states[np.arange(reads) % len(states)]
    return states[:reads], reads


def _spins(initial_states: Any, labels: Sequence[Hashable]) -> NDArray[np.int32]:
    if any(map(is_pandas, initial_states if isinstance(initial_states, list) else [initial_states])):
        values = reals("initial_states", starts("initial_states", initial_states, labels))
        initial_states = np.atleast_2d(values), labels
    states, variables = dimod.as_samples(initial_states)
    columns = {label: at for at, label in enumerate(variables)}
    if strangers := columns.keys() ^ set(labels):
        raise ValueError(f"mismatch between variables in 'initial_states' and 'bqm': {strangers.pop()!r}")
    is_up = states == 1
    if not ((is_up | (states == 0)).all() or (is_up | (states == -1)).all()):
        raise ValueError("initial_states must hold only -1 and 1, or only 0 and 1")
    return np.where(is_up[:, [columns[label] for label in labels]], 1, -1).astype(np.int32)
