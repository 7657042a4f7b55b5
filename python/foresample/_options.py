"""The keywords that calls share, and the records in which the native module takes them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike


class ModelOptions(TypedDict, total=False):
    """What turns a source into a model. None stands for the default."""

    model: Literal["ising", "maxcut", "potts", "hardcore", "coloring"] | None
    beta: float | None
    field: ArrayLike | Mapping[Any, float] | None
    fugacity: float | None
    colors: int | None
    weights: Literal["gaussian", "signs"] | None
    graph_seed: int | None
    format: str | None
    evidence: Mapping[Any, Hashable] | str | PathLike[str] | None


class Options(ModelOptions, total=False):
    """Those, and what sets up the chains."""

    seed: int | None
    chains: int | None
    rule: Literal["metropolis", "gibbs", "flip"] | None
    schedule: Literal["random", "sweep"] | None
    init: ArrayLike | Mapping[Any, int] | PathLike[str] | None
    threads: int | None
    engine: Literal["auto", "reference", "advance", "wait"] | None
    simd: Literal["auto", "off", "avx2", "avx512", "neon"] | None
    pin: bool | None


@dataclass
class Settings:
    chains: int = 1
    first_chain: int = 0
    seed: int | None = None
    rule: str | None = None
    schedule: str | None = None
    init: str = "random"
    states: bytes | None = None
    threads: int | None = None
    engine: str = "auto"
    simd: str = "auto"
    pin: bool = True


@dataclass
class Plan:
    sweeps: int | None = None
    cooling: str = "geometric"
    betas: bytes | None = None
    beta_range: tuple[float, float] | None = None
    target_energy: float | None = None
    seconds: float | None = None
    maximize: bool = False


def given(options: Mapping[str, object]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
