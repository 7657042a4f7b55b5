"""The table of mean cuts: that speed does not come at the cost of good answers."""

import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, stdev

from graphs import Graph
from ours import Foresample
from peers import DWAVE
from rows import many_chains
from speed import Timings
from tables import section

THREADS = 2
SEED = 1


def standard_error(cuts: Sequence[float]) -> float:
    return stdev(cuts) / math.sqrt(len(cuts))


def summary(cuts: Sequence[float]) -> str:
    return f"{fmean(cuts):.1f} ± {standard_error(cuts):.1f}"


def quoted_means(data: Path) -> dict[str, str]:
    """dwave-samplers' mean cuts, from the last column of a table of graphs in the data's README."""
    readme = data / "README.md"
    text = readme.read_text(encoding="utf-8") if readme.is_file() else ""
    if "| dwave mean cut |" not in text:
        return {}
    return dict(re.findall(r"^\| (G\d+) \|.*\| (\d+(?:\.\d+)?) \|$", text, re.MULTILINE))


def mean_cuts(
    graphs: list[Graph], foresample: Foresample, measured: list[Timings], data: Path, scale: float
) -> None:
    # The quoted means are for runs of full length.
    quoted = quoted_means(data) if scale == 1 else {}
    dwave = {t.row.work: t.peers[DWAVE.name][0].cuts for t in measured if DWAVE.name in t.peers}
    table = []
    for graph in graphs:
        print(f"mean cut {graph.name}", file=sys.stderr)
        work = many_chains(graph, scale)
        ours = foresample.run(work, THREADS, "auto", SEED).cuts
        if theirs := dwave.get(work):
            error = math.hypot(standard_error(ours), standard_error(theirs))
            rival = [summary(theirs), f"{fmean(ours) - fmean(theirs):+.1f} ± {error:.1f}"]
        elif mean := quoted.get(graph.name):
            rival = [f"{mean} (quoted)", f"{fmean(ours) - float(mean):+.1f}"]
        else:
            rival = ["not run", ""]
        table.append([graph.name, str(work.chains), str(work.sweeps), summary(ours), *rival])
    text = (
        "The mean over chains and its standard error, with each side's default beta range. A quoted mean was not\n"
        "measured in this run: it is the figure for dwave-samplers in the README that comes with the graphs."
    )
    section("Mean cut", text, ["graph", "chains", "sweeps", "ours", "dwave-samplers", "difference"], table)
