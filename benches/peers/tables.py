"""Markdown output."""

import math
from collections.abc import Sequence


def section(title: str, text: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Prints a table under a heading and a paragraph, unless it is empty."""
    if not rows:
        return
    print(f"\n## {title}\n\n{text}\n")
    print(f"| {' | '.join(header)} |")
    print("|---" * len(header) + "|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def figure(value: float) -> str:
    """A positive number to at least three significant digits, with no exponent."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(value)))}f}"
