"""Factor graphs from tables."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._checks import reals
from ._pandas import by_value
from ._source import Source


def factors(
    tables: Iterable[tuple[Sequence[Hashable], ArrayLike]] | Mapping[Any, ArrayLike],
    value_names: Mapping[Any, Sequence[Hashable]] | None = None,
    *,
    energies: bool = False,
) -> Source:
    """The model whose probability is proportional to a product of tables. A zero is a hard constraint.

    `tables` holds pairs of a scope, which is a tuple or list of labels, and an array with an axis for each
    label. It may be a dictionary by scope. `value_names` names the values of some variables, for `evidence`
    and for marginals. With `energies`, the tables hold energies in place of weights: they add, the
    probability is proportional to exp(-beta E), and infinity forbids. Equal tables are stored once.
    An axis of a pandas table that lists its variable's values, by name or by number, is put in their order.
    """
    names = {label: tuple(values) for label, values in (value_names or {}).items()}
    index: dict[Hashable, int] = {}
    domains: dict[Hashable, int] = {}
    packed = []
    # The number of each different table, by its bytes.
    numbers: dict[bytes, int] = {}
    latest = b""
    for number, factor in enumerate(tables.items() if isinstance(tables, Mapping) else tables):
        if not (
            isinstance(factor, tuple | list) and len(factor) == 2 and isinstance(factor[0], tuple | list)
        ):
            raise TypeError(
                f"factor {number} must be a pair of a tuple of labels and a table. "
                "For a matrix pass a numpy array, and for edges a networkx graph"
            )
        scope, what = factor[0], f"the table of factor {number}"
        table = reals(what, by_value(what, factor[1], scope, names))
        if table.ndim != len(scope):
            raise ValueError(
                f"factor {number} has {len(scope)} variables, but its table has {table.ndim} axes"
            )
        for label, size in zip(scope, table.shape, strict=True):
            if domains.setdefault(label, size) != size:
                raise ValueError(
                    f"{label!r} has {size} values in factor {number}, but {domains[label]} before"
                )
        # Comparing with the last table is far quicker than hashing a new one.
        latest = latest if (entries := table.tobytes()) == latest else entries
        variables = [index.setdefault(label, len(index)) for label in scope]
        packed.append((variables, numbers.setdefault(latest, len(numbers))))
    for label, values in names.items():
        if label not in domains:
            raise ValueError(f"value_names names {label!r}, which is in no factor")
        if not len(values) == len(set(values)) == domains[label]:
            raise ValueError(f"{label!r} needs {domains[label]} different value names, not {values!r}")
    native = _native.Source.factors(list(domains.values()), packed, list(numbers), bool(energies))
    return Source(native, tuple(index), names)
