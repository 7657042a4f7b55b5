"""The training steps that a user would write with other libraries. Each function sets one up, and gives the step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Step = Callable[[], object]


@dataclass(frozen=True)
class Sparse:
    """Spins with E = sum h s + sum J s s', whose edges join the first half of them to the second."""

    fields: Array
    edges: Array
    couplings: Array
    clamped: Array
    data: Array
    """The values of the clamped spins, with a row for each chain."""

    def free_halves(self) -> list[Array]:
        return [np.setdiff1d(half, self.clamped) for half in np.split(np.arange(len(self.fields)), 2)]


def _draw(random: np.random.Generator, against: Array) -> Array:
    """True with the log odds of minus `against`, which is overwritten."""
    np.exp(against, out=against)
    against += 1
    against *= random.random(against.shape, np.float32)
    return against < 1


def numpy_machine(arrays: Sequence[Array], chains: int, sweeps: int) -> Step:
    (weights, visible_bias, hidden_bias), random = arrays, np.random.default_rng(1)
    hidden = np.zeros((chains, len(hidden_bias)), np.float32)

    def step() -> object:
        for _ in range(sweeps):
            visible = _draw(random, -visible_bias - hidden @ weights.T).astype(np.float32)
            hidden[...] = _draw(random, -hidden_bias - visible @ weights)
        return visible, hidden

    return step


def scipy_sparse(machine: Sparse, sweeps: int) -> Step:
    from scipy.sparse import csr_array

    (first, second), n, random = machine.edges.T, len(machine.fields), np.random.default_rng(1)
    spins, halves = np.ones((n, len(machine.data)), np.float32), machine.free_halves()

    def step() -> object:
        upper = csr_array((2 * machine.couplings, (first, second)), shape=(n, n))
        matrix = upper + upper.T
        parts = [(half, matrix[half], 2 * machine.fields[half, None]) for half in halves]
        spins[machine.clamped] = machine.data.T
        for _ in range(sweeps):
            for half, rows, fields in parts:
                spins[half] = 2 * _draw(random, rows @ spins + fields).view(np.int8) - 1
        return spins.mean(axis=1), np.einsum("ec,ec->e", spins[first], spins[second]) / spins.shape[1]

    return step


def _thrml(
    terms: tuple[Array, Array, Array], blocks: Sequence[Array], data: Array, sweeps: int
) -> Callable[[], Array]:
    """Sweeps the first two `blocks` of spins, with any third held at `data`, and gives the states."""
    import equinox
    import jax
    from thrml import Block, SamplingSchedule, SpinNode, sample_states
    from thrml.models import IsingEBM, IsingSamplingProgram

    fields, edges, couplings = terms
    nodes = [SpinNode() for _ in fields]
    first, second, *held = (Block([nodes[at] for at in block]) for block in blocks)
    pairs, schedule = [(nodes[u], nodes[v]) for u, v in edges], SamplingSchedule(sweeps, 1, 1)

    def run(weights: Any, states: Any, clamped: Any, key: Any) -> Any:
        program = IsingSamplingProgram(
            IsingEBM(nodes, pairs, *weights, jax.numpy.array(1.0)), [first, second], held
        )
        chain = lambda key, state, values: sample_states(
            key, program, schedule, state, values, [Block(nodes)]
        )
        return jax.vmap(chain)(jax.random.split(key, len(data)), states, clamped)[0][:, 0]

    compiled, random = equinox.filter_jit(run), np.random.default_rng(1)
    states = np.zeros((len(data), len(nodes)), bool)

    def step() -> Array:
        free, key = [states[:, block] for block in blocks[:2]], jax.random.key(random.integers(1 << 31))
        states[...] = compiled((fields, couplings), free, [data > 0] * len(held), key)
        return states

    return step


def thrml_machine(arrays: Sequence[Array], chains: int, sweeps: int) -> Step:
    weights, visible_bias, hidden_bias = arrays
    fields = (
        np.concatenate([visible_bias + weights.sum(axis=1) / 2, hidden_bias + weights.sum(axis=0) / 2]) / 2
    )
    edges = np.argwhere(np.ones(weights.shape)) + np.array([0, len(weights)])
    layers = np.split(np.arange(len(fields)), [len(weights)])
    return _thrml((fields, edges, weights.ravel() / 4), layers, np.zeros((chains, 0)), sweeps)


def thrml_sparse(machine: Sparse, sweeps: int) -> Step:
    terms, (first, second) = (-machine.fields, machine.edges, -machine.couplings), machine.edges.T
    sweep = _thrml(terms, [*machine.free_halves(), machine.clamped], machine.data, sweeps)

    def step() -> object:
        ups = np.ascontiguousarray(sweep().T)
        return 2 * ups.mean(axis=1) - 1, 2 * (ups[first] == ups[second]).mean(axis=1) - 1

    return step


def adabm_protein(singles: Array, pairs: Array, rule: str, sizes: tuple[int, int, float]) -> Step:
    import torch
    from adabmDCA import sampling, stats, training

    torch.set_num_threads(1)
    # adabmDCA compiles its sampler with TorchScript, which recent releases of PyTorch lack.
    has_jit = hasattr(torch.jit, "script")
    (count, sweeps, rate), n = sizes, len(singles)
    data = torch.tensor(singles), torch.tensor(pairs).permute(0, 2, 1, 3).contiguous()
    params = {"bias": torch.log(data[0] + 1e-4), "coupling_matrix": torch.zeros_like(data[1])}
    mask = (1 - torch.eye(n))[:, None, :, None].expand_as(data[1]).bool().contiguous()
    chains, sample = (
        sampling.sampling_profile(params, count, 1.0),
        sampling.prepare_sampler(rule, torch.device("cpu")) if has_jit else sampling.get_sampler(rule),
    )

    def step() -> None:
        nonlocal chains
        chains = sample(chains, params, sweeps, 1.0)
        model = stats.get_freq_single_point(chains), stats.get_freq_two_points(chains)
        training.update_params(*data, *model, params, mask, rate)

    return step
