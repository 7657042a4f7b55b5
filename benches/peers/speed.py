"""Times the rows in interleaved rounds, and prints the speed table."""

import sys
from dataclasses import dataclass, replace
from statistics import median

from ours import Foresample
from rows import Row
from tables import figure, section
from work import Result, Sampling

# Our time includes the kernel's set-up, which a run of this length mostly hides.
SHORTEST_SECONDS = 0.3

# A peer that is this many times slower than the fastest in the first round is not run again.
OUT_OF_THE_RACE = 1.5

METHOD = """\
Both sides use Metropolis with a proposed flip, and the sweep schedule unless the row says otherwise. Each figure is a
median over interleaved rounds, and the ratio is the median of each round's ratio: below 1, the other side wins.

Neither side measures observables while it is timed. Our time includes starting threads and moving the chains to them, and the pilot.
At a fixed beta the sides run different numbers of sweeps, given as ours / theirs, and the peer first warms up untimed.
Annealing solves max-cut, over each side's default beta range unless one is given.
Both sides get the same instance, except that for `sk:4096` each draws its own."""


@dataclass(frozen=True)
class Timings:
    """A result for each round: by `--simd` level for `ours` and `one_thread`, and by name for `peers`."""

    row: Row
    ours: dict[str, list[Result]]
    one_thread: dict[str, list[Result]]
    peers: dict[str, list[Result]]

    def rival(self, level: str) -> tuple[str, list[Result]]:
        if not self.peers:
            return "ours", self.one_thread[level]
        rounds = len(self.ours[level])
        finishers = [(name, results) for name, results in self.peers.items() if len(results) == rounds]
        return min(finishers, key=lambda finisher: median_ns(finisher[1]))


def median_ns(results: list[Result]) -> float:
    return median(result.ns for result in results)


def measure(row: Row, foresample: Foresample, levels: list[str], rounds: int, scale: float) -> Timings:
    print(row.work, file=sys.stderr)
    if isinstance(row.work, Sampling):
        sweeps = foresample.sweeps_to_last(row.work, row.threads, SHORTEST_SECONDS * scale)
        row = replace(row, work=replace(row.work, our_sweeps=sweeps))
    racing = {peer.name: peer.prepare(row.work) for peer in row.peers}
    timings = Timings(row, {}, {}, {})
    for seed in range(1, rounds + 1):
        for level in levels:
            timings.ours.setdefault(level, []).append(foresample.run(row.work, row.threads, level, seed))
            if not row.peers:
                timings.one_thread.setdefault(level, []).append(foresample.run(row.work, 1, level, seed))
        for name, run in racing.items():
            timings.peers.setdefault(name, []).append(run(seed))
        if seed == 1 and racing:
            limit = OUT_OF_THE_RACE * min(results[0].ns for results in timings.peers.values())
            racing = {name: run for name, run in racing.items() if timings.peers[name][0].ns <= limit}
    return timings


def threads(results: list[Result], offered: int | None = None) -> str:
    used = max(result.threads for result in results)
    if offered and used < offered:
        return f"{used} of {offered} threads"
    return "1 thread" if used == 1 else f"{used} threads"


def cells(timings: Timings, level: str, auto: str) -> list[str]:
    row, ours = timings.row, timings.ours[level]
    name, theirs = timings.rival(level)
    ratio = median(their.ns / our.ns for our, their in zip(ours, theirs, strict=True))
    work = str(row.work)
    if isinstance(row.work, Sampling):
        work += f", {row.work.our_sweeps}" + (f" / {row.work.peer_sweeps}" if row.peers else "") + " sweeps"
    if len(row.peers) > 1:
        name += " (the fastest)"
    return [
        work,
        f"{auto if level == 'auto' else level}, {threads(ours, row.threads)}",
        f"{name}, {threads(theirs)}",
        figure(median_ns(ours)),
        figure(median_ns(theirs)),
        f"{figure(ratio)}x" if ratio >= 1 else f"**{figure(ratio)}x**",
        f"{row.target:g}x" + (", missed" if ratio < row.target else "") if row.target else "",
    ]


def report(measured: list[Timings], auto: str) -> None:
    header = ["work", "ours", "over", "our ns per update", "their ns per update", "ratio", "target"]
    table = [cells(timings, level, auto) for timings in measured for level in timings.ours]
    section("Speed", METHOD, header, table)

    field = [
        [str(timings.row.work), f"{name}, {threads(results)}", figure(median_ns(results)), str(len(results))]
        for timings in measured
        if len(timings.peers) > 1
        for name, results in timings.peers.items()
    ]
    text = f"A peer that takes over {OUT_OF_THE_RACE} times as long as the fastest runs only the first round."
    section("Every peer on the torus", text, ["work", "peer", "ns per update", "rounds"], field)
