"""How close the default annealing of published problems comes to the best known, over seeds. Build the release first."""

import argparse
import json
import subprocess
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
# The file, the seconds, the best known cut or minus the energy, and how far short of that still counts.
PROBLEMS = (
    ("biqmac/t2g20_5555", 2, 24838942, 0),
    ("biqmac/t3g7_5555", 2, 28302918, 0),
    ("biqmac/ising2.5-300_5555", 2, 8579363, 0),
    ("biqmac/ising3.0-300_5555", 2, 8493173, 0),
    ("qoblib/labs005.qs.xz", 2, -2, 0),
    ("qoblib/keller4.qs.xz", 2, 11, 0),
    ("qoblib/C500-9.qs.xz", 2, 57, 0),
    ("qoblib/R_1000_005_1.qs.xz", 2, 117, 1),
    ("qoblib/frb45-21-3.qs.xz", 2, 45, 2),
    ("gset/G14.txt", 10, 3064, 3),
    ("gset/G22.txt", 10, 13359, 13),
    ("gset/G55.txt", 10, 10299, 10),
    ("gset/G70.txt", 10, 9595, 9),
    ("gset/G81.txt", 10, 14060, 28),
)


def value(file: Path, seconds: int, seed: int) -> float:
    is_cut = ".qs" not in file.suffixes
    options = [
        f"--seconds={seconds}",
        f"--seed={seed}",
        "--threads=2",
        "--json",
        *["--model=maxcut"] * is_cut,
    ]
    command = [str(ROOT / "target/release/foresample"), "anneal", str(file), *options]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return float(found["best_cut"] if is_cut else -found["best_energy"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="keeps the files that have any of these words")
    parser.add_argument("--data", type=Path, default=ROOT / "../shared/data", help="the public models")
    parser.add_argument("--seeds", type=int, default=10)
    chosen = parser.parse_args()
    print("| problem | seconds | best known | short by: least, median, most | close enough | seeds |")
    print("|---" * 6 + "|")
    for name, seconds, known, slack in PROBLEMS:
        if not chosen.only or any(word in name for word in chosen.only):
            short = [known - value(chosen.data / name, seconds, seed + 1) for seed in range(chosen.seeds)]
            spread = ", ".join(f"{pick(short):g}" for pick in (min, median, max))
            hits = f"{sum(gap <= slack for gap in short)} of {len(short)}"
            print(f"| {name} | {seconds} | {known} | {spread} | {slack} | {hits} |", flush=True)


if __name__ == "__main__":
    main()
