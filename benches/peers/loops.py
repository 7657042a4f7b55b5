"""Times the command beside the loops of plain.c, and its annealing of images beside alpha-expansion."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import arrays
import numpy as np
from maxflow import fastmin
from tables import race, section
from work import scaled

METHOD = """\
Nanoseconds an update under `gibbs`, with nothing measured on either side. Each figure is a median of alternating rounds,
and a ratio has its least and its most. Ours includes making its tables."""
ANNEALING = """\
`foresample anneal` on one thread with no other option, timed as a whole command, beside PyMaxflow's `aexpansion_grid`.
The pictures have 256 x 256 pixels and 8 labels. The excess is of our energy over the peer's, at worst over the seeds."""
CHAINS_OF_DENSE = 256
SIDE, LABELS = 256, 8


@dataclass(frozen=True)
class Loop:
    """One of the functions of plain.c, and the same work for the command."""

    work: str
    size: int
    values: int
    sweeps: int
    threads: int = 1
    over_own: bool = False
    """Whether the baseline is our one thread, in place of the plain loop."""

    def __str__(self) -> str:
        shape = f"{self.size} variables" if self.work == "dense" else f"{self.size} x {self.size}"
        return f"plain loops: {self.work}, {shape}, {self.values} values"

    def options(self, folder: Path) -> list[str]:
        if self.work == "torus":
            return [f"torus:{self.size}x{self.size}", "--beta=0.3", "--rule=gibbs", "--schedule=random"]
        made: dict[str, Any] = (arrays.image if self.work == "image" else arrays.dense)(
            self.size, self.values
        )
        np.savez(folder / "model.npz", **made)
        return [str(folder / "model.npz"), f"--chains={CHAINS_OF_DENSE if self.work == 'dense' else 1}"]

    def compiled(self, folder: Path) -> Path:
        sizes = [f"-DWORK={self.work}", f"-DSIZE={self.size}", f"-DVALUES={self.values}"]
        source, program = Path(__file__).with_name("plain.c"), folder / "plain"
        flags = ["-O3", "-march=native", "-ffast-math"]
        subprocess.run(["cc", *flags, *sizes, str(source), "-o", str(program), "-lm"], check=True)
        return program


@dataclass(frozen=True)
class Picture:
    noise: float
    smoothness: float

    def __str__(self) -> str:
        return f"annealing an image: noise {self.noise:g}, smoothness {self.smoothness:g}"


LOOPS = (
    Loop("torus", 1024, 2, 100),
    Loop("torus", 1024, 2, 100, threads=2),
    Loop("torus", 1024, 2, 100, threads=2, over_own=True),
    Loop("torus", 128, 2, 6000),
    Loop("image", 256, 8, 150),
    Loop("image", 256, 32, 80),
    Loop("image", 100, 5, 1000),
    Loop("image", 512, 8, 100, threads=2, over_own=True),
    Loop("image", 512, 32, 60, threads=2, over_own=True),
    Loop("dense", 53, 21, 60),
    Loop("dense", 150, 21, 8),
)
PICTURES = (Picture(1, 1), Picture(1.5, 1), Picture(1, 2), Picture(0.7, 0.5))


def call(binary: Path, options: Sequence[str]) -> Any:
    return json.loads(subprocess.run([binary, *options, "--json"], capture_output=True, check=True).stdout)


def our_nanos(binary: Path, options: Sequence[str], sweeps: int, threads: int) -> float:
    engine = [f"--threads={threads}", "--sweeps=0", *(["--engine=advance"] if threads > 1 else [])]
    result = call(binary, [*options, *engine, f"--burn-in={sweeps}"])
    return float(1e9 * result["seconds"] / result["updates"])


def plain_nanos(program: Path, sweeps: int) -> float:
    return float(subprocess.run([program, str(sweeps)], capture_output=True, check=True).stdout)


def measure_loop(loop: Loop, binary: Path, folder: Path, rounds: int, scale: float) -> list[str]:
    print(loop, file=sys.stderr)
    sweeps = scaled(loop.sweeps, scale)
    # Ours is several times as fast, so it makes more sweeps in about the same time.
    ours = partial(our_nanos, binary, loop.options(folder), 4 * sweeps)
    baseline = partial(ours, 1) if loop.over_own else partial(plain_nanos, loop.compiled(folder), sweeps)
    figures = race(baseline, partial(ours, loop.threads), rounds)
    return [
        str(loop).partition(": ")[2],
        str(loop.threads),
        "our 1 thread" if loop.over_own else "plain C",
        *figures,
    ]


def measure_picture(picture: Picture, binary: Path, folder: Path, rounds: int) -> list[str]:
    print(picture, file=sys.stderr)
    made: dict[str, Any] = arrays.noisy_discs(SIDE, LABELS, picture.noise, picture.smoothness)
    np.savez(folder / "picture.npz", **made)
    costs = (made["unary"].reshape(SIDE, SIDE, LABELS), made["tables"])
    theirs: list[float] = []
    ours: list[float] = []

    def expand() -> float:
        start = time.perf_counter()
        labels = fastmin.aexpansion_grid(*costs)
        seconds = time.perf_counter() - start
        theirs.append(fastmin.energy_of_grid_labeling(*costs, labels))
        return seconds

    def anneal() -> float:
        start = time.perf_counter()
        options = ["anneal", str(folder / "picture.npz"), "--threads=1", f"--seed={len(ours)}"]
        ours.append(call(binary, options)["best_energy"])
        return time.perf_counter() - start

    figures = race(expand, anneal, rounds)
    return [str(picture).partition(": ")[2], *figures, f"{100 * (max(ours) / min(theirs) - 1):+.3f}%"]


def compare(works: Sequence[Loop | Picture], binary: Path, folder: Path, rounds: int, scale: float) -> None:
    loops = [measure_loop(work, binary, folder, rounds, scale) for work in works if isinstance(work, Loop)]
    section("Plain loops", METHOD, ["work", "our threads", "baseline", "its time", "ours", "ratio"], loops)
    pictures = [measure_picture(work, binary, folder, rounds) for work in works if isinstance(work, Picture)]
    section("Images", ANNEALING, ["picture", "peer's seconds", "ours", "ratio", "excess"], pictures)
