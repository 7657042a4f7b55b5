"""The types of the keywords that calls share."""

from collections.abc import Hashable, Mapping
from enum import Enum
from os import PathLike
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

Path: TypeAlias = str | PathLike[str]
ModelKind: TypeAlias = Literal["ising", "maxcut", "potts", "hardcore", "coloring", "qubo"]
Field: TypeAlias = ArrayLike | Mapping[Any, float]
Weights: TypeAlias = Literal["gaussian", "signs"]
Evidence: TypeAlias = Mapping[Any, Hashable | ArrayLike] | Path
Engine: TypeAlias = Literal["auto", "reference", "advance", "wait"]
Simd: TypeAlias = Literal["auto", "off", "avx2", "avx512", "neon"]
Rule: TypeAlias = Literal["metropolis", "gibbs", "flip"]
Schedule: TypeAlias = Literal["random", "sweep"]
Moves: TypeAlias = Literal["auto", "none", "cluster", "blocks", "search"]
Order: TypeAlias = Literal["magnetization", "abs_magnetization", "staggered_magnetization", "overlap"] | Path
# A data frame serves too.
Protocol: TypeAlias = Mapping[str, ArrayLike] | Path | Any
Init: TypeAlias = ArrayLike | Mapping[Any, int] | PathLike[str]


class Keep(Enum):
    """The default of an option that keeps its present value."""

    KEEP = "keep"

    def __repr__(self) -> str:
        return "<keep>"


KEEP = Keep.KEEP
