"""A graph, quadratic terms or factor tables, with the user's labels."""

import re
from ast import literal_eval
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import reals

if TYPE_CHECKING:
    from ._query import Answers

Labels = tuple[Hashable, ...]
ValueNames = Mapping[Hashable, Labels]


@dataclass(frozen=True, repr=False, eq=False)
class Source:
    """A model in the library's own form, as `load`, `ising`, `qubo`, `pairwise` and `factors` give it."""

    native: _native.Source
    labels: Labels
    value_names: ValueNames = field(default_factory=dict)
    # If evidence lay beside the model's file, this is the model without it, for calls that bring their own.
    without_evidence: "Source | None" = None
    # If `labels` are only those that dilution keeps, this has them all. The native source is always the whole one.
    undiluted: "Source | None" = None
    # The user's label for each constraint, by the text that the library calls it.
    constraint_labels: Mapping[str, Hashable] = field(default_factory=dict)

    @cached_property
    def integers(self) -> dict[Hashable, range]:
        """The numbers that a variable can have, for each of a constrained model that does not count from 0."""
        return integers_of(self.native.names(), self.labels)

    def __repr__(self) -> str:
        return f"<foresample.Source: {len(self.labels)} variables>"

    def query(
        self,
        variables: Any = None,
        evidence: Any = None,
        joint: bool = False,
        do: Any = None,
        *,
        log_z: bool = True,
        beta: float | None = None,
        memory: float | None = None,
        sweeps: int | None = None,
        seed: int = 0,
        threads: int | None = None,
    ) -> "Answers":
        """The distributions of some variables, given evidence. The source keeps its plans for the next call.

        They are exact, unless the model is too wide to eliminate. It is then sampled, with a warning.

        Args:
            variables: A label or a list of labels. By default all are asked for.
            evidence: One case, as a dictionary or a Series of values by label, or as a path. On a factor graph a value
                may be a list of likelihoods. It is
                a `ValueError` if that is impossible. Or a pandas DataFrame with a column for each observed
                variable and a case in each row. An empty cell is unobserved, and an impossible row is marked.
            joint: Also gives the joint distribution of `variables`.
            do: Sets variables of a Bayesian network to these values in every case, whatever their parents are.
            log_z: If false, leaves out log Z, and with it the parts of the model that the evidence cuts off from
                `variables`. Evidence that is impossible only in such a part then goes unnoticed.
            beta: The inverse temperature: by default 1.
            memory: The megabytes that the tables of an elimination may take: by default 1536.
            sweeps, seed: The sweeps of each chain, by default 1000, and the seed, for a case that is sampled.
            threads: By default the cores available. The answers do not depend on it.
        """
        # That module imports this one.
        from ._query import query

        options = {
            "log_z": log_z,
            "beta": beta,
            "memory": memory,
            "sweeps": sweeps,
            "seed": seed,
            "threads": threads,
        }
        return query(self, variables, evidence, joint, do, options)

    def for_files(self) -> _native.Source:
        """The native source, with its labels as text and as a literal that `labels_of` reads back."""
        if self.undiluted:
            return self.undiluted.for_files()
        values = (
            [texts_of(self.value_names.get(label, ())) for label in self.labels] if self.value_names else []
        )
        named = [(_plain(label), _plain(names)) for label, names in self.value_names.items()]
        return self.native.with_names(texts_of(self.labels), values, repr((_plain(self.labels), named)))


def texts_of(labels: Labels) -> list[str]:
    """The labels as files show them. Different labels get different texts."""
    texts = [str(_plain(label)) for label in labels]
    return texts if len(set(texts)) == len(texts) else list(map(repr, labels))


def _plain(label: Hashable) -> Hashable:
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    return label.item() if isinstance(label, np.generic) else label


def labels_of(names: _native.Names) -> tuple[Labels, ValueNames]:
    """The labels and value names of a file or a checkpoint. A label that is no Python literal stays text."""
    with suppress(ValueError, SyntaxError, TypeError):
        if note := names.note():
            given, named = literal_eval(note)
            # The note has the labels of the sites that dilution has left vacant too.
            kept, pairs = set(names.texts()), zip(given, texts_of(given), strict=True)
            if len(kept) < len(given):
                given = [label for label, text in pairs if text in kept]
            return tuple(given), dict(named)
    labels: Labels
    if numbers := names.numbers():
        labels = tuple(range(numbers[0], sum(numbers)))
    else:
        texts = names.texts()
        labels = tuple(
            map(int, texts) if all(re.fullmatch("0|-?[1-9][0-9]{0,18}", text) for text in texts) else texts
        )
    return labels, {
        label: tuple(values) for label, values in zip(labels, names.values(), strict=False) if values
    }


def integers_of(names: _native.Names | None, labels: Labels) -> dict[Hashable, range]:
    """The numbers of each variable that does not count from 0, by label."""
    listed = names.integers() if names else []
    return {labels[at]: range(first, first + step * count, step) for at, first, step, count in listed}


def in_order(name: str, values: Mapping[Hashable, Any], labels: Labels, default: object) -> list[Any]:
    """The value of each label."""
    if strangers := values.keys() - labels:
        raise ValueError(f"{name} names {strangers.pop()!r}, which is not a variable of the model")
    return [values.get(label, default) for label in labels]


def pack_edges(first: ArrayLike, second: ArrayLike, weights: ArrayLike) -> tuple[bytes, bytes, bytes]:
    numbers = reals("the weights", weights)
    if numbers.ndim != 1:
        raise TypeError("each weight must be a single number")
    return np.asarray(first, np.int32).tobytes(), np.asarray(second, np.int32).tobytes(), numbers.tobytes()
