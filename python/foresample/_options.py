"""The keywords that calls share."""

from collections.abc import Hashable, Mapping
from os import PathLike
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

Path = str | PathLike[str]


class ModelOptions(TypedDict, total=False):
    """What turns a source into a model. None stands for the default."""

    model: Literal["ising", "maxcut", "potts", "hardcore", "coloring", "qubo"] | None
    beta: float | None
    temperature: float | None
    coupling: float | None
    field: ArrayLike | Mapping[Any, float] | None
    fields: Path | None
    random_field: float | None
    single_bonds: bool | None
    fugacity: float | None
    colors: int | None
    weights: Literal["gaussian", "signs"] | None
    graph_seed: int | None
    format: str | None
    problem: int | None
    evidence: Mapping[Any, Hashable | ArrayLike] | Path | None


class SpeedOptions(TypedDict, total=False):
    """What never changes the samples."""

    threads: int | None
    engine: Literal["auto", "reference", "advance", "wait"] | None
    simd: Literal["auto", "off", "avx2", "avx512", "neon"] | None
    pin: bool | None


class Options(ModelOptions, SpeedOptions, total=False):
    """Those, and what sets up the chains."""

    seed: int | None
    chains: int | None
    rule: Literal["metropolis", "gibbs", "flip"] | None
    schedule: Literal["random", "sweep"] | None
    moves: Literal["auto", "none", "cluster", "blocks"] | None
    memory: float | None
    init: ArrayLike | Mapping[Any, int] | PathLike[str] | None


class ScanOptions(Options, total=False):
    """Those, and the files that every kind of run can write."""

    report: Path | None
    checkpoint: Path | None
    checkpoint_every: float | None


class RunOptions(ScanOptions, total=False):
    """Those, and the files of states."""

    samples: Path | None
    picture: Path | None
