"""Exact answers for the benchmark of coverage, from enumeration, transfer matrices and closed formulas."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def _weights_by_ones(side: int, beta: float) -> Floats:
    """The summed weight of the states of an Ising torus with each number of up spins, a row at a time."""
    spins = 2.0 * (np.arange(1 << side)[:, None] >> np.arange(side) & 1) - 1
    ones, within = (spins > 0).sum(axis=1), (spins * np.roll(spins, 1, axis=1)).sum(axis=1)
    step = np.exp(beta * (spins @ spins.T + within[:, None]))
    # By the last row, the row that closes the torus, and the up spins so far.
    paths = np.zeros((1 << side, 1 << side, side * side + 1))
    paths[:, :, 0] = np.eye(1 << side)
    for _ in range(side):
        paths = np.tensordot(step, paths, 1)
        paths = np.stack([np.roll(row, count, axis=1) for row, count in zip(paths, ones, strict=True)])
    return np.asarray(np.trace(paths))


def torus_means(side: int, beta: float) -> dict[str, float]:
    """The mean size of the magnetisation, and the mean energy."""
    weights, step = _weights_by_ones(side, beta), 1e-5
    sizes = np.abs(np.linspace(-1, 1, len(weights)))
    energy = (torus_log_z(side, beta - step) - torus_log_z(side, beta + step)) / (2 * step)
    return {"abs_magnetization": float(weights @ sizes / weights.sum()), "energy": energy}


def torus_log_z(side: int, beta: float) -> float:
    """Kaufman's formula (1949) for an Ising torus."""
    angles = np.pi * np.arange(2 * side) / side
    gammas = np.arccosh(np.maximum(math.cosh(2 * beta) / math.tanh(2 * beta) - np.cos(angles), 1))
    gammas[0] = 2 * beta + math.log(math.tanh(beta))
    products = [np.prod(2 * of(side * gammas[first::2] / 2)) for first in (0, 1) for of in (np.cosh, np.sinh)]
    return side * side / 2 * math.log(2 * math.sinh(2 * beta)) + math.log(sum(products) / 2)


def marginals(variables: int, log_weight: Callable[[NDArray[np.int64]], Floats]) -> Floats:
    """The chance that each binary variable is 1, given the log weight of each row of states."""
    states = np.arange(1 << variables)[:, None] >> np.arange(variables) & 1
    weights = np.exp(log_weight(states))
    return np.asarray(weights @ states / weights.sum())
