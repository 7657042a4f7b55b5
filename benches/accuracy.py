"""Measures how close the default marginals of published models come to the exact ones, and in what time."""

import argparse
import json
import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path


def distances(marginals: list[list[float]], answer: Path) -> list[float]:
    """Each variable's total-variation distance from a .MAR file."""
    exact = map(float, answer.read_text().split()[2:])
    found = []
    for shares in marginals:
        if next(exact) != len(shares):
            raise ValueError(f"{answer} is of another model")
        found.append(sum(abs(share - next(exact)) for share in shares) / 2)
    return found


def runs(data: Path) -> Iterator[tuple[str, list[str], Path]]:
    """The name, the arguments and the answer of each."""
    for file in sorted(data.glob("bif/*.bif.gz")):
        stem = str(file).removesuffix(".bif.gz")
        yield Path(stem).name, [str(file)], Path(f"{stem}.prior.MAR")
        evidence = ["--evidence", f"{stem}.evidence"]
        yield f"{Path(stem).name}, with evidence", [str(file), *evidence], Path(f"{stem}.posterior.MAR")
    for answer in (*sorted(data.glob("uai/*.MAR")), *sorted(data.glob("uai-wide/*.MAR"))):
        yield answer.name.split(".")[0], [str(answer.with_suffix("")), "--seconds", "10"], answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options are passed on.")
    parser.add_argument("--binary", default="target/release/foresample")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds bif, uai, uai-wide")
    parser.add_argument("--only", default="", help="a part of the names of the models to run")
    chosen, options = parser.parse_known_args()
    print(
        "| model | seconds | MB | moves | mean error | largest | `exact` | `converged` |\n" + "|---" * 8 + "|"
    )
    for name, arguments, answer in runs(chosen.data):
        if chosen.only not in name:
            continue
        start = time.perf_counter()
        command = [chosen.binary, *arguments, *options, "--seed=1", "--threads=2", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            assert process.stdout
            result = json.load(process.stdout)
            kilobytes = os.wait4(process.pid, 0)[2].ru_maxrss
        seconds, errors = time.perf_counter() - start, distances(list(result["marginals"].values()), answer)
        cells = [name, f"{seconds:.2f}", kilobytes >> 10, ", ".join(result["moves"])]
        cells += [
            f"{sum(errors) / len(errors):.1e}",
            f"{max(errors):.1e}",
            result["exact"],
            result["converged"],
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
