"""What the results share: printing, arrays, finding a label, and the optional packages."""

import json
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from html import escape
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._source import Labels

MOST_ROWS = 20


@dataclass
class Card:
    """A title, tables whose first row is the heading, and notes."""

    title: str
    tables: list[list[Sequence[str]]]
    notes: list[str]

    def text(self) -> str:
        lines = [self.title]
        for table in self.tables:
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        return "\n".join(lines + self.notes)

    def remark(self, notes: Sequence[str], warnings: Sequence[str]) -> "Card":
        self.notes += [*(f"note: {note}" for note in notes), *(f"warning: {warning}" for warning in warnings)]
        return self

    def html(self, plots: str) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        parts = [f"<p><b>{escape(self.title)}</b></p>"]
        for heading, *rows in self.tables:
            body = "".join(row(cells, "td") for cells in rows)
            parts.append(f"<table><thead>{row(heading, 'th')}</thead><tbody>{body}</tbody></table>")
        parts += [f"<p>{escape(note)}</p>" for note in self.notes]
        return f"<div>{''.join(parts)}{plots}</div>"


def unpack(states: bytearray, item_size: int, *shape: int) -> NDArray[np.signedinteger[Any]]:
    """An array of the native module's states."""
    return np.frombuffer(states, np.dtype(f"<i{item_size}")).reshape(shape)


def common_of(raw: dict[str, Any], *more: str) -> dict[str, Any]:
    """The fields that every kind of result has, and `more` of the JSON's keys."""
    facts = json.loads(raw["facts"])
    return {
        **raw["common"],
        **{key: facts[key] for key in ("model", "edges", "rule", "schedule", "repeat", *more)},
    }


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def position(labels: Labels, label: Hashable) -> int:
    # Hashes go first, since a numpy scalar compares with a tuple element by element.
    wanted = hash(label)
    for at, other in enumerate(labels):
        if hash(other) == wanted and other == label:
            return at
    raise KeyError(label)


def extra(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f"this needs the package {name}: pip install {name}") from error


def label_index(labels: Labels) -> Any:
    """A pandas index in which a tuple is one label."""
    return extra("pandas").Index(list(labels), name="variable", tupleize_cols=False)
