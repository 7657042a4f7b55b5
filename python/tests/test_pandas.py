"""A pandas Series or data frame is read by its labels, so it gives what the same dictionary gives."""

import io
import pickle

import foresample
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from foresample.dimod import SimulatedAnnealingSampler

pytestmark = pytest.mark.filterwarnings("error:.*by position")

LABELS = [["a", "b", "c"], [0, 1, 2], [2, 0, 1], [1, 2, 3], [(0, 0), (0, 1), (1, 0)]]
NAMES = {"rain": ["no", "yes"], "lawn": ["dry", "wet"]}
LAWN = foresample.factors({("rain",): [0.8, 0.2], ("rain", "lawn"): [[0.9, 0.1], [0.3, 0.7]]}, NAMES)
UPPER = np.array([[0, 1.0, -2], [0, 0, 0.5], [0, 0, 0]])


def backwards(values):
    return pd.Series(values).iloc[::-1]


def digest(source, **options):
    draws = foresample.sample(source, sweeps=20, beta=0.4, seed=1, **options)
    return draws.labels, draws.digest, draws.observables["energy"].tolist()


def frame_of(matrix, labels):
    """A data frame whose columns are in another order than its rows."""
    return pd.DataFrame(matrix, pd.Index(labels), pd.Index(labels)).iloc[:, ::-1]


def pairs_of(matrix, labels):
    return {(labels[u], labels[v]): weight for (u, v), weight in np.ndenumerate(matrix) if weight}


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize(
    ("option", "values"),
    [("field", [3, -1, 0.5]), ("field", [3]), ("evidence", [1, -1]), ("init", [1, 1, -1])],
)
def test_a_series_gives_what_a_dictionary_gives(labels, option, values):
    graph, given = nx.path_graph(labels), dict(zip(labels, values, strict=False))
    assert digest(graph, **{option: backwards(given)}) == digest(graph, **{option: given})


@pytest.mark.parametrize("labels", LABELS)
def test_starts_come_from_the_rows_of_a_frame_even_through_a_csv_file(labels):
    graph, states = nx.path_graph(labels), [[1, 1, -1], [-1, 1, 1]]
    frame = pd.DataFrame(states, columns=pd.Index(labels, tupleize_cols=False)).iloc[:, ::-1]
    for init in (frame, pd.read_csv(io.StringIO(frame.to_csv(index=False))), [frame.iloc[0], frame.iloc[1]]):
        assert foresample.Sampler(graph, init=init).states.tolist() == states


def test_a_sampler_keeps_a_series_through_new_options_and_a_pickle():
    sampler = foresample.Sampler(nx.empty_graph("ab"), field=pd.Series({"b": 50, "a": -50}), seed=1)
    sampler = pickle.loads(pickle.dumps(sampler))
    sampler.set_model(beta=1)
    sampler.run(30)
    assert sampler.states.tolist() == [[-1, 1]]


@pytest.mark.parametrize(
    ("labels", "index"), [(["a", "b", "c"], None), ([1, 2, 3], None), ([0, 1, 2], ["x", "y", "z"])]
)
@pytest.mark.parametrize("option", ["field", "init"])
def test_labels_that_only_count_leave_the_order_with_a_warning(labels, index, option):
    graph, values = nx.path_graph(labels), [1, 1, -1]
    with pytest.warns(foresample.SamplingWarning, match=f"{option} is read by position"):
        assert digest(graph, **{option: pd.Series(values, index)}) == digest(graph, **{option: values})


def test_an_empty_cell_is_unobserved():
    graph = nx.path_graph("abc")
    row = pd.DataFrame({"c": [-1], "b": [np.nan], "a": [1]})
    for evidence in (row, row.iloc[0], row.iloc[0].astype("Int64")):
        assert digest(graph, evidence=evidence) == digest(graph, evidence={"a": 1, "c": -1})
    seen = pd.Series({"lawn": "wet", "rain": None})
    assert foresample.sample(LAWN, evidence=seen).marginals["rain"][1] == pytest.approx(0.14 / 0.22)


def test_likelihoods_and_interventions_go_by_label():
    evidence = {"lawn": pd.Series({"wet": 1.0, "dry": 0.0})}
    for result in (foresample.sample(LAWN, evidence=evidence), LAWN.query("rain", evidence)):
        assert result.marginals["rain"][1] == pytest.approx(0.14 / 0.22)


def test_a_series_sets_variables_of_a_network(root):
    network, given = foresample.load("examples/sprinkler.bif"), {"sprinkler": "on", "rain": "none"}
    found, expected = (network.query("lawn", do=do).marginals["lawn"] for do in (backwards(given), given))
    assert found.tolist() == expected.tolist()


def test_the_axes_of_a_table_go_by_the_names_or_numbers_of_values():
    table = pd.DataFrame([[0.7, 0.3], [0.1, 0.9]], ["yes", "no"], ["wet", "dry"])
    for given in (table, table.rename_axis(index="rain", columns="lawn").T):
        network = foresample.factors({("rain",): pd.Series({1: 0.2, 0: 0.8}), ("rain", "lawn"): given}, NAMES)
        np.testing.assert_allclose(network.query(joint=True).joint, LAWN.query(joint=True).joint)


@pytest.mark.parametrize("labels", LABELS)
def test_a_frame_is_a_matrix_with_labels(labels):
    frame, h = frame_of(UPPER, labels), dict(zip(labels, [1, -2, 0.3], strict=True))
    assert digest(frame) == (tuple(labels), *digest(UPPER)[1:])
    expected = digest((h, pairs_of(UPPER, labels)))
    assert digest(foresample.ising(backwards(h), frame)) == digest((backwards(h), frame)) == expected
    Q = UPPER + np.diag([1, -2, 3])
    assert digest(frame_of(Q, labels), model="qubo") == (tuple(labels), *digest(Q, model="qubo")[1:])


def test_fields_without_labels_follow_the_rows_of_a_frame():
    frame = frame_of(UPPER, list("cab"))
    assert digest(([1, 2, 3], frame)) == digest(({"c": 1, "a": 2, "b": 3}, frame))


def test_moments_and_new_weights_are_frames_if_the_model_was():
    labels = list("cab")
    sampler = foresample.Sampler(foresample.ising({}, frame_of(UPPER, labels)), beta=1, seed=1)
    weights = pd.DataFrame(0.0, list("bac"), list("acb"))
    weights.loc["a", "c"], weights.loc["a", "b"] = 50, -50
    sampler.set_weights({}, weights)
    sampler.run(30)
    pairs = sampler.moments(5).pairs
    assert (pairs.loc["c", "a"], pairs.loc["a", "b"], pairs.loc["c", "b"]) == (-1, 1, -1)


def test_the_rows_of_unary_go_by_label():
    unary, table = pd.DataFrame([[0, 9], [9, 0], [0, 0]], list("xyz")), [[0, 5], [5, 0]]
    best = {"x": 0, "y": 1, "z": 1}
    for source in (
        foresample.pairwise(unary, [("z", "y")], table),
        foresample.pairwise(unary, pd.DataFrame({"from": ["z"], "to": ["y"]}), table),
        foresample.pairwise(unary, [(0, 1)], table, labels="zyx"),
    ):
        assert foresample.anneal(source).best == best
    sampler = foresample.Sampler(source, beta=20, seed=1)
    sampler.set_weights(9 - unary, table)
    assert (sampler.sample(1).states == [0, 0, 1]).all()


def test_an_rbms_biases_are_matched_with_its_weights():
    weights = pd.DataFrame(np.zeros((2, 2)), list("uv"), list("gh"))
    visible, hidden = pd.Series({"v": 50, "u": -50}), pd.Series({"h": -50, "g": 50})
    sampler = foresample.Sampler(foresample.rbm(weights, visible, hidden), seed=1)
    assert sampler.moments(1).means.tolist() == [0, 1, 1, 0]
    sampler.set_weights(weights, -visible, -hidden)
    assert sampler.moments(1).means.tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize("labels", LABELS)
def test_the_dimod_sampler_reads_labels(labels):
    sampler, h, J = SimulatedAnnealingSampler(), dict(zip(labels, [1, -2, 0.3])), pairs_of(UPPER, labels)
    options = {"num_reads": 8, "seed": 1}
    for given in (J, frame_of(UPPER, labels)):
        found = sampler.sample_ising(backwards(h), given, **options)
        assert found.first[:2] == sampler.sample_ising(h, J, **options).first[:2]
    for given in (pd.Series(J), frame_of(UPPER, labels)):
        assert sampler.sample_qubo(given, **options).first[:2] == sampler.sample_qubo(J, **options).first[:2]
    start = dict(zip(labels, [1, 1, -1], strict=True))
    for given in (backwards(start), [backwards(start)], backwards(start).to_frame().T):
        assert sampler.sample_ising(h, J, initial_states=given, num_sweeps=0).first.sample == start


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (nx.path_graph("ab"), {"field": pd.Series({"a": 1, "z": 2})}, "field names 'z'"),
        (nx.path_graph(2), {"field": pd.Series({1: 1, 2: 2})}, "field names 2"),
        (nx.path_graph("ab"), {"field": pd.Series([1, 2], ["a", "a"])}, "field has the label 'a' twice"),
        (nx.path_graph("ab"), {"field": pd.Series({"a": np.nan})}, "must be finite"),
        (nx.path_graph("ab"), {"init": pd.Series({"a": 1})}, "none for the variable 'b'"),
        (nx.path_graph("ab"), {"evidence": pd.Series([1, 1])}, "evidence names [01]"),
        (LAWN, {"evidence": pd.DataFrame({"lawn": ["wet", "dry"]})}, "2 rows"),
        (LAWN, {"evidence": {"lawn": pd.Series({"wet": 1, "damp": 0})}}, "'damp'"),
        (pd.DataFrame({"u": [0, 1, 2], "v": [1, 2, 0], "w": [1, 1, 1]}), {}, "list of edges"),
        (pd.DataFrame([[0, 1], [2, 0]], list("ab"), list("ab")), {}, r"\('a', 'b'\).* differ"),
        (pd.DataFrame([[0, np.nan], [0, 0]], list("ab"), list("ab")), {}, r"\('a', 'b'\).* is nan"),
        (({"z": 1}, frame_of(UPPER, list("abc"))), {}, "h names 'z'"),
    ],
)
def test_labels_that_do_not_fit_are_named(source, options, cause):
    with pytest.raises(ValueError, match=cause):
        foresample.sample(source, **options)


def test_edges_beside_a_labelled_frame_must_be_labels():
    with pytest.raises(ValueError, match="not a pair of labels"):
        foresample.pairwise(pd.DataFrame(np.eye(2), list("xy")), [(0, 1)], np.eye(2))
