"""A sampler inside a loop that trains a model."""

import pickle
import runpy

import foresample
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

RANDOM = np.random.default_rng(1)
W, A, B = RANDOM.normal(0, 0.3, (40, 33)), RANDOM.normal(size=40), RANDOM.normal(size=33)
H, J = RANDOM.normal(size=5), np.triu(RANDOM.normal(size=(5, 5)), 1) * (1 - np.eye(5, k=2))
UNARY, EDGES = RANDOM.normal(size=(5, 3)), [(0, 1), (2, 1), (3, 4)]


def sampler_of(source, **options):
    return foresample.Sampler(source, **{"chains": 20, "seed": 1, "schedule": "sweep", **options})


def as_dict(matrix):
    return {(u, v): matrix[u, v] for u, v in np.argwhere(matrix).tolist()}


SOURCES = {
    "rbm": (foresample.rbm, (W, A, B)),
    "dense J": (foresample.ising, (H, J)),
    "symmetric J": (foresample.ising, (H, J + J.T)),
    "sparse J": (lambda h, j: foresample.ising(h, scipy.sparse.csr_array(j)), (H, J)),
    "dict J": (lambda h, j: foresample.ising(h, as_dict(j)), (H, J.T)),
    "Q": (foresample.qubo, (J + np.diag(H),)),
    "shared": (lambda u, t: foresample.pairwise(u, EDGES, t), (UNARY, RANDOM.normal(size=(3, 3)))),
    "listed": (lambda u, t: foresample.pairwise(u, EDGES, t), (UNARY, RANDOM.normal(size=(3, 3, 3)))),
    "tensor": (
        lambda u, t: foresample.pairwise(u, None, t),
        (UNARY, RANDOM.normal(size=(5, 5, 3, 3)) * np.triu(np.ones((5, 5)), 1)[:, :, None, None]),
    ),
}


@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_new_weights_give_the_samples_of_a_new_model(name, dtype):
    make, arrays = SOURCES[name]
    quick, plain = (
        sampler_of(make(*arrays), beta=0.8),
        sampler_of(make(*arrays), beta=0.8, engine="reference"),
    )
    # Every second entry of a wider array is not contiguous.
    new = [(-0.7 * array).astype(dtype).repeat(2, axis=-1)[..., ::2] for array in arrays]
    quick.set_weights(*new)
    plain.set_model(make(*new))
    for beta in (None, 0.5):
        for sampler in (quick, plain) if beta else ():
            sampler.set_model(beta=beta)
        quick = pickle.loads(pickle.dumps(quick))
        for sampler in (quick, plain):
            sampler.run(5)
        assert (quick.states == plain.states).all()
    assert np.array_equal(quick.moments(2).means, plain.moments(2).means)


def test_the_weights_of_pairs_may_come_in_any_form():
    states = []
    for form in (as_dict, scipy.sparse.coo_matrix, np.transpose, lambda matrix: matrix[J != 0]):
        sampler = sampler_of(foresample.ising(H, J))
        sampler.set_weights(dict(enumerate(-H)), form(-J))
        sampler.run(5)
        states.append(sampler.states)
    assert all((each == states[0]).all() for each in states)
    assert sampler.edges.tolist() == np.argwhere(J).tolist()


@pytest.mark.parametrize(
    ("name", "arrays", "cause"),
    [
        ("rbm", (W.T, A, B), r"weights has the shape \(33, 40\): it must be \(40, 33\)"),
        ("rbm", (W, A), r"are \(weights, visible_bias, hidden_bias\), not 2"),
        ("rbm", (np.where(W == W[3, 2], np.nan, W), A, B), r"weights\[3, 2\] is NaN"),
        ("rbm", (W.astype(complex), A, B), "must be real numbers"),
        ("dense J", (H, np.eye(5, k=2)), r"a weight for \(0, 2\), but the model has no such term"),
        ("dense J", (np.full(5, np.inf), J), r"h\[0\] is inf"),
        ("dense J", (H, {(0, 1): np.nan}), r"J\[\(0, 1\)\] is nan"),
        ("dense J", (H, {(0, 9): 1}), "not a pair of the model's labels"),
        ("Q", (np.ones(3),), r"a matrix of the shape \(5, 5\)"),
        ("listed", (UNARY, np.zeros((3, 3))), r"it must be \(3, 3, 3\)"),
        ("shared", (UNARY, np.full((3, 3), -np.inf)), r"tables\[0, 0\] is -inf"),
    ],
)
def test_bad_weights_leave_the_sampler_as_it_was(name, arrays, cause):
    make, own = SOURCES[name]
    sampler, untouched = sampler_of(make(*own)), sampler_of(make(*own))
    with pytest.raises((ValueError, TypeError), match=cause):
        sampler.set_weights(*arrays)
    assert np.array_equal(sampler.moments(3).means, untouched.moments(3).means)


def test_a_graph_has_no_weights_to_set():
    with pytest.raises(ValueError, match="set_model"):
        foresample.Sampler("torus:4x4").set_weights(np.zeros(16), {})


def moments_and_states(source):
    states = sampler_of(source).sample(200).states
    return sampler_of(source).moments(200), states.reshape(-1, states.shape[-1]).astype(int)


@pytest.mark.filterwarnings("ignore::foresample.SamplingWarning")
def test_moments_are_shaped_like_the_model_s_arrays():
    moments, x = moments_and_states(foresample.rbm(W, A, B))
    assert np.allclose(moments.means, x.mean(axis=0))
    assert np.allclose(moments.pairs, x[:, :40].T @ x[:, 40:] / len(x))

    for form, plain in [(np.asarray, np.asarray), (scipy.sparse.csr_array, lambda m: m.toarray())]:
        moments, x = moments_and_states(foresample.ising(H, form(J)))
        assert type(moments.pairs) is type(form(J))
        assert np.allclose(plain(moments.pairs), (J != 0) * (x.T @ x) / len(x))
    moments, x = moments_and_states(foresample.qubo({("a", "a"): 1, ("b", "a"): -1}))
    assert moments.pairs == pytest.approx({("a", "a"): x[:, 0].mean(), ("b", "a"): x.prod(axis=1).mean()})

    make, arrays = SOURCES["tensor"]
    moments, x = moments_and_states(make(*arrays))
    one_hot = np.eye(3)[x]
    assert np.allclose(moments.means, one_hot.mean(axis=0))
    assert np.allclose(moments.pairs, np.einsum("sia,sjb->ijab", one_hot, one_hot) / len(x))


def test_each_chain_is_clamped_to_its_own_row_on_any_threads():
    data, ends = RANDOM.choice([-1, 1], (64, 100)), []
    for options in ({"threads": 1}, {"threads": 2}, {"engine": "reference"}):
        sampler = sampler_of("regular:400,6", beta=0.3, chains=64, **options)
        sampler.clamp(np.arange(300, 400), data)
        sampler.states = np.ones(400)
        sampler = pickle.loads(pickle.dumps(sampler))
        sampler.run(50)
        assert (sampler.states[:, 300:] == data).all() and (sampler.states[:, :300] == -1).any()
        sampler.unclamp()
        sampler.run(1)
        assert (sampler.states[:, 300:] != data).any()
        ends.append(sampler.states)
    assert (ends[0] == ends[1]).all() and (ends[0] == ends[2]).all()


def test_a_network_is_clamped_by_the_names_of_values():
    network = foresample.factors(
        {("rain",): [0.8, 0.2], ("rain", "lawn"): [[0.9, 0.1], [0.1, 0.9]]},
        value_names={"lawn": ["dry", "wet"]},
    )
    sampler = foresample.Sampler(network, chains=50, seed=1)
    sampler.clamp(["lawn"], ["wet"])
    assert sampler.moments(400).means[0, 1] == pytest.approx(0.18 / 0.26, abs=0.02)
    with pytest.raises(ValueError, match="the value for 'lawn' is 'damp'"):
        sampler.clamp(["lawn"], ["damp"])
    sampler.set_model(beta=1.0)
    sampler.unclamp()
    assert pickle.loads(pickle.dumps(sampler)).sample(10).exact


@pytest.mark.parametrize(
    ("source", "variables", "values", "cause"),
    [
        ("torus:4", [0, 1], [1, 0], r"values\[1\] is 0: a spin must be -1 or 1"),
        ("torus:4", [0, 9], [1, 1], "names 9"),
        ("torus:4", [0, 1], np.ones((2, 20)), r"it must be \(2,\) or \(20, 2\)"),
        (foresample.qubo(J), [0], [0.5], "a whole number"),
        (foresample.qubo(J), [0], [-1], "a whole number"),
        (foresample.qubo(J), [0], [np.nan], "a whole number"),
        (foresample.qubo(J), [0], [2], "its values are below 2"),
    ],
)
def test_bad_clamps_are_refused(source, variables, values, cause):
    with pytest.raises(ValueError, match=cause):
        sampler_of(source).clamp(variables, values)


def test_names_that_are_not_strings_are_read_as_in_evidence():
    source = foresample.factors(
        {("a", "b"): np.ones((2, 3))}, value_names={"a": (True, False), "b": (1, 2, 3)}
    )
    sampler = foresample.Sampler(source)
    sampler.clamp(["a", "b"], [True, 1])
    assert (sampler.states == 0).all()
    sampler.clamp(["a", "b"], np.array([1, 1]))
    assert (sampler.states == 1).all()


def test_indices_that_could_be_labels_or_places_are_refused():
    terms = {(1, 0): 0.1, (0, 2): 0.1}
    sampler = sampler_of(foresample.ising({}, terms))
    for arrays in [([3, 0, 0], terms), ({}, np.zeros((3, 3)))]:
        with pytest.raises(ValueError, match="labels are not in order"):
            sampler.set_weights(*arrays)
    sampler.set_weights({0: 3}, terms)
    assert sampler.moments(50).means[sampler.labels.index(0)] < -0.9


def test_moments_warn_of_impossible_states():
    sampler = sampler_of("torus:4", model="hardcore")
    sampler.clamp([0, 1], [1, 1])
    with pytest.warns(foresample.SamplingWarning, match="break a hard constraint"):
        sampler.moments(5)


def test_the_tutorials_learn(root):
    assert runpy.run_path(root / "examples/learn_pictures.py")["main"]() > 0.8
    tutorial = runpy.run_path(root / "examples/learn_alignment.py")
    assert tutorial["learn"](tutorial["made_up"]()) > 0.9


def test_pandas_is_read_by_its_labels():
    source = foresample.ising(pd.Series({"b": 9.0, "a": -9.0, "c": 9.0}), pd.Series({("a", "b"): 0.1}))
    sampler = sampler_of(source, chains=2)
    assert dict(zip(sampler.labels, sampler.moments(5).means > 0, strict=True)) == {"a": 1, "b": 0, "c": 0}
    sampler.set_weights(pd.Series({"c": -9.0, "a": 9.0}), pd.Series({("b", "a"): 9.0}))
    # Flipping "a" now leaves the energy as it is, so the chains take some sweeps to leave the old state.
    sampler.run(100)
    assert dict(zip(sampler.labels, sampler.moments(5).means > 0, strict=True)) == {"a": 0, "b": 1, "c": 1}
    frame = pd.DataFrame({"c": [1, -1], "a": [1, 1], "b": [-1, -1]})
    sampler.states = frame
    assert (sampler.states == frame[list(sampler.labels)]).all(axis=None)
    sampler.clamp(["a", "b"], pd.Series({"b": 1, "a": -1}))
    assert [sampler.states[0, sampler.labels.index(label)] for label in "ab"] == [-1, 1]
    with pytest.raises(ValueError, match="none for the variable 'a'"):
        sampler.clamp(["a", "b"], pd.Series([1, 1]))
    with pytest.raises(TypeError, match="sequence"):
        sampler.clamp({"a", "b"}, [1, -1])
