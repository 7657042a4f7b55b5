"""Queries against enumeration, and the names of values in results."""

import itertools
import pickle

import foresample
import numpy as np
import pandas as pd
import pytest

RAIN = [0.8, 0.2]
LAWN = [[1, 0], [0.1, 0.9]]


@pytest.fixture
def sprinkler(root):
    return foresample.load("examples/sprinkler.bif")


@pytest.fixture
def lawn():
    names = {"rain": ["None", "some"], "lawn": [False, True]}
    return foresample.factors({("rain",): RAIN, ("rain", "lawn"): LAWN}, value_names=names)


def test_a_loaded_file_is_read_once_and_is_a_source_like_any_other(root, tmp_path):
    path = tmp_path / "lawn.bif"
    path.write_bytes((root / "examples/sprinkler.bif").read_bytes())
    source, digest = foresample.load(path), foresample.sample(path, evidence={"lawn": "wet"}, seed=1).digest
    path.unlink()
    first = source.query("rain").marginals["rain"]
    copy = pickle.loads(pickle.dumps(source))
    assert foresample.sample(copy, evidence={"lawn": "wet"}, seed=1).digest == digest
    assert (
        copy.query("rain").marginals["rain"].tolist() == first.tolist() == pytest.approx([0.66, 0.228, 0.112])
    )


def test_evidence_replaces_that_beside_the_file(tmp_path):
    (tmp_path / "coin.uai").write_text("BAYES 1 2 1 1 0 2 0.25 0.75")
    (tmp_path / "coin.uai.evid").write_text("1 0 1")
    coin = foresample.load(tmp_path / "coin.uai")
    with pytest.warns(foresample.SamplingWarning, match="using the evidence"):
        assert coin.query().marginals[0].tolist() == [0, 1]
    assert coin.query(evidence={}).marginals[0] == pytest.approx([0.25, 0.75])
    assert foresample.sample(coin, evidence={}).marginals[0] == pytest.approx([0.25, 0.75])


def test_a_table_marks_an_impossible_row_and_answers_the_others(lawn):
    cases = pd.DataFrame(
        {"rain": ["None", "", None, np.nan], "lawn": [True, False, True, None]}, list("abcd")
    )
    answers = lawn.query(["rain"], cases)
    assert answers.exact and answers.impossible.tolist() == [True, False, False, False]
    assert answers.marginals["rain"][:, 1] == pytest.approx([np.nan, 0.02 / 0.82, 1, 0.2], nan_ok=True)
    assert np.exp(answers.log_z) == pytest.approx([0, 0.82, 0.18, 1])
    frame = answers.to_pandas()
    assert frame["status"].to_dict() == {"a": "impossible", "b": "exact", "c": "exact", "d": "exact"}
    assert frame["rain"]["some"]["d"] == pytest.approx(0.2) and "4 cases" in repr(answers)
    assert lawn.query("rain", cases, joint=True).to_pandas()["status"].equals(frame["status"])
    assert lawn.query("rain", cases.loc["c"]).marginals["rain"].tolist() == [0, 1]
    with pytest.raises(ValueError, match="impossible"):
        lawn.query(evidence={"rain": "None", "lawn": True})


def test_a_table_may_have_no_rows_or_no_columns(lawn):
    assert lawn.query(evidence=pd.DataFrame({"rain": []}), joint=True).to_pandas().shape == (0, 7)
    assert lawn.query("rain", pd.DataFrame(index=range(3))).marginals["rain"] == pytest.approx(
        np.tile(RAIN, (3, 1))
    )


def test_a_joint_has_its_axes_in_the_order_that_was_asked(lawn):
    exact = (np.array(RAIN)[:, None] * LAWN).T
    answer = lawn.query(["lawn", "rain"], joint=True)
    assert answer.joint == pytest.approx(exact)
    assert answer.to_pandas()["probability"][True, "some"] == pytest.approx(0.18)
    table = lawn.query(["lawn", "rain"], pd.DataFrame({"rain": [None, "some"]}), joint=True)
    assert table.joint == pytest.approx(np.array([exact, [[0, 0.1], [0, 0.9]]]))
    assert table.to_pandas()[True, "some"].tolist() == pytest.approx([0.18, 0.9])


def test_an_intervention_leaves_the_causes_alone(lawn):
    assert lawn.query("rain", do={"lawn": True}).marginals["rain"] == pytest.approx(RAIN)
    assert lawn.query("rain", {"lawn": True}).marginals["rain"] == pytest.approx([0, 1])


@pytest.mark.parametrize("evidence", [{"lawn": [0.2, 0.9], "sky": "clear"}, "examples/sprinkler.evid"])
def test_likelihoods_and_files_give_what_sample_gives(sprinkler, evidence):
    answer, draws = sprinkler.query(evidence=evidence), foresample.sample(sprinkler, evidence=evidence)
    pd.testing.assert_series_equal(
        answer.to_pandas()["probability"], draws.to_pandas(marginals=True)["probability"]
    )
    assert answer.log_z == pytest.approx(draws.log_z.mean)


@pytest.mark.parametrize("values", [(-1, 1), (0, 1)])
def test_quadratic_sources_agree_with_enumeration(values):
    linear, pairs = (
        {"a": 0.3, (1, 2): -0.5, "c": 0.0},
        {("a", (1, 2)): 1.0, ((1, 2), "c"): -0.7, ("a", "c"): 0.2},
    )
    diagonal = {(label, label): bias for label, bias in linear.items()}
    source = foresample.ising(linear, pairs) if -1 in values else foresample.qubo(diagonal | pairs)
    weights = np.zeros((2, 2, 2))
    for places in itertools.product(range(2), repeat=3):
        x = {label: values[place] for label, place in zip(linear, places, strict=True)}
        energy = sum(bias * x[u] for u, bias in linear.items()) + sum(
            b * x[u] * x[v] for (u, v), b in pairs.items()
        )
        weights[places] = np.exp(-0.8 * energy)
    answers = source.query([(1, 2), "c"], pd.DataFrame({"a": [*values, None]}), joint=True, beta=0.8)
    exact = np.array([*weights, weights.sum(axis=0)])
    assert np.exp(answers.log_z)[:, None, None] * answers.joint == pytest.approx(exact)
    assert source.query((1, 2)).to_pandas().index.tolist() == [((1, 2), value) for value in values]


def test_a_pairwise_source_takes_the_text_of_a_csv_file():
    table = np.array([[0.0, 1, 2], [3, 0, 1], [np.inf, 2, 0]])
    source = foresample.pairwise(np.zeros((2, 3)), [(0, 1)], table)
    found = source.query(1, pd.DataFrame({"0": [2.0, "1"]})).marginals[1]
    assert found == pytest.approx((np.exp(-table) / np.exp(-table).sum(axis=1, keepdims=True))[[2, 1]])


def test_a_model_too_wide_is_sampled_and_says_so():
    with pytest.warns(foresample.SamplingWarning, match="too wide.*memory"):
        answer = foresample.load("sk:40").query(0, beta=0.3, memory=1)
    assert (
        answer.sampled
        and not answer.exact
        and answer.warning_kinds == ["too_wide"]
        and np.isnan(answer.log_z)
    )
    assert abs(answer.marginals[0][0] - 0.5) < 5 * answer.mcse < 0.1


def test_the_command_gives_the_same_numbers(sprinkler, command):
    ours = sprinkler.query(["rain"], pd.read_csv("examples/lawns.csv", index_col="case"))
    cases = command("query", "examples/sprinkler.bif", cases="examples/lawns.csv", variables="rain")["cases"]
    assert [case["marginals"]["rain"] for case in cases] == ours.marginals["rain"].tolist()


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"variables": ["snow"]}, ValueError, "variables names 'snow'"),
        ({"variables": ["rain", "rain"]}, ValueError, "'rain' twice"),
        ({"variables": [], "joint": True}, ValueError, "at least one"),
        ({"evidence": pd.DataFrame({"id": [1]})}, ValueError, "evidence names 'id'"),
        ({"evidence": pd.DataFrame({"lawn": ["wet", "damp"]}, [7, 9])}, ValueError, "in row 9, .*'damp'"),
        ({"evidence": pd.DataFrame({"lawn": [[0.1, 0.9]]})}, TypeError, "not likelihoods"),
        ({"evidence": [1]}, TypeError, "evidence must be"),
        ({"do": {"rain": "hail"}}, ValueError, "'hail'"),
        ({"do": ["rain"]}, TypeError, "do must be"),
        ({"threads": 0}, ValueError, "threads"),
    ],
)
def test_bad_input_is_named(sprinkler, keywords, error, message):
    with pytest.raises(error, match=message):
        sprinkler.query(**keywords)


def test_a_spin_is_never_0():
    with pytest.raises(ValueError, match="a spin is -1 or 1"):
        foresample.ising({"a": 1.0}, {}).query(evidence={"a": 0})


def test_draws_and_best_states_have_the_names_of_their_values(sprinkler):
    draws = foresample.sample(sprinkler, sweeps=50, seed=1)
    names = np.array(["none", "light", "heavy"])[draws["rain"]]
    assert draws.named("rain").tolist() == names.tolist()
    assert draws.to_pandas(names=True)["rain"].tolist() == names.ravel().tolist()
    assert draws.to_pandas()["rain"].tolist() == draws["rain"].ravel().tolist()
    found = foresample.anneal(sprinkler, evidence={"lawn": "wet"})
    assert found.best_named == {"sky": "clear", "sprinkler": "on", "rain": "none", "lawn": "wet"}
    assert found.to_pandas(names=True).iloc[found.best_chain].to_dict() == found.best_named


def test_spins_and_values_without_names_stay_numbers():
    cubic = foresample.ising({"a": 1.0}, {("a", "b", "c"): -1.0, ("b", "c"): 0.5})
    for source in (cubic, foresample.ising({"a": 1.0}, {("a", "b"): -1.0})):
        draws, found = foresample.sample(source, marginals=True, seed=1), foresample.anneal(source, seed=1)
        assert (draws.named("a") == draws["a"]).all() and found.best_named == found.best
        assert draws.to_pandas(names=True)["a"].tolist() == draws["a"].ravel().tolist()
        assert draws.to_pandas(marginals=True)["probability"]["a", -1] == draws.marginals["a"][0]
    with pytest.raises(ValueError, match="marginals=True"):
        foresample.sample("grid:2x2").to_pandas(marginals=True)
