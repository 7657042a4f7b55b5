"""A seed gives what the command gives."""

import foresample
import numpy as np
import pytest


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("torus:6x6", {"beta": 0.3}),
        ("grid:4x5", {"field": 0.2, "rule": "gibbs", "schedule": "sweep", "chains": 3, "thin": 7}),
        ("sk:12", {"graph_seed": 4, "burn_in": 3, "init": "ones", "sweeps": 50}),
        ("regular:20,3", {"model": "maxcut", "weights": "signs", "engine": "advance", "threads": 2}),
        ("regular:20,3", {"model": "coloring", "sweeps": 50}),
        ("torus:4x4", {"model": "potts", "colors": 200, "sweeps": 50}),
        ("torus:4x4", {"model": "hardcore", "fugacity": 2, "time": 5.5, "chains": 4}),
        ("torus:4x4", {"temper": True, "rungs": 4, "sweeps": 100}),
        ("examples/towns.csv", {"beta": 0.5}),
        ("examples/small.qubo", {}),
        ("examples/sprinkler.bif", {"evidence": "examples/sprinkler.evid"}),
    ],
)
def test_samples_are_the_commands(command, tmp_path, source, options):
    theirs = command("sample", source, seed=5, samples=tmp_path / "draws.npy", **options)
    ours = foresample.sample(source, seed=5, **options)
    np.testing.assert_array_equal(ours.states, np.load(tmp_path / "draws.npy"), strict=True)
    assert (ours.digest, ours.converged) == (theirs["digest"], theirs["converged"])
    means = {name: estimate["mean"] for name, estimate in theirs["observables"].items()}
    assert {name: estimate.mean for name, estimate in ours.estimates.items()} == means


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("sk:30", {"chains": 5, "sweeps": 20}),
        ("regular:40,3", {"model": "maxcut", "beta_range": (0.1, 2), "cooling": "linear"}),
        ("torus:5x5", {"model": "potts", "betas": (0, 1, float("inf"))}),
        ("torus:8x8", {"target_energy": -100}),
        ("examples/small.qubo", {"maximize": True}),
        ("examples/sprinkler.bif", {}),
    ],
)
def test_annealing_is_the_commands(command, source, options):
    theirs, ours = command("anneal", source, seed=5, **options), foresample.anneal(source, seed=5, **options)
    assert (ours.digest, ours.stop, list(ours.energies)) == (
        theirs["digest"],
        theirs["stop"],
        theirs["energies"],
    )
    assert ours.best_cut == theirs.get("best_cut")


def test_a_file_of_samples_starts_the_chains(command, tmp_path):
    command("torus:4x4", seed=1, chains=3, sweeps=5, samples=tmp_path / "draws.csv")
    options = {"seed": 2, "sweeps": 5, "init": tmp_path / "draws.csv"}
    assert foresample.sample("torus:4x4", **options).digest == command("torus:4x4", **options)["digest"]
