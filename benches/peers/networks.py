"""Random Bayesian networks, as BIF files that foresample and the peers can all read."""

import itertools
import random
from collections.abc import Iterator
from statistics import fmean

SEED = 1
MOST_PARENTS = 3
# Probabilities are multiples of 1 / PARTS, so that each row sums to exactly 1 even in single precision.
PARTS = 1024

# A probability for each state of each variable, by their names. A state that was never seen may be absent.
Marginals = dict[str, dict[str, float]]


def distribution(states: int, rng: random.Random) -> str:
    """Uniform over the distributions that have no zeros."""
    cuts = [0, *sorted(rng.sample(range(1, PARTS), states - 1)), PARTS]
    return ", ".join(str((high - low) / PARTS) for low, high in itertools.pairwise(cuts))


def bif_lines(variables: int) -> Iterator[str]:
    """A connected network whose variables have 2 to 4 states."""
    rng = random.Random(SEED)
    states = {f"v{i}": [f"s{j}" for j in range(rng.randint(2, 4))] for i in range(variables)}
    yield "network random {\n}\n"
    for name, labels in states.items():
        yield f"variable {name} {{\n  type discrete [ {len(labels)} ] {{ {', '.join(labels)} }};\n}}\n"
    for i, (name, labels) in enumerate(states.items()):
        parents = rng.sample(list(states)[:i], min(i, rng.randint(1, MOST_PARENTS)))
        if parents:
            yield f"probability ( {name} | {', '.join(parents)} ) {{\n"
            for given in itertools.product(*(states[parent] for parent in parents)):
                yield f"  ({', '.join(given)}) {distribution(len(labels), rng)};\n"
        else:
            yield f"probability ( {name} ) {{\n  table {distribution(len(labels), rng)};\n"
        yield "}\n"


def total_variation(estimate: Marginals, exact: Marginals) -> float:
    """The mean over variables of the total-variation distance."""

    def distance(p: dict[str, float], q: dict[str, float]) -> float:
        return sum(abs(p.get(state, 0) - q.get(state, 0)) for state in p | q) / 2

    return fmean(distance(estimate.get(name, {}), truth) for name, truth in exact.items())
