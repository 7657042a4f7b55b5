"""Times `--until-converged` on easy models beside an earlier build of the command, and at the critical point."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
SWEPT, PAPER = " --rule gibbs --schedule sweep", " --rule metropolis --schedule random"
EASY = (
    "torus:16x16 --beta 0.3",
    "torus:128x128 --beta 0.2",
    "torus:128x128 --beta 0.2" + SWEPT,
    "torus:32x32 --beta 0.3" + PAPER,
    "regular:1000,3 --beta 0.3",
    "sk:100 --beta 0.3",
    "torus:32x32 --model hardcore",
    "regular:500,4 --model coloring --colors 12",
    "torus:32x32 --model potts --beta 0.5",
    "EXAMPLES/towns.csv --beta 0.5 --marginals m.csv",
    "torus:16x16 --beta 0.3 --temper",
)
CRITICAL = "torus:64x64 --temperature 2.269"


def run(binary: Path, line: str, seed: int, folder: str) -> tuple[float, bool]:
    """The seconds of the whole command, and whether it converged."""
    words = [word.replace("EXAMPLES", str(ROOT / "examples")) for word in line.split()]
    command = [str(binary.resolve()), *words, "--until-converged", f"--seed={seed}", "--json"]
    start = time.perf_counter()
    output = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    return time.perf_counter() - start, json.loads(output)["converged"]


def spread(numbers: list[float]) -> str:
    return f"{median(numbers):.2f} ({min(numbers):.2f} to {max(numbers):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="the command to compare with")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/foresample")
    parser.add_argument("--seeds", type=int, default=21)
    chosen = parser.parse_args()
    seeds = range(1, chosen.seeds + 1)
    print("| run | converged | our time over the earlier |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for line in EASY:
            pairs = [
                [run(side, line, seed, folder) for side in (chosen.binary, chosen.earlier)] for seed in seeds
            ]
            ratios, converged = (
                [ours[0] / earlier[0] for ours, earlier in pairs],
                sum(ours[1] for ours, _ in pairs),
            )
            print(
                f"| `{line.replace('EXAMPLES', 'examples')}` | {converged} | {spread(ratios)} |", flush=True
            )
        runs = [run(chosen.binary, CRITICAL, seed, folder) for seed in seeds]
    print(
        f"\n`{CRITICAL}`: {sum(one[1] for one in runs)} converged, in {spread([one[0] for one in runs])} seconds"
    )


if __name__ == "__main__":
    main()
