"""Exact inference and block moves."""

import itertools
import pickle

import foresample
import numpy as np
import pytest

RNG = np.random.default_rng(1)
TABLES = [(pair, RNG.uniform(0.5, 2, (3, 3))) for pair in itertools.combinations(range(6), 2)]
JOINT = np.einsum(*itertools.chain.from_iterable((table, pair) for pair, table in TABLES), range(6))


def test_a_factor_graph_is_exact_by_default():
    draws = foresample.sample(TABLES)
    assert (draws.exact, draws.converged, draws.moves, draws.chain_version) == (True, True, ["blocks"], 2)
    assert draws.states.shape == (8, 1000, 6) and "exact: yes" in repr(draws)
    assert draws.log_z == pytest.approx((np.log(JOINT.sum()), 0))
    assert draws.marginals[0] == pytest.approx(JOINT.sum((1, 2, 3, 4, 5)) / JOINT.sum(), abs=1e-12)
    best = foresample.anneal(TABLES)
    assert best.exact and JOINT[tuple(best.states[0])] == JOINT.max()
    assert foresample.scan(TABLES, betas=[0.5, 1], sweeps=50).exact


def test_a_small_budget_gives_blocks_and_none_gives_single_sites():
    blocks = foresample.sample(TABLES, memory=0.001, seed=1)
    assert (blocks.exact, blocks.moves, blocks.log_z) == (False, ["blocks"], None)
    assert blocks.marginals[0] == pytest.approx(JOINT.sum((1, 2, 3, 4, 5)) / JOINT.sum(), abs=0.02)
    plain = foresample.sample(TABLES, moves="none", sweeps=5000, seed=1)
    assert (plain.moves, plain.chain_version) == ([], 1)
    assert plain.digest == foresample.sample(TABLES, rule="metropolis", sweeps=5000, seed=1).digest
    for memory in (0, float("inf")):
        with pytest.raises(ValueError, match="megabytes"):
            foresample.sample(TABLES, memory=memory)


@pytest.mark.parametrize("memory", [None, 0.001])
def test_a_sampler_with_blocks_changes_its_model_and_pickles(memory):
    sampler = foresample.Sampler(TABLES, memory=memory, seed=1)
    sampler.run(3)
    sampler.set_model(beta=2)
    copy = pickle.loads(pickle.dumps(sampler))
    draws = sampler.sample(2000)
    assert np.array_equal(draws.states, copy.sample(2000).states) and draws.exact == (memory is None)
    assert draws.marginals[0] == pytest.approx((JOINT**2).sum((1, 2, 3, 4, 5)) / (JOINT**2).sum(), abs=0.02)
