"""Install the peers, build foresample, and run the comparison: `python3 benches/peers/run.py`.

Tables go to standard output and progress to standard error. This file needs only the standard library.
"""

import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

import options

HERE = Path(__file__).resolve().parent
WINDOWS = os.name == "nt"

# Idle OpenMP and BLAS workers would otherwise spin on a core while the next sampler is being timed.
QUIET_POOLS = {"KMP_BLOCKTIME": "0", "OMP_WAIT_POLICY": "passive", "OPENBLAS_NUM_THREADS": "1"}


def install_peers(folder: Path) -> Path:
    """Returns the Python of a virtual environment that holds the peers."""
    python = folder / ("Scripts/python.exe" if WINDOWS else "bin/python")
    if not python.exists():
        print(f"installing the peers into {folder}", file=sys.stderr)
        venv.create(folder, with_pip=True, symlinks=not WINDOWS)
    pip = [str(python), "-m", "pip", "install", "--quiet", "--requirement", str(HERE / "requirements.txt")]
    subprocess.run(pip, check=True, stdout=sys.stderr)
    return python


def build() -> Path:
    """Returns a fresh release binary."""
    target = options.ROOT / "target"
    subprocess.run(["cargo", "build", "--release", "--target-dir", str(target)], check=True, cwd=options.ROOT)
    return target / "release" / ("foresample.exe" if WINDOWS else "foresample")


def main() -> int:
    chosen = options.parse()
    try:
        python = install_peers(chosen.venv)
        binary = chosen.binary or build()
        command = [str(python), str(HERE / "compare.py"), *sys.argv[1:], "--binary", str(binary)]
        with subprocess.Popen(command, env=os.environ | QUIET_POOLS) as comparison:
            # Ctrl-C reaches the comparison too, which then prints what it has.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            return comparison.wait()
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
