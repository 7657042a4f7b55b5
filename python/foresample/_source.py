"""A graph, quadratic terms or factor tables, with the user's labels."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import reals

Labels = tuple[Hashable, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Source:
    """A model in the library's own form, as `ising`, `qubo` and `factors` give it."""

    native: _native.Source
    labels: Labels
    value_names: Mapping[Hashable, Labels] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<foresample.Source: {self.native.kind}, {len(self.labels)} variables>"


def pack_edges(first: ArrayLike, second: ArrayLike, weights: ArrayLike) -> tuple[bytes, bytes, bytes]:
    numbers = reals("the weights", weights)
    if numbers.ndim != 1:
        raise TypeError("each weight must be a single number")
    return np.asarray(first, np.uint32).tobytes(), np.asarray(second, np.uint32).tobytes(), numbers.tobytes()
