"""The keywords of every call against the fields of the library's job, and the results against the command's JSON."""

import inspect
import json
import pickle
import sys

import foresample
import numpy as np
import pytest
from foresample import _job

CALLS = [foresample.sample, foresample.anneal, foresample.scan, foresample.evolve, foresample.resume]
METHODS = [foresample.Sampler, foresample.Sampler.sample, foresample.Sampler.set_model]
# The keywords that are called something else in a job.
RENAMED = {"pin": "no_pin", "polish": "no_polish"}


def keywords(call):
    parameters = inspect.signature(call).parameters.values()
    assert all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters)
    return {parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY}


def test_the_keywords_are_the_fields_of_a_job():
    stored, _ = foresample.Sampler("torus:2x3")._chains.__getnewargs__()
    fields = set(json.loads(stored)) - {"task", "source", "first_chain", "with_marginals"}
    offered = set().union(*map(keywords, CALLS + METHODS)) - {"progress", "keep_states"}
    assert {RENAMED.get(name, name) for name in offered} == fields


def test_a_keyword_that_nothing_takes_is_never_dropped():
    with pytest.raises(KeyError, match="novel"):
        _job.request_of("sample", foresample.ising({0: 1.0}, {}), {"novel": 1})
    with pytest.raises(TypeError, match="did you mean 'beta'"):
        foresample.Sampler("torus:2x3").set_model(betta=1)


def test_set_model_keeps_what_is_not_given_and_resets_what_is_none():
    sampler = pickle.loads(pickle.dumps(foresample.Sampler("grid:1x2", beta=50, field=5, seed=1)))
    sampler.set_model(beta=60)
    assert sampler.sample(50, burn_in=50).estimates["energy"].mean == -11
    sampler.set_model(field=None)
    assert sampler.sample(50).estimates["energy"].mean == -1


@pytest.mark.parametrize(
    ("task", "source", "options"),
    [
        ("sample", "examples/sprinkler.bif", {}),
        ("sample", "torus:4x4", {"temper": True, "seconds": 0.1}),
        ("sample", "torus:4x4", {"time": 2}),
        ("anneal", "examples/sprinkler.bif", {}),
    ],
)
def test_a_result_has_every_key_of_the_json(command, task, source, options):
    ours = getattr(foresample, task)(source, **options)
    elsewhere = {"variables", *ours.stats} | ({"chains", "interrupted"} if task == "anneal" else set())
    assert [
        key for key in command(task, source, **options).keys() - elsewhere if not hasattr(ours, key)
    ] == []


def test_marginals_come_with_their_errors(root):
    exact = foresample.sample("examples/sprinkler.bif", seed=1)
    counted = foresample.sample("examples/sprinkler.bif", moves="none", sweeps=5000, seed=1)
    assert exact.exact_marginals and not counted.exact_marginals
    for label, errors in counted.marginal_errors.items():
        assert not exact.marginal_errors[label].any()
        assert (0 < errors).all() and (
            abs(counted.marginals[label] - exact.marginals[label]) < 4 * errors
        ).all()


@pytest.mark.parametrize("source", ["torus:4x4", "torus:64x64"])
def test_every_observable_has_a_trace(source):
    draws = foresample.sample(source, beta=0.2, chains=4, sweeps=600, seed=1)
    assert set(draws.observables) == set(draws.estimates) >= {"abs_magnetization", "overlap"}
    for name, trace in draws.observables.items():
        assert trace.shape == (4, 600) and np.nanmean(trace) == pytest.approx(draws.estimates[name].mean)


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux is the free memory known beforehand")
def test_a_lack_of_memory_is_a_memory_error():
    with pytest.raises(MemoryError, match="not enough memory") as raised:
        foresample.Sampler("torus:4096x4096", chains=1 << 24)
    assert isinstance(raised.value, ValueError)
