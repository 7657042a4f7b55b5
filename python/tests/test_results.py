"""Results keep their labels through conversions, pickles and printing."""

import pickle

import arviz
import foresample
import networkx as nx
import numpy as np
import pytest

LABELS = [(0, 1), "<b>", 7]


@pytest.fixture
def draws():
    return foresample.sample(nx.path_graph(LABELS), beta=0.3, chains=2, sweeps=40, marginals=True, seed=1)


def test_pandas_has_a_row_for_each_draw(draws):
    frame = draws.to_pandas()
    assert list(frame.columns) == LABELS
    assert frame.loc[1]["<b>"].tolist() == draws["<b>"][1].tolist()
    assert (
        draws.to_pandas(observables=True)["energy"].tolist() == draws.observables["energy"].ravel().tolist()
    )


@pytest.mark.parametrize(
    ("labels", "stored"),
    [
        (LABELS, ["(0, 1)", "<b>", "7"]),
        ([(0, 0), (0, 1)], ["(0, 0)", "(0, 1)"]),
        ([2, 0, 1], [2, 0, 1]),
        (["b", "a"], ["b", "a"]),
        ([1, "1"], ["1", "'1'"]),
    ],
)
def test_arviz_has_the_labels_and_can_summarise_and_save(labels, stored, tmp_path):
    draws = foresample.sample(nx.path_graph(labels), beta=0.3, chains=2, sweeps=40, seed=1)
    data = pickle.loads(pickle.dumps(draws.to_arviz()))
    dimension, held = ("variable", labels) if arviz.__version__.startswith("0.") else ("vertex", stored)
    data.to_netcdf(tmp_path / "draws.nc")
    assert data.posterior[dimension].values.tolist() == held
    summary = arviz.summary(data, round_to=6)
    assert summary.loc["energy", "mean"] == pytest.approx(draws.estimates["energy"].mean, abs=1e-5)
    assert summary["mean"].tolist()[-len(labels) :] == pytest.approx(draws.states.mean(axis=(0, 1)), abs=1e-5)
    saved = arviz.from_netcdf(tmp_path / "draws.nc").posterior
    assert saved[dimension].values.tolist() == stored
    np.testing.assert_array_equal(saved["state"], draws.states)


def test_arviz_takes_the_observables_alone(tmp_path):
    data = foresample.sample("torus:4x4", chains=2, sweeps=40, keep_states=False, seed=1).to_arviz()
    data.to_netcdf(tmp_path / "draws.nc")
    assert "energy" in arviz.summary(data).index and "state" not in data.posterior


def test_results_pickle_and_print(draws):
    found = foresample.anneal(nx.path_graph(LABELS), chains=2, seed=1)
    assert found.to_pandas().shape == (2, 3)
    for result in (draws, found):
        copy = pickle.loads(pickle.dumps(result))
        np.testing.assert_array_equal(copy[0, 1], result.states[..., 0])
        assert "energy" in repr(copy) and "&lt;b&gt;" in copy._repr_html_()


def test_states_can_be_left_out():
    kept, left = (foresample.sample("torus:4x4", keep_states=keep, seed=1) for keep in (True, False))
    assert left.states is None and left.estimates["energy"].mean == kept.estimates["energy"].mean


def test_a_run_without_draws_says_so():
    with pytest.warns(foresample.SamplingWarning, match="no draw"):
        draws = foresample.sample("torus:4x4", sweeps=0, seed=1)
    assert draws.to_pandas().shape == (0, 16) and "0 draws" in repr(draws)


def test_warnings_name_keywords():
    draws = foresample.sample("torus:8x8", beta=5, init="ones", seed=1)
    assert not draws.converged and "temper=True" in draws.warnings[0] and "--" not in "".join(draws.warnings)
