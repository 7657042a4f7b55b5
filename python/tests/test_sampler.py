"""Chains that run on: across calls, models, threads, signals and forks."""

import multiprocessing
import signal
import threading
from contextlib import contextmanager

import dimod
import foresample
import numpy as np
import pytest
from foresample.dimod import SimulatedAnnealingSampler


@contextmanager
def ctrl_c(after=0.3):
    """The signal comes from a Python thread, which runs only if the GIL is released."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(after, signal.raise_signal, (signal.SIGINT,))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


def test_split_runs_give_the_same_draws():
    sampler = foresample.Sampler("torus:6x6", beta=0.3, chains=2, seed=1)
    sampler.run(10)
    parts = np.concatenate([sampler.sample(30).states, sampler.sample(70).states], axis=1)
    np.testing.assert_array_equal(
        parts, foresample.sample("torus:6x6", beta=0.3, chains=2, seed=1, sweeps=100).states
    )
    np.testing.assert_array_equal(sampler.states, parts[:, -1])


def test_new_weights_take_over_from_the_present_state():
    sampler = foresample.Sampler(({"a": 50}, {("a", "b"): -10}), seed=1)
    sampler.run(50)
    sampler.set_model(({"a": -50}, {("a", "b"): 10}))
    assert sampler.states.tolist() == [[-1, -1]]
    sampler.run(50)
    assert sampler.states.tolist() == [[1, -1]]
    with pytest.raises(ValueError, match="labels"):
        sampler.set_model(({"b": 1, "a": 1}, {}))
    sampler.set_model(beta=0)
    assert abs(sampler.sample(2000)["a"].mean()) < 0.2


def test_the_counts_of_a_timed_run_repeat_it():
    runs = (foresample.sample("torus:32x32", beta=0.3, seconds=limit, seed=1) for limit in (0.2, 2, 20))
    timed = next(run for run in runs if run.draws > 0)
    again = foresample.sample("torus:32x32", beta=0.3, burn_in=timed.burn_in, sweeps=timed.sweeps, seed=1)
    assert (timed.digest, timed.draws) == (again.digest, again.draws)


def test_ctrl_c_keeps_the_draws():
    options = {"beta": 0.3, "burn_in": 0, "thin": 10, "chains": 2, "seed": 1}
    # A slow machine may need a later signal to have made a draw.
    for after in (0.3, 3, 30):
        with ctrl_c(after):
            draws = foresample.sample("torus:32x32", sweeps=10**9, **options)
        if draws.draws > 0:
            break
    assert draws.interrupted and draws.draws > 0
    whole = foresample.sample("torus:32x32", sweeps=10 * draws.draws, **options)
    np.testing.assert_array_equal(draws.states, whole.states)


def test_chains_go_on_after_ctrl_c():
    sampler = foresample.Sampler("torus:32x32", beta=0.3, seed=1)
    with ctrl_c(), pytest.raises(KeyboardInterrupt):
        sampler.run(10**9)
    assert sampler.sample(5).draws == 5


def test_ctrl_c_keeps_what_annealing_found():
    with ctrl_c():
        assert foresample.anneal("sk:100", sweeps=10**9, seed=1).stop == "interrupted"
    bqm = dimod.generators.ran_r(1, 50, seed=1)
    with ctrl_c():
        result = SimulatedAnnealingSampler().sample(bqm, num_sweeps=10**9, num_sweeps_per_beta=10**8, seed=1)
    assert result.info["stop"] == "interrupted" and result.first.energy == bqm.energy(result.first.sample)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="Windows has no fork")
@pytest.mark.parametrize(
    "options", [{"engine": "advance"}, {"chains": 64, "schedule": "sweep"}, {"temper": True}]
)
def test_a_child_of_fork_goes_on_with_the_same_chains(options):
    samplers = [foresample.Sampler("torus:16x16", beta=0.3, threads=2, seed=1, **options) for _ in range(2)]
    for sampler in samplers:
        sampler.sample(100)
    del sampler
    if "temper" not in options:
        samplers[0].set_model(beta=0.2)

    def go_on():
        samplers.pop()
        return samplers[0].sample(50).digest, foresample.anneal("sk:50", chains=64, threads=2, seed=1).digest

    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe()
    child = context.Process(target=lambda: sender.send(go_on()), daemon=True)
    child.start()
    assert receiver.poll(20) and receiver.recv() == go_on()
    child.join()
