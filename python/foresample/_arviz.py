"""Hands draws to ArviZ, whose versions 0 and 1 have different containers. Importing this module needs ArviZ."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._display import extra, label_index
from ._source import Labels, texts_of

arviz = extra("arviz")
_IS_VERSION_0 = arviz.__version__.startswith("0.")
# The summary of ArviZ 1 fails on a dimension named "variable", since it makes one of that name itself.
_DIMENSION = "variable" if _IS_VERSION_0 else "vertex"


def data_of(observables: dict[str, NDArray[Any]], states: NDArray[Any] | None, labels: Labels) -> Any:
    """An `InferenceData` in ArviZ 0, and an `xarray.DataTree` in ArviZ 1."""
    posterior, layout = dict(observables), {}
    if states is not None:
        posterior["state"] = states
        coordinates = label_index(labels) if _IS_VERSION_0 else _storable(labels)
        layout = {"coords": {_DIMENSION: coordinates}, "dims": {"state": [_DIMENSION]}}
    if _IS_VERSION_0:
        return InferenceData(posterior=arviz.from_dict(posterior=posterior, **layout).posterior)
    return arviz.from_dict({"posterior": posterior}, **layout)


def _storable(labels: Labels) -> NDArray[Any]:
    """The labels as netCDF can hold them: as they are if all are numbers of one kind, and otherwise as text."""
    index = label_index(labels)
    return np.asarray(index if index.dtype.kind in "iuf" else texts_of(labels))


if _IS_VERSION_0:

    class InferenceData(arviz.InferenceData):  # type: ignore[misc, name-defined]
        """ArviZ's container, which keeps labels of any type in memory, and can still be saved."""

        def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
            """Writes the file as ArviZ does, with labels such as tuples as their text."""
            groups = {
                name: group.assign_coords({_DIMENSION: _storable(tuple(group.indexes[_DIMENSION]))})
                if _DIMENSION in group.indexes
                else group
                for name, group in self.items()
            }
            return arviz.InferenceData(attrs=self.attrs, **groups).to_netcdf(*arguments, **options)
