"""dimod's constrained and discrete models, against its exact solvers."""

import pickle

import dimod
import foresample
import numpy as np
import pytest
from foresample.dimod import ConstrainedSampler


def random_cqm(seed):
    """Every kind of variable, label and constraint. It may have no feasible state."""
    draw = np.random.default_rng(seed)
    bits = [dimod.Binary(label) for label in ("x", ("y", 1), 7)]
    spins = [dimod.Spin(label) for label in ("s", frozenset("t"))]
    integers = [
        dimod.Integer("low", lower_bound=-3, upper_bound=0),
        dimod.Integer("high", lower_bound=2, upper_bound=4),
    ]
    choices = [dimod.Binary(("pick", at)) for at in range(3)]
    every = [*bits, *spins, *integers, *choices]

    def linear(variables):
        return sum(int(draw.integers(-4, 5)) * variable for variable in variables) + int(draw.integers(3))

    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(linear(every) + 0.5 * linear(every[2:7]) * linear(every[3:]))
    cqm.add_discrete([("pick", at) for at in range(3)], label="one")
    cqm.add_constraint(linear(every) <= 2, label=("room", 0))
    cqm.add_constraint(linear(every[1:8]) >= -3, label=1)
    cqm.add_constraint(linear(every[::2]) == 1, label="near", weight=1.5)
    cqm.add_constraint(linear([*bits, *spins]) <= -2, label="few", weight=0.75, penalty="quadratic")
    return cqm


def feasible_states(cqm):
    return dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)


def shifted():
    cqm = dimod.ConstrainedQuadraticModel()
    debt = dimod.Integer("debt", lower_bound=-5, upper_bound=-2)
    year = dimod.Integer("year", lower_bound=100_000, upper_bound=100_003)
    cqm.set_objective(debt - 0.5 * (year - 100_000) + 2 * dimod.Spin("s"))
    cqm.add_constraint(year - debt <= 100_006, label="gap")
    return cqm


@pytest.mark.parametrize("seed", range(8))
def test_annealing_finds_the_exact_solvers_optimum(seed):
    cqm = random_cqm(seed)
    found, exact = foresample.anneal(cqm, sweeps=300, seed=1), feasible_states(cqm)
    assert found.feasible == bool(len(exact)) and found.moves == ["search"]
    (judged,) = dimod.SampleSet.from_samples_cqm(found.best, cqm).data()
    assert (found.objective, found.feasible) == (pytest.approx(judged.energy), judged.is_feasible)
    if found.feasible:
        assert found.objective == pytest.approx(exact.first.energy)
        assert (found.violations, found.warnings) == ({}, [])


@pytest.mark.parametrize("seed", [1, 2])
def test_sampling_gives_the_exact_solvers_distribution(seed):
    cqm = random_cqm(seed)
    exact, draws = feasible_states(cqm), foresample.sample(cqm, beta=0.2, seed=1)
    weights = np.exp(-0.2 * exact.record.energy)
    assert draws.exact and draws.log_z.mean == pytest.approx(np.log(weights.sum()))
    for (label, number), share in draws.to_pandas(marginals=True)["probability"].items():
        has_it = exact.record.sample[:, exact.variables.index(label)] == number
        assert share == pytest.approx(weights[has_it].sum() / weights.sum(), abs=1e-12)
    judged = dimod.SampleSet.from_samples_cqm((draws.states[0], list(draws.labels)), cqm).record
    assert judged.is_feasible.all() and judged.energy == pytest.approx(draws.observables["energy"][0])


def test_the_sampler_gives_dimods_sample_set():
    cqm = random_cqm(1)
    found = ConstrainedSampler().sample_cqm(cqm, time_limit=600, num_sweeps=300, num_reads=3, seed=1)
    assert len(found) == 3 and found.info["constraint_labels"] == list(cqm.constraints)
    best = found.filter(lambda row: row.is_feasible).first
    assert best.energy == pytest.approx(feasible_states(cqm).first.energy)
    assert best.is_satisfied.tolist() == [amount <= 0 for amount in cqm.violations(best.sample).values()]
    assert ConstrainedSampler().sample_cqm(dimod.ConstrainedQuadraticModel()).first.is_feasible
    with pytest.raises(TypeError, match="ConstrainedQuadraticModel"):
        ConstrainedSampler().sample_cqm(dimod.BinaryQuadraticModel("SPIN"))
    with pytest.raises(ValueError, match="time_limit"):
        ConstrainedSampler().sample_cqm(cqm, time_limit=-1)


def test_a_run_stops_at_a_proved_optimum():
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_constraint(sum(dimod.Binaries(range(40))) == 7)
    found = foresample.anneal(cqm, seconds=600, seed=1)
    assert (found.stop, found.optimal, found.objective, sum(found.best.values())) == ("optimal", True, 0, 7)
    assert "feasible: yes, and proved optimal" in repr(found)
    with pytest.raises(ValueError, match=r"cannot be sampled.*equation of 40 variables"):
        foresample.sample(cqm)


def test_violations_have_the_constraints_labels():
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_constraint(dimod.Binary("a") + dimod.Spin("b") >= 5, label=("too", "much"))
    with pytest.warns(foresample.SamplingWarning, match="least broken"):
        found = foresample.anneal(cqm, sweeps=10, seed=1)
    assert (found.feasible, found.optimal, found.violations) == (False, False, {("too", "much"): 3})
    assert found.best == {"a": 1, "b": 1} and not pickle.loads(pickle.dumps(found)).feasible


def test_what_cannot_be_taken_is_refused_by_name():
    x, y = dimod.Binaries("xy")
    for objective, constraint, message in [
        (x + dimod.Real("flow"), x + y <= 1, "'flow' is real"),
        (x, x * y <= 0, "'rule' is quadratic"),
        (x + dimod.Integer("stock"), x + y <= 1, "`stock` has no upper bound.*give it one$"),
        (np.inf * x, x + y <= 1, "must be finite"),
    ]:
        cqm = dimod.ConstrainedQuadraticModel()
        cqm.set_objective(objective)
        cqm.add_constraint(constraint, label="rule")
        with pytest.raises(ValueError, match=message):
            foresample.anneal(cqm)


def test_a_missing_bound_is_taken_from_the_constraints():
    cqm, stock = dimod.ConstrainedQuadraticModel(), dimod.Integer("stock")
    cqm.set_objective(-stock)
    cqm.add_constraint(3 * stock <= 1000)
    assert foresample.anneal(cqm, sweeps=300, seed=1).best == {"stock": 333}


def test_integers_and_spins_are_their_own_numbers(tmp_path):
    cqm, best = shifted(), {"debt": -5, "year": 100_001, "s": -1}
    found = foresample.anneal(cqm, sweeps=300, top=1, seed=1, checkpoint=tmp_path / "run.ckpt")
    assert found.best == found.top[0].state == best
    assert foresample.resume(tmp_path / "run.ckpt", sweeps=1).best == best
    held = foresample.anneal(
        cqm, evidence={"debt": -3, "s": 1}, init=best | {"debt": -3, "s": 1}, seed=1, sweeps=300
    )
    assert held.best == {"debt": -3, "year": 100_003, "s": 1}

    draws = foresample.sample(cqm, evidence={"debt": -5, "s": [1, 0]}, seed=1, samples=tmp_path / "s.npy")
    assert set(draws["year"].flat) == {100_000, 100_001} and (draws["s"] == -1).all()
    assert (np.load(tmp_path / "s.npy") == draws.states).all()
    assert draws.integers["debt"] == range(-5, -1) and "-5: 1.0000" in repr(draws)
    for evidence in ({"debt": 1}, {"debt": 1, "s": [1, 1]}):
        with pytest.raises(ValueError, match="from -5 to -2"):
            foresample.sample(cqm, evidence=evidence)

    sampler = foresample.Sampler(cqm, chains=2, seed=1)
    sampler.states = [best[label] for label in sampler.labels]
    sampler.states = sampler.states
    assert dict(zip(sampler.labels, sampler.states[1].tolist(), strict=True)) == best
    sampler.clamp(["year"], [100_003])
    assert set(sampler.sample(200, burn_in=50)["debt"].flat) == {-3, -2}


def test_a_query_takes_and_gives_an_integers_own_numbers(tmp_path):
    (path := tmp_path / "shifted.lp").write_text(
        "Minimize\n obj: a\nSubject To\n c: a + b <= 4\nBounds\n 1 <= a <= 3\n 1 <= b <= 3\nGeneral\n a b\nEnd\n"
    )
    answers = foresample.load(path).query("a", evidence={"b": 2}, beta=0)
    assert answers.value_names["a"] == (1, 2, 3)
    assert answers.marginals["a"] == pytest.approx([0.5, 0.5, 0])


@pytest.mark.parametrize("moves", [None, "search"])
def test_a_discrete_model_has_the_exact_solvers_optimum(moves):
    draw, dqm = np.random.default_rng(1), dimod.DiscreteQuadraticModel()
    cases = {"a": 3, ("b", 0): 4, 2: 2, "alone": 3, "d": 5}
    for label, count in cases.items():
        dqm.add_variable(count, label)
        dqm.set_linear(label, draw.normal(size=count))
    for u, v in [("a", ("b", 0)), ("d", "a"), (2, ("b", 0)), ("d", 2)]:
        dqm.set_quadratic(u, v, draw.normal(size=(cases[u], cases[v])))
    dqm.offset = 2.5
    found = foresample.anneal(dqm, moves=moves, sweeps=100, seed=1)
    exact = dimod.ExactDQMSolver().sample_dqm(dqm).first
    assert found.best == exact.sample and found.objective == pytest.approx(exact.energy)


def test_the_labels_of_cases_name_the_values():
    dqm = dimod.CaseLabelDQM()
    dqm.add_variable(["red", "green"], "flag", shared_labels=True)
    dqm.set_linear_case("flag", "green", -1)
    assert foresample.anneal(dqm).best_named == {"flag": "green"}


def test_a_wide_factor_graph_is_searched_as_the_command_does(command, tmp_path):
    pairs = "".join(f"h -{u} -{v} 0\n" for u in range(1, 41) for v in range(1, u) if (u * v) % 7)
    (path := tmp_path / "wide.wcnf").write_text(pairs + "".join(f"{u} {u} 0\n" for u in range(1, 41)))
    options = {"memory": 1, "rounds": 1, "seed": 1}
    ours, theirs = foresample.anneal(path, **options), command("anneal", path, **options)
    assert ours.moves == ["search"] and (ours.digest, ours.objective) == (
        theirs["digest"],
        theirs["objective"],
    )
