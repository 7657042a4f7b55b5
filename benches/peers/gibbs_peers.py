"""The peers' Gibbs samplers for Bayesian networks, each sweeping the variables in order."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyagrum
from networks import Marginals
from peers import timed
from pgmpy.readwrite import BIFReader
from pgmpy.sampling import GibbsSampling
from work import BenchmarkError

# Takes sweeps and a seed. Returns the seconds, some set-up included, and the estimate.
Chain = Callable[[int, int], tuple[float, Marginals]]


def posteriors(network: Any, engine: Any) -> Marginals:
    return {
        name: dict(zip(network.variable(name).labels(), engine.posterior(name).tolist(), strict=True))
        for name in network.names()
    }


def exact_marginals(path: Path) -> Marginals:
    network = pyagrum.loadBN(str(path))
    engine = pyagrum.LazyPropagation(network)
    engine.setNumberOfThreads(1)
    engine.makeInference()
    return posteriors(network, engine)


def pyagrum_chain(path: Path) -> Chain:
    network = pyagrum.loadBN(str(path))

    def run(sweeps: int, seed: int) -> tuple[float, Marginals]:
        pyagrum.initRandom(seed)
        engine = pyagrum.GibbsSampling(network)
        # An iteration redraws `nbrDrawnVar` variables and then counts the state, so this makes it a sweep.
        # Fewer is slower, and more is cut down to this.
        engine.setNbrDrawnVar(network.size())
        engine.setDrawnAtRandom(False)
        engine.setBurnIn(0)
        # The stopping rules cannot be switched off, so they are tested only after the last sweep.
        engine.setPeriodSize(sweeps)
        engine.setMaxIter(sweeps)
        engine.setMaxTime(1e9)
        seconds = timed(engine.makeInference)
        updates, wanted = engine.nbrIterations() * engine.nbrDrawnVar(), sweeps * network.size()
        if updates != wanted:
            raise BenchmarkError(f"pyAgrum made {updates} updates instead of {wanted}")
        return seconds, posteriors(network, engine)

    return run


def pgmpy_chain(path: Path) -> Chain:
    # It would log a warning at every update whose probabilities miss 1 by a rounding error.
    logging.getLogger("pgmpy").setLevel(logging.ERROR)
    network = BIFReader(str(path)).get_model()
    sampler = GibbsSampling(network)

    def run(sweeps: int, seed: int) -> tuple[float, Marginals]:
        np.random.seed(seed)
        start = sampler.random_state()
        states: list[Any] = []
        # Each item is a sweep. Unlike `sample`, this fills no data frame and draws no progress bar.
        seconds = timed(lambda: states.extend(sampler.generate_sample(start, sweeps, include_latents=True)))
        estimate = {}
        for column, name in enumerate(map(str, sampler.variables)):
            labels = network.get_cpds(name).state_names[name]
            counts = np.bincount([state[column].state for state in states], minlength=len(labels))
            estimate[name] = dict(zip(labels, (counts / sweeps).tolist(), strict=True))
        return seconds, estimate

    # The first update also lists the installed packages, which takes as long as thousands of the others.
    run(1, 0)
    return run
