"""Evolutions and studies against known answers, and what measuring and protocols cost beside the bare updates."""

import argparse
import json
import math
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

PROGRAM = "target/release/foresample"
ROUNDS = 5
CRITICAL = math.log(1 + math.sqrt(2)) / 2
# Each is a model, its runs, and its last time.
SHAPES = [
    ("torus:1024x1024", 1, 200),
    ("torus:256x256", 16, 200),
    ("torus:64x64", 256, 200),
    ("regular:100000,5", 4, 100),
]


def run(line: str) -> tuple[dict[str, Any], float]:
    """The command's result on 2 threads, and the seconds from its start to its end."""
    start = time.perf_counter()
    words = [PROGRAM, *line.split(), "--threads", "2", "--seed", "1", "--json"]
    printed = subprocess.run(words, check=True, capture_output=True).stdout
    return json.loads(printed), time.perf_counter() - start


def ring(folder: Path) -> None:
    (folder / "step.csv").write_text("time,beta\n0,0.3\n4,0.8\n")
    for name, option, later in [
        ("ring", "--beta 0.3", 0.3),
        ("ring, two betas", f"--protocol {folder}/step.csv", 0.8),
    ]:
        result, seconds = run(f"evolve torus:100000 --init ones {option} --times 1,2,4,6,10 --runs 400")
        curve = result["observables"]["magnetization"]
        rates = [1 - math.tanh(2 * beta) for beta in (0.3, later)]
        exact = [math.exp(-min(t, 4) * rates[0] - max(t - 4, 0) * rates[1]) for t in result["times"]]
        worst = max(
            abs(a - b) / error for a, b, error in zip(curve["mean"], exact, curve["mcse"], strict=True)
        )
        last = f"{curve['mean'][-1]:.5f} ± {curve['mcse'][-1]:.5f} for {exact[-1]:.5f}"
        print(f"{name}: at last {last}, and at most {worst:.1f} errors off, {seconds:.1f} s")


def decay(_: Path) -> None:
    result, seconds = run(
        f"evolve torus:1024x1024 --beta {CRITICAL} --init ones --time-range 50,250 --runs 32"
    )
    slope = result["observables"]["magnetization"]["exponent"]
    z = -1 / (8 * slope["mean"])
    print(f"z: {z:.4f} ± {z * slope['mcse'] / -slope['mean']:.4f}, {seconds:.1f} s")


def growth(_: Path) -> None:
    result, seconds = run("evolve torus:1024x1024 --temperature 0 --time-range 100,1000 --runs 8")
    slope = result["observables"]["domain_length"]["exponent"]
    print(f"growth of domains: {slope['mean']:.4f} ± {slope['mcse']:.4f}, {seconds:.1f} s")


def squares(_: Path) -> None:
    result, seconds = run(
        "scan torus:8x8 --model hardcore --vary fugacity --range 3.6,4 --points 3 --sizes 12,24 --sweeps 120000"
    )
    crossing = result["crossing"]
    print(f"hard squares: {crossing['fugacity']:.4f} ± {crossing['error']:.4f}, {seconds:.1f} s")


def kagome(_: Path) -> None:
    result, seconds = run("scan kagome:12x12 --coupling=-1 --temper --betas 1,2,4 --sweeps 20000")
    entropy = result["points"][-1]["entropy"]
    print(f"entropy of kagome: {entropy['mean']:.5f} ± {entropy['mcse']:.5f}, {seconds:.1f} s")


def costs(folder: Path) -> None:
    """The bare updates are the quicker of a sampler's run to the same time, and an evolution that measures once."""
    for model, runs, last in SHAPES:
        rows = (f"{t},{0.3 + 0.1 * math.cos(t / 7)},{0.2 * math.sin(t / 10)}\n" for t in range(last))
        (folder / "rows.csv").write_text("time,beta,field\n" + "".join(rows))
        evolve = f"evolve {model} --runs {runs}"
        lines = [
            f"{model} --beta 0.3 --rule gibbs --chains {runs} --time {last}",
            f"{evolve} --beta 0.3 --times {last}",
            f"{evolve} --beta 0.3 --time-range 1,{last} --points 40",
            f"{evolve} --protocol {folder}/rows.csv --times {last}",
        ]
        rounds = [[run(line)[0]["seconds"] for line in lines] for _ in range(ROUNDS)]
        bare = min(0, 1, key=lambda at: statistics.median(seconds[at] for seconds in rounds))
        for name, at in [("40 measurements", 2), ("a row for each unit", 3)]:
            low, middle, high = statistics.quantiles([seconds[at] / seconds[bare] for seconds in rounds])
            print(f"{model} x {runs} to time {last}, {name}: {middle:.2f} ({low:.2f} to {high:.2f})")


def main() -> None:
    parts = {part.__name__: part for part in (ring, decay, growth, squares, kagome, costs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as scratch:
        for part in [parts[only]] if only else parts.values():
            part(Path(scratch))


if __name__ == "__main__":
    main()
