"""A sampler of constrained quadratic models."""

from typing import Any

import dimod
import numpy as np

from .._calls import anneal
from .._checks import count, duration, optional


class ConstrainedSampler:
    """Searches constrained quadratic models, and is called as D-Wave's `LeapHybridCQMSampler` is.

    >>> x, y = dimod.Integer("x", upper_bound=5), dimod.Binary("y")
    >>> cqm = dimod.ConstrainedQuadraticModel()
    >>> cqm.set_objective(-2 * x - 5 * y)
    >>> _ = cqm.add_constraint(x + 2 * y <= 5)
    >>> best = ConstrainedSampler().sample_cqm(cqm, time_limit=0.2, seed=1).first
    >>> float(best.energy), bool(best.is_feasible)
    (-11.0, True)
    """

    def __init__(self) -> None:
        self.parameters: dict[str, list[str]] = {
            name: [] for name in ("time_limit", "num_reads", "num_sweeps", "seed", "num_threads")
        }
        self.properties: dict[str, Any] = {}

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        time_limit: float | None = None,
        *,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        seed: int | None = None,
        num_threads: int | None = None,
        **kwargs: object,
    ) -> dimod.SampleSet:
        """Looks for the feasible state of lowest energy, and gives the best state of each read.

        Args:
            cqm: The model. Its variables may be binary, spins or integers, and its constraints must be linear.
            time_limit: The seconds to search for. A run stops sooner if it proves its optimum.
            num_reads: The independent chains, which share the time: by default 4.
            num_sweeps: A length that does not depend on the clock. With neither, a run takes about a second.
            seed: It fixes the result of a run that has no `time_limit`, whatever `num_threads` is.
            num_threads: The most threads to use. The default is the cores available.

        Returns:
            A row for each read, with `is_feasible`, and `is_satisfied` in the order of
            `info["constraint_labels"]`. A read that found no feasible state gives its least broken one, which
            may have the lowest energy, so filter by `is_feasible`. `info` also holds `optimal`, `stop`, `seed`
            and `run_time`, which is in microseconds.
        """
        dimod.Sampler.remove_unknown_kwargs(self, **kwargs)
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise TypeError(f"cqm must be a dimod.ConstrainedQuadraticModel, not {type(cqm).__name__}")
        if not cqm.variables:
            return dimod.SampleSet.from_samples_cqm((np.empty((1, 0), np.int8), []), cqm)
        found = anneal(
            cqm,
            seconds=optional(duration, "time_limit", time_limit),
            chains=optional(count, "num_reads", num_reads),
            sweeps=optional(count, "num_sweeps", num_sweeps),
            seed=seed,
            threads=optional(count, "num_threads", num_threads),
            progress=False,
        )
        run_time = round(1e6 * found.stats["seconds"])
        info = {"optimal": found.optimal, "stop": found.stop, "seed": found.seed, "run_time": run_time}
        # Arithmetic on a sample must not overflow the narrow integers of `states`.
        states = found.states.astype(np.int64)
        return dimod.SampleSet.from_samples_cqm((states, list(found.labels)), cqm, info=info)
