"""The result of an evolution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._display import Card, common_of, counted, extra


@dataclass(frozen=True, repr=False, eq=False)
class Evolved:
    """Each observable against time, as a mean over runs. `evolved[name]` gives the means of one.

    Attributes:
        times: The times that were measured.
        means, errors: By observable, its mean and the standard error of that at each time. The autocorrelation
            is NaN before the reference time, and so is every error of a single run.
        exponents: The slope of a curve on logarithmic axes, and its error, where the times have equal ratios.
        runs: The runs that reached each time. Unless the call was stopped, all `chains` did.
        betas, fields: Those at each time, if a protocol changes them.
        model, edges, rule, schedule: What was run, as in the command's JSON.
    """

    times: NDArray[np.float64]
    means: dict[str, NDArray[np.float64]]
    errors: dict[str, NDArray[np.float64]]
    exponents: dict[str, tuple[float, float]]
    runs: NDArray[np.int64]
    betas: NDArray[np.float64] | None
    fields: NDArray[np.float64] | None
    warnings: list[str]
    warning_kinds: Sequence[str]
    notes: Sequence[str]
    interrupted: bool
    chains: int
    seed: int
    digest: str
    stats: dict[str, Any]
    chain_version: int
    model: str
    edges: int
    rule: str
    schedule: str
    _figures: str

    # Indexing is by name, so Python must not iterate by trying 0, 1, 2, ...
    __iter__ = None

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.means[name]

    def to_pandas(self) -> Any:
        """A DataFrame with the columns of the CSV file, and a row for each time."""
        given = {"time": self.times, "beta": self.betas, "field": self.fields}
        columns: dict[str, NDArray[Any]] = {
            name: column for name, column in given.items() if column is not None
        }
        for name, means in self.means.items():
            columns |= {name: means, f"{name}_mcse": self.errors[name]}
        return extra("pandas").DataFrame({**columns, "runs": self.runs})

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html(self._figures)

    def _card(self) -> Card:
        table: list[Sequence[str]] = [("time", *self.means)]
        for at, time in enumerate(self.times):
            cells = (f"{means[at]:.6g} ± {self.errors[name][at]:.2g}" for name, means in self.means.items())
            table.append((f"{time:.6g}", *cells))
        lines = [
            f"slope of {name}: {slope:.4g} ± {error:.2g}" for name, (slope, error) in self.exponents.items()
        ]
        title = (
            f"Evolved: {counted(len(self.times), 'time')} x {counted(self.chains, 'run')}, seed {self.seed}"
        )
        return Card(title, [table], lines).remark(self.notes, self.warnings)


def evolved_of(raw: dict[str, Any]) -> Evolved:
    times, runs, betas, fields = raw["evolved"]
    return Evolved(
        times=np.array(times, float),
        means={name: np.array(mean, float) for name, mean, _, _ in raw["curves"]},
        errors={name: np.array(mcse, float) for name, _, mcse, _ in raw["curves"]},
        exponents={name: exponent for name, _, _, exponent in raw["curves"] if exponent},
        runs=np.array(runs, np.int64),
        betas=np.array(betas) if betas else None,
        fields=np.array(fields) if fields else None,
        interrupted=raw["interrupted"],
        chains=raw["chains"],
        _figures=raw["figures"],
        **{key: value for key, value in common_of(raw).items() if key in Evolved.__annotations__},
    )
