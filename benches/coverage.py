"""How often the error bars of `--until-converged` cover the truth, over many seeds. It needs numpy."""

import argparse
import csv
import json
import math
import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import truths

PAPER = " --rule metropolis --schedule random"
SIDE = 4
EDGES = [(v, w) for v in range(SIDE**2) for w in (v // SIDE * SIDE + (v + 1) % SIDE, (v + SIDE) % SIDE**2)]
# The ends of the edges, a sign for each, and a field that breaks the symmetry.
FIRST, SECOND = np.array(EDGES).T
SIGNS, FIELD = np.random.default_rng(1).choice([-1, 1], len(EDGES)), 0.2


@dataclass(frozen=True)
class Row:
    """A command line, and the value of each quantity with the error of that value."""

    line: str
    truth: Callable[[], dict[str, tuple[float, float]]]


def run(binary: str, line: str, seed: int, folder: Path) -> dict[str, Any]:
    """The JSON of a run, with every estimate and its error under `estimates`."""
    words = [
        binary,
        *line.replace("FILE", f"{seed}.csv").split(),
        f"--seed={seed}",
        "--threads=1",
        "--no-pin",
    ]
    found: dict[str, Any] = json.loads(
        subprocess.run([*words, "--json"], cwd=folder, capture_output=True, check=True).stdout
    )
    estimates = {**found["observables"], "log_z": found.get("log_z", {})}
    found["estimates"] = {name: (one.get("mean"), one.get("mcse")) for name, one in estimates.items()}
    if "FILE" in line:
        with (folder / f"{seed}.csv").open() as file:
            for variable, value, share, error, *_ in csv.reader(file):
                if value == "1":
                    found["estimates"][f"marginal {variable}"] = (float(share), float(error))
    return found


def exactly(values: Callable[[], dict[str, float]]) -> Callable[[], dict[str, tuple[float, float]]]:
    return lambda: {name: (value, 0.0) for name, value in values().items()}


def of_marginals(log_weight: Callable[[Any], Any]) -> dict[str, float]:
    return {f"marginal {v}": share for v, share in enumerate(truths.marginals(SIDE**2, log_weight))}


def hardcore(states: Any) -> Any:
    return np.where(
        (states[:, FIRST] & states[:, SECOND]).any(axis=1), -np.inf, states.sum(axis=1) * math.log(2)
    )


def frustrated(states: Any) -> Any:
    spins = 2 * states - 1
    return 0.7 * ((spins[:, FIRST] * spins[:, SECOND]) @ SIGNS + FIELD * spins.sum(axis=1))


@cache
def long_run(binary: str, model: str) -> dict[str, tuple[float, float]]:
    """No formula gives the energy of a finite Potts model, so 8 chains of a million cluster updates stand in."""
    words = [
        binary,
        *model.split(),
        "--moves=cluster",
        "--chains=8",
        "--sweeps=1000000",
        "--seed=0",
        "--json",
    ]
    energy = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)["observables"][
        "energy"
    ]
    return {"energy": (energy["mean"], energy["mcse"])}


def rows(binary: str) -> Iterator[Row]:
    for named in ("", PAPER):
        for side, beta in ((side, beta) for side in (4, 8) for beta in (0.3, 0.44, 0.5)):
            truth = exactly(partial(truths.torus_means, side, beta))
            yield Row(f"torus:{side}x{side} --beta {beta}{named} --until-converged", truth)
    log_z = exactly(lambda: {"log_z": truths.torus_log_z(16, 0.6)})
    yield Row("torus:16x16 --beta 0.6 --temper --until-converged", log_z)
    for named in ("", PAPER):
        ending = f"{named} --marginals FILE --until-converged"
        yield Row(
            f"torus:4x4 --model hardcore --fugacity 2{ending}", exactly(partial(of_marginals, hardcore))
        )
        yield Row(f"glass.txt --beta 0.7 --field {FIELD}{ending}", exactly(partial(of_marginals, frustrated)))
    for side, beta in ((16, 1.4167), (24, 1.4215)):
        model = f"torus:{side}x{side} --model potts --colors 10 --beta {beta}"
        for length in ("--sweeps 3000", "--sweeps 30000", "--until-converged --sweeps 128000"):
            yield Row(f"{model} --moves cluster {length}", partial(long_run, binary, model))


def report(row: Row, runs: list[dict[str, Any]]) -> None:
    """Prints a line for each quantity. The marginals of all variables are pooled."""
    offs: dict[str, list[float]] = {}
    converged = [found for found in runs if found["converged"]]
    for name, (truth, doubt) in row.truth().items():
        estimates = (found["estimates"][name] for found in converged)
        errors = [abs(mean - truth) / (math.hypot(error, doubt) or math.ulp(0)) for mean, error in estimates]
        offs.setdefault(name.split()[0], []).extend(errors)
    sweeps = statistics.median(found["sweeps"] for found in runs)
    for name, errors in offs.items():
        share = f"{sum(error <= 2 for error in errors) / len(errors):.1%}" if errors else ""
        far = f"{sum(error > 4 for error in errors)} of {len(errors)} | {max(errors, default=0):.1f}"
        print(f"| `{row.line}` | {name} | {len(converged)} | {sweeps:.0f} | {share} | {far} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="keeps the rows that have any of these words")
    parser.add_argument("--binary", type=Path, default=Path("target/release/foresample"))
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--first-pass", action="store_true", help="stops as version 0.2 did")
    chosen = parser.parse_args()
    binary, seeds = str(chosen.binary.resolve()), range(chosen.first_seed, chosen.first_seed + chosen.seeds)
    print("| run | of | converged | median sweeps | within 2 errors | over 4 | most |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(os.cpu_count()) as pool:
        lines = (f"{u} {v} {sign}\n" for (u, v), sign in zip(EDGES, SIGNS, strict=True))
        (Path(name) / "glass.txt").write_text("".join(lines))
        for row in rows(binary):
            if not chosen.only or any(word in row.line for word in chosen.only):
                line = row.line + " --first-pass" * chosen.first_pass
                report(row, list(pool.map(partial(run, binary, line, folder=Path(name)), seeds)))


if __name__ == "__main__":
    main()
