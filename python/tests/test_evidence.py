"""Evidence means what it says, or is refused."""

import pickle

import foresample
import numpy as np
import pytest

FILES = "tests/fixtures/files"


def share(model, evidence, variable):
    return foresample.sample(model, evidence=evidence, sweeps=20000, seed=1).marginals[variable][0]


@pytest.mark.parametrize(
    ("wet", "exact"),
    [(True, 9 / 13), (np.True_, 9 / 13), ("true", 9 / 13), (False, 1 / 37), ([0.8, 0.2], 0.148 / 0.356)],
)
def test_a_boolean_matches_by_name_and_a_list_gives_likelihoods(root, wet, exact):
    assert share(f"{FILES}/true-false.bif", {"wet": wet}, "rain") == pytest.approx(exact, abs=0.015)


def test_an_integer_with_two_meanings_is_an_error(root):
    model = f"{FILES}/numbered-states.bif"
    with pytest.raises(ValueError, match=r"'kids' is 2, which names the state '2' but is the index of '3'"):
        share(model, {"kids": 2}, "car")
    assert share(model, {"kids": "2"}, "car") == pytest.approx(0.5, abs=0.015)
    assert share(model, {"kids": 3}, "car") == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize("wet", [7, "damp", [0.5], [0, 0], [-1, 2], [np.nan, 1]])
def test_errors_name_the_variable_by_its_label(wet):
    with pytest.raises((ValueError, TypeError), match="wet"):
        share([(("rain", "wet"), [[1, 2], [3, 4]])], {"wet": wet}, "rain")


H, J = {"a": 0.3, "b": 0.0, "c": -0.2}, {("a", "b"): -0.5, ("b", "c"): 0.8}


def test_spins_are_given_as_states_show_them():
    evidence = {"a": -1, "c": np.int8(1)}
    draws = foresample.sample(foresample.ising(H, J), evidence=evidence, sweeps=20000, seed=1)
    a, b, c = draws.states.reshape(-1, 3).T
    assert (a == -1).all() and (c == 1).all()
    assert b.mean() == pytest.approx(-np.tanh(0.5 + 0.8), abs=0.02)
    assert draws.observables["energy"].ravel() == pytest.approx(-0.5 + 1.3 * b)
    assert draws.observables["magnetization"].ravel() == pytest.approx(b / 3)


def test_a_polynomial_that_evidence_makes_quadratic_counts_the_fixed_spin():
    source = foresample.ising(H, {("a", "b", "c"): -0.5})
    draws = foresample.sample(source, evidence={"b": 1}, moves="none", sweeps=200, seed=1)
    assert draws.observables["magnetization"] == pytest.approx(draws.states.mean(axis=-1))


def test_annealing_a_qubo_keeps_the_evidence():
    source = foresample.qubo({("x", "x"): -1, ("y", "y"): -2, ("x", "y"): 5})
    found = foresample.anneal(source, evidence={"x": True}, seed=1)
    assert found.best == {"x": 1, "y": 0} and found.best_energy == -1


@pytest.mark.parametrize("a", [0, 2, -2, False, "up", 0.5, [0.2, 0.8]])
def test_a_spin_takes_nothing_but_its_two_values(a):
    with pytest.raises((ValueError, TypeError), match=r"['`]a['`]|only a factor graph"):
        foresample.sample(foresample.ising(H, J), evidence={"a": a})


@pytest.mark.parametrize(
    ("source", "options", "values"),
    [
        ("torus:3x3", {}, (1, -1)),
        ("torus:3x3", {"model": "potts"}, (2, 0)),
        ([((0, 1), [[1, 2], [3, 4]])], {}, (1, 0)),
        ([((0, 1), [[1, 2], [3, 4]])], {"moves": "none"}, (1, 0)),
    ],
)
def test_a_sampler_takes_one_case_after_another(source, options, values):
    sampler = foresample.Sampler(source, chains=8, seed=1, beta=0.2, **options)
    for value in values:
        sampler.set_model(evidence={0: value})
        assert (sampler.states[:, 0] == value).all()
        copy = pickle.loads(pickle.dumps(sampler))
        draws = sampler.sample(200)
        assert (draws.states[..., 0] == value).all() and copy.sample(200).digest == draws.digest
    sampler.set_model(evidence=None)
    assert len(np.unique(sampler.sample(200).states[..., 0])) > 1


@pytest.mark.parametrize("terms", [J, {("a", "b", "c"): -0.5}])
def test_a_field_adds_to_the_terms_of_an_ising_source(terms):
    wanted = foresample.sample(foresample.ising(H | {"b": -0.75}, terms), sweeps=2000, seed=1)
    draws = foresample.sample(foresample.ising(H, terms), field={"b": 0.75}, sweeps=2000, seed=1)
    assert (draws.states == wanted.states).all()
    assert draws.observables["energy"] == pytest.approx(wanted.observables["energy"])
    sampler = foresample.Sampler(foresample.ising(H, terms), chains=8, seed=1)
    sampler.set_model(field=50)
    sampler.run(50)
    assert (sampler.states == 1).all()
