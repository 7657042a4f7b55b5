"""Markdown output, and the figures in it."""

import math
from collections.abc import Callable, Sequence
from statistics import median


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


def race(baseline: Callable[[], float], ours: Callable[[], float], rounds: int) -> list[str]:
    """The median time of each, and their ratio with its range."""
    times = []
    for number in range(rounds):
        order = 1 if number % 2 else -1
        times.append([side() for side in (baseline, ours)[::order]][::order])
    ratios = sorted(theirs / own for theirs, own in times)
    ratio = f"{median(ratios):.2f}x ({ratios[0]:.2f} to {ratios[-1]:.2f})"
    return [*(figure(median(side)) for side in zip(*times, strict=True)), ratio]
