"""The result of a scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._display import Card, common_of, counted, extra


class _Crossing(NamedTuple):
    beta: float
    error: float
    mcse: float
    binder: float
    sizes: tuple[int, int]


class Crossing(_Crossing):
    """Where the Binder cumulants of the two largest `sizes` cross. `error` is the noise, `mcse`, and the drift.

    If the scan varies the `field` or the `fugacity`, that attribute has the crossing, and the errors are its own.
    Those two are no part of the tuple, which unpacks into five.
    """

    field: float | None = None
    fugacity: float | None = None

    def __repr__(self) -> str:
        members = {**vars(self), **self._asdict()}
        return f"Crossing({', '.join(f'{name}={value!r}' for name, value in members.items())})"


@dataclass(frozen=True, repr=False, eq=False)
class Scan:
    """What was measured at each point. `scan[name]` gives the means of one quantity.

    Attributes:
        betas, sizes: Those of each point. With several sizes, each has every beta in turn.
        vary, values: "field" or "fugacity" if the scan varies that in place of beta, and its value at each point.
        means: By point, "energy" and "specific_heat" for each variable, the quantity that `order_parameter`
            names with its "susceptibility" and "binder", and on a lattice "correlation_length".
            A field adds "magnetization", "connected_susceptibility" and "connected_correlation_length",
            hardcore adds "occupancy" and "compressibility", and `temper` adds "log_z" and "entropy".
        errors: Their standard errors.
        correlation: By point, a row of value and error for each distance from 0 on a lattice.
        overlap_distribution: The same for the density of the overlap, in equal bins from -1 to 1.
        converged_at: Whether each beta passed the checks. `converged` says whether all did.
        burn_in, sweeps: Those at each beta, which repeat the scan.
        model, edges, rule, schedule: What was run, as in the command's JSON.
        repeat: The command that repeats a run which had `seconds`, if a command can.
    """

    betas: NDArray[np.float64]
    means: dict[str, NDArray[np.float64]]
    errors: dict[str, NDArray[np.float64]]
    converged_at: NDArray[np.bool_]
    converged: bool
    warnings: list[str]
    warning_kinds: Sequence[str]
    notes: Sequence[str]
    interrupted: bool
    chains: int
    burn_in: int
    sweeps: int
    seed: int
    digest: str
    stats: dict[str, Any]
    exact: bool = False
    moves: Sequence[str] = ()
    chain_version: int = 1
    sizes: NDArray[np.int64] | None = None
    order_parameter: str | None = None
    crossing: Crossing | None = None
    correlation: Sequence[NDArray[np.float64]] = ()
    overlap_distribution: Sequence[NDArray[np.float64]] = ()
    model: str = ""
    edges: int = 0
    rule: str = ""
    schedule: str = ""
    repeat: str | None = None
    vary: str | None = None
    values: NDArray[np.float64] | None = None

    # Indexing is by name, so Python must not iterate by trying 0, 1, 2, ...
    __iter__ = None

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.means[name]

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each point: any `size`, any `field` or `fugacity`, `beta`, each quantity and
        its `_mcse`, and `converged`.
        """
        columns: dict[str, NDArray[Any]] = {} if self.sizes is None else {"size": self.sizes}
        axis, places = self._axis()
        columns |= {axis: places, "beta": self.betas}
        for name, means in self.means.items():
            columns |= {name: means, f"{name}_mcse": self.errors[name]}
        return extra("pandas").DataFrame({**columns, "converged": self.converged_at})

    def __repr__(self) -> str:
        return self._card().text()

    def _axis(self) -> tuple[str, NDArray[np.float64]]:
        """What the scan varies, and its value at each point."""
        return (self.vary, self.values) if self.vary and self.values is not None else ("beta", self.betas)

    def _repr_html_(self) -> str:
        axis, places = self._axis()
        sizes = np.zeros(len(self.betas), int) if self.sizes is None else self.sizes
        curves = [
            (
                (f"{name}, size {size}" if size else name, axis, name),
                [(places[at], means[at], self.errors[name][at]) for at in np.flatnonzero(sizes == size)],
            )
            for name, means in self.means.items()
            for size in np.unique(sizes)
        ]
        return self._card().html(_native.plots([], curves))

    def _card(self) -> Card:
        axis, places = self._axis()
        table: list[Sequence[str]] = [(axis, *self.means)]
        for at, place in enumerate(places):
            cells = (f"{means[at]:.6g} ± {self.errors[name][at]:.2g}" for name, means in self.means.items())
            table.append((f"{place:.6g}{'' if self.converged_at[at] else ' (!)'}", *cells))
        if self.sizes is not None:
            table = [(str(size), *row) for size, row in zip(("size", *self.sizes), table, strict=True)]
        count = len(places) // len(set([0] if self.sizes is None else self.sizes))
        title = f"Scan: {counted(count, 'point' if self.vary else 'beta')} x {counted(self.sweeps, 'sweep')}, seed {self.seed}"
        lines = []
        if self.crossing:
            lines.append(f"crossing: {axis} {getattr(self.crossing, axis):.6g} ± {self.crossing.error:.2g}")
        lines.append(f"converged: {'yes' if self.converged else 'NO'}")
        return Card(title, [table], lines).remark(self.notes, self.warnings)


def scan_of(raw: dict[str, Any]) -> Scan:
    points = raw["points"]
    rows = [{name: estimate for name, *estimate in point["quantities"]} for point in points]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: np.array([row.get(name, (nan, nan)) for row in rows]) for name in names}
    sizes = [point["size"] for point in points]
    lists: dict[str, Any] = {
        key: [np.array(point[key], float).reshape(-1, 2) for point in points]
        for key in ("correlation", "overlap_distribution")
    }
    crossing, vary = raw["crossing"] and Crossing(*raw["crossing"]), raw["vary"]
    if crossing and vary:
        setattr(crossing, vary, raw["crossing_value"])
    return Scan(
        betas=np.array([point["beta"] for point in points]),
        sizes=np.array(sizes) if any(sizes) else None,
        means={name: column[:, 0] for name, column in columns.items()},
        errors={name: column[:, 1] for name, column in columns.items()},
        converged_at=np.array([point["converged"] for point in points], bool),
        crossing=crossing,
        vary=vary,
        values=np.array([point["value"] for point in points], float) if vary else None,
        **lists,
        **{key: raw[key] for key in ("converged", "interrupted", "chains", "burn_in", "order_parameter")},
        **common_of(raw),
    )
