"""The sampler's arguments and its SampleSet."""

from collections.abc import Callable, Hashable, Sequence
from time import monotonic, perf_counter_ns
from typing import Any, Literal

import dimod
import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._checks import count, duration, optional, reals, text, whole
from .._job import Request
from .._pandas import is_frame, is_pandas, square, unwrapped
from .._quadratic import fields_of
from .._source import pack_edges
from . import _betas
from ._reads import Reads
from ._starts import starts_of

_Terms = tuple[_betas.Floats, _betas.Indices, _betas.Indices, _betas.Floats]

_DEFAULT_SWEEPS = 1000
_SCHEDULE_TYPES = ("linear", "geometric", "custom")
# D-Wave's Metropolis always proposes the other spin.
_RULES = {"metropolis": "flip", "gibbs": "gibbs"}
_PARAMETERS = (
    "beta_range",
    "num_reads",
    "num_sweeps",
    "num_sweeps_per_beta",
    "beta_schedule_type",
    "seed",
    "interrupt_function",
    "beta_schedule",
    "initial_states",
    "initial_states_generator",
    "randomize_order",
    "proposal_acceptance_criteria",
    "num_threads",
    "time_limit",
    "polish",
    "pin",
)


class SimulatedAnnealingSampler(dimod.Sampler, dimod.Initialized):  # type: ignore[misc]
    """Simulated annealing of binary quadratic models, with the arguments of D-Wave's sampler of this name.

    >>> sampler = SimulatedAnnealingSampler()
    >>> float(sampler.sample_ising({}, {("a", "b"): 1, ("b", "c"): 1}, num_reads=10, seed=1).first.energy)
    -2.0
    """

    # dimod requires these of the class.
    parameters: dict[str, list[str]] = None  # type: ignore[assignment]
    properties: dict[str, Any] = None  # type: ignore[assignment]

    def __init__(self) -> None:
        self.parameters = {name: [] for name in _PARAMETERS}
        self.parameters["beta_schedule_type"] = ["beta_schedule_options"]
        self.properties = {"beta_schedule_options": _SCHEDULE_TYPES}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        beta_range: Sequence[float] | None = None,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        num_sweeps_per_beta: int = 1,
        beta_schedule_type: Literal["linear", "geometric", "custom"] = "geometric",
        seed: int | None = None,
        interrupt_function: Callable[[], object] | None = None,
        beta_schedule: ArrayLike | None = None,
        initial_states: Any = None,
        initial_states_generator: Literal["none", "tile", "random"] = "random",
        randomize_order: bool = False,
        proposal_acceptance_criteria: str = "Metropolis",
        *,
        num_threads: int | None = None,
        time_limit: float | None = None,
        polish: bool = False,
        pin: bool = True,
        **kwargs: object,
    ) -> dimod.SampleSet:
        """Anneals `bqm`, and gives the last state of each read.

        Args:
            bqm: The model, of spins or of zeros and ones.
            beta_range: The first and last beta. By default they are taken from the biases.
            num_reads: Independent runs: as many as there are initial states, or 1.
            num_sweeps: The sweeps of each read: 1000, or what a custom schedule gives.
            num_sweeps_per_beta: The sweeps at each beta.
            beta_schedule_type: How beta moves through `beta_range`, or "custom" for `beta_schedule`.
            seed: Below 2**32. It fixes the result, whatever `num_threads` is.
            interrupt_function: Called once for each read, in order. If it returns true or raises, the reads
                up to that one are returned.
            beta_schedule: The betas of a custom schedule.
            initial_states: Anything that `dimod.as_samples` takes, in either vartype, or a pandas Series or
                data frame, which is read by its labels.
            initial_states_generator: If there are too few of those, "random" adds random ones, "tile" repeats
                them and "none" raises ValueError.
            randomize_order: Updates random variables, rather than each once in a sweep.
            proposal_acceptance_criteria: "Metropolis" or "Gibbs".
            num_threads: The most threads to use. The default is the cores available.
            time_limit: Seconds after which the finished reads are returned, or else the first as it stands.
            polish: Takes each read down to a local minimum, and recombines those of a batch. They are then
                lower, but no longer independent.
            pin: If false, the worker threads are not pinned to cores. It never changes the result.

        Returns:
            A row for each read. `info` holds `beta_range`, `beta_schedule_type` and `timing`, and also `stop`
            if "time", "interrupt_function" or Ctrl-C ("interrupted") ended the run.
        """
        began = perf_counter_ns()
        deadline = None if time_limit is None else monotonic() + duration("time_limit", time_limit)
        self.remove_unknown_kwargs(**kwargs)
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise TypeError(f"bqm must be a dimod.BinaryQuadraticModel, not {type(bqm).__name__}")
        if interrupt_function and not callable(interrupt_function):
            raise TypeError(f"interrupt_function must be callable, not {interrupt_function!r}")
        options = _options(seed, randomize_order, proposal_acceptance_criteria, num_threads)
        num_sweeps = optional(whole, "num_sweeps", num_sweeps)
        per_beta = count("num_sweeps_per_beta", num_sweeps_per_beta)

        (fields, first, second, couplings), offset, labels = _spin_terms(bqm)
        graph = (
            _native.Source.graph(len(labels), pack_edges(first, second, couplings), []) if labels else None
        )
        starts, total = starts_of(initial_states, initial_states_generator, num_reads, labels)

        if beta_schedule_type not in _SCHEDULE_TYPES:
            raise ValueError(f"beta_schedule_type is {beta_schedule_type!r}: it must be in {_SCHEDULE_TYPES}")
        if beta_schedule_type == "custom":
            betas = _betas.custom(beta_schedule, beta_range, num_sweeps, per_beta)
        elif beta_schedule is not None:
            raise ValueError("beta_schedule needs beta_schedule_type='custom'")
        else:
            if beta_range is None:
                beta_range = _betas.default_range(fields, first, second, couplings)
            sweeps = _DEFAULT_SWEEPS if num_sweeps is None else num_sweeps
            betas = _betas.interpolated(beta_schedule_type, beta_range, sweeps, per_beta)
        # Max-cut has dimod's sign on the couplings, and the other sign on the fields.
        request = graph and Request(graph, "", field=(-fields).tobytes(), betas=betas.tobytes() or None)
        options |= {"sweeps": len(betas) * per_beta, "no_polish": not polish, "no_pin": not pin}
        reads = Reads(request, options, starts)

        prepared = perf_counter_ns()
        (spins, energies), stop = reads.run(total, interrupt_function or None, deadline)
        sampled = perf_counter_ns()

        info: dict[str, Any] = {"beta_range": beta_range, "beta_schedule_type": beta_schedule_type}
        if stop != "finished":
            info["stop"] = stop
        states = spins if bqm.vartype is dimod.SPIN else (spins > 0).view(np.int8)
        result = dimod.SampleSet.from_samples((states, labels), bqm.vartype, energies + offset, info)
        result.info["timing"] = {
            "preprocessing_ns": prepared - began,
            "sampling_ns": sampled - prepared,
            "postprocessing_ns": perf_counter_ns() - sampled,
        }
        return result

    def sample_ising(self, h: Any, J: Any, **parameters: Any) -> dimod.SampleSet:
        """Anneals the spin model of `h` and `J`, as `sample` does. What comes from pandas is read by its labels."""
        if not is_pandas(h) and not is_pandas(J):
            return super().sample_ising(h, J, **parameters)
        bqm = _model_of("J", J, dimod.SPIN)
        bqm.add_linear_from(fields_of(h, J))
        return self.sample(bqm, **parameters)

    def sample_qubo(self, Q: Any, **parameters: Any) -> dimod.SampleSet:
        """Anneals the QUBO `Q`, as `sample` does. What comes from pandas is read by its labels."""
        if not is_pandas(Q):
            return super().sample_qubo(Q, **parameters)
        return self.sample(_model_of("Q", Q, dimod.BINARY), **parameters)


def _model_of(name: str, pairs: Any, vartype: dimod.Vartype) -> dimod.BinaryQuadraticModel:
    """The model of `J` or `Q`. dimod itself would read a Series or a data frame by position."""
    if not is_frame(pairs):
        return dimod.BinaryQuadraticModel({}, unwrapped(name, pairs), 0.0, vartype)
    matrix, labels = square(name, pairs)
    bqm = dimod.BinaryQuadraticModel({}, reals(name, matrix), 0.0, vartype)
    return bqm.relabel_variables(dict(enumerate(labels)))


def default_beta_range(bqm: dimod.BinaryQuadraticModel) -> list[float]:
    """The first and last beta that `sample` takes by default, as D-Wave's function of this name gives them."""
    return _betas.default_range(*_spin_terms(bqm)[0])


def _spin_terms(bqm: dimod.BinaryQuadraticModel) -> tuple[_Terms, float, list[Hashable]]:
    """The fields, both ends of each coupling and the couplings, then the offset, and the labels."""
    spin_model = bqm if bqm.vartype is dimod.SPIN else bqm.change_vartype(dimod.SPIN, inplace=False)
    linear, (first, second, quadratic), offset, labels = spin_model.to_numpy_vectors(return_labels=True)
    fields, couplings = reals("the linear biases", linear), reals("the quadratic biases", quadratic)
    return (fields, first.astype(np.intp), second.astype(np.intp), couplings), float(offset), labels


def _options(
    seed: int | None, randomize_order: bool, criteria: str, num_threads: int | None
) -> dict[str, Any]:
    rule = _RULES.get(text("proposal_acceptance_criteria", criteria).lower())
    if rule is None:
        raise ValueError(f"proposal_acceptance_criteria is {criteria!r}: it must be 'Metropolis' or 'Gibbs'")
    return {
        "task": "anneal",
        "model": "maxcut",
        # As in D-Wave's sampler, `numpy.random.seed` fixes a run that has no seed.
        "seed": int(np.random.randint(2**31)) if seed is None else whole("seed", seed, bits=32),
        "rule": rule,
        "schedule": "random" if randomize_order else "sweep",
        "threads": optional(count, "num_threads", num_threads),
    }
