"""What a sampler is asked to do, and what comes back. Ising work is Metropolis with a proposed flip."""

from collections.abc import Callable
from dataclasses import dataclass

from graphs import Graph


@dataclass(frozen=True)
class Sampling:
    """One Ising chain at a fixed beta. Its length differs by side, so that neither runs too long or short."""

    graph: Graph
    beta: float
    our_sweeps: int
    peer_sweeps: int = 0
    schedule: str = "sweep"

    @property
    def warm_up(self) -> int:
        """A peer's untimed sweeps. A random start flips often, most of all on a torus that is ordering."""
        return 1 + self.peer_sweeps // (2 if self.graph.torus_side else 10)

    def __str__(self) -> str:
        order = ", random schedule" if self.schedule == "random" else ""
        return f"{self.graph.name}, beta {self.beta:g}, one chain{order}"


@dataclass(frozen=True)
class Annealing:
    """Max-cut by geometric cooling. Without a `beta_range`, each sampler uses its own default."""

    graph: Graph
    chains: int
    sweeps: int
    beta_range: tuple[float, float] | None = None

    def __str__(self) -> str:
        chains = "one chain" if self.chains == 1 else f"{self.chains} chains"
        betas = f", beta {self.beta_range[0]:g} to {self.beta_range[1]:g}" if self.beta_range else ""
        return f"{self.graph.name}, annealing {chains} of {self.sweeps} sweeps{betas}"


Work = Sampling | Annealing


@dataclass(frozen=True)
class Result:
    seconds: float
    updates: int
    threads: int = 1
    cuts: tuple[float, ...] = ()

    @property
    def ns(self) -> float:
        """Nanoseconds per update."""
        return 1e9 * self.seconds / self.updates


# Does some work, whose model is already built, once with the given seed.
Run = Callable[[int], Result]


class BenchmarkError(Exception):
    """A failure that is reported without a traceback."""


def scaled(sweeps: int, scale: float) -> int:
    return max(2, round(sweeps * scale))
