"""Pairwise models for the benchmarks, as the arrays that `foresample.pairwise` takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


def grid_edges(side: int) -> NDArray[np.int64]:
    numbers = np.arange(side * side).reshape(side, side)
    across = np.stack([numbers[:, :-1].ravel(), numbers[:, 1:].ravel()], axis=1)
    down = np.stack([numbers[:-1].ravel(), numbers[1:].ravel()], axis=1)
    return np.concatenate([across, down])


def image(side: int, values: int) -> Arrays:
    """A grid with one table, and the energies of the loop `image` in plain.c."""
    random = np.random.default_rng(1)
    unary, table = random.uniform(-2, 2, (side * side, values)), random.uniform(-1, 1, (values, values))
    return {"unary": unary, "edges": grid_edges(side), "tables": table}


def dense(variables: int, values: int) -> Arrays:
    """A table for every pair, and the energies of the loop `dense` in plain.c."""
    random = np.random.default_rng(1)
    tables = random.uniform(-0.2, 0.2, (variables, variables, values, values))
    tables[np.tril_indices(variables)] = 0
    return {"unary": random.uniform(-2, 2, (variables, values)), "tables": tables}


def noisy_discs(side: int, values: int, noise: float, smoothness: float) -> Arrays:
    """The denoising of a picture of overlapping discs, with Gaussian noise and truncated linear costs."""
    random, picture, levels = np.random.default_rng(1), np.zeros((side, side)), np.arange(values)
    rows, columns = np.mgrid[:side, :side]
    for row, column, radius in random.uniform([0, 0, side / 32], [side, side, side / 5], (40, 3)):
        picture[(rows - row) ** 2 + (columns - column) ** 2 < radius**2] = random.integers(values)
    seen = picture.ravel() + noise * random.normal(size=side * side)
    unary = (seen[:, None] - levels) ** 2 / (2 * noise**2)
    table = smoothness * np.minimum(abs(levels[:, None] - levels), 3.0)
    return {"unary": unary, "edges": grid_edges(side), "tables": table}
