"""How close a few seconds of annealing come to the optima of constrained problems, beside CP-SAT and toulbar2.

Build the release, and install this folder's requirements.txt first.
"""

import argparse
import csv
import json
import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median_high
from typing import NamedTuple

import exact_solvers
import problems
from problems import Problem

ROOT = Path(__file__).resolve().parents[2]
SECONDS = 3


class Case(NamedTuple):
    file: str
    read: Callable[[Path, Path], Problem]
    known: float
    # How many percent above the best known value still count as close enough.
    slack: float = 0
    options: tuple[str, ...] = ()


CASES = (
    Case("data/constrained/nug12.dat", problems.quadratic_assignment, 578),
    Case("data/constrained/tai20a.dat", problems.quadratic_assignment, 703482, 0.5),
    Case("data/constrained/nug30.dat", problems.quadratic_assignment, 6124, 0.5),
    Case("data/constrained/gr17.tsp", problems.tour, 2085),
    Case("data/constrained/bays29.tsp", problems.tour, 2020, 2),
    Case("data/constrained/jeu_100_25_1.txt", problems.quadratic_knapsack, -18558),
    Case("data/constrained/mknapcb1_0.lp", problems.lp, -24381, 0.5),
    Case("data/constrained/gap12_0.lp", problems.lp, -1451, 0.5),
    Case("data/constrained/ms_03_050_002.lp.xz", problems.lp, 0),
    Case("data/constrained/bqp_a010_t10_orig_b004_l0.0001.lp.xz", problems.lp, -69482, 2),
    Case("data/constrained/uf250-01.cnf", problems.hard_cnf, 0),
    Case("cases/assign12-hard.wcnf", problems.wcnf, 12),
    Case("cases/long.wcnf", problems.wcnf, 1),
    Case("cases/long20.wcnf", problems.wcnf, 17),
    Case("cases/nurses9x14.wcnf", problems.wcnf, 246, 10),
    Case("data/constrained/cap131.wcsp", problems.wcsp, 7934385, 0.5),
    Case("data/constrained/505.wcsp.xz", problems.wcsp, 21253, 2),
    Case("data/constrained/scen06.wcsp.xz", problems.wcsp, 3389, 10),
    Case("data/uai-wide/linkage_18.uai", problems.uai, 282.9966, 2, ("--memory=4",)),
    Case("data/uai-wide/Promedus_14.uai", problems.uai, 18.5688, 2, ("--memory=4",)),
)


def ours(problem: Problem, command: list[str], seed: int, best: Path) -> float:
    """The cost of the state that the command finds. What it reports of that state is checked."""
    options = [f"--seconds={SECONDS}", f"--seed={seed}", "--threads=2", "--json", f"--best={best}"]
    result = json.loads(subprocess.run([*command, *options], capture_output=True, check=True).stdout)
    with best.open() as file:
        values = {row["variable"]: int(row["value"]) for row in csv.DictReader(file)}
    cost = problem.cost([values[name] for name in problem.names or values])
    if not math.isclose(cost, result["objective"] if result["feasible"] else math.inf):
        raise SystemExit(f"{problem.file}: the state costs {cost}, but {result['objective']} was reported")
    return cost


def spread(costs: list[float]) -> str:
    picks = (pick(costs) for pick in (min, median_high, max)) if costs else ()
    shown = [f"{round(cost, 4):.10g}" if cost < math.inf else "none" for cost in picks]
    return ", ".join(shown if len(set(shown)) > 1 else shown[:1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="keeps the files that have any of these words")
    parser.add_argument(
        "--shared", type=Path, default=ROOT / "../shared", help="the folder with data and cases"
    )
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/foresample")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--peer-seeds", type=int, default=3)
    chosen = parser.parse_args()
    print("| problem | best known | ours: least, median, most | close enough | seeds | CP-SAT | toulbar2 |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for case in CASES:
            if chosen.only and not any(word in case.file for word in chosen.only):
                continue
            source, folder = chosen.shared / case.file, Path(scratch)
            problem = case.read(source, folder)
            command = [str(chosen.binary), "anneal", str(problem.file), *case.options]
            costs = [ours(problem, command, seed + 1, folder / "best.csv") for seed in range(chosen.seeds)]
            hits = sum(cost <= case.known + abs(case.known) * case.slack / 100 for cost in costs)
            cells = [
                source.name,
                f"{case.known}",
                spread(costs),
                f"{case.slack:g}%",
                f"{hits} of {len(costs)}",
            ]
            for solve in (exact_solvers.cp_sat, exact_solvers.toulbar2):
                states = (solve(problem, SECONDS, seed + 1) for seed in range(chosen.peer_seeds))
                cells.append(spread([math.inf if state is None else problem.cost(state) for state in states]))
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
