"""Times a table of cases on published Bayesian networks, from Python, beside pyAgrum's LazyPropagation.

Both sides have one thread, and start each round from a network that is read but has no plans yet. The peer is told
the two asked variables as its targets. It is timed in two ways, replacing its evidence and updating it, and the
quicker counts. Our time includes reading the data frame and log Z, which the peer is not asked for.
"""

import argparse
import gzip
import random
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import foresample
import numpy as np
import pyagrum
from tables import figure, section

NETWORKS = ("alarm", "pathfinder", "pigs")
ASKED = 2
# The peer reads a network's numbers in single precision.
TOLERANCE = 1e-5
# Each kind of table: the share of the variables that have a column, and the chance that a cell is empty.
TABLES = {
    "5 variables observed": (0.0, 0.0),
    "a quarter observed": (0.25, 0.0),
    "a quarter, with 30% of the cells empty": (0.25, 0.3),
    "all others, with 80% of the cells empty": (1.0, 0.8),
}
FEWEST_COLUMNS = 5

Clock = Callable[[], float]
# A side gives its seconds, and a row of probabilities for each case.
Side = Callable[[Path, list[str], Any, Clock], tuple[float, Any]]


def make_cases(path: Path, count: int, shape: tuple[float, float], seed: int) -> tuple[list[str], Any]:
    """Variables to ask for, and a table of other variables. Each row is a draw of the network, so none is impossible."""
    (share, chance_of_empty), chooser = shape, random.Random(seed)
    draws = foresample.sample(path, chains=1, sweeps=count, seed=seed).to_pandas(names=True).astype(object)
    labels = chooser.sample(list(draws.columns), len(draws.columns))
    cases = draws[labels[ASKED:][: max(FEWEST_COLUMNS, round(share * len(labels)))]]
    return labels[:ASKED], cases.mask(np.random.default_rng(seed).random(cases.shape) < chance_of_empty)


def ours(path: Path, asked: list[str], cases: Any, clock: Clock) -> tuple[float, Any]:
    source = foresample.load(path)
    start = clock()
    answers = source.query(asked, cases, threads=1)
    return clock() - start, np.hstack([answers.marginals[label] for label in asked])


def theirs(path: Path, asked: list[str], cases: Any, clock: Clock, *, updates: bool) -> tuple[float, Any]:
    network = pyagrum.loadBN(str(path))
    rows = [row.dropna().to_dict() for _, row in cases.iterrows()]
    start = clock()
    engine = pyagrum.LazyPropagation(network)
    engine.setNumberOfThreads(1)
    engine.setTargets(set(asked))
    found, before = [], set[str]()
    for row in rows:
        if updates:
            for label in before - row.keys():
                engine.eraseEvidence(label)
            engine.updateEvidence(row)
            before = set(row)
        else:
            engine.setEvidence(row)
        engine.makeInference()
        found.append([engine.posterior(label).toarray() for label in asked])
    return clock() - start, np.array([np.concatenate(posteriors) for posteriors in found])


def compare(path: Path, shape: tuple[float, float], chosen: argparse.Namespace) -> list[str]:
    """Each round has its own asked variables and its own table, so the spread covers that choice too."""
    clock = time.process_time if chosen.cpu_time else time.perf_counter
    sides: list[Side] = [ours, partial(theirs, updates=False), partial(theirs, updates=True)]
    our_times, their_times = [], []
    for seed in range(chosen.rounds):
        asked, cases = make_cases(path, chosen.cases, shape, seed)
        turn = -1 if seed % 2 else 1
        (seconds, answers), *peers = [side(path, asked, cases, clock) for side in sides[::turn]][::turn]
        for _, posteriors in peers:
            if not (gap := np.abs(answers - posteriors).max()) < TOLERANCE:
                raise SystemExit(f"{path.stem}: the answers for {asked} differ by {gap}")
        our_times.append(seconds)
        their_times.append(min(seconds for seconds, _ in peers))
    ratios = [their / our for their, our in zip(their_times, our_times, strict=True)]
    return [
        *(figure(1e3 * median(times)) for times in (our_times, their_times)),
        f"{median(ratios):.1f}x",
        f"{min(ratios):.1f} to {max(ratios):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=NETWORKS)
    parser.add_argument("--data", type=Path, default=Path("../shared/data/bif"), help="the networks' folder")
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument(
        "--cpu-time", action="store_true", help="count the processor's time, on a busy machine"
    )
    chosen = parser.parse_args()
    pyagrum.setNumberOfThreads(1)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in chosen.networks:
            path = Path(folder, f"{name}.bif")
            path.write_bytes(gzip.decompress((chosen.data / f"{name}.bif.gz").read_bytes()))
            rows += [[name, table, *compare(path, shape, chosen)] for table, shape in TABLES.items()]
    section(
        "Queries",
        f"Milliseconds for {chosen.cases} cases. Times and ratios are medians of {chosen.rounds} alternating rounds.",
        ["network", "cases", "ours", f"pyAgrum {pyagrum.__version__}", "ratio", "its range"],
        rows,
    )


if __name__ == "__main__":
    main()
