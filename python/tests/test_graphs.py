"""Dilution, second neighbours and the generators."""

import pickle

import foresample
import networkx as nx
import pytest


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("kagome:3x4", {"j2": -0.3}),
        ("torus:6x6", {"dilute": 0.7, "j2": 0.5, "graph_seed": 4}),
        ("gnm:30,50", {"dilute": 0.9}),
        ("ba:30,2", {"graph_seed": 2}),
    ],
)
def test_samples_are_the_commands(command, source, options):
    options = {"seed": 1, "beta": 0.3, "sweeps": 20, **options}
    ours, theirs = foresample.sample(source, **options), command(source, **options)
    assert ours.digest == theirs["digest"]
    assert len(ours.labels) == ours.states.shape[-1] == theirs["variables"]


def test_a_diluted_graph_keeps_its_labels(tmp_path):
    graph = nx.grid_2d_graph(5, 5)
    options = {"dilute": 0.6, "seed": 1, "sweeps": 5}
    sites = foresample.sample("grid:5x5", **options).labels
    labels = tuple(divmod(site, 5) for site in sites)
    assert 0 < len(labels) < 25
    draws = foresample.sample(graph, evidence={labels[-1]: -1}, checkpoint=tmp_path / "run.ckpt", **options)
    assert draws.labels == labels
    assert (draws.states[..., -1] == -1).all()
    assert foresample.resume(tmp_path / "run.ckpt", sweeps=5).labels == labels


def test_a_sampler_keeps_its_vacancies():
    sampler = foresample.Sampler("torus:6x6", dilute=0.7, seed=1)
    sampler.set_model(beta=0.2, j2=0.5)
    assert sampler.states.shape[-1] == len(sampler.labels) < 36
    assert (pickle.loads(pickle.dumps(sampler)).states == sampler.states).all()
    with pytest.raises(ValueError, match="labels of the old one"):
        sampler.set_model(graph_seed=1)
