"""A graph, quadratic terms or factor tables, with the user's labels."""

import re
from ast import literal_eval
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import reals

Labels = tuple[Hashable, ...]
ValueNames = Mapping[Hashable, Labels]


@dataclass(frozen=True, repr=False, eq=False)
class Source:
    """A model in the library's own form, as `ising`, `qubo`, `pairwise` and `factors` give it."""

    native: _native.Source
    labels: Labels
    value_names: ValueNames = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<foresample.Source: {len(self.labels)} variables>"

    def for_files(self) -> _native.Source:
        """The native source, with its labels as text and as a literal that `labels_of` reads back."""
        values = (
            [_texts(self.value_names.get(label, ())) for label in self.labels] if self.value_names else []
        )
        named = [(_plain(label), _plain(names)) for label, names in self.value_names.items()]
        return self.native.with_names(_texts(self.labels), values, repr((_plain(self.labels), named)))


def _texts(labels: Labels) -> list[str]:
    texts = [str(_plain(label)) for label in labels]
    return texts if len(set(texts)) == len(texts) else list(map(repr, labels))


def _plain(label: Hashable) -> Hashable:
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    return label.item() if isinstance(label, np.generic) else label


def labels_of(names: _native.Names) -> tuple[Labels, ValueNames]:
    """Those of a file, or of a checkpoint. Labels that are not Python literals come back as their text."""
    with suppress(ValueError, SyntaxError, TypeError):
        if note := names.note():
            given, named = literal_eval(note)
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
