"""dimod's constrained and discrete quadratic models."""

import json
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from . import _native
from ._factors import factors
from ._source import Labels, Source, texts_of

# dimod gives an integer that has no bound one of this size.
_NO_BOUND = 2**53 - 1

_Ends = tuple[float | None, float | None]


@dataclass
class _Expression:
    """Terms over the library's variables, in which a spin s has become the bit (s + 1) / 2."""

    offset: float
    linear: list[tuple[int, float]]
    quadratic: list[tuple[int, int, float]]


class _Variables:
    """The variables of a constrained model, in the library's order."""

    def __init__(self, cqm: Any) -> None:
        self.labels: Labels = tuple(cqm.variables)
        kinds = [cqm.vartype(label).name for label in self.labels]
        if "REAL" in kinds:
            raise ValueError(
                f"variable {self.labels[kinds.index('REAL')]!r} is real, but variables must be binary, spins "
                "or integers: scale it to an integer"
            )
        self.spins = [at for at, kind in enumerate(kinds) if kind == "SPIN"]
        self.bounds = [
            (0.0, 1.0) if kind == "SPIN" else (_end(cqm.lower_bound(label)), _end(cqm.upper_bound(label)))
            for label, kind in zip(self.labels, kinds, strict=True)
        ]
        # The user's variable is `scale * x + shift`, where x is the library's variable at `place`.
        self._forms = {
            label: (place, 2.0, -1.0) if kind == "SPIN" else (place, 1.0, 0.0)
            for place, (label, kind) in enumerate(zip(self.labels, kinds, strict=True))
        }

    def translate(self, terms: Any) -> _Expression:
        """An objective or a left-hand side of dimod's."""
        found = _Expression(float(terms.offset), [], [])

        def add_linear(label: Hashable, bias: float) -> None:
            if bias:
                place, scale, shift = self._forms[label]
                found.linear.append((place, bias * scale))
                found.offset += bias * shift

        for label, bias in terms.iter_linear():
            add_linear(label, float(bias))
        for u, v, bias in terms.iter_quadratic():
            (first, scale, shift), (second, other_scale, other_shift) = self._forms[u], self._forms[v]
            found.quadratic.append((first, second, float(bias) * scale * other_scale))
            add_linear(v, float(bias) * shift)
            if other_shift:
                found.linear.append((first, float(bias) * scale * other_shift))
        return found


def _end(bound: float) -> float | None:
    return float(bound) if abs(bound) < _NO_BOUND else None


def from_cqm(cqm: Any) -> Source:
    variables, labels = _Variables(cqm), tuple(cqm.constraints)
    names = dict(zip(texts_of(labels), labels, strict=True))
    model = {
        "bounds": variables.bounds,
        "spins": variables.spins,
        "objective": {"is_maximum": False, **vars(variables.translate(cqm.objective))},
        "rows": [
            {"name": name, **_row(label, cqm.constraints[label], variables)} for name, label in names.items()
        ],
    }
    source = {"content": {"constrained": model}, "labels": {"names": texts_of(variables.labels)}}
    try:
        stored = json.dumps(source, allow_nan=False)
    except ValueError:
        raise ValueError("every bias, weight and right-hand side of the model must be finite") from None
    return Source(_native.Source.stored(stored), variables.labels, constraint_labels=names)


def _row(label: Hashable, constraint: Any, variables: _Variables) -> dict[str, object]:
    lhs, sense = constraint.lhs, constraint.sense.value
    terms = variables.translate(lhs)
    if any(bias for _, _, bias in terms.quadratic):
        raise ValueError(
            f"constraint {label!r} is quadratic, but constraints must be linear: give each product a "
            "variable of its own, or move it to the objective"
        )
    end = float(constraint.rhs) - terms.offset
    ends: _Ends = (None if sense == "<=" else end, None if sense == ">=" else end)
    cost = (float(lhs.weight()), lhs.penalty()) if lhs.is_soft() else None
    return {"terms": terms.linear, "range": ends, "cost": cost}


def from_dqm(dqm: Any) -> Source:
    """A factor graph, whose values are the cases."""
    starts, linear, (rows, columns, biases), variables, offset = dqm.to_numpy_vectors(return_offset=True)
    labels, edges = list(variables), [*starts.tolist(), len(linear)]
    tables: list[tuple[tuple[Hashable, ...], Any]] = [
        ((label,), linear[first:end]) for label, (first, end) in zip(labels, pairwise(edges), strict=True)
    ]
    cases = np.sort(np.array([rows, columns], np.int64), axis=0)
    owners = np.searchsorted(starts, cases, side="right") - 1
    pairs = owners[0] * len(labels) + owners[1]
    order = np.argsort(pairs)
    for entries in np.split(order, np.flatnonzero(np.diff(pairs[order])) + 1) if len(order) else ():
        u, v = owners[:, entries[0]]
        table = np.zeros((edges[u + 1] - edges[u], edges[v + 1] - edges[v]))
        table[cases[0, entries] - edges[u], cases[1, entries] - edges[v]] = biases[entries]
        tables.append(((labels[u], labels[v]), table))
    # Only a `CaseLabelDQM` has cases that are not just 0, 1 and so on.
    named = {label: list(dqm.get_cases(label)) for label in labels}
    names = {label: values for label, values in named.items() if values != list(range(len(values)))}
    return factors([*tables, ((), offset)], names, energies=True)
