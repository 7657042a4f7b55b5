"""Polishing, the lowest states, and terms of higher order."""

import pickle
from itertools import combinations, product
from math import prod

import dimod
import dwave.samplers.sa.sampler
import foresample
import numpy as np
import pytest
from foresample.dimod import SimulatedAnnealingSampler, default_beta_range

DRAW = np.random.default_rng(1)
TERMS = {labels: DRAW.normal() for size in (0, 1, 2, 3, 5) for labels in combinations("abcdef", size)}
TERMS["a", "a", "b", "c"] = 2.0


def energy(state):
    return sum(bias * prod(state[label] for label in labels) for labels, bias in TERMS.items())


@pytest.mark.parametrize("moves", ["auto", "none"])
@pytest.mark.parametrize(("vartype", "values"), [("SPIN", (-1, 1)), ("BINARY", (0, 1))])
def test_terms_of_higher_order_have_the_enumerated_optimum(vartype, values, moves):
    states = [dict(zip("abcdef", state, strict=True)) for state in product(values, repeat=6)]
    plain = foresample.ising({}, TERMS) if vartype == "SPIN" else foresample.qubo(TERMS)
    for source in (plain, pickle.loads(pickle.dumps(plain)), dimod.BinaryPolynomial(TERMS, vartype)):
        found = foresample.anneal(source, moves=moves, top=2, seed=1)
        assert found.best_energy == pytest.approx(min(map(energy, states)))
        assert energy(found.best) == pytest.approx(found.best_energy) == energy(found.top[0].state)


def test_spins_of_higher_order_are_sampled_and_clamped():
    draws = foresample.sample(
        foresample.ising({"a": 0.3}, {("a", "b", "c"): -0.5}), evidence={"b": -1}, seed=1
    )
    assert set(draws["b"].flat) == {-1}
    assert (draws["a"] * draws["c"]).mean() == pytest.approx(-np.tanh(0.5), abs=0.04)


def test_a_polynomial_of_low_order_is_quadratic_and_a_huge_term_is_refused():
    assert (
        foresample.anneal(foresample.qubo({("a",): 1, ("a", "b"): 2, (): 4}), maximize=True).best_energy == 7
    )
    with pytest.raises(ValueError, match="over the limit"):
        foresample.qubo({tuple(range(30)): 1})


def test_the_rounds_of_a_timed_run_repeat_it():
    runs = (foresample.anneal("sk:40", seconds=limit, seed=1) for limit in (0.5, 5, 50))
    timed = next(run for run in runs if run.rounds > 0)
    again = foresample.anneal("sk:40", rounds=timed.rounds, seed=1)
    assert (len(timed.states), timed.digest, timed.discovery.times) == (
        64,
        again.digest,
        again.discovery.times,
    )
    assert foresample.anneal("torus:100", polish=False, seed=1).discovery is None


def test_the_smallest_cut_is_refused():
    with pytest.raises(ValueError, match="smallest cut"):
        foresample.anneal("complete:4", model="maxcut", maximize=True)


def test_the_drop_in_polishes_only_if_asked_and_has_dwaves_range():
    bqm = dimod.generators.uniform(30, "BINARY", -1, 1, seed=1)
    raw, polished = (
        SimulatedAnnealingSampler().sample(bqm, num_reads=8, num_sweeps=2, seed=1, **more).record.energy
        for more in ({}, {"polish": True})
    )
    assert (polished <= raw + 1e-9).all()
    assert polished.mean() < raw.mean()
    assert default_beta_range(bqm) == pytest.approx(dwave.samplers.sa.sampler.default_beta_range(bqm))
