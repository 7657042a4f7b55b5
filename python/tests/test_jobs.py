"""Scans, checkpoints, files, warnings, progress and pickles."""

import pickle

import foresample
import networkx as nx
import numpy as np
import pytest

GRAPH = nx.path_graph([(0, 1), "a,b", np.int64(7)])
RAIN = foresample.factors(
    {("rain",): [0.8, 0.2], ("rain", "lawn"): [[1, 0], [0.1, 0.9]]}, value_names={"lawn": [False, True]}
)


def test_a_scan_is_the_commands(command, tmp_path):
    options = {"beta_range": (0.1, 0.3), "points": 3, "sweeps": 500, "seed": 1}
    ours = foresample.scan("torus:4x4", report=tmp_path / "scan.html", **options)
    theirs = command("scan", "torus:4x4", **options)
    frame = ours.to_pandas()
    assert (ours.digest, ours.converged) == (theirs["digest"], True)
    for (_, row), point in zip(frame.iterrows(), theirs["points"], strict=True):
        assert (row["beta"], row["binder"], row["binder_mcse"]) == (point["beta"], *point["binder"].values())
    assert ours["energy"].tolist() == frame["energy"].tolist()
    assert "foresample scan torus:4x4" in (tmp_path / "scan.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("task", "source", "options"),
    [
        ("sample", "examples/sprinkler.bif", {"evidence": "examples/sprinkler.evid", "burn_in": 5}),
        ("sample", "sk:8", {"temper": True, "burn_in": 20}),
        ("anneal", "examples/towns.csv", {"model": "maxcut", "chains": 3}),
    ],
)
def test_a_checkpoint_passes_to_the_command_and_back(command, tmp_path, task, source, options):
    paths = [tmp_path / name for name in ("ours", "theirs")]
    first = getattr(foresample, task)(source, sweeps=20, seed=1, checkpoint=paths[0], **options)
    command(task, source, sweeps=20, seed=1, checkpoint=paths[1], **options)
    theirs, ours = command("resume", paths[0], sweeps=30), foresample.resume(paths[1], sweeps=30)
    assert (ours.digest, ours.sweeps, ours.labels) == (theirs["digest"], 50, first.labels)
    assert type(ours) is type(first) and list(ours.to_pandas().columns) == list(first.labels)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (GRAPH, {"field": {"a,b": 1}, "init": [[1, 1, -1], [1, 1, 1]]}),
        (RAIN, {"evidence": {"lawn": False}}),
        (foresample.qubo({("x", "y"): 0.1, ("x", "x"): -1}, 2), {}),
    ],
)
def test_a_checkpoint_holds_a_model_from_memory(command, tmp_path, source, options):
    options |= {"seed": 1, "burn_in": 3}
    whole = foresample.sample(source, sweeps=60, samples=tmp_path / "whole.csv", **options)
    foresample.sample(source, sweeps=20, samples=tmp_path / "cut.csv", checkpoint=tmp_path / "c", **options)
    command("resume", tmp_path / "c", sweeps=10)
    rest = foresample.resume(tmp_path / "c", sweeps=30)
    assert (rest.labels, rest.value_names, rest.estimates) == (
        whole.labels,
        whole.value_names,
        whole.estimates,
    )
    assert rest.to_pandas().equals(whole.to_pandas().query("draw >= 30"))
    assert (tmp_path / "cut.csv").read_text() == (tmp_path / "whole.csv").read_text()


def test_files_have_the_users_labels_and_start_another_run(tmp_path):
    found = foresample.anneal(GRAPH, best=tmp_path / "best.csv", seed=1)
    assert '"(0, 1)"' in (tmp_path / "best.csv").read_text()
    assert foresample.Sampler(GRAPH, init=tmp_path / "best.csv").states.tolist() == found.states.tolist()
    assert foresample.sample(RAIN, marginals=tmp_path / "m.csv", seed=1).marginals
    assert "lawn,True," in (tmp_path / "m.csv").read_text()


def test_reports_and_pictures_are_the_commands(command, tmp_path):
    options = {"beta": 0.3, "seed": 1}
    foresample.sample("torus:8x8", picture=tmp_path / "ours.png", report=tmp_path / "r.html", **options)
    command("torus:8x8", picture=tmp_path / "theirs.png", **options)
    assert (tmp_path / "ours.png").read_bytes() == (tmp_path / "theirs.png").read_bytes()
    assert "<svg" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("task", "source", "options", "kind"),
    [
        ("anneal", "torus:8x8", {"seconds": 0.05, "sweeps": 10**11}, "not_cold"),
        ("anneal", "torus:8x8", {"target_energy": -129}, "target_missed"),
        ("anneal", "torus:8x8", {"beta": 2}, "unused_option"),
        ("sample", "torus:4x4", {"model": "hardcore", "beta": 2}, "unused_option"),
        ("sample", "torus:4x4", {"format": "gset", "beta": 0.1}, "unused_option"),
        ("sample", "torus:4x4", {"model": "coloring", "colors": 5}, "reducible"),
        ("sample", "torus:4x4", {"sweeps": 2}, "too_short"),
        ("scan", "torus:4x4", {"betas": (0.1, 0.2), "sweeps": 2}, "too_short"),
    ],
)
def test_warnings_are_the_commands_in_keywords(command, task, source, options, kind):
    with pytest.warns(foresample.SamplingWarning) as caught:
        ours = getattr(foresample, task)(source, seed=1, **options)
    assert ours.warning_kinds == command(task, source, seed=1, **options)["warning_kinds"]
    assert [(str(warning.message), warning.message.kind) for warning in caught] == list(
        zip(ours.warnings, ours.warning_kinds, strict=True)
    )
    assert ours.warning_kinds[0] == kind and "--" not in "".join(ours.warnings)


@pytest.mark.filterwarnings("error")
def test_a_warning_that_is_made_an_error_stops_the_run_at_once():
    with pytest.raises(foresample.SamplingWarning, match="no effect"):
        foresample.sample("torus:8x8", fugacity=2, sweeps=10**12)


def test_a_run_goes_on_until_it_converges():
    options = {"beta": 0.42, "seed": 1}
    assert "until_converged=True" in foresample.sample("torus:12x12", **options).warnings[0]
    draws = foresample.sample("torus:12x12", until_converged=True, **options)
    again = foresample.sample(
        "torus:12x12", sweeps=draws.sweeps, burn_in=draws.burn_in, moves="cluster", **options
    )
    assert draws.converged and (draws.states == again.states).all()
    assert foresample.Sampler("torus:12x12", **options).sample(until_converged=True).converged


def test_a_bar_shows_only_when_it_is_wanted(capsys):
    foresample.sample("torus:32x32", beta=0.1, seconds=0.1, keep_states=False)
    assert capsys.readouterr().err == ""
    foresample.sample("torus:32x32", beta=0.1, seconds=0.5, keep_states=False, progress=True)
    shown = capsys.readouterr().err
    assert "[#" in shown and "updates/s" in shown and shown.endswith(" \r")


def test_results_show_their_plots_after_a_pickle():
    for result in (
        foresample.sample("sk:5", temper=True, sweeps=50),
        foresample.anneal("sk:5", chains=3),
        foresample.scan("sk:5", betas=[0.1, 0.2], sweeps=50),
    ):
        assert "<svg" in pickle.loads(pickle.dumps(result))._repr_html_()


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("torus:6x6", {"chains": 40, "schedule": "sweep", "thin": 3, "weights": "gaussian"}),
        (GRAPH, {"temper": True}),
        (RAIN, {"evidence": {"lawn": False}}),
    ],
)
def test_a_pickled_sampler_goes_on_with_the_same_chains(source, options):
    sampler = foresample.Sampler(source, seed=1, **options)
    sampler.sample(20)
    if "temper" not in options:
        sampler.set_model(beta=0.5)
    copy = pickle.loads(pickle.dumps(sampler))
    assert (copy.labels, copy.seed, copy.sweeps) == (sampler.labels, sampler.seed, 20)
    np.testing.assert_array_equal(copy.sample(30).states, sampler.sample(30).states)
    if "temper" not in options:
        copy.set_model(beta=0.1)
        assert not np.array_equal(copy.sample(30).states, sampler.sample(30).states)


def test_evidence_beside_a_model_stays_with_its_sampler(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.uai").write_text("MARKOV 2 2 2 1 2 0 1 4 1 2 3 4")
    (tmp_path / "m.uai.evid").write_text("1 0 1")
    sampler = foresample.Sampler("m.uai", seed=1)
    monkeypatch.chdir("..")
    sampler.set_model(beta=0.5)
    assert pickle.loads(pickle.dumps(sampler)).sample(50)[0].all()


@pytest.mark.filterwarnings("error")
def test_a_call_that_fails_on_a_warning_replaces_no_file(tmp_path):
    (tmp_path / "old.csv").write_text("old")
    with pytest.raises(foresample.SamplingWarning):
        foresample.sample("torus:4x4", fugacity=2, samples=tmp_path / "old.csv", checkpoint=tmp_path / "c")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("old.csv", "old")]
