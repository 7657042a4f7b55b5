"""Times whole calls of foresample's dimod sampler beside D-Wave's, turn about: `drop_in.py G22.txt`.

It needs the packages foresample and dwave-samplers.
"""

import argparse
from pathlib import Path
from statistics import mean, median
from time import perf_counter

import dimod
from dwave.samplers import SimulatedAnnealingSampler as Theirs
from foresample.dimod import SimulatedAnnealingSampler as Ours
from graphs import read_gset


def compare(name: str, bqm: dimod.BinaryQuadraticModel, reads: int, repeats: int) -> None:
    samplers = [Theirs(), Ours()]
    seconds: list[list[float]] = [[], []]
    energies: list[list[float]] = [[], []]
    for seed in range(repeats):
        for sampler, times, found in zip(samplers, seconds, energies, strict=True):
            start = perf_counter()
            result = sampler.sample(bqm, num_reads=reads, num_sweeps=1000, seed=seed)
            times.append(perf_counter() - start)
            found.extend(result.record.energy)
    theirs, ours = map(median, seconds)
    print(
        f"| {name} | {reads} | {1000 * theirs:.2f} | {1000 * ours:.2f} | {theirs / ours:.1f} "
        f"| {mean(energies[0]):.1f} | {mean(energies[1]):.1f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="a max-cut problem in the Gset format")
    path = parser.parse_args().graph
    edges = read_gset(path)
    large = dimod.BinaryQuadraticModel.from_numpy_vectors(
        [0.0] * edges.vertices, (edges.tails, edges.heads, edges.weights), 0.0, dimod.SPIN
    )
    print("| model | reads | D-Wave, ms | foresample, ms | ratio | D-Wave's mean energy | foresample's |")
    print("|---|---|---|---|---|---|---|")
    compare("10 variables, complete, ±1", dimod.generators.ran_r(1, 10, seed=1), reads=1, repeats=201)
    compare("10 variables, complete, real", dimod.generators.uniform(10, "SPIN", -1, 1, seed=1), 1, 201)
    compare(path.stem, large, reads=1, repeats=15)
    compare(path.stem, large, reads=64, repeats=3)


if __name__ == "__main__":
    main()
