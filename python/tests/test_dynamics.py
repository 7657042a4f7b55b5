"""Evolutions from Python, against the command and against Glauber's ring."""

import foresample
import numpy as np
import pandas as pd
import pytest


def test_a_ring_relaxes_as_glauber_found():
    ring = foresample.evolve("torus:500", beta=0.4, init="ones", times=np.array([1, 2, 4]), runs=200, seed=1)
    exact = np.exp(-ring.times * (1 - np.tanh(0.8)))
    assert (abs(ring["magnetization"] - exact) < 3 * ring.errors["magnetization"]).all()
    assert "magnetization" not in ring.exponents and "<svg" in ring._repr_html_() and "200 runs" in repr(ring)


def test_a_protocol_may_be_a_frame_a_dictionary_or_a_file(command, tmp_path):
    columns = {"time": [0, 1.5], "field": [1, -1], "beta": [0.3, np.inf]}
    pd.DataFrame(columns).to_csv(tmp_path / "p.csv")
    options = {"time_range": (0, 3), "points": 4, "runs": 5, "seed": 2, "reference_time": 1}
    theirs = command("evolve", "torus:8x8", protocol=tmp_path / "p.csv", **options)
    for protocol in (columns, pd.DataFrame(columns), tmp_path / "p.csv"):
        ours = foresample.evolve("torus:8x8", protocol=protocol, csv=tmp_path / "c.csv", **options)
        assert (
            ours.digest == theirs["digest"]
            and list(ours["energy"]) == theirs["observables"]["energy"]["mean"]
        )
        pd.testing.assert_frame_equal(ours.to_pandas(), pd.read_csv(tmp_path / "c.csv"), check_dtype=False)


def test_a_bad_row_is_named():
    with pytest.raises(ValueError, match="row 2 of the protocol: the times must rise"):
        foresample.evolve("torus:4", times=[1], protocol={"time": [1, 0], "beta": [1, 1]})
    with pytest.raises(ValueError, match="a column `h`"):
        foresample.evolve("torus:4", times=[1], protocol={"time": [1], "h": [1]})


def test_a_checkpoint_resumes(tmp_path):
    first = foresample.evolve("torus:8x8", times=[1, 2], checkpoint=tmp_path / "c", film=tmp_path / "f.gif")
    again = foresample.resume(tmp_path / "c")
    assert isinstance(again, foresample.Evolved) and again.digest == first.digest
