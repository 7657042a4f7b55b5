"""CP-SAT and toulbar2 on a problem. Each gives the best state that it found, and stating the problem is not timed."""

import math
import multiprocessing
from contextlib import suppress
from typing import Any

from problems import Problem

State = list[int] | None

# CP-SAT takes integers, so costs with fractions are rounded to so many digits.
DIGITS = 6
# A solver that has not answered so many seconds after its limit has found nothing.
PATIENCE = 60


def digits(problem: Problem) -> int:
    is_whole = all(cost == math.inf or cost == int(cost) for _, costs in problem.tables for cost in costs)
    return 0 if is_whole else DIGITS


def cp_sat(problem: Problem, seconds: int, seed: int) -> State:
    """It has 2 workers. Each value has a literal, and each tuple that costs more than its table's least is a clause."""
    from ortools.sat.python import cp_model

    model, scale = cp_model.CpModel(), 10 ** digits(problem)
    numbers: list[Any] = []
    has_value: list[list[Any]] = []
    for domain in problem.domains:
        chosen = [model.new_bool_var("") for _ in range(1 if domain == 2 else domain)]
        if domain == 2:
            chosen.insert(0, ~chosen[0])
        else:
            model.add_exactly_one(chosen)
        has_value.append(chosen)
        numbers.append(sum(value * literal for value, literal in enumerate(chosen) if value))
    objective = []

    def charge(cost: float, clauses: list[list[Any]]) -> None:
        """Adds `cost` to the objective if any of the `clauses` is broken."""
        if cost < math.inf and len(clauses) == 1 and len(clauses[0]) == 1:
            objective.append(round(cost * scale) * ~clauses[0][0])
            return
        paid = [model.new_bool_var("")] if cost < math.inf else []
        objective.extend(round(cost * scale) * literal for literal in paid)
        for clause in clauses:
            model.add_bool_or(clause + paid)

    for literals, cost in problem.clauses:
        charge(cost, [[has_value[variable][value] for variable, value in literals]])
    for scope, costs in problem.tables:
        least = min(costs)
        by_cost: dict[float, list[list[Any]]] = {}
        for values, cost in zip(problem.tuples(scope), costs, strict=True):
            if cost > least:
                clause = [~has_value[at][value] for at, value in zip(scope, values, strict=True)]
                by_cost.setdefault(cost - least, []).append(clause)
        if costs == [0, 0, 0, least] and least < 0:
            # A product that pays is one literal, which needs both of its factors.
            both = model.new_bool_var("")
            model.add_bool_and(has_value[at][1] for at in scope).only_enforce_if(both)
            objective.append(round(least * scale) * both)
            continue
        for cost, clauses in by_cost.items():
            charge(cost, clauses)
    for terms, low, high in problem.rows:
        ends = int(max(low, cp_model.INT_MIN)), int(min(high, cp_model.INT_MAX))
        model.add_linear_constraint(sum(by * numbers[at] for at, by in terms.items()), *ends)
    model.minimize(cp_model.LinearExpr.sum(objective))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers, solver.parameters.random_seed = 2, seed
    is_found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return [solver.value(number) for number in numbers] if is_found else None


def toulbar2_once(problem: Problem, seconds: int, seed: int, is_local: bool) -> State:
    """Its branch and bound, or if `is_local` its variable neighbourhood search."""
    import pytoulbar2

    network = pytoulbar2.CFN(resolution=digits(problem), vns=-4 if is_local else None, seed=seed)
    for variable, domain in enumerate(problem.domains):
        network.AddVariable(f"x{variable}", range(domain))
    for scope, costs in problem.tables:
        network.AddFunction(scope, costs)
    for literals, cost in problem.clauses:
        scope = [variable for variable, _ in literals]
        if cost == math.inf and len(scope) > 3:
            ones = sum(value for _, value in literals)
            network.AddLinearConstraint(
                [2 * value - 1 for _, value in literals], scope, ">=", 1 + ones - len(scope)
            )
        else:
            breaks = (
                all(a != b for a, (_, b) in zip(values, literals, strict=True))
                for values in problem.tuples(scope)
            )
            network.AddFunction(scope, [cost if is_broken else 0 for is_broken in breaks])
    for terms, low, high in problem.rows:
        for sense, end in [("==", low)] if low == high else [(">=", low), ("<=", high)]:
            if math.isfinite(end):
                network.AddLinearConstraint(list(terms.values()), list(terms), sense, int(end))
    found = network.Solve(timeLimit=seconds)
    return None if found is None else list(found[0])


def toulbar2(problem: Problem, seconds: int, seed: int) -> State:
    """Its two searches run side by side, one on each core, and the better state counts."""
    states = []
    with multiprocessing.Pool(2) as pool:
        runs = [pool.apply_async(toulbar2_once, (problem, seconds, seed, local)) for local in (False, True)]
        for run in runs:
            with suppress(multiprocessing.TimeoutError):
                states.append(run.get(seconds + PATIENCE))
    return min((state for state in states if state is not None), key=problem.cost, default=None)
