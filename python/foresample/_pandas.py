"""Reads pandas Series and data frames by their labels. It never imports pandas, which is optional."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._notices import warn
from ._source import Labels, texts_of


def is_pandas(values: object) -> bool:
    return hasattr(values, "iloc")


def is_series(values: Any) -> bool:
    return is_pandas(values) and values.ndim == 1


def is_frame(values: Any) -> bool:
    return is_pandas(values) and values.ndim == 2


def is_numbering(labels: Sequence[Hashable]) -> bool:
    """Whether the labels are 0, 1, ... in order, as they are where nobody chose any."""
    return list(labels) == list(range(len(labels)))


def unwrapped(name: str, values: Any, known: Sequence[Hashable] = ()) -> Any:
    """A Series as a dictionary by its `axis_labels`. Anything else stays as it is."""
    if not is_series(values):
        return values
    return dict(zip(axis_labels(name, values.index, known), values.tolist(), strict=True))


def axis_labels(name: str, axis: Any, known: Sequence[Hashable] = ()) -> list[Hashable]:
    """The labels along an axis, which must all differ.

    The text of a `known` label stands for that label, since the headings of a CSV file are always text.
    """
    labels: list[Hashable] = axis.tolist()
    if known and (strangers := set(labels).difference(known)):
        meant = dict(zip(texts_of(tuple(known)), known, strict=True))
        labels = [
            meant.get(label, label) if isinstance(label, str) and label in strangers else label
            for label in labels
        ]
    seen = set()
    for label in labels:
        if label in seen:
            raise ValueError(f"{name} has the label {label!r} twice")
        seen.add(label)
    return labels


def places_in(name: str, axis: Any, variables: Sequence[Hashable]) -> NDArray[np.intp]:
    """The place of each variable along an axis, which must have those labels and no others."""
    places = {label: at for at, label in enumerate(axis_labels(name, axis, variables))}
    if missing := [variable for variable in variables if variable not in places]:
        raise ValueError(f"{name} is read by its labels, and has none for the variable {missing[0]!r}")
    if len(variables) != len(places):
        raise ValueError(f"{name} has {len(places)} labels, but there are {len(variables)} variables")
    return np.array([places[variable] for variable in variables], np.intp)


def aligned(name: str, values: Any, variables: Sequence[Hashable], axis: int = -1) -> Any:
    """A Series or a data frame as an array whose `axis` follows `variables`. Anything else stays as it is."""
    if not is_pandas(values):
        return values
    return np.take(values.to_numpy(), places_in(name, values.axes[axis], variables), axis)


def or_by_position(name: str, values: Any, variables: Sequence[Hashable], axis: int = -1) -> Any:
    """Turns a Series or a data frame into an array, with a warning, if only the order along `axis` can be meant.

    That is so if the axis has an entry for each variable, its labels are not theirs, and one of the two merely
    counts 0, 1, ... An example is a column of a data frame that has no index of its own.
    """
    if not is_pandas(values) or values.shape[axis] != len(variables):
        return values
    labels = axis_labels(name, values.axes[axis], variables)
    shared = len(set(labels).intersection(variables))
    if shared == len(labels) or not (is_numbering(labels) or (not shared and is_numbering(variables))):
        return values
    warn(
        f"{name} is read by position, since its labels are not the model's variables: "
        "give it their labels, or pass its to_numpy()",
        "input",
    )
    return values.to_numpy()


def starts(name: str, states: Any, variables: Sequence[Hashable]) -> Any:
    """One or more states in the order of `variables`, from a Series, a list of them, or a data frame's rows."""
    if isinstance(states, list | tuple) and any(map(is_series, states)):
        return [starts(name, state, variables) for state in states]
    return aligned(name, or_by_position(name, states, variables), variables)


def square(name: str, frame: Any) -> tuple[Any, Labels]:
    """A data frame as a matrix whose columns are in the order of its rows, and the labels of the rows."""
    rows = axis_labels(name, frame.index)
    if strangers := set(axis_labels(name, frame.columns, rows)).symmetric_difference(rows):
        raise ValueError(
            f"the rows and the columns of {name} must have the same labels, but only one side has "
            f"{min(strangers, key=repr)!r}. For a list of edges, pass networkx.from_pandas_edgelist(frame)"
        )
    return aligned(name, frame, rows), tuple(rows)


def by_value(name: str, table: Any, scope: Sequence[Hashable], value_names: Any) -> Any:
    """A Series or a data frame with an axis for each variable of `scope`, in the order of their values.

    An axis that lists its variable's value names, or else the numbers from 0, is put in their order. Any other keeps
    its own. A data frame whose axes are named for the two variables the other way round is transposed.
    """
    if not is_pandas(table) or table.ndim != len(scope):
        return table
    if is_frame(table) and [table.columns.name, table.index.name] == list(scope):
        table = table.T
    array = table.to_numpy()
    for at, (variable, axis) in enumerate(zip(scope, table.axes, strict=True)):
        names, labels = tuple(value_names.get(variable, ())), axis.tolist()
        for values in (names, range(len(labels))):
            if len(values) == len(labels) and set(values) == set(labels):
                array = np.take(array, np.array([labels.index(value) for value in values], int), at)
                break
        else:
            if set(names).intersection(labels):
                raise ValueError(f"{name} lists the values {labels!r}, but {variable!r} has {names!r}")
    return array
