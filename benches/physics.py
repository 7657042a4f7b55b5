"""Times cluster moves and perfect draws, and finds four critical points. Build the release first."""

import argparse
import json
import subprocess
import time
from pathlib import Path
from statistics import median
from typing import Any

BINARY = Path(__file__).resolve().parents[1] / "target/release/foresample"
ROUNDS = 5
CRITICAL = {
    "torus:16x16 --sizes 16,32,64 --beta-range 0.42,0.46": 0.440687,
    "triangular:16x16 --sizes 16,32,64 --beta-range 0.26,0.29": 0.274653,
    "torus:5x5x5 --sizes 5,10,20 --beta-range 0.21,0.23 --sweeps 5000": 0.221655,
    "torus:16x16 --model potts --sizes 16,32,64 --beta-range 0.98,1.02": 1.005053,
}


def run(line: str) -> dict[str, Any]:
    done = subprocess.run([str(BINARY), *line.split(), "--json"], capture_output=True, check=True)
    return dict(json.loads(done.stdout))


def ratio(first: str, second: str) -> float:
    """The seconds of one command over those of another, which take turns."""
    seeds = (f" --seed {seed}" for seed in range(ROUNDS))
    return float(median(run(first + seed)["seconds"] / run(second + seed)["seconds"] for seed in seeds))


def threads() -> None:
    line = "torus:2048x2048 --beta 0.4406868 --moves cluster --sweeps 100 --burn-in 0 --threads "
    print(f"Swendsen-Wang, 2 threads over 1: {ratio(line + '1', line + '2'):.2f}x")


def perfect() -> None:
    model, sweeps = "torus:256x256 --beta 0.3 --threads 1", 4000
    plain = f"{model} --rule gibbs --schedule sweep --sweeps 0 --burn-in {sweeps}"
    for draws in (1, 20):
        each = ratio(f"{model} --perfect {draws}", plain) * sweeps / draws
        print(f"a perfect draw, of {draws}: the time of {each:.0f} sweeps")


def critical() -> None:
    for line, known in CRITICAL.items():
        start = time.perf_counter()
        crossing = run(f"scan {line} --points 5 --seed 1")["crossing"]
        found = f"{crossing['beta']:.5f} ± {crossing['error']:.5f}"
        print(f"| `{line}` | {found} | {known} | {time.perf_counter() - start:.0f} |")


def main() -> None:
    parts = {part.__name__: part for part in (threads, perfect, critical)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for part in [parts[only]] if only else parts.values():
        part()


if __name__ == "__main__":
    main()
