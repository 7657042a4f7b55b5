"""Puts the names of values on states and marginals, in arrays and in data frames."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._display import extra, label_index
from ._source import Labels, ValueNames

States = NDArray[np.signedinteger[Any]]


def values_of(names: Labels | range | None, domain: int, has_spins: bool) -> Labels:
    """What a variable's values are called: by their `names`, or else by the numbers that states show."""
    return tuple(names or ((-1, 1) if has_spins else range(domain)))


def _places(states: States, has_spins: bool) -> States:
    """The place of each value among its variable's, which for a spin is not the value itself."""
    return (states + 1) // 2 if has_spins else states


def named_values(states: States, names: Labels | None, has_spins: bool) -> NDArray[Any]:
    """One variable's values as an array of their `names`, or as they are if they have none."""
    return np.fromiter(names, object)[_places(states, has_spins)] if names else states


def states_frame(states: States, rows: Any, labels: Labels, value_names: ValueNames, has_spins: bool) -> Any:
    """A DataFrame with a row for each state, whose columns are categorical where `value_names` has names."""
    pandas = extra("pandas")
    if not value_names:
        return pandas.DataFrame(states, rows, label_index(labels))

    def column(label: Hashable, values: States) -> Any:
        if label not in value_names:
            return values
        categories = pandas.Index(list(value_names[label]), tupleize_cols=False)
        return pandas.Categorical.from_codes(_places(values, has_spins), categories)

    frame = pandas.DataFrame(dict(enumerate(map(column, labels, states.T))), rows)
    return frame.set_axis(label_index(labels), axis="columns")


def marginal_rows(value_names: ValueNames) -> Any:
    """A pandas index with a variable and a value for each probability."""
    pandas = extra("pandas")
    labels = [label for label, names in value_names.items() for _ in names]
    values = [name for names in value_names.values() for name in names]
    # Levels in their own order keep the codes sorted, which pandas needs to look a variable up quickly.
    codes, levels = zip(
        *(pandas.Index(level, tupleize_cols=False).factorize() for level in (labels, values)), strict=True
    )
    return pandas.MultiIndex(levels, codes, names=["variable", "value"])


def marginals_frame(
    value_names: ValueNames, columns: Mapping[str, Mapping[Hashable, NDArray[np.float64]]]
) -> Any:
    """A DataFrame by variable and value. Each of `columns` has an array for each label."""
    stacked = {name: np.concatenate([np.empty(0), *by_label.values()]) for name, by_label in columns.items()}
    return extra("pandas").DataFrame(stacked, marginal_rows(value_names))
