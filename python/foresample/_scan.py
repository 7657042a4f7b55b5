"""The result of a scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._display import Card, common_of, counted, extra


class Crossing(NamedTuple):
    """Where the Binder cumulants of the two largest `sizes` cross. `error` is the noise, `mcse`, and the drift."""

    beta: float
    error: float
    mcse: float
    binder: float
    sizes: tuple[int, int]


@dataclass(frozen=True, repr=False, eq=False)
class Scan:
    """What was measured at each beta. `scan[name]` gives the means of one quantity.

    Attributes:
        betas, sizes: Those of each point. With several sizes, each has every beta in turn.
        means: By point, "energy" and "specific_heat" for each variable, the quantity that `order_parameter`
            names with its "susceptibility" and "binder", and on a lattice "correlation_length".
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

    # Indexing is by name, so Python must not iterate by trying 0, 1, 2, ...
    __iter__ = None

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.means[name]

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each point: any `size`, `beta`, each quantity and its `_mcse`, and `converged`."""
        columns: dict[str, NDArray[Any]] = {} if self.sizes is None else {"size": self.sizes}
        columns["beta"] = self.betas
        for name, means in self.means.items():
            columns |= {name: means, f"{name}_mcse": self.errors[name]}
        return extra("pandas").DataFrame({**columns, "converged": self.converged_at})

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        sizes = np.zeros(len(self.betas), int) if self.sizes is None else self.sizes
        curves = [
            (
                (f"{name}, size {size}" if size else name, "beta", name),
                [(self.betas[at], means[at], self.errors[name][at]) for at in np.flatnonzero(sizes == size)],
            )
            for name, means in self.means.items()
            for size in np.unique(sizes)
        ]
        return self._card().html(_native.plots([], curves))

    def _card(self) -> Card:
        table: list[Sequence[str]] = [("beta", *self.means)]
        for at, beta in enumerate(self.betas):
            cells = (f"{means[at]:.6g} ± {self.errors[name][at]:.2g}" for name, means in self.means.items())
            table.append((f"{beta:.6g}{'' if self.converged_at[at] else ' (!)'}", *cells))
        if self.sizes is not None:
            table = [(str(size), *row) for size, row in zip(("size", *self.sizes), table, strict=True)]
        betas = counted(len(self.betas) // len(set([0] if self.sizes is None else self.sizes)), "beta")
        title = f"Scan: {betas} x {counted(self.sweeps, 'sweep')}, seed {self.seed}"
        lines = (
            [f"crossing: beta {self.crossing.beta:.6g} ± {self.crossing.error:.2g}"] if self.crossing else []
        )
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
    return Scan(
        betas=np.array([point["beta"] for point in points]),
        sizes=np.array(sizes) if any(sizes) else None,
        means={name: column[:, 0] for name, column in columns.items()},
        errors={name: column[:, 1] for name, column in columns.items()},
        converged_at=np.array([point["converged"] for point in points], bool),
        crossing=raw["crossing"] and Crossing(*raw["crossing"]),
        **lists,
        **{key: raw[key] for key in ("converged", "interrupted", "chains", "burn_in", "order_parameter")},
        **common_of(raw),
    )
