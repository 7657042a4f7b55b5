"""The comparison itself. `run.py` starts it inside the virtual environment that holds the peers."""

import os
import platform
import re
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import critical
import gibbs
import loops
import optimum
import options
import quality
import speed
from graphs import find_gset
from ours import Foresample
from rows import TIMED_GSET, rows
from work import BenchmarkError

PACKAGES = (
    "dwave-samplers",
    "mcising",
    "openjij",
    "peapods",
    "pgmpy",
    "pyagrum",
    "PyMaxflow",
    "dimod",
    "numpy",
)


def processor() -> str:
    if platform.system() == "Darwin":
        return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
    info = Path("/proc/cpuinfo")
    found = re.search(r"^model name\s*: (.+)$", info.read_text() if info.exists() else "", re.MULTILINE)
    return found[1] if found else platform.processor() or platform.machine()


def describe(foresample: Foresample, auto: str, chosen: options.Options) -> None:
    packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    print(f"- Processor: {processor()}, {os.cpu_count()} logical cores; `--simd auto` is {auto}")
    print(f"- Ours: {foresample.call('--version').strip()}")
    print(f"- Peers: {packages}, on Python {platform.python_version()}")
    print(f"- Rounds: {chosen.rounds}", flush=True)
    if chosen.scale != 1:
        print(f"- Every run's length is multiplied by {chosen.scale:g}", flush=True)


def compare(foresample: Foresample, chosen: options.Options) -> None:
    gset = find_gset(chosen.data)
    if missing := [name for name in TIMED_GSET if name not in gset]:
        files = ", ".join(f"{name}.txt" for name in missing)
        print(f"skipping the rows that need {files}: not in {chosen.data / 'gset'}", file=sys.stderr)

    wanted = chosen.only.search
    timed = [row for row in rows(gset, chosen.scale) if wanted(str(row.work))]
    means = [graph for name, graph in gset.items() if wanted(f"mean cut {name}")]
    bests = [one for one in optimum.PROBLEMS if (chosen.data / one.file).exists() and wanted(str(one))]
    networks = [row for row in gibbs.ROWS if wanted(str(row))]
    hard = [row for row in critical.ROWS if wanted(row)]
    plain = [work for work in (*loops.LOOPS, *loops.PICTURES) if wanted(str(work))]
    if not (timed or means or bests or networks or hard or plain):
        raise BenchmarkError(f"no row matches --only {chosen.only.pattern}")

    auto = foresample.best_simd()
    levels = ["auto", "avx2"] if auto == "avx512" else ["auto"]
    describe(foresample, auto, chosen)
    measured = []
    try:
        for row in timed:
            measured.append(speed.measure(row, foresample, levels, chosen.rounds, chosen.scale))
    finally:
        # A failure or Ctrl-C keeps the rows that are done.
        speed.report(measured, auto)
    quality.mean_cuts(means, foresample, measured, chosen.data, chosen.scale)
    optimum.compare(bests, foresample, chosen.data, chosen.rounds, chosen.scale)
    gibbs.compare(networks, foresample, chosen.rounds, chosen.scale)
    critical.compare(hard, foresample, chosen.rounds, chosen.scale)
    loops.compare(plain, foresample.binary, foresample.scratch, chosen.rounds, chosen.scale)


def main() -> int:
    chosen = options.parse()
    try:
        if chosen.binary is None:
            raise BenchmarkError("start the benchmark with run.py")
        with tempfile.TemporaryDirectory() as scratch:
            compare(Foresample(chosen.binary, Path(scratch)), chosen)
    except (BenchmarkError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
