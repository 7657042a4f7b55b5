"""Time `foresample info` on edge lists of two sizes, beside networkx on the smaller one.

Needs networkx, and a release build: `cargo build --release && python3 benches/load.py`.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import networkx

ROOT = Path(__file__).resolve().parent.parent
GROWTH = 10
EDGES_PER_VERTEX = 10


def write_list(path: Path, edges: int) -> None:
    """Writes random edges in random order, which is the hard case for caches."""
    draw, vertices = random.Random(edges).random, edges // EDGES_PER_VERTEX
    with path.open("w", encoding="ascii") as file:
        file.write("# random edges\n0 1\n")
        file.writelines(f"{int(draw() * vertices)} {int(draw() * vertices)}\n" for _ in range(edges - 1))


def load_ours(binary: Path, path: Path) -> tuple[float, int]:
    """The seconds for the whole command, and the edges that it found."""
    start = time.perf_counter()
    done = subprocess.run([binary, "info", path, "--json"], capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode != 0:
        sys.exit(done.stderr)
    return seconds, int(json.loads(done.stdout)["edges"])


def load_networkx(path: Path) -> tuple[float, int]:
    """The seconds for reading alone, and the edges other than loops."""
    start = time.perf_counter()
    graph = networkx.read_edgelist(path, nodetype=int, data=False)
    seconds = time.perf_counter() - start
    return seconds, int(graph.number_of_edges() - networkx.number_of_selfloops(graph))


def best_of(repeats: int, name: str, load: Callable[[], tuple[float, int]]) -> tuple[float, int]:
    seconds, edges = min(load() for _ in range(repeats))
    print(f"{name:<12}{edges:>12,} edges{seconds:>9.3f} s", flush=True)
    return seconds, edges


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/foresample")
    parser.add_argument("--edges", type=int, default=1_000_000, help="of the smaller list")
    parser.add_argument("--repeats", type=int, default=3, help="the best time counts")
    args = parser.parse_args()
    if not args.binary.is_file():
        parser.error(f"{args.binary} does not exist: run `cargo build --release`, or give --binary")
    if args.edges < 100 or args.repeats < 1:
        parser.error("--edges must be 100 or more, and --repeats 1 or more")
    binary = args.binary.resolve()

    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.txt"), Path(folder, "large.txt")
        write_list(small, args.edges)
        write_list(large, GROWTH * args.edges)
        ours, edges = best_of(args.repeats, "foresample", lambda: load_ours(binary, small))
        ours_large, _ = best_of(args.repeats, "foresample", lambda: load_ours(binary, large))
        theirs, their_edges = best_of(args.repeats, "networkx", lambda: load_networkx(small))
    if edges != their_edges:
        sys.exit("the two readers disagree on the number of edges")
    print(f"{GROWTH} times the edges take {ours_large / ours:.1f} times as long")
    print(f"networkx takes {theirs / ours:.1f} times as long as foresample")


if __name__ == "__main__":
    main()
