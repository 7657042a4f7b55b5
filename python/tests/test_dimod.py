"""The dimod sampler, beside D-Wave's."""

import inspect
import os
import unittest
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise

import dimod
import dimod.testing
import dwave.samplers
import numpy as np
import pytest
from foresample import SamplingWarning
from foresample.dimod import SimulatedAnnealingSampler

OURS, THEIRS = SimulatedAnnealingSampler(), dwave.samplers.SimulatedAnnealingSampler()
GLASS = dimod.generators.uniform(12, "SPIN", -1, 1, seed=1)
INF = float("inf")
MIXED = ["a", (0, 1), 3, np.int64(5), frozenset([1])]


@dimod.testing.load_sampler_bqm_tests(SimulatedAnnealingSampler)
class TestGenerated(unittest.TestCase):
    def setUp(self):
        np.random.seed(1)


def test_the_interface_is_dwaves():
    dimod.testing.assert_sampler_api(OURS)
    ours, theirs = (
        [(p.name, p.default) for p in inspect.signature(s.sample).parameters.values()] for s in (OURS, THEIRS)
    )
    assert ours[: len(theirs) - 1] == theirs[:-1]
    assert OURS.parameters == THEIRS.parameters | {
        name: [] for name in ("num_threads", "time_limit", "polish", "pin")
    }
    assert OURS.properties == THEIRS.properties


@pytest.mark.filterwarnings("ignore:All bqm biases")
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize(
    "terms",
    [
        ({}, {}),
        ({"a": 1}, {}),
        ({2: -1, 1: 0.5, 0: 2}, {}),
        ({"b": 0, "a": 0}, {("a", "b"): 0}),
        (dict.fromkeys(MIXED, 0.25), dict.fromkeys(pairwise(MIXED), -1)),
        (GLASS.linear, GLASS.quadratic),
    ],
)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"num_sweeps": 0},
        {"num_sweeps": 1},
        {"beta_schedule_type": "custom", "beta_schedule": [0, 1, INF]},
    ],
)
def test_the_sample_set_is_like_dwaves(terms, vartype, options):
    bqm = dimod.BQM(*terms, 1.5, vartype)
    ours, theirs = (sampler.sample(bqm, num_reads=3, seed=1, **options) for sampler in (OURS, THEIRS))
    dimod.testing.assert_sampleset_energies(ours, bqm)
    assert (ours.vartype, ours.record.dtype, len(ours)) == (theirs.vartype, theirs.record.dtype, len(theirs))
    assert list(ours.variables) == list(theirs.variables)
    assert (
        ours.info.keys() == theirs.info.keys() and ours.info["timing"].keys() == theirs.info["timing"].keys()
    )
    assert ours.info["beta_range"] == pytest.approx(theirs.info["beta_range"])


@pytest.mark.parametrize("randomize_order", [False, True])
@pytest.mark.parametrize("criteria", ["Metropolis", "gibbs"])
@pytest.mark.parametrize(
    "schedule",
    [
        {"num_sweeps": 1, "beta_range": (0.1, 0.4)},
        {"num_sweeps": 3, "beta_range": (0.1, 0.9)},
        {"num_sweeps": 4, "num_sweeps_per_beta": 2, "beta_range": (0.6, 0.1), "beta_schedule_type": "linear"},
    ],
)
def test_short_runs_have_dwaves_distribution(schedule, criteria, randomize_order):
    bqm = dimod.BQM({0: 1, 1: 1}, {}, 0, "SPIN")
    options = {
        "initial_states": {0: 1, 1: 1},
        "initial_states_generator": "tile",
        "num_reads": 10000,
        **schedule,
    }
    options |= {"proposal_acceptance_criteria": criteria, "randomize_order": randomize_order}
    ours, theirs = (sampler.sample(bqm, seed=1, **options).record.sample.mean() for sampler in (OURS, THEIRS))
    assert ours == pytest.approx(theirs, abs=0.04)


def test_an_infinite_beta_only_descends():
    starts = OURS.sample(GLASS, num_reads=20, num_sweeps=0, seed=1)
    ends = OURS.sample(GLASS, beta_range=(INF, INF), initial_states=starts, seed=1)
    assert (ends.record.energy <= starts.record.energy).all()
    assert all(
        GLASS.energy({**ends.first.sample, v: -s}) > ends.first.energy for v, s in ends.first.sample.items()
    )


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("rows", [[[1, -1], [-1, 1]], [[1, 0], [0, 1]], np.eye(2, dtype=bool)])
@pytest.mark.parametrize(("generator", "reads"), [("none", None), ("none", 1), ("tile", 5), ("random", 40)])
def test_initial_states_come_first(vartype, rows, generator, reads):
    bqm = dimod.BQM({"a": 1, "b": 1}, {}, 0, vartype)
    options = {"initial_states_generator": generator, "num_reads": reads, "num_sweeps": 0, "seed": 1}
    found = (OURS.sample(bqm, initial_states=(rows, ["b", "a"]), **options).record.sample > 0).tolist()
    given = reads if generator == "tile" else min(reads or 2, 2)
    assert len(found) == (reads or 2) and found[:given] == ([[False, True], [True, False]] * 3)[:given]
    assert generator != "random" or len(set(map(tuple, found))) == 4


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"num_reads": 0}, ValueError),
        ({"num_reads": 1.5}, TypeError),
        ({"num_sweeps": -1}, ValueError),
        ({"num_sweeps": 10, "num_sweeps_per_beta": 3}, ValueError),
        ({"num_sweeps_per_beta": 0}, ValueError),
        ({"seed": -1}, ValueError),
        ({"seed": 2**32}, ValueError),
        ({"seed": 1.5}, TypeError),
        ({"beta_range": (0, 1)}, ValueError),
        ({"beta_range": (-1, 1)}, ValueError),
        ({"beta_range": (1, 2, 3)}, ValueError),
        ({"beta_schedule": [1]}, ValueError),
        ({"beta_schedule_type": "cubic"}, ValueError),
        ({"beta_schedule_type": "custom"}, ValueError),
        ({"beta_schedule_type": "custom", "beta_schedule": [-1]}, ValueError),
        ({"beta_schedule_type": "custom", "beta_schedule": [1], "num_sweeps": 2}, ValueError),
        ({"beta_schedule_type": "custom", "beta_schedule": [1], "beta_range": (1, 2)}, ValueError),
        ({"interrupt_function": 1}, TypeError),
        ({"proposal_acceptance_criteria": "other"}, ValueError),
        ({"initial_states": {0: 1}}, ValueError),
        ({"initial_states": [2] * 12}, ValueError),
        ({"initial_states": [0, -1] * 6}, ValueError),
        ({"initial_states_generator": "none"}, ValueError),
        ({"initial_states_generator": "tile"}, ValueError),
        ({"initial_states_generator": "other"}, ValueError),
    ],
)
def test_both_reject_the_same_arguments(options, error):
    for sampler in (OURS, THEIRS):
        with pytest.raises(error):
            sampler.sample(GLASS, **options)


@pytest.mark.parametrize("last", [1, 3, 30])
def test_interrupt_function_keeps_as_many_reads_as_dwaves(last):
    for sampler in (OURS, THEIRS):
        calls = iter(range(1, 100))
        result = sampler.sample(
            GLASS, num_reads=50, seed=1, interrupt_function=lambda c=calls: next(c) == last
        )
        assert len(result) == last


def test_an_interrupt_function_that_raises_ends_the_run():
    with pytest.warns(SamplingWarning, match="ZeroDivisionError"):
        assert len(OURS.sample(GLASS, num_reads=5, seed=1, interrupt_function=lambda: 1 / 0)) == 1


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux shows a thread's cores")
def test_no_thread_is_pinned_if_pinning_is_off():
    allowed, seen = os.sched_getaffinity(0), {}
    before = set(os.listdir("/proc/self/task"))
    options = {"num_reads": 128, "num_sweeps": 300, "num_threads": 2, "seed": 1}
    bqm = dimod.generators.ran_r(1, 200, seed=1)
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(OURS.sample, bqm, pin=False, **options)
        while not run.done():
            for thread in set(os.listdir("/proc/self/task")) - before:
                with suppress(ProcessLookupError):
                    seen[thread] = os.sched_getaffinity(int(thread))
    assert seen and all(cores == allowed for cores in seen.values())
    np.testing.assert_array_equal(run.result().record.sample, OURS.sample(bqm, **options).record.sample)


def test_an_unknown_keyword_warns():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="annealing_time"):
        OURS.sample(GLASS, seed=1, annealing_time=20)


@pytest.mark.parametrize(
    "options", [{"num_threads": 3}, {"interrupt_function": lambda: False}, {"time_limit": 99}]
)
def test_threads_and_batches_do_not_change_the_reads(options):
    first, second = (
        OURS.sample(GLASS, num_reads=1100, num_sweeps=3, seed=1, **given).record.sample
        for given in ({"num_threads": 1}, options)
    )
    np.testing.assert_array_equal(first, second)
    assert (first[:76] != first[1024:]).any()


@pytest.mark.parametrize(
    "options", [{"num_reads": 10**9}, {"num_sweeps": 10**10, "num_sweeps_per_beta": 10**9}]
)
def test_the_time_limit_stops_an_endless_run(options):
    result = OURS.sample(GLASS, time_limit=0.2, seed=1, **options)
    assert result.info["stop"] == "time"
    np.testing.assert_allclose(result.record.energy, GLASS.energies(result))


@pytest.mark.parametrize(
    "composite",
    [
        dimod.TrackingComposite(OURS),
        dimod.TruncateComposite(OURS, 2),
        dimod.StructureComposite(OURS, list(GLASS.variables), list(GLASS.quadratic)),
    ],
)
def test_composites_find_the_ground_state(composite):
    lowest = dimod.ExactSolver().sample(GLASS).first.energy
    assert composite.sample(GLASS, num_reads=20, seed=1).first.energy == pytest.approx(lowest)


def test_a_higher_order_composite_works():
    result = dimod.HigherOrderComposite(OURS).sample_hising({}, {(0, 1, 2): 1}, num_reads=20, seed=1)
    assert result.first.energy == -1
