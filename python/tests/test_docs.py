"""The Python examples in the docs run."""

import doctest
import re
import shutil

import foresample.dimod
import pytest


def test_the_pages_examples_run(root, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(root / "examples", "examples")
    ran = 0
    for page in ("README.md", "docs/python.md", "docs/queries.md", "docs/training.md", "docs/dynamics.md"):
        names = {}
        for block in re.findall(
            r"^```python\n(.*?)^```", (root / page).read_text("utf-8"), re.MULTILINE | re.DOTALL
        ):
            exec(compile(block, page, "exec"), names)  # noqa: S102
            ran += 1
    assert ran > 0


@pytest.mark.parametrize("module", [foresample, foresample.dimod._sampler, foresample.dimod._constrained])
def test_the_docstrings_examples_hold(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > 0 and failed == 0
