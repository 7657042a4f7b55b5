"""The benchmark's command line."""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Options:
    venv: Path
    binary: Path | None
    data: Path
    rounds: int
    only: re.Pattern[str]
    scale: float


def parse() -> Options:
    parser = argparse.ArgumentParser(
        prog="run.py",
        description="Run foresample beside other samplers on the same work, and print Markdown tables.",
    )
    parser.add_argument(
        "--venv",
        type=Path,
        default=ROOT / "target" / "peers",
        metavar="DIR",
        help="the virtual environment to install the peers into (default: target/peers)",
    )
    parser.add_argument(
        "--binary", type=Path, metavar="PATH", help="the foresample to run (default: make a release build)"
    )
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared" / "data",
        metavar="DIR",
        help="the folder that holds gset/G1.txt and so on (default: ../shared/data)",
    )
    parser.add_argument("--rounds", type=int, default=3, metavar="N", help="timings of each row (default: 3)")
    parser.add_argument(
        "--only",
        default="",
        metavar="REGEX",
        help="run the rows whose work matches; others are 'mean cut G1', 'optimum of G1', ...",
    )
    parser.add_argument(
        "--scale",
        type=float,
        default=1.0,
        metavar="X",
        help="multiply every run's length by X; 0.01 checks that all runs, but its figures mean little",
    )
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    if not 0 < args.scale <= 1000:
        parser.error("--scale must be above 0 and at most 1000")
    if args.binary and not args.binary.is_file():
        parser.error(f"--binary: {args.binary} is not a file")
    try:
        only = re.compile(args.only)
    except re.error as error:
        parser.error(f"--only: {error}")
    binary = args.binary.absolute() if args.binary else None
    return Options(args.venv.absolute(), binary, args.data, args.rounds, only, args.scale)
