"""The result of a scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._display import Card, counted, extra


@dataclass(frozen=True, repr=False, eq=False)
class Scan:
    """What was measured at each beta. `scan[name]` gives the means of one quantity.

    Attributes:
        means: By beta, "energy" and "specific_heat" for each variable, and for spins also "abs_magnetization",
            "susceptibility" and "binder".
        errors: Their standard errors.
        converged_at: Whether each beta passed the checks. `converged` says whether all did.
        burn_in, sweeps: Those at each beta, which repeat the scan.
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

    # Indexing is by name, so Python must not iterate by trying 0, 1, 2, ...
    __iter__ = None

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.means[name]

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each beta: `beta`, each quantity and its `_mcse`, and `converged`."""
        columns: dict[str, NDArray[Any]] = {"beta": self.betas}
        for name, means in self.means.items():
            columns |= {name: means, f"{name}_mcse": self.errors[name]}
        return extra("pandas").DataFrame({**columns, "converged": self.converged_at})

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        curves = [
            ((name, "beta", name), list(zip(self.betas, means, self.errors[name], strict=True)))
            for name, means in self.means.items()
        ]
        return self._card().html(_native.plots([], curves))

    def _card(self) -> Card:
        table: list[Sequence[str]] = [("beta", *self.means)]
        for at, beta in enumerate(self.betas):
            cells = (f"{means[at]:.6g} ± {self.errors[name][at]:.2g}" for name, means in self.means.items())
            table.append((f"{beta:.6g}{'' if self.converged_at[at] else ' (!)'}", *cells))
        title = (
            f"Scan: {counted(len(self.betas), 'beta')} x {counted(self.sweeps, 'sweep')}, seed {self.seed}"
        )
        verdict = f"converged: {'yes' if self.converged else 'NO'}"
        return Card(title, [table], [verdict]).remark(self.notes, self.warnings)


def scan_of(raw: dict[str, Any]) -> Scan:
    points = raw["points"]
    # Each quantity's name, mean and error at every beta.
    columns = list(zip(*(quantities for _, _, quantities in points), strict=True))
    return Scan(
        betas=np.array([beta for beta, _, _ in points]),
        means={column[0][0]: np.array([mean for _, mean, _ in column]) for column in columns},
        errors={column[0][0]: np.array([error for _, _, error in column]) for column in columns},
        converged_at=np.array([converged for _, converged, _ in points], bool),
        **{key: raw[key] for key in ("converged", "interrupted", "chains", "burn_in")},
        **raw["common"],
    )
