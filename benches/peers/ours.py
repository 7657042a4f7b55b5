"""foresample, through its command line."""

import csv
import json
import math
import shlex
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphs import Graph
from networks import Marginals
from work import Annealing, BenchmarkError, Result, Sampling, Work


@dataclass
class Foresample:
    binary: Path
    scratch: Path
    files: dict[str, Path] = field(default_factory=dict)

    def call(self, *arguments: object) -> str:
        command = [str(argument) for argument in (self.binary, *arguments)]
        done = subprocess.run(command, check=False, capture_output=True, text=True)
        if done.returncode != 0:
            raise BenchmarkError(f"{shlex.join(command)} failed:\n{done.stderr.strip()}")
        return done.stdout

    def report(self, command: str, graph: Graph, **flags: object) -> dict[str, Any]:
        """Runs a command with each keyword as an option, and returns its JSON. It does not polish."""
        model = [graph.generator] if graph.generator else [str(self.file(graph)), "--format=gset"]
        options = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
        return self.json(command, *model, *options, "--rule=flip", *["--no-polish"] * (command == "anneal"))

    def json(self, *arguments: object) -> dict[str, Any]:
        return dict(json.loads(self.call(*arguments, "--json")))

    def file(self, graph: Graph) -> Path:
        if graph.name not in self.files:
            self.files[graph.name] = self.scratch / f"{len(self.files)}.txt"
            graph.edges().write_gset(self.files[graph.name])
        return self.files[graph.name]

    def best_simd(self) -> str:
        """The widest level that this processor has, which is what `--simd auto` takes."""
        for level in ("avx512", "avx2", "neon"):
            try:
                self.call("sample", "torus:4x4", "--sweeps=1", f"--simd={level}", "--json")
            except BenchmarkError:
                continue
            return level
        return "off"

    def run(self, work: Work, threads: int, simd: str, seed: int) -> Result:
        flags: dict[str, object] = {"threads": threads, "simd": simd, "seed": seed}
        if isinstance(work, Annealing):
            flags |= {"model": "maxcut", "schedule": "sweep", "chains": work.chains, "sweeps": work.sweeps}
            if work.beta_range:
                flags["beta_range"] = ",".join(map(str, work.beta_range))
            report = self.report("anneal", work.graph, **flags)
        else:
            flags |= {"schedule": work.schedule, "beta": work.beta, "burn_in": work.our_sweeps, "sweeps": 0}
            report = self.report("sample", work.graph, **flags)
        return Result(report["seconds"], report["updates"], report["threads"], tuple(report.get("cuts", ())))

    def gibbs(self, network: Path, sweeps: int, seed: int) -> tuple[Result, Marginals]:
        """One chain on one thread over a BIF file, and the marginals that it estimates."""
        output = self.scratch / "marginals.csv"
        output.unlink(missing_ok=True)
        chain = ["--rule=gibbs", "--schedule=sweep", "--chains=1", "--threads=1", "--burn-in=0"]
        options = [f"--sweeps={sweeps}", f"--marginals={output}", f"--seed={seed}", "--json"]
        report = json.loads(self.call("sample", network, *chain, *options))
        estimate: Marginals = {}
        with output.open(newline="") as file:
            for line in csv.DictReader(file):
                estimate.setdefault(line["variable"], {})[line["value"]] = float(line["probability"])
        return Result(report["seconds"], report["updates"]), estimate

    def sweeps_to_last(self, work: Sampling, threads: int, seconds: float) -> int:
        """The work's sweeps, or more if they take under `seconds`. Also warms the machine up."""
        took = self.run(work, threads, "auto", seed=0).seconds
        return work.our_sweeps * (math.ceil(1.5 * seconds / took) if took < seconds else 1)
