"""The table of the time to the optimum, beside D-Wave's annealer and tabu search and OpenJij's annealer."""

import lzma
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

import dimod
import numpy as np
import openjij
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler
from graphs import read_gset
from ours import Foresample
from tables import figure, section

SECONDS = 3
THREADS = 2
MOST_DOUBLINGS = 20
# Each peer's call is twice as long as its last, and has these reads.
FIRST_SWEEPS, FIRST_MILLISECONDS, READS = 100, 10, 4

# Gives the lowest energy of one call, given its number and a seed.
Call = Callable[[int, int], float]


@dataclass(frozen=True)
class Problem:
    """`best` is the best known cut, or for a QUBO the lowest known energy without its offset."""

    file: str
    best: int

    @property
    def is_cut(self) -> bool:
        return ".qs" not in self.file

    def __str__(self) -> str:
        return "optimum of " + Path(self.file).name.removesuffix(".txt").removesuffix(".qs.xz")

    def load(self, data: Path) -> tuple[dimod.BinaryQuadraticModel, float]:
        """The model, and the energy to reach."""
        if self.is_cut:
            edges = read_gset(data / self.file)
            pairs = (edges.tails, edges.heads, edges.weights)
            model = dimod.BQM.from_numpy_vectors(np.zeros(edges.vertices), pairs, 0.0, dimod.SPIN)
            return model, float(edges.weights.sum()) - 2 * self.best
        with lzma.open(data / self.file, "rt") as file:
            rows = [line.split() for line in file if line.strip() and not line.startswith("#")][1:]
        terms = {(int(u) - 1, int(v) - 1): float(bias) * (1 if u == v else 2) for u, v, bias in rows}
        return dimod.BQM.from_qubo(terms), self.best


PROBLEMS = (
    Problem("biqmac/t2g20_5555", 24838942),
    Problem("biqmac/t3g7_5555", 28302918),
    Problem("biqmac/ising2.5-300_5555", 8579363),
    Problem("qoblib/keller4.qs.xz", -11),
    Problem("qoblib/C500-9.qs.xz", -57),
    Problem("gset/G1.txt", 11624),
    Problem("gset/G11.txt", 564),
    Problem("gset/G22.txt", 13359),
)


def peers(model: dimod.BinaryQuadraticModel) -> dict[str, Call]:
    def annealer(sampler: dimod.Sampler, number: int, seed: int) -> float:
        # OpenJij gives all reads of a call the same bits if it has a seed.
        calls = (
            sampler.sample(model, num_sweeps=FIRST_SWEEPS << number, seed=READS * seed + at)
            for at in range(READS)
        )
        return float(min(call.first.energy for call in calls))

    def tabu(number: int, seed: int) -> float:
        timeout = FIRST_MILLISECONDS << number
        return float(TabuSampler().sample(model, timeout=timeout, seed=seed).first.energy)

    return {
        "dwave annealer": partial(annealer, SimulatedAnnealingSampler()),
        "dwave tabu": tabu,
        "openjij": partial(annealer, openjij.SASampler()),
    }


def time_of_peer(call: Call, target: float, limit: float, seed: int) -> float:
    start, number, seed = time.perf_counter(), 0, 10_000 * seed
    while (left := limit - (time.perf_counter() - start)) > 0:
        began = time.perf_counter()
        if call(number, seed) <= target + 0.5:
            return time.perf_counter() - start
        # The last calls keep their length, and so end near the limit.
        number += number < MOST_DOUBLINGS and 3 * (time.perf_counter() - began) < left
        seed += 1
    return math.inf


def our_time(foresample: Foresample, model: list[object], target: float, limit: float, seed: int) -> float:
    options = [f"--seconds={limit}", f"--target-energy={target}", f"--threads={THREADS}", f"--seed={seed}"]
    found = foresample.json("anneal", *model, *options)
    return float(found["found_at_seconds"]) if found["stop"] == "target" else math.inf


def compare(problems: list[Problem], foresample: Foresample, data: Path, rounds: int, scale: float) -> None:
    limit, table, names = SECONDS * scale, [], []
    for problem in problems:
        print(problem, file=sys.stderr)
        model, target = problem.load(data)
        words: list[object] = [data / problem.file, *["--model=maxcut"] * problem.is_cut]
        sides = {"ours": partial(our_time, foresample, words, target, limit)}
        sides |= {name: partial(time_of_peer, call, target, limit) for name, call in peers(model).items()}
        times: dict[str, list[float]] = {name: [] for name in sides}
        for seed in range(1, rounds + 1):
            for name, side in sides.items():
                is_out = 2 * times[name].count(math.inf) > rounds
                times[name].append(math.inf if is_out else side(seed))
        medians, names = [median(seconds) for seconds in times.values()], list(sides)
        table.append(
            [str(problem), *(figure(one) if one < math.inf else f"over {limit:g}" for one in medians)]
        )
    text = f"""\
Median seconds until the best known value, with each side's defaults and without loading. We have {THREADS} threads, and
the peers one. They are called again and again, each time for twice as long, and an annealer with {READS} reads."""
    section("Time to the optimum", text, ["problem", *names], table)
