"""Reads the published problems into one plain form, by which every solver's answer is judged."""

import lzma
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path

import dimod

# A table gives the cost of each tuple of its variables' values, with the last variable changing fastest.
Table = tuple[list[int], list[float]]
# A row gives the coefficient of each variable, and the least and the greatest sum.
Row = tuple[dict[int, int], float, float]
# A clause holds if any variable has the value beside it. Breaking it has a cost, which may be infinite.
Clause = tuple[list[tuple[int, int]], float]


@dataclass
class Problem:
    """A sum of costs to minimise, over variables that count from 0. `file` states it for foresample."""

    file: Path
    domains: list[int]
    names: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)

    def tuples(self, scope: list[int]) -> Iterator[tuple[int, ...]]:
        return product(*(range(self.domains[variable]) for variable in scope))

    def cost(self, state: Sequence[int]) -> float:
        """The cost of `state`, which is infinite if it breaks a hard constraint."""
        total = sum(
            cost for literals, cost in self.clauses if all(state[at] != value for at, value in literals)
        )
        for scope, costs in self.tables:
            index = 0
            for variable in scope:
                index = index * self.domains[variable] + state[variable]
            total += costs[index]
        sums = (
            (low, sum(by * state[at] for at, by in terms.items()), high) for terms, low, high in self.rows
        )
        return total if all(low <= value <= high for low, value, high in sums) else math.inf


def text_of(file: Path) -> str:
    return lzma.decompress(file.read_bytes()).decode() if file.suffix == ".xz" else file.read_text()


def integers(text: str) -> Iterator[int]:
    return map(int, text.split())


def of_dimod(model: dimod.ConstrainedQuadraticModel, file: Path) -> Problem:
    """Only binary variables may be multiplied. A slack with no upper bound gets the greatest right-hand side."""
    place = {name: at for at, name in enumerate(model.variables)}
    most = max(abs(row.rhs) for row in model.constraints.values())
    domains = [int(min(model.upper_bound(name), max(most, 1))) + 1 for name in place]
    problem = Problem(file, domains, list(place))
    for name, weight in model.objective.linear.items():
        problem.tables.append(([place[name]], [weight * value for value in range(domains[place[name]])]))
    for (u, v), weight in model.objective.quadratic.items():
        table = ([place[u]], [0, weight]) if u == v else ([place[u], place[v]], [0, 0, 0, weight])
        problem.tables.append(table)
    for row in model.constraints.values():
        low = -math.inf if row.sense.value == "<=" else row.rhs
        high = math.inf if row.sense.value == ">=" else row.rhs
        problem.rows.append(({place[name]: int(by) for name, by in row.lhs.linear.items()}, low, high))
    return problem


def written(model: dimod.ConstrainedQuadraticModel, file: Path) -> Problem:
    file.write_text(dimod.lp.dumps(model))
    return of_dimod(model, file)


def permutation(n: int, pairs: Iterable[tuple[int, int, int]], file: Path) -> Problem:
    """Variable `n * row + column` is 1 where the row has that column. `pairs` are the terms of the objective."""
    objective = dimod.BinaryQuadraticModel({f"x{cell}": 0 for cell in range(n * n)}, {}, 0, "BINARY")
    objective.add_quadratic_from((f"x{u}", f"x{v}", weight) for u, v, weight in pairs if weight)
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(objective)
    for at in range(n):
        for name, cells in [("row", range(n * at, n * at + n)), ("column", range(at, n * n, n))]:
            model.add_constraint([(f"x{cell}", 1) for cell in cells], "==", 1, label=f"{name}{at}")
    return written(model, file)


def distinct_pairs(n: int) -> list[tuple[int, int]]:
    return [(u, v) for u in range(n) for v in range(n) if u != v]


def quadratic_assignment(source: Path, folder: Path) -> Problem:
    n, *entries = integers(text_of(source))
    pairs = (
        (n * i + k, n * j + m, entries[n * i + j] * entries[n * n + n * k + m])
        for (i, j), (k, m) in product(distinct_pairs(n), repeat=2)
    )
    return permutation(n, pairs, folder / f"{source.stem}.lp")


def tour(source: Path, folder: Path) -> Problem:
    """Takes the two layouts of distances FULL_MATRIX and LOWER_DIAG_ROW."""
    header, body = text_of(source).split("EDGE_WEIGHT_SECTION")
    n = int(header.split("DIMENSION:")[1].split()[0])
    cells = [(u, v) for u in range(n) for v in range(n if "FULL_MATRIX" in header else u + 1)]
    lengths = dict(zip(cells, integers(body), strict=False))
    pairs = (
        (n * u + stop, n * v + (stop + 1) % n, lengths[max(u, v), min(u, v)])
        for (u, v), stop in product(distinct_pairs(n), range(n))
    )
    return permutation(n, pairs, folder / f"{source.stem}.lp")


def quadratic_knapsack(source: Path, folder: Path) -> Problem:
    """The worth is negated, so that the least is the best."""
    numbers = integers(text_of(source).split(maxsplit=1)[1])
    n = next(numbers)
    linear = {f"x{item}": -next(numbers) for item in range(n)}
    pairs = {(f"x{u}", f"x{v}"): -next(numbers) for u in range(n) for v in range(u + 1, n)}
    _, room, *sizes = islice(numbers, n + 2)
    model = dimod.ConstrainedQuadraticModel()
    quadratic = {pair: weight for pair, weight in pairs.items() if weight}
    model.set_objective(dimod.BinaryQuadraticModel(linear, quadratic, 0, "BINARY"))
    model.add_constraint(list(zip(linear, sizes, strict=True)), "<=", room, label="room")
    return written(model, folder / f"{source.stem}.lp")


def lp(source: Path, _: Path) -> Problem:
    return of_dimod(dimod.lp.loads(text_of(source)), source)


def wcnf(source: Path, _: Path) -> Problem:
    clauses = []
    for weight, *words in (line.split() for line in text_of(source).splitlines() if line[:1] not in "c"):
        literals = [(abs(int(word)) - 1, int(int(word) > 0)) for word in words[:-1]]
        clauses.append((literals, math.inf if weight == "h" else float(weight)))
    n = 1 + max(variable for literals, _ in clauses for variable, _ in literals)
    return Problem(source, [2] * n, clauses=clauses)


def hard_cnf(source: Path, folder: Path) -> Problem:
    lines = (line for line in text_of(source).splitlines() if len(line.split()) > 1 and line[0] not in "cp")
    file = folder / f"{source.stem}.wcnf"
    file.write_text("".join(f"h {line}\n" for line in lines))
    return wcnf(file, folder)


def wcsp(source: Path, _: Path) -> Problem:
    numbers = integers(text_of(source).split(maxsplit=1)[1])
    n, _largest, functions, top = islice(numbers, 4)
    problem = Problem(source, list(islice(numbers, n)))
    for _function in range(functions):
        scope = list(islice(numbers, next(numbers)))
        usual, count = islice(numbers, 2)
        listed = {tuple(islice(numbers, len(scope))): next(numbers) for _tuple in range(count)}
        costs = (listed.get(values, usual) for values in problem.tuples(scope))
        problem.tables.append((scope, [cost if cost < top else math.inf for cost in costs]))
    return problem


def uai(source: Path, _: Path) -> Problem:
    """The evidence beside the file becomes clauses of one literal."""
    words = iter(text_of(source).split()[1:])
    numbers = map(int, words)
    problem = Problem(source, list(islice(numbers, next(numbers))))
    for scope in [list(islice(numbers, next(numbers))) for _table in range(next(numbers))]:
        entries = map(float, islice(words, next(numbers)))
        problem.tables.append((scope, [-math.log(entry) if entry else math.inf for entry in entries]))
    _count, *observed = integers(text_of(source.with_suffix(".uai.evid")))
    problem.clauses = [([pair], math.inf) for pair in zip(observed[::2], observed[1::2], strict=True)]
    return problem
