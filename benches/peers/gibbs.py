"""Times Gibbs sampling of Bayesian networks in interleaved rounds, and prints its table."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median

from gibbs_peers import Chain, exact_marginals, pgmpy_chain, pyagrum_chain
from networks import Marginals, bif_lines, total_variation
from ours import Foresample
from tables import figure, section
from work import Result, scaled

TARGET = 100

METHOD = """\
One chain on one thread sweeps a random Bayesian network with 2 to 4 states a variable, up to 3 parents and no evidence.
An update redraws one variable. Rates are medians over the rounds, and the ratio is the median of ours over the faster peer.
A peer's time is that of a long run less a short one. Ours and pyAgrum count marginals while timed; pgmpy does so afterwards.
The error is the total-variation distance from pyAgrum's exact marginals, as a mean over variables and rounds.
It is a check, not a contest: it falls with the square root of the sweeps, which differ by side.
pgmpy's set-up tabulates every joint state of the network, so it runs only on the small one."""


@dataclass(frozen=True)
class Peer:
    name: str
    prepare: Callable[[Path], Chain]
    sweeps: int


@dataclass(frozen=True)
class Row:
    variables: int
    our_sweeps: int
    peers: tuple[Peer, ...]

    def __str__(self) -> str:
        return f"Gibbs, Bayesian network of {self.variables} variables"


ROWS = (
    Row(8, 5_000_000, (Peer("pyAgrum", pyagrum_chain, 20_000), Peer("pgmpy", pgmpy_chain, 3000))),
    Row(50, 1_000_000, (Peer("pyAgrum", pyagrum_chain, 3000),)),
)


def by_difference(chain: Chain, variables: int, sweeps: int, seed: int) -> tuple[Result, Marginals]:
    """The speed of a long run less a short one, and the long run's estimate."""
    short = max(1, sweeps // 20)
    overhead, _ = chain(short, seed)
    total, estimate = chain(sweeps, seed)
    if total <= overhead:
        print("warning: too short to tell a peer's sampling from its set-up; counting both", file=sys.stderr)
        return Result(total, sweeps * variables), estimate
    return Result(total - overhead, (sweeps - short) * variables), estimate


def measure(row: Row, foresample: Foresample, rounds: int, scale: float) -> list[list[str]]:
    """A line of the table for ours, and one for each peer."""
    print(row, file=sys.stderr)
    path = foresample.scratch / f"network{row.variables}.bif"
    path.write_text("".join(bif_lines(row.variables)))
    exact = exact_marginals(path)
    chains = {peer.name: peer.prepare(path) for peer in row.peers}
    sweeps = {"ours": scaled(row.our_sweeps, scale)} | {p.name: scaled(p.sweeps, scale) for p in row.peers}

    rates: dict[str, list[float]] = {name: [] for name in sweeps}
    errors: dict[str, list[float]] = {name: [] for name in sweeps}
    for seed in range(1, rounds + 1):
        for name, length in sweeps.items():
            if name in chains:
                result, estimate = by_difference(chains[name], row.variables, length, seed)
            else:
                result, estimate = foresample.gibbs(path, length, seed)
            rates[name].append(result.updates / result.seconds)
            errors[name].append(total_variation(estimate, exact))

    rival = max(chains, key=lambda name: median(rates[name]))
    ratio = median(our / their for our, their in zip(rates["ours"], rates[rival], strict=True))
    verdict = [f"{figure(ratio)}x over {rival}", f"{TARGET}x" + (", missed" if ratio < TARGET else "")]
    return [
        [str(row), name, str(length), f"{median(rates[name]):,.0f}", f"{fmean(errors[name]):.5f}"]
        + (["", ""] if name in chains else verdict)
        for name, length in sweeps.items()
    ]


def compare(rows: list[Row], foresample: Foresample, rounds: int, scale: float) -> None:
    table = []
    try:
        for row in rows:
            table += measure(row, foresample, rounds, scale)
    finally:
        header = ["work", "sampler", "sweeps", "updates per second", "error", "ratio", "target"]
        section("Gibbs sampling", METHOD, header, table)
