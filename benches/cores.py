"""Predicts the threaded engine's speed-up on many cores, and checks the prediction on two real ones."""

import argparse
import json
import statistics
import subprocess
from typing import Any

# Each model, and a time that makes a run of a few tenths of a second.
WORKS = {
    "torus:1024x1024": ("--beta=0.3", "--time=8"),
    "regular:1048576,6": ("--beta=0.16667", "--time=6"),
    "regular:65536,64": ("--beta=0.015625", "--time=60"),
}
SHARDS = (2, 4, 8, 16, 32, 64)


def run(binary: str, *words: str) -> Any:
    command = [binary, *words, "--seed=1", "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def real_speedup(binary: str, work: tuple[str, ...]) -> float:
    one, two = (run(binary, *work, "--engine=advance", f"--threads={count}")["seconds"] for count in (1, 2))
    return float(one / two)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/foresample")
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of these")
    chosen = parser.parse_args()
    header = ["model", "2, real", *(f"{count}, simulated" for count in SHARDS), "work at 32"]
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for model, options in WORKS.items():
        work = (model, *options)
        cells = [[real_speedup(chosen.binary, work) for _ in range(chosen.rounds)]]
        fall = 0.0
        for count in SHARDS:
            runs = [run(chosen.binary, "simulate", *work, f"--shards={count}") for _ in range(chosen.rounds)]
            cells.append([result["simulated_speedup"] for result in runs])
            fall = runs[0]["work_ratio"] if count == 32 else fall
        speedups = " | ".join(f"{statistics.median(cell):.2f}x" for cell in cells)
        print(f"| `{model}` | {speedups} | {fall:.1f}x less |", flush=True)


if __name__ == "__main__":
    main()
