"""The time and the memory of building an image model from Python, up to the end of its first sweep.

It needs the package `foresample`, and Linux for the peak of memory. Each round is a fresh process.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import foresample
import numpy as np

sys.path.append(str(Path(__file__).with_name("peers")))
from arrays import grid_edges

SIDE, VALUES, ROUNDS = 512, 32, 7


def build(precision: str) -> tuple[float, float]:
    """The seconds, and the growth of the peak of memory over the size of the arrays."""
    random = np.random.default_rng(1)
    edges, tables = grid_edges(SIDE), random.random((VALUES, VALUES))
    unary = np.empty((SIDE * SIDE, VALUES), precision)
    for row in unary.reshape(SIDE, -1):
        row[:] = random.random(len(row))
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    foresample.Sampler(foresample.pairwise(unary, edges, tables), threads=1).run(1)
    seconds, grown = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return seconds, 1024 * grown / (unary.nbytes + edges.nbytes + tables.nbytes)


def main() -> None:
    print("| unary | seconds (least to most) | memory over the arrays |\n|---|---|---|")
    for precision in ("float64", "float32"):
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            seconds, memory = zip(*pool.map(build, [precision] * ROUNDS), strict=True)
        spread = f"{median(seconds):.2f} ({min(seconds):.2f} to {max(seconds):.2f})"
        print(f"| `{precision}` | {spread} | {max(memory):.1f}x |", flush=True)


if __name__ == "__main__":
    main()
