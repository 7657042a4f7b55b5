"""Models that are read once, and the distributions of their variables for one case of evidence after another."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from math import isnan
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import count, optional, real, whole
from ._display import MOST_ROWS, Card, counted, extra
from ._evidence import case_of, index_of, unfloated
from ._inputs import named, source_of
from ._job import request_of
from ._names import marginal_rows, marginals_frame, values_of
from ._notices import Listener
from ._options import Path
from ._pandas import unwrapped
from ._source import Labels, Source

_UNOBSERVED = -1


def load(path: Path, /, *, format: str | None = None, problem: int | None = None) -> Source:
    """Reads a model's file once. `sample`, `anneal`, `scan` and `Sampler` take the result, and it has `query`.

    Args:
        path: A file of any format that `sample` reads, or a generator such as "torus:8x8".
        format, problem: The file's format, where its content and name leave that open; which of its problems.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"load needs a path, not {type(path).__name__}")
    reading = {"format": format, "problem": problem}
    source = source_of(path, reading)
    if _native.has_evidence_beside(request_of("sample", named(path), {})):
        return replace(source, without_evidence=source_of(path, {**reading, "evidence": {}}))
    return source


@dataclass(frozen=True, repr=False, eq=False)
class Answers:
    """What `Source.query` gives. With a data frame of evidence, every array has a first axis for its rows.

    Attributes:
        variables: The labels that were asked for, in the order of the axes of `joint`.
        marginals: The probability of each value, by label. All are NaN in a case that is impossible.
        joint: Their joint distribution, with an axis for each variable, if that was asked for.
        value_names: What each variable's values are called. Spins are -1 and 1, and other values without
            names count from 0.
        log_z: The logarithm of the sum of the weights of the states that agree with the evidence. For a Bayesian
            network that sum is the probability of the evidence. It is NaN where it is not known exactly.
        exact: Whether elimination answered every case.
        sampled: Whether a case was too wide to eliminate, so that its probabilities are estimates.
        impossible: Whether a case's evidence has probability 0.
        mcse: The largest standard error among a case's marginals, which is 0 if they are exact.
        index: The index of the data frame of evidence, or None for a single case.
        warning_kinds: What each of `warnings` is about, as a word that a program can test.
    """

    variables: Labels
    marginals: dict[Hashable, NDArray[np.float64]]
    joint: NDArray[np.float64] | None
    value_names: dict[Hashable, Labels]
    log_z: float | NDArray[np.float64]
    exact: bool
    sampled: bool | NDArray[np.bool_]
    impossible: bool | NDArray[np.bool_]
    mcse: float | NDArray[np.float64]
    index: Any
    warnings: list[str]
    warning_kinds: list[str]

    def to_pandas(self) -> Any:
        """A DataFrame of the joint distribution if that was asked for, and otherwise of the marginals.

        A single case has a row for each probability. A table of cases keeps its index, and has a column for each
        probability, under its variable and value or under the values of a joint state. The columns `status`,
        `log_z` and `mcse` follow.
        """
        pandas = extra("pandas")
        if self.joint is not None:
            states = pandas.MultiIndex.from_product(self.value_names.values(), names=self.variables)
            states = states if states.nlevels > 1 else states.get_level_values(0)
            if self.index is None:
                return pandas.DataFrame({"probability": self.joint.ravel()}, states)
            frame = pandas.DataFrame(self.joint.reshape(len(self.index), len(states)), self.index, states)
        elif self.index is None:
            return marginals_frame(self.value_names, {"probability": self.marginals})
        else:
            shares = np.hstack([np.empty((len(self.index), 0)), *self.marginals.values()])
            frame = pandas.DataFrame(shares, self.index, marginal_rows(self.value_names))
        status = np.select([self.impossible, self.sampled], ["impossible", "sampled"], "exact")
        for name, values in (("status", status), ("log_z", self.log_z), ("mcse", self.mcse)):
            heading = (name, *[""] * (frame.columns.nlevels - 1)) if frame.columns.nlevels > 1 else name
            frame.insert(frame.shape[1], heading, values, allow_duplicates=True)
        return frame

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html("")

    def _card(self) -> Card:
        size = counted(len(self.variables), "variable")
        if self.index is None:
            rows = (
                (str(label), str(name), f"{share:.4f}")
                for label, shares in self.marginals.items()
                for name, share in zip(self.value_names[label], shares, strict=True)
            )
            card = Card(
                f"Answers: {size}", [[("variable", "value", "probability"), *islice(rows, MOST_ROWS)]], []
            )
            card.notes += ["and more: to_pandas() has them all"] * (next(rows, None) is not None)
            card.notes.append(f"log Z: {self.log_z:.6g}")
        else:
            counts = f"impossible: {np.sum(self.impossible)}, sampled: {np.sum(self.sampled)}"
            card = Card(f"Answers: {counted(len(self.index), 'case')} x {size}", [], [counts])
        card.notes.append("exact: yes, by elimination" if self.exact else "exact: no, sampled")
        return card.remark((), self.warnings)


@dataclass
class _Asking:
    """A question and its cases as the native module takes them."""

    variables: list[int]
    joint: bool
    interventions: list[tuple[int, int]]
    log_z: bool
    memory: float | None
    sweeps: int | None
    seed: int
    threads: int | None
    columns: list[int]
    cases: int
    cells: bytes


class _Prepared:
    """A source at one beta, with the native query that keeps its plans. It turns labels into numbers."""

    def __init__(self, source: Source, beta: float | None, evidence: object = None) -> None:
        with Listener(False) as listener:
            self.native = _native.Query(
                request_of("sample", source, {"beta": beta, "evidence": evidence}), listener
            )
        self.beta, self.domains = beta, self.native.domains
        self._numbers = {label: number for number, label in enumerate(source.labels)}
        self._value_names, self._integers = source.value_names, source.integers

    def variables(self, option: str, labels: Iterable[Hashable]) -> list[int]:
        found: dict[int, None] = {}
        for label in labels:
            number = self._numbers.get(label)
            if number is None and isinstance(label, str) and label.isdecimal():
                # The headings of a CSV file are text, though the model's labels may be numbers.
                number = self._numbers.get(int(label))
            if number is None:
                raise ValueError(f"{option} names {label!r}, which is not a variable of the model")
            if number in found:
                raise ValueError(f"{option} names {label!r} twice")
            found[number] = None
        return list(found)

    def values(self, label: Hashable) -> Labels:
        names = self._integers.get(label, self._value_names.get(label))
        return values_of(names, self.domains[self._numbers[label]], self.native.has_spins)

    def value(self, what: str, label: Hashable, cell: Any) -> int:
        """The number of the value in `cell`. A missing one gives `_UNOBSERVED`."""
        values, names = self.values(label), self._value_names.get(label, ())
        if isinstance(cell, float | np.floating):
            if isnan(cell):
                return _UNOBSERVED
            cell = unfloated(cell, names)
        if cell is None or (isinstance(cell, str) and not cell.strip() and cell not in names):
            return _UNOBSERVED
        if self.native.has_spins and (isinstance(cell, bool | np.bool_) or cell not in values):
            raise ValueError(f"{what} is {cell!r}, but a spin is -1 or 1")
        return index_of(what, cell, self._integers.get(label, values))

    def column(self, label: Hashable, cells: Any) -> NDArray[np.int32]:
        """The numbers of the values in a column of a data frame. Each different cell is looked up once."""
        try:
            codes, different = cells.factorize()
        except TypeError:
            raise TypeError(f"the column {label!r} must hold values, and not likelihoods") from None
        numbers = np.full(len(different) + 1, _UNOBSERVED, np.int32)
        for code, cell in enumerate(different.tolist()):
            try:
                numbers[code] = self.value(f"the evidence for {label!r}", label, cell)
            except ValueError as error:
                raise ValueError(
                    f"in row {cells.index.tolist()[np.argmax(codes == code)]!r}, {error}"
                ) from None
        return np.asarray(numbers[codes], np.int32)


# A source keeps its plans for as long as it lives, but they are no part of its value or of its pickle.
_PREPARED: WeakKeyDictionary[Source, _Prepared] = WeakKeyDictionary()


def _prepared(source: Source, beta: float | None, evidence: Any) -> tuple[_Prepared, Any]:
    """The model to ask, and the evidence that is left for its cases. Likelihoods and files become part of the model."""
    if evidence is not None:
        source = source.without_evidence or source
    is_soft = isinstance(evidence, Mapping) and any(
        isinstance(cell, list | np.ndarray)
        or (isinstance(cell, tuple) and cell not in source.value_names.get(label, ()))
        for label, cell in evidence.items()
    )
    if is_soft or isinstance(evidence, str | os.PathLike):
        return _Prepared(source, beta, evidence), {}
    kept = _PREPARED.get(source)
    if kept is None or kept.beta != beta:
        kept = _PREPARED[source] = _Prepared(source, beta)
    return kept, {} if evidence is None else evidence


def _labels_asked(source: Source, variables: Any) -> Iterable[Hashable]:
    if variables is None:
        return source.labels
    is_one = isinstance(variables, str) or not isinstance(variables, Iterable)
    return (
        [variables]
        if is_one or (isinstance(variables, tuple) and variables in source.labels)
        else list(variables)
    )


def query(
    source: Source,
    variables: Any,
    evidence: Any,
    joint: bool,
    do: Any,
    options: Mapping[str, Any],
) -> Answers:
    """Does the work of `Source.query`, whose other keywords are the `options`."""
    evidence, do = case_of("evidence", evidence, source), unwrapped("do", do, source.labels)
    model, evidence = _prepared(source, optional(real, "beta", options["beta"]), evidence)

    def settings(option: str, given: Mapping[Any, Any]) -> list[tuple[int, int]]:
        numbers = model.variables(option, given)
        return [
            (number, model.value(f"the {option} for {source.labels[number]!r}", source.labels[number], cell))
            for number, cell in zip(numbers, given.values(), strict=True)
        ]

    if isinstance(evidence, Mapping):
        index, pairs = None, settings("evidence", evidence)
        columns, cells = [number for number, _ in pairs], np.array([[value for _, value in pairs]], np.int32)
    elif hasattr(evidence, "columns") and hasattr(evidence, "index"):
        index, columns = evidence.index, model.variables("evidence", evidence.columns)
        cells = np.empty((len(index), len(columns)), np.int32)
        for at, (_, column) in enumerate(evidence.items()):
            cells[:, at] = model.column(source.labels[columns[at]], column)
    else:
        raise TypeError(
            f"evidence must be a dictionary, a pandas DataFrame or a path, not {type(evidence).__name__}"
        )
    if not isinstance(do, Mapping | None):
        raise TypeError(f"do must be a dictionary of values by label, not {type(do).__name__}")

    interventions = settings("intervention", do or {})
    if empty := [source.labels[number] for number, value in interventions if value == _UNOBSERVED]:
        raise ValueError(f"the intervention for {empty[0]!r} has no value")

    asking = _Asking(
        variables=model.variables("variables", _labels_asked(source, variables)),
        joint=bool(joint),
        interventions=interventions,
        log_z=bool(options["log_z"]),
        memory=optional(real, "memory", options["memory"]),
        sweeps=optional(count, "sweeps", options["sweeps"]),
        seed=whole("seed", options["seed"]),
        threads=optional(count, "threads", options["threads"]),
        columns=columns,
        cases=len(cells),
        cells=cells.tobytes(),
    )
    if asking.joint and not asking.variables:
        raise ValueError("a joint distribution needs at least one variable")
    with Listener(False) as listener:
        raw = model.native.ask(asking, listener)
    labels = [source.labels[number] for number in asking.variables]
    return _answers_of(raw, {label: model.values(label) for label in labels}, asking.joint, index)


def _answers_of(raw: dict[str, Any], value_names: dict[Hashable, Labels], joint: bool, index: Any) -> Answers:
    rows = () if index is None else (len(index),)
    domains = [len(names) for names in value_names.values()]

    def shaped(numbers: bytearray, *axes: int) -> NDArray[np.float64]:
        return np.frombuffer(numbers).reshape((*rows, *axes))

    def of_cases(key: str, kind: type) -> Any:
        values: NDArray[Any] = shaped(raw[key]).astype(kind)
        return values if rows else values.item()

    if index is None and of_cases("impossible", bool):
        raise ValueError("the evidence is impossible")
    return Answers(
        variables=tuple(value_names),
        marginals=dict(zip(value_names, map(shaped, raw["marginals"], domains), strict=True)),
        joint=shaped(raw["joint"], *domains) if joint else None,
        value_names=value_names,
        log_z=of_cases("log_z", float),
        exact=not shaped(raw["sampled"]).any(),
        sampled=of_cases("sampled", bool),
        impossible=of_cases("impossible", bool),
        mcse=of_cases("mcse", float),
        index=index,
        warnings=raw["warnings"],
        warning_kinds=raw["warning_kinds"],
    )
