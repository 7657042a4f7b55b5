"""The rows of the speed table."""

from collections.abc import Iterator
from dataclasses import dataclass

from graphs import Graph, gaussian, regular, sk, torus
from peers import DWAVE, ON_A_TORUS, OPENJIJ_TWO_THREADS, Peer
from work import Annealing, Sampling, Work, scaled

TIMED_GSET = ("G1", "G14", "G22", "G55")


@dataclass(frozen=True)
class Row:
    """Ours on `threads` over the fastest of `peers`, or over ours on one thread if there are none."""

    work: Work
    threads: int
    peers: tuple[Peer, ...]
    target: float | None = None


def many_chains(graph: Graph, scale: float) -> Annealing:
    return Annealing(graph, chains=64, sweeps=scaled(1000, scale))


def rows(gset: dict[str, Graph], scale: float) -> Iterator[Row]:
    def chain(graph: Graph, beta: float, ours: int, peer: int = 0, schedule: str = "sweep") -> Sampling:
        return Sampling(graph, beta, scaled(ours, scale), scaled(peer, scale), schedule)

    cuts = [gset[name] for name in TIMED_GSET if name in gset]

    yield Row(chain(torus(1024), 0.44, ours=4000, peer=40), 1, ON_A_TORUS, 40)
    yield Row(chain(torus(4096), 0.44, ours=2000), 2, (), 1.7)
    for graph in cuts:
        yield Row(many_chains(graph, scale), 2, (DWAVE,), 100)
    for graph in cuts:
        yield Row(many_chains(gaussian(graph), scale), 2, (DWAVE,), 30)
    yield Row(chain(gaussian(regular(65536, 6)), 1, ours=3000, peer=400), 1, (DWAVE,), 10)
    yield Row(chain(sk(4096, generated=True), 0.5, ours=1000, peer=300, schedule="random"), 1, (DWAVE,), 10)
    yield Row(chain(sk(8192, generated=True), 0.5, ours=400, schedule="random"), 2, (), 1.5)

    # The rest have no target. They are where a peer has its best chance: with a second thread, with too
    # little work to fill vector lanes, or so cold that a sampler with cached fields seldom updates them.
    for graph in cuts:
        yield Row(many_chains(graph, scale), 2, (OPENJIJ_TWO_THREADS,))
    for graph in cuts:
        if graph.name in ("G1", "G22"):
            yield Row(Annealing(graph, 1, scaled(1000, scale)), 1, (DWAVE,))
    yield Row(Annealing(sk(10), 1, scaled(1000, scale)), 1, (DWAVE,), 1)
    yield Row(chain(sk(10), 1, ours=2_000_000, peer=2_000_000), 1, (DWAVE,))
    yield Row(Annealing(sk(1024), 1, scaled(4000, scale), beta_range=(0.5, 50)), 1, (DWAVE,))
    yield Row(chain(torus(128), 1, ours=100_000, peer=2000), 1, ON_A_TORUS)
    yield Row(chain(torus(256), 0.44, ours=1000, peer=300, schedule="random"), 1, (DWAVE,))
