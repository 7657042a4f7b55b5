"""Evolutions against known answers, and what measuring and protocols cost beside the bare updates.

python benches/dynamics.py [COMMAND] [ROUNDS]
"""

import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

PROGRAM = sys.argv[1] if len(sys.argv) > 1 else "target/release/foresample"
ROUNDS = int(sys.argv[2]) if len(sys.argv) > 2 else 7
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


def answers(folder: Path) -> None:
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
        print(f"{name}: at most {worst:.1f} errors off, {seconds:.1f} s")

    result, seconds = run(
        f"evolve torus:1024x1024 --beta {CRITICAL} --init ones --time-range 20,200 --runs 64"
    )
    slope = result["observables"]["magnetization"]["exponent"]
    z = -1 / (8 * slope["mean"])
    print(f"z: {z:.4f} ± {z * slope['mcse'] / -slope['mean']:.4f}, {seconds:.1f} s")

    result, seconds = run("evolve torus:1024x1024 --temperature 0 --time-range 50,500 --runs 16")
    slope = result["observables"]["domain_length"]["exponent"]
    print(f"growth of domains: {slope['mean']:.4f} ± {slope['mcse']:.4f}, {seconds:.1f} s")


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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        costs(Path(scratch))
        answers(Path(scratch))
