"""Measures how close the marginals of the UAI 2014 models come to the exact ones in a fixed time."""

import argparse
import json
import subprocess
from pathlib import Path

PLAIN = ("--rule", "gibbs", "--schedule", "sweep", "--seconds", "5")
TEMPERED = ("--temper", "--seconds", "10")
RUNS = {
    PLAIN: ("Alchemy_11", "CSP_11", "Segmentation_11", "ObjectDetection_11"),
    TEMPERED: ("DBN_11", "Grids_11", "Grids_12", "Promedus_24", "Pedigree_11"),
}


def mean_error(marginals: list[list[float]], answer: Path) -> float:
    """The mean total-variation distance from a .MAR file."""
    exact = map(float, answer.read_text().split()[2:])
    total = 0.0
    for shares in marginals:
        if next(exact) != len(shares):
            raise ValueError(f"{answer} is of another model")
        total += sum(abs(share - next(exact)) for share in shares) / 2
    return total / len(marginals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/foresample")
    parser.add_argument("--data", type=Path, default=Path("../shared/data/uai"), help="the models' folder")
    chosen = parser.parse_args()
    print("| model | options | sweeps | mean error | `converged` |\n|---|---|---|---|---|")
    for options, names in RUNS.items():
        for name in names:
            command = [chosen.binary, str(chosen.data / f"{name}.uai"), *options, "--seed=1", "--json"]
            result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            error = mean_error(list(result["marginals"].values()), chosen.data / f"{name}.uai.MAR")
            cells = [name, f"`{' '.join(options)}`", result["sweeps"], f"{error:.4f}", result["converged"]]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
