"""Times this checkout's command beside an earlier commit's, on the works of docs/benchmarks.md.

The two take turns, and must print the same digest. It needs only Python, git and cargo.
"""

import argparse
import json
import math
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from networks import bif_lines

ROOT = Path(__file__).resolve().parents[2]
LATEST_RELEASE = "04ed36c"
PAPER = ("torus:1024x1024 --beta=0.3", "regular:1048576,6 --beta=0.16667", "regular:65536,64 --beta=0.015625")


@dataclass(frozen=True)
class Row:
    """A command line, on `threads`. With `over_best`, the earlier commit may use one thread instead."""

    line: str
    threads: int = 1
    over_best: bool = False


def unmeasured(sweeps: int) -> str:
    return f"--burn-in={sweeps} --sweeps=0"


def measured(sweeps: int) -> str:
    return f"--burn-in=0 --sweeps={sweeps}"


def rows(data: Path) -> Iterator[Row]:
    flips, swept = "--rule=flip", "--rule=flip --schedule=sweep"
    for work, sweeps in zip(PAPER, (20, 20, 200), strict=True):
        yield from (Row(f"{work} --engine=advance {unmeasured(sweeps)}", threads) for threads in (1, 2))
    for work in PAPER[1:]:
        line = f"{work} --engine=advance --rule=gibbs --schedule=sweep {unmeasured(200)}"
        yield Row(line, 2, over_best=True)
    for work, sweeps in (
        (f"torus:4096x4096 --beta=0.44 {swept}", 200),
        (f"sk:8192 --beta=0.5 {flips}", 200),
    ):
        yield Row(f"{work} --engine=advance {unmeasured(sweeps)}", 2)
    for work, sweeps in (
        (f"torus:1024x1024 --beta=0.44 {swept}", 800),
        (f"torus:64x64x64 --weights=gaussian {swept}", 300),
        (f"regular:65536,6 --weights=gaussian {swept}", 1500),
        (f"sk:4096 --beta=0.5 {flips}", 300),
    ):
        yield from (Row(f"{work} {length(sweeps)}") for length in (unmeasured, measured))
    for model in ("--model=potts", "--model=hardcore"):
        yield Row(f"torus:512x512 {model} --schedule=sweep {measured(100)}")
    yield Row(f"torus:128x128 {swept} {unmeasured(30_000)}")
    yield Row(f"torus:256x256 --beta=0.44 {flips} {unmeasured(300)}")
    yield Row(f"sk:10 {swept} {unmeasured(800_000)}")
    for model in ("--beta=0.15", "--weights=gaussian --beta=0.5", "--model=hardcore --fugacity=0.5"):
        yield Row(f"regular:2000,6 {model} --chains=32 --schedule=sweep {measured(4000)}")
    for model in ("--model=coloring --colors=12", "--model=potts --colors=4 --beta=0.3"):
        yield Row(f"regular:2000,6 {model} --chains=32 --schedule=sweep {measured(3000)}")
    for size in (8, 50):
        chain = "--rule=gibbs --schedule=sweep --chains=1 --marginals=marginals.csv"
        yield Row(f"network{size}.bif {chain} {measured(3_000_000 // size)}")
    yield Row(f"anneal sk:1024 --model=maxcut {swept} --chains=1 --sweeps=4000 --beta-range=0.5,50")
    for path in filter(Path.exists, (data / "gset" / f"{name}.txt" for name in ("G1", "G22", "G55"))):
        anneal = f"anneal {path} --model=maxcut {swept} --beta-range=0.15,5"
        yield Row(f"{anneal} --chains=1 --sweeps=10000")
        for weights in ("", " --weights=gaussian"):
            yield Row(f"{anneal}{weights} --chains=64 --sweeps=2000", 2)
    plain, tempered = f"--rule=gibbs --schedule=sweep {measured(500)}", f"--temper {measured(300)}"
    for name, options in (("CSP_11", plain), ("ObjectDetection_11", plain), ("Promedus_24", tempered)):
        if (path := data / "uai" / f"{name}.uai").exists():
            yield Row(f"{path} {options}", 2)
    yield Row("info edges.txt")
    yield from rows_of_many_values()
    for work, sweeps in (
        ("torus:1024x1024 --beta=0.3 --rule=metropolis", 30),
        ("torus:1024x1024 --beta=0.3 --rule=gibbs", 20),
        ("torus:100x100x100 --beta=0.2 --rule=gibbs", 20),
        ("grid:300x777 --model=hardcore --rule=gibbs", 80),
    ):
        yield from (Row(f"{work} --schedule=random {length(sweeps)}") for length in (unmeasured, measured))


def rows_of_many_values() -> Iterator[Row]:
    for work, sweeps in (
        ("grid8.uai --chains=1", 200),
        ("grid32.uai --chains=1", 60),
        ("regular:65536,6 --model=potts --colors=4 --beta=0.3", 150),
        ("regular:65536,6 --model=potts --colors=10 --beta=0.3", 100),
        ("torus:30x30x30 --model=potts --colors=7 --weights=gaussian", 200),
    ):
        yield from (
            Row(f"{work} --rule=gibbs --schedule=sweep {length(sweeps)}") for length in (unmeasured, measured)
        )


def grid_lines(side: int, values: int) -> Iterator[str]:
    """A UAI file of a grid whose edges all have one table."""
    n, uniform = side * side, random.Random(1).uniform
    edges = [(v, v + 1) for v in range(n) if (v + 1) % side] + [(v, v + side) for v in range(n - side)]

    def table(size: int, reach: float) -> str:
        return f"{size} {' '.join(f'{math.exp(uniform(-reach, reach)):.3g}' for _ in range(size))}\n"

    yield f"MARKOV\n{n}\n{f'{values} ' * n}\n{n + len(edges)}\n"
    yield from (f"1 {v}\n" for v in range(n))
    yield from (f"2 {u} {v}\n" for u, v in edges)
    yield from (table(values, 2) for _ in range(n))
    yield from [table(values * values, 1)] * len(edges)


def write_inputs(folder: Path) -> None:
    for size in (8, 50):
        (folder / f"network{size}.bif").write_text("".join(bif_lines(size)))
    for values in (8, 32):
        (folder / f"grid{values}.uai").write_text("".join(grid_lines(128, values)))
    draw = random.Random(1).randrange
    (folder / "edges.txt").write_text("".join(f"{draw(10**5)} {draw(10**5)}\n" for _ in range(10**6)))


def build(folder: Path) -> Path:
    subprocess.run(["cargo", "build", "--release", "--quiet", "--target-dir=target"], cwd=folder, check=True)
    return folder / "target/release/foresample"


def build_commit(commit: str) -> Path:
    folder = ROOT / "target/commits" / commit
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return build(folder)


def polishes(binary: Path) -> bool:
    return (
        b"--no-polish" in subprocess.run([binary, "anneal", "--help"], capture_output=True, check=True).stdout
    )


def run(binary: Path, line: str, threads: int, folder: Path) -> tuple[float, str | None]:
    """The seconds of sampling and the digest, or the seconds of the whole command if it samples nothing."""
    options = [] if line.startswith("info") else ["--seed=1", f"--threads={threads}"]
    if line.startswith("anneal") and polishes(binary):
        options.append("--no-polish")
    command = [str(binary), *line.split(), *options, "--json"]
    # Cores may differ in speed, so both sides get the same ones.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:threads])
    start = time.perf_counter()
    result = json.loads(
        subprocess.run(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, check=True
        ).stdout
    )
    seconds = time.perf_counter() - start
    os.sched_setaffinity(0, cores)
    return result.get("seconds", seconds), result.get("digest")


def compare(row: Row, ours: Path, earlier: Path, rounds: int, folder: Path) -> list[float]:
    """The speed-up in each round, ascending."""
    sides = [(ours, row.threads), (earlier, row.threads), *([(earlier, 1)] if row.over_best else [])]
    ratios = []
    for number in range(rounds):
        turns = reversed(sides) if number % 2 else sides
        results = {(binary, threads): run(binary, row.line, threads, folder) for binary, threads in turns}
        if len({digest for _, digest in results.values()}) > 1:
            raise SystemExit(f"{row.line}: the digests differ")
        ratios.append(min(results[side][0] for side in sides[1:]) / results[sides[0]][0])
    return sorted(ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="keeps the rows that have any of these words")
    parser.add_argument("--commit", default=LATEST_RELEASE, help="it is built under target/commits")
    parser.add_argument("--binaries", type=Path, nargs=2, metavar=("OURS", "EARLIER"), help="builds nothing")
    parser.add_argument("--data", type=Path, default=ROOT / "../shared/data", help="the public models")
    parser.add_argument("--rounds", type=int, default=7)
    chosen = parser.parse_args()
    ours, earlier = map(Path.resolve, chosen.binaries or (build(ROOT), build_commit(chosen.commit)))
    data = chosen.data.resolve()
    print("| command | threads | speed-up (least to most) |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name))
        for row in rows(data):
            if not chosen.only or any(word in row.line for word in chosen.only):
                ratios = compare(row, ours, earlier, chosen.rounds, Path(name))
                figure = f"{statistics.median(ratios):.2f}x ({ratios[0]:.2f} to {ratios[-1]:.2f})"
                print(f"| `{row.line.replace(f'{data}/', '')}` | {row.threads} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
