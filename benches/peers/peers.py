"""The peers, each through its fastest route to single-spin Metropolis, timed without set-up."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import dimod
import numpy as np
import peapods
import scipy.sparse
from dwave.samplers import SimulatedAnnealingSampler
from graphs import Edges
from mcising._core import IsingSimulation
from numpy.typing import NDArray
from openjij import cxxjij
from work import Annealing, Result, Run, Sampling, Work

# Each openjij thread runs its chains one after another, so a few show its time per update in far less time.
OPENJIJ_CHAINS = 8


@dataclass(frozen=True)
class Peer:
    name: str
    prepare: Callable[[Work], Run]


def timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def biases(work: Work, edges: Edges) -> NDArray[np.float64]:
    """The J of E = +sum J s s', which dwave-samplers and openjij minimise."""
    return edges.weights if isinstance(work, Annealing) else -edges.weights


def by_difference(work: Work, edges: Edges, seconds: Callable[[int], float]) -> tuple[float, int]:
    """The seconds and updates of a call that has its set-up inside, as a long run less a short one.

    The long run comes last. With the same seed and a fixed beta, the short one is its beginning.
    """
    if isinstance(work, Annealing):
        short, long, chains = 1, work.sweeps, work.chains
    else:
        short, long, chains = work.warm_up, work.warm_up + work.peer_sweeps, 1
    overhead = seconds(short)
    total = seconds(long)
    if overhead > total / 2:
        # The difference magnifies noise here, so take the better of two tries at each.
        overhead, total = min(overhead, seconds(short)), min(total, seconds(long))
    if total <= overhead:
        print("warning: too short to tell a peer's sampling from its set-up; counting both", file=sys.stderr)
        overhead = 0
    return total - overhead, (long - short) * chains * edges.vertices


def after_warm_up(work: Sampling, vertices: int, sweep: Callable[[int], object]) -> Result:
    """Times a sampler that keeps its state between calls."""
    sweep(work.warm_up)
    return Result(timed(partial(sweep, work.peer_sweeps)), work.peer_sweeps * vertices)


def dwave(work: Work) -> Run:
    edges = work.graph.edges()
    quadratic = (edges.tails, edges.heads, biases(work, edges))
    model = dimod.BQM.from_numpy_vectors(np.zeros(edges.vertices), quadratic, 0.0, dimod.SPIN)

    def settings(sweeps: int) -> dict[str, object]:
        if isinstance(work, Annealing):
            return {"num_reads": work.chains, "num_sweeps": sweeps, "beta_range": work.beta_range}
        return {
            "beta_schedule_type": "custom",
            "beta_schedule": [work.beta],
            "num_sweeps_per_beta": sweeps,
            "randomize_order": work.schedule == "random",
        }

    def run(seed: int) -> Result:
        energies: list[float] = []

        def seconds(sweeps: int) -> float:
            samples = SimulatedAnnealingSampler().sample(model, seed=seed, **settings(sweeps))
            energies[:] = samples.record.energy.tolist()
            # This still holds the building of adjacency lists, which is much of a short run on a dense model.
            return float(samples.info["timing"]["sampling_ns"]) / 1e9

        elapsed, updates = by_difference(work, edges, seconds)
        cuts = tuple(map(edges.cut, energies)) if isinstance(work, Annealing) else ()
        return Result(elapsed, updates, cuts=cuts)

    return run


def mcising(work: Work) -> Run:
    assert isinstance(work, Sampling) and work.schedule == "sweep" and work.graph.torus_side
    side = work.graph.torus_side

    def run(seed: int) -> Result:
        simulation = IsingSimulation(side, 1.0, 0.0, 0.0, 0.0, seed, "metropolis", "square")
        return after_warm_up(work, side * side, partial(simulation.sweep, temperature=1 / work.beta))

    return run


def pea_pods(work: Work) -> Run:
    assert isinstance(work, Sampling) and work.schedule == "sweep" and work.graph.torus_side
    side = work.graph.torus_side

    def run(seed: int) -> Result:
        core = peapods.Ising((side, side), temperatures=np.array([1 / work.beta]))._sim
        core.reset(seed=seed)
        # It measures nothing during what it takes for warm-up.
        sweep = partial(core.sample, sweep_mode="metropolis", warmup_ratio=1.0, sequential=True)
        return after_warm_up(work, side * side, sweep)

    return run


def openjij_quadratic(work: Work) -> Run:
    """The loop behind `SASampler.sample_ising`, which has one thread."""
    assert isinstance(work, Sampling) and work.schedule == "sweep"
    edges = work.graph.edges()
    n = edges.vertices
    # An upper triangle, with a last column for the fields that ends in 1.
    rows = np.append(np.minimum(edges.tails, edges.heads), n)
    columns = np.append(np.maximum(edges.tails, edges.heads), n)
    matrix = scipy.sparse.csr_matrix((np.append(biases(work, edges), 1.0), (rows, columns)))
    graph = cxxjij.graph.CSRSparse(matrix)

    def run(seed: int) -> Result:
        system = cxxjij.system.make_classical_ising(graph.gen_spin(seed), graph)

        def sweep(sweeps: int) -> None:
            cxxjij.algorithm.Algorithm_SingleSpinFlip_run(system, seed + sweeps, [(work.beta, sweeps)])

        return after_warm_up(work, n, sweep)

    return run


def openjij_polynomial(work: Work, threads: int) -> Run:
    """The loop behind `SASampler.sample_hubo`, which shares chains among threads."""
    assert isinstance(work, Annealing) or work.schedule == "sweep"
    if isinstance(work, Annealing):
        work = replace(work, chains=min(work.chains, OPENJIJ_CHAINS))
    edges = work.graph.edges()
    pairs = np.column_stack([edges.tails, edges.heads]).tolist()
    model = cxxjij.graph.IsingPolynomialModel(key_list=pairs, value_list=biases(work, edges).tolist())
    sampler = cxxjij.sampler.make_sa_sampler(model)
    sampler.set_update_method(cxxjij.algorithm.UpdateMethod.METROPOLIS)
    sampler.set_random_number_engine(cxxjij.algorithm.RandomNumberEngine.XORSHIFT)
    sampler.set_temperature_schedule(cxxjij.utility.TemperatureSchedule.GEOMETRIC)
    sampler.set_num_threads(threads)
    sampler.set_num_reads(work.chains if isinstance(work, Annealing) else 1)
    betas = work.beta_range if isinstance(work, Annealing) else (work.beta, work.beta)
    if betas:
        sampler.set_beta_min(betas[0])
        sampler.set_beta_max(betas[1])
    else:
        sampler.set_beta_min_auto()
        sampler.set_beta_max_auto()

    def run(seed: int) -> Result:
        def seconds(sweeps: int) -> float:
            sampler.set_num_sweeps(sweeps)
            return timed(partial(sampler.sample, seed=seed))

        return Result(*by_difference(work, edges, seconds), threads=threads)

    return run


DWAVE = Peer("dwave-samplers", dwave)
OPENJIJ_TWO_THREADS = Peer(
    f"openjij `sample_hubo`, timed on {OPENJIJ_CHAINS} chains", partial(openjij_polynomial, threads=2)
)

# None of these can share one chain among threads, and none has a checkerboard sweep in its compiled core.
ON_A_TORUS = (
    Peer("mcising", mcising),
    Peer("peapods", pea_pods),
    DWAVE,
    Peer("openjij `sample_ising`", openjij_quadratic),
    Peer("openjij `sample_hubo`", partial(openjij_polynomial, threads=1)),
)
