"""Times the steps of training loops beside numpy, scipy, THRML and adabmDCA.

$ pip install . scipy thrml adabmDCA
$ python benches/peers/training.py [--alignment PF00014.fasta.gz]
"""

import os

# Every peer gets one thread. They read these when they are imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1", NPROC="1")
os.environ.update(XLA_FLAGS="--xla_cpu_multi_thread_eigen=false", JAX_PLATFORMS="cpu")

import argparse
import runpy
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import foresample
import numpy as np
import training_peers as peers
from scipy.sparse import csr_array
from tables import race, section
from training_peers import Array, Step

METHOD = """\
Milliseconds for a step, on one thread unless stated. Each figure is a median of alternating rounds, and a ratio has its
least and its most. Weights are `float32`."""
CHAINS = 128
CLAMPED, SWEEPS_OF_SPARSE = 784, 50
SEQUENCES, SWEEPS_OF_PROTEIN, RATE = 1000, 10, 0.05
TUTORIAL = runpy.run_path(str(Path(__file__).parents[2] / "examples/learn_alignment.py"))
# The work, the baseline's name, and the ways to set up the baseline and ours.
Row = tuple[str, str, Callable[[], Step], Callable[[], Step]]


def gaussian(seed: int, deviation: float, *shape: int) -> Array:
    return np.random.default_rng(seed).normal(0, deviation, shape).astype(np.float32)


def our_machine(arrays: tuple[Array, Array, Array], sweeps: int, threads: int = 1) -> Step:
    sampler = foresample.Sampler(foresample.rbm(*arrays), chains=CHAINS, seed=1, threads=threads)

    def step() -> object:
        sampler.set_weights(*arrays)
        sampler.run(sweeps)
        return sampler.states

    return step


def machines() -> Iterator[Row]:
    for visible, hidden, deviation in [(784, 256, 0.1), (300, 500, 0.5)]:
        arrays = gaussian(1, deviation, visible, hidden), gaussian(2, 1, visible), gaussian(3, 1, hidden)
        for sweeps in (1, 10):
            work, ours = f"RBM {visible} x {hidden}, sweeps: {sweeps}", partial(our_machine, arrays, sweeps)
            yield work, "numpy", partial(peers.numpy_machine, arrays, CHAINS, sweeps), ours
            if visible == CLAMPED:
                yield work, "THRML", partial(peers.thrml_machine, arrays, CHAINS, sweeps), ours
        yield f"{work}, 2 threads", "our 1 thread", ours, partial(ours, threads=2)


def our_sparse(machine: peers.Sparse) -> Step:
    units = len(machine.fields)
    matrix = csr_array((machine.couplings, tuple(machine.edges.T)), (units, units))
    source = foresample.ising(machine.fields, matrix)
    sampler = foresample.Sampler(source, chains=CHAINS, seed=1, threads=1, rule="gibbs", schedule="sweep")
    couplings = matrix[tuple(sampler.edges.T)]

    def step() -> object:
        sampler.set_weights(machine.fields, couplings)
        sampler.clamp(machine.clamped, machine.data)
        sampler.run(SWEEPS_OF_SPARSE)
        return sampler.moments(0)

    return step


def sparse_machines() -> Iterator[Row]:
    for units, degree in [(4096, 12), (2000, 40)]:
        random, half = np.random.default_rng(4), units // 2
        # Two halves, joined by so many matchings that have no edge in common.
        order, shifts = random.permutation(half), random.choice(half, degree, replace=False)
        edges = np.array([(u, half + order[(u + shift) % half]) for u in range(half) for shift in shifts])
        clamped, data = (
            random.choice(units, CLAMPED, replace=False),
            random.choice([-1, 1], (CHAINS, CLAMPED)),
        )
        machine = peers.Sparse(gaussian(5, 0.3, units), edges, gaussian(6, 0.2, len(edges)), clamped, data)
        for name, peer in [("scipy", peers.scipy_sparse), ("THRML", peers.thrml_sparse)]:
            work = f"sparse, {units} units of degree {degree}"
            yield work, name, partial(peer, machine, SWEEPS_OF_SPARSE), partial(our_sparse, machine)


def our_protein(singles: Array, pairs: Array) -> Step:
    unary, tables = -np.log(singles + 1e-4), np.zeros_like(pairs)
    rates = (RATE * np.triu(np.ones(pairs.shape[:2]), 1)[:, :, None, None]).astype(np.float32)
    sampler = foresample.Sampler(
        foresample.pairwise(unary, None, tables), chains=SEQUENCES, seed=1, threads=1
    )

    def step() -> None:
        sampler.run(SWEEPS_OF_PROTEIN)
        model = sampler.moments(0)
        unary[...] += RATE * (model.means - singles)
        tables[...] += rates * (model.pairs - pairs)
        sampler.set_weights(unary, tables)

    return step


def proteins(sequences: Array) -> Iterator[Row]:
    singles, pairs = (
        part.astype(np.float32) for part in TUTORIAL["frequencies"](sequences, sequences.max() + 1)
    )
    for rule in ("gibbs", "metropolis"):
        peer = partial(peers.adabm_protein, singles, pairs, rule, (SEQUENCES, SWEEPS_OF_PROTEIN, RATE))
        yield (
            f"protein, {sequences.shape[1]} positions",
            f"adabmDCA, {rule}",
            peer,
            partial(our_protein, singles, pairs),
        )


def timer(step: Step) -> Callable[[], float]:
    """Warms `step` up, and gives what times it over about half a second."""

    def milliseconds() -> float:
        start, count = time.perf_counter(), 0
        while time.perf_counter() < start + 0.5:
            step()
            count += 1
        return 1e3 * (time.perf_counter() - start) / count

    milliseconds()
    return milliseconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--alignment", type=Path, help="a FASTA file for the rows of the protein model")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument(
        "--only", default="", help="measures only the rows whose work or baseline has this text"
    )
    chosen: Any = parser.parse_args()
    sequences = chosen.alignment and TUTORIAL["read_fasta"](chosen.alignment)
    rows = []
    for work, name, *sides in [
        *machines(),
        *sparse_machines(),
        *(proteins(sequences) if chosen.alignment else ()),
    ]:
        if chosen.only in f"{work} {name}":
            baseline, ours = (timer(set_up()) for set_up in sides)
            rows.append([work, name, *race(baseline, ours, chosen.rounds)])
            print(*rows[-1], sep=" | ", file=sys.stderr)
    section("Training", METHOD, ["work", "baseline", "its time", "ours", "ratio"], rows)
    if chosen.alignment and chosen.only in "tutorial":
        start, correlation = time.perf_counter(), TUTORIAL["learn"](sequences)
        print(
            f"\nThe tutorial reaches a correlation of {correlation:.3f} in {time.perf_counter() - start:.0f} s."
        )


if __name__ == "__main__":
    main()
