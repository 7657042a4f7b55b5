"""Times every marginal of published Bayesian networks, as a whole command beside pyAgrum's LazyPropagation.

Each side has 2 threads. The peer's time leaves out the start of Python and the import of pyAgrum.
"""

import argparse
import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from tables import figure, section

THREADS = 2
PEER_BYTES = 16 << 30


def infer(network: str, evidence: str) -> None:
    """Prints the seconds that pyAgrum takes to read a network, and then to infer."""
    import pyagrum

    resource.setrlimit(resource.RLIMIT_AS, (PEER_BYTES, PEER_BYTES))
    pyagrum.setNumberOfThreads(THREADS)
    start = time.perf_counter()
    model = pyagrum.loadBN(network)
    loaded = time.perf_counter()
    engine = pyagrum.LazyPropagation(model)
    if evidence:
        engine.setEvidence(dict(line.split("=", 1) for line in Path(evidence).read_text().splitlines()))
    engine.makeInference()
    for variable in model.nodes():
        engine.posterior(variable)
    print(json.dumps([loaded - start, time.perf_counter() - loaded]))


def compare(binary: str, network: Path, evidence: str, rounds: int, patience: float) -> list[str]:
    command = [
        binary,
        str(network),
        "--json",
        f"--threads={THREADS}",
        *(["--evidence", evidence] * bool(evidence)),
    ]
    peer = [sys.executable, __file__, "--infer", str(network), evidence]
    ours, theirs, failure = [], [], ""
    for _ in range(rounds):
        start = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        ours.append(time.perf_counter() - start)
        try:
            if not failure:
                theirs.append(
                    json.loads(subprocess.check_output(peer, timeout=patience, stderr=subprocess.DEVNULL))
                )
        except subprocess.TimeoutExpired:
            failure = f"over {patience:g} s"
        except subprocess.CalledProcessError:
            failure = f"fails within {PEER_BYTES >> 30} GB"
    if failure:
        return [figure(median(ours)), "", failure, "", ""]
    reading, inferring = zip(*theirs, strict=True)
    whole = median(sum(their) / our for their, our in zip(theirs, ours, strict=True))
    alone = median(their / our for their, our in zip(inferring, ours, strict=True))
    return [
        *(figure(median(times)) for times in (ours, reading, inferring)),
        f"{whole:.1f}x",
        f"{alone:.1f}x",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/foresample")
    parser.add_argument("--data", type=Path, default=Path("../shared/data/bif"), help="the networks' folder")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument(
        "--patience", type=float, default=30, help="the seconds after which the peer is stopped"
    )
    parser.add_argument("--infer", nargs=2, help=argparse.SUPPRESS)
    chosen = parser.parse_args()
    if chosen.infer:
        return infer(*chosen.infer)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for packed in sorted(chosen.data.glob("*.bif.gz")):
            network = Path(folder, packed.stem)
            network.write_bytes(gzip.decompress(packed.read_bytes()))
            for evidence in ("", str(packed.with_name(f"{network.stem}.evidence"))):
                cells = compare(chosen.binary, network, evidence, chosen.rounds, chosen.patience)
                rows.append([network.stem + ", with evidence" * bool(evidence), *cells])
    header = ["network", "ours", "its reading", "its inference", "ratio", "to its inference alone"]
    section("Exact marginals", "Seconds and ratios are medians of alternating rounds.", header, rows)


if __name__ == "__main__":
    main()
