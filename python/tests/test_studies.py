"""Scans of a field or a fugacity, and order parameters that are chosen."""

import pickle

import foresample
import numpy as np
import pytest


def test_a_scan_of_the_fugacity_is_the_commands(command):
    options = {"model": "hardcore", "vary": "fugacity", "range": (2, 6), "points": 5, "sizes": (4, 8)}
    options |= {"sweeps": 1000, "seed": 1}
    ours, theirs = foresample.scan("torus:4x4", **options), command("scan", "torus:4x4", **options)
    assert (ours.vary, ours.values.tolist()) == ("fugacity", [2, 3, 4, 5, 6] * 2)
    assert ours["occupancy"].tolist() == [point["occupancy"]["mean"] for point in theirs["points"]]
    assert list(ours.to_pandas())[:3] == ["size", "fugacity", "beta"]
    crossing = pickle.loads(pickle.dumps(ours)).crossing
    assert (crossing.fugacity, crossing.field, len(crossing)) == (theirs["crossing"]["fugacity"], None, 5)
    assert "crossing: fugacity" in repr(ours) and "fugacity" in ours._repr_html_()


def test_free_spins_in_a_field_have_the_textbook_curves():
    found = foresample.scan("torus:8", coupling=0, vary="field", range=(-1, 1), points=3, temper=True, seed=1)
    for name, exact in [("magnetization", np.tanh), ("log_z", lambda field: 8 * np.log(2 * np.cosh(field)))]:
        assert np.all(np.abs(found[name] - exact(found.values)) <= 4 * found.errors[name] + 1e-9)


def test_a_file_of_signs_is_an_order_parameter(tmp_path):
    (tmp_path / "signs.txt").write_text("1\n1\n-1\n-1\n")
    draws = foresample.sample("torus:4", order=tmp_path / "signs.txt", seed=1)
    expected = np.abs((draws.states * [1, 1, -1, -1]).mean(axis=-1))
    assert draws.observables["staggered_magnetization"] == pytest.approx(expected)
