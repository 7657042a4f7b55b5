"""Cluster moves, perfect draws and studies."""

import foresample
import pytest


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("triangular:6x6", {"moves": "cluster", "temperature": 4, "coupling": 1.5, "sweeps": 50}),
        ("honeycomb:3x3", {"perfect": 50, "beta": 0.3, "random_field": 0.5}),
        ("torus:4x4", {"moves": "cluster", "weights": "signs", "temper": True, "sweeps": 50}),
        ("torus:2x4", {"single_bonds": True, "sweeps": 50}),
    ],
)
def test_samples_are_the_commands(command, source, options):
    ours, theirs = foresample.sample(source, seed=1, **options), command(source, seed=1, **options)
    assert (ours.digest, list(ours.moves), ours.exact) == (theirs["digest"], theirs["moves"], theirs["exact"])
    assert {name: it.mean for name, it in ours.estimates.items()} == {
        name: it["mean"] for name, it in theirs["observables"].items()
    }


def test_bounds_that_stay_open_are_an_error():
    with pytest.raises(ValueError, match="raise `?perfect_limit"):
        foresample.sample("torus:8x8", beta=1, perfect=3, perfect_limit=32)


def test_a_file_of_fields_is_an_array_of_them(tmp_path):
    (tmp_path / "h.txt").write_text("0.5\n-1\n2\n")
    by_file = foresample.sample("grid:3", fields=tmp_path / "h.txt", seed=1)
    assert (by_file.states == foresample.sample("grid:3", field=[0.5, -1, 2], seed=1).states).all()


def test_a_study_is_the_commands_and_resumes(command, tmp_path):
    options = {"sizes": (4, 8), "temperature_range": (1.9, 2.7), "points": 3, "sweeps": 1000, "seed": 1}
    ours = foresample.scan("torus:4x4", csv=tmp_path / "t.csv", checkpoint=tmp_path / "run", **options)
    theirs = command("scan", "torus:4x4", **options)
    assert (ours.crossing.beta, ours.crossing.sizes) == (theirs["crossing"]["beta"], (4, 8))
    assert ours.to_pandas()["size"].tolist() == [4, 4, 4, 8, 8, 8]
    assert ours.correlation[5][:, 0].tolist() == theirs["points"][5]["correlation"]["mean"]
    assert "crossing" in repr(ours) and "binder, size 8" in ours._repr_html_()
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 7
    assert foresample.resume(tmp_path / "run").crossing == ours.crossing


def test_a_glass_has_a_distribution_of_overlaps():
    glass = foresample.scan("sk:8", betas=[0.5, 2], temper=True, disorder=3, sweeps=500, seed=1)
    assert glass.order_parameter == "overlap" and glass["overlap"][0] < glass["overlap"][1]
    assert glass.overlap_distribution[1][:, 0].mean() == pytest.approx(0.5)
