"""Model files and generators, named as on the command line."""

import os
import re
from dataclasses import replace
from pathlib import Path

from . import _native
from ._checks import whole
from ._notices import in_python
from ._source import Labels, Source

# The form of each generator's size, and how many numbers that is.
_GENERATORS = {
    "torus": ("64x64", None),
    "grid": ("64x64", None),
    "regular": ("N,DEGREE", 2),
    "complete": ("N", 1),
    "sk": ("N", 1),
}


def is_generator(name: str) -> bool:
    return re.fullmatch(r"[^:/\\]{2,}:[^/\\]*", name) is not None and not os.path.exists(name)


def generate(name: str, seed: int) -> Source:
    generator, _, size = name.lower().partition(":")
    if generator not in _GENERATORS:
        raise ValueError(f"{name}: there is no such file, and the generators are {', '.join(_GENERATORS)}")
    (form, wanted), words = _GENERATORS[generator], [word.strip() for word in re.split("[x,]", size)]
    if not all(word.isdecimal() for word in words) or wanted not in (None, len(words)):
        raise ValueError(f"{name}: write it as {generator}:{form}, with whole numbers")
    native = _native.Source.generate(generator, [whole("a size", int(word)) for word in words], seed)
    return Source(native, tuple(range(native.variables)))


def read(path: str, format: str | None) -> Source:
    try:
        native = _native.Source.read(path, format)
    except ValueError as error:
        raise ValueError(in_python(str(error))) from None
    names = native.labels()
    are_numbers = all(re.fullmatch("0|-?[1-9][0-9]{0,18}", name) for name in names)
    labels: Labels = tuple(map(int, names)) if are_numbers else tuple(names)
    value_names = {
        label: tuple(names) for label, names in zip(labels, native.value_names(), strict=False) if names
    }
    return Source(native, labels, value_names, tuple(map(in_python, native.remarks)))


def with_evidence_beside(source: Source, path: str) -> Source:
    """Applies the evidence file that lies beside a UAI file, if there is one."""
    plain = Path(path.removesuffix(".gz"))
    if source.native.kind == "factors" and plain.suffix.lower() == ".uai":
        for beside in (f"{path}.evid", f"{plain}.evid", str(plain.with_suffix(".evid"))):
            if os.path.isfile(beside):
                remarks = (*source.remarks, f"using the evidence in {beside}; evidence={{}} leaves it out")
                return replace(source, native=source.native.with_evidence(beside, []), remarks=remarks)
    return source
