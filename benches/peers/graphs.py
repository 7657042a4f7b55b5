"""The instances, in a form that both foresample and the peers can take."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import networkx
import numpy as np
from numpy.typing import NDArray

SEED = 1


@dataclass(frozen=True)
class Edges:
    """Each edge once, between vertices counted from 0."""

    vertices: int
    tails: NDArray[np.int64]
    heads: NDArray[np.int64]
    weights: NDArray[np.float64]

    def write_gset(self, path: Path) -> None:
        lines = zip((self.tails + 1).tolist(), (self.heads + 1).tolist(), self.weights.tolist(), strict=True)
        with path.open("w") as file:
            file.write(f"{self.vertices} {len(self.weights)}\n")
            file.writelines(f"{tail} {head} {weight:.17g}\n" for tail, head, weight in lines)

    def cut(self, energy: float) -> float:
        """The cut of a state with this max-cut energy."""
        return (float(self.weights.sum()) - energy) / 2


@dataclass(frozen=True)
class Graph:
    """An instance that is built on demand. Without a `generator`, foresample reads its edges from a file."""

    name: str
    edges: Callable[[], Edges]
    generator: str | None = None
    torus_side: int | None = None


def torus(side: int) -> Graph:
    def edges() -> Edges:
        sites = np.arange(side * side).reshape(side, side)
        heads = np.stack([np.roll(sites, -1, axis) for axis in (1, 0)], axis=-1).ravel()
        return Edges(sites.size, np.repeat(sites.ravel(), 2), heads, np.ones(len(heads)))

    name = f"torus:{side}x{side}"
    return Graph(name, edges, generator=name, torus_side=side)


def sk(vertices: int, *, generated: bool = False) -> Graph:
    """If `generated`, foresample draws its own instance of the same distribution, to spare a huge file."""

    def edges() -> Edges:
        tails, heads = np.triu_indices(vertices, 1)
        weights = np.random.default_rng(SEED).normal(scale=vertices**-0.5, size=len(tails))
        return Edges(vertices, tails, heads, weights)

    name = f"sk:{vertices}"
    return Graph(name, edges, generator=name if generated else None)


def regular(vertices: int, degree: int) -> Graph:
    def edges() -> Edges:
        pairs = np.array(networkx.random_regular_graph(degree, vertices, seed=SEED).edges)
        return Edges(vertices, pairs[:, 0], pairs[:, 1], np.ones(len(pairs)))

    return Graph(f"regular:{vertices},{degree}", edges)


def gaussian(graph: Graph) -> Graph:
    """The same graph with standard Gaussian weights."""

    def edges() -> Edges:
        plain = graph.edges()
        return replace(plain, weights=np.random.default_rng(SEED).normal(size=len(plain.weights)))

    return Graph(f"{graph.name}, Gaussian weights", edges)


def read_gset(path: Path) -> Edges:
    with path.open() as file:
        # Some copies of G1 have a third word on the first line.
        vertices = int(file.readline().split()[0])
        table = np.loadtxt(file, ndmin=2)
    ends = table[:, :2].astype(np.int64) - 1
    return Edges(vertices, ends[:, 0], ends[:, 1], table[:, 2])


def find_gset(data: Path) -> dict[str, Graph]:
    """The graphs `gset/G<number>.txt` under `data` by name, in the order of their numbers."""
    paths = [path for path in data.glob("gset/G*.txt") if path.stem[1:].isdecimal()]
    paths.sort(key=lambda path: int(path.stem[1:]))
    return {path.stem: Graph(path.stem, partial(read_gset, path)) for path in paths}
