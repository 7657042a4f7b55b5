import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "ignore::foresample.SamplingWarning")


@pytest.fixture
def root(monkeypatch):
    """Runs the test in the root of the checkout."""
    path = Path(__file__).resolve().parents[2]
    monkeypatch.chdir(path)
    return path


@pytest.fixture
def command(root):
    """Runs the command with keywords as its options, and gives its JSON."""
    binary = os.environ.get("FORESAMPLE_COMMAND") or shutil.which("foresample")
    if not binary:
        pytest.skip("set FORESAMPLE_COMMAND to the foresample command")

    def run(*words, **options):
        for name, value in options.items():
            text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
            words += (f"--{name.replace('_', '-')}" + ("" if value is True else f"={text}"),)
        return json.loads(subprocess.run([binary, *words, "--json"], capture_output=True, check=True).stdout)

    return run
