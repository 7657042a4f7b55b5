"""How late runs end under `--seconds`, and after Ctrl-C, on models that make one stage of a run slow."""

import argparse
import json
import random
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Each command line, and its limit in seconds.
RUNS = (
    ("network1000.uai --threads 1", 0.5),
    ("network10000.uai --threads 1", 1.0),
    ("grid21.uai --memory 4096 --marginals m.csv", 1.0),
    ("DATA/uai-wide/linkage_14.uai --marginals m.csv --threads 1", 2.0),
    ("values4096.uai", 1.0),
    ("torus:4x4 --weights gaussian --beta 0.3 --chains 2", 2.0),
    ("regular:2000000,6 --beta 0.1 --threads 1", 1.0),
    ("torus:200x200 --model potts --colors 256 --rule gibbs", 1.0),
    ("torus:512x512 --beta 0.44 --temper", 1.0),
    ("anneal sk:3000 --chains 64 --threads 1", 2.0),
    ("anneal torus:200x200 --model potts --colors 256 --weights gaussian", 1.0),
    ("anneal torus:1000x1000 --weights gaussian", 1.0),
    ("anneal grid21.uai --memory 4096", 1.0),
    ("scan torus:64x64 --beta-range 0.3,0.5", 1.0),
)


def network(size: int) -> Iterator[str]:
    """A Bayesian network whose variables have three parents from anywhere before them, which makes it wide."""
    draw = random.Random(1)
    scopes = [[*draw.sample(range(child), min(child, 3)), child] for child in range(size)]
    yield f"BAYES\n{size}\n{'2 ' * size}\n{size}\n"
    yield from (f"{len(scope)} {' '.join(map(str, scope))}\n" for scope in scopes)
    for scope in scopes:
        shares = [draw.randint(1, 9) for _ in range(1 << len(scope) - 1)]
        yield f"{2 * len(shares)} {' '.join(f'0.{share} 0.{10 - share}' for share in shares)}\n"


def grid(side: int) -> Iterator[str]:
    n = side * side
    edges = [(v, v + 1) for v in range(n) if (v + 1) % side] + [(v, v + side) for v in range(n - side)]
    yield f"MARKOV\n{n}\n{'2 ' * n}\n{len(edges)}\n"
    yield from (f"2 {u} {v}\n" for u, v in edges)
    yield "4 1.2 1 0.9 1.1\n" * len(edges)


def write_inputs(folder: Path) -> None:
    for size in (1000, 10000):
        (folder / f"network{size}.uai").write_text("".join(network(size)))
    (folder / "grid21.uai").write_text("".join(grid(21)))
    (folder / "values4096.uai").write_text(f"MARKOV\n100\n{'4096 ' * 100}\n0\n")


def timed(words: list[str], folder: Path) -> tuple[float, bytes]:
    start = time.perf_counter()
    output = subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout
    return time.perf_counter() - start, output


def delay_of_ctrl_c(words: list[str], after: float, folder: Path) -> float:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(words, cwd=folder, stdout=quiet, stderr=quiet) as process:
        time.sleep(after)
        process.send_signal(signal.SIGINT)
        start = time.perf_counter()
        process.wait()
    return time.perf_counter() - start


def loading(binary: str, line: str, folder: Path) -> float:
    """The seconds that the command takes to read the model, which it does before it refuses a start that is not there."""
    start = time.perf_counter()
    subprocess.run([binary, *line.split(), "--init=absent"], cwd=folder, capture_output=True, check=False)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="keeps the rows that have any of these words")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/foresample")
    parser.add_argument("--data", type=Path, default=ROOT / "../shared/data", help="the public models")
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the worst of these")
    chosen = parser.parse_args()
    binary = str(chosen.binary.resolve())
    print("| run | limit | took | allowed | fewest draws | Ctrl-C |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as name:
        write_inputs(folder := Path(name))
        for shown, limit in RUNS:
            is_wanted = not chosen.only or any(word in shown for word in chosen.only)
            if not is_wanted or ("DATA" in shown and not chosen.data.exists()):
                continue
            line = shown.replace("DATA", str(chosen.data.resolve())) + " --seed 1"
            load, words = loading(binary, line, folder), [binary, *line.split()]
            runs = [timed([*words, f"--seconds={limit}", "--json"], folder) for _ in range(chosen.rounds)]
            draws = min(json.loads(output).get("draws", "") for _, output in runs)
            moments = (load + limit * (turn + 1) / chosen.rounds for turn in range(chosen.rounds))
            endless = ["--seconds=1000", *(() if line.startswith(("anneal", "scan")) else ("--burn-in=0",))]
            delay = max(delay_of_ctrl_c([*words, *endless], after, folder) for after in moments)
            took = max(seconds for seconds, _ in runs) - load
            figures = f"{limit:g} | {took:.2f} | {1.1 * limit + 0.2:.2f} | {draws} | {delay:.2f}"
            print(f"| `{shown.replace('DATA/', '')}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
