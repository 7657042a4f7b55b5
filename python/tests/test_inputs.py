"""Each kind of source gives the model that it describes, and bad input names its fault."""

import dimod
import foresample
import networkx as nx
import numpy as np
import pytest
import scipy.sparse

RAIN = [(("rain",), [0.8, 0.2]), (("rain", "wet"), [[0.9, 0.1], [0.1, 0.9]])]


def test_every_form_of_a_graph_gives_the_same_chain():
    upper = np.triu(np.random.default_rng(1).integers(-2, 3, (8, 8)), 1)
    full = upper + upper.T
    forms = [full, upper, scipy.sparse.csr_matrix(full), scipy.sparse.coo_array(upper.T)]
    forms += [nx.from_numpy_array(full, create_using=kind) for kind in (nx.Graph, nx.DiGraph)]
    forms += [([0] * 8, {pair: -weight for pair, weight in np.ndenumerate(upper) if weight})]
    forms += [foresample.ising({}, -upper)]
    first, *others = (foresample.sample(form, beta=0.2, sweeps=50, seed=1).states for form in forms)
    assert all((states == first).all() for states in others)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_quadratic_energies_are_dimods(vartype):
    bqm = dimod.BQM({"a": 1, (0, 1): -2, 3: 0.5}, {("a", 3): -1.5, ((0, 1), 3): 2}, 7, vartype)
    terms = bqm.to_ising(), bqm.to_qubo()
    for source in (bqm, *terms, foresample.ising(*terms[0]), foresample.qubo(*terms[1])):
        draws = foresample.sample(source, sweeps=30, beta=0.3, seed=1)
        expected = bqm.binary.energies(((draws.states[0] > 0).astype(int), list(draws.labels)))
        np.testing.assert_allclose(draws.observables["energy"][0], expected)


@pytest.mark.parametrize("call", [foresample.anneal, foresample.sample])
def test_a_qubo_may_come_bare_or_with_its_offset(call):
    Q = {("x", "x"): -1, ("x", "y"): 3, ("y", "y"): -2}
    for source, model, offset in [
        (Q, "qubo", 0),
        ((Q, 1.5), None, 1.5),
        ((Q, np.int64(2)), "qubo", 2),
        ((np.array([[-1, 3], [0, -2]]), 4), None, 4),
    ]:
        result = call(source, model=model, seed=1)
        energies = result.energies if call is foresample.anneal else result.observables["energy"]
        assert energies.min() == offset - 2


def test_a_qubo_matrix_counts_every_entry():
    found = foresample.anneal(foresample.qubo(np.array([[-1, -2], [-3, 1]])), seed=1)
    assert (found.best, found.best_energy) == ({0: 1, 1: 1}, -5)


def test_parallel_edges_add():
    assert foresample.anneal(nx.MultiGraph([("a", "b")] * 3), model="maxcut", seed=1).best_cut == 3


def test_evidence_gives_the_posterior():
    network = foresample.factors(RAIN, value_names={"wet": ["no", "yes"]})
    draws = foresample.sample(network, evidence={"wet": "yes"}, sweeps=5000, seed=1)
    assert draws.marginals["rain"][1] == pytest.approx(0.18 / 0.26, abs=0.02)
    assert foresample.sample(RAIN, evidence={"wet": 1}, sweeps=5000, seed=1).digest == draws.digest


def test_evidence_beside_a_uai_file_is_used_with_a_warning(tmp_path):
    (tmp_path / "net.uai").write_text("MARKOV\n2\n2 2\n1\n2 0 1\n4\n1 2 3 4\n")
    (tmp_path / "net.uai.evid").write_text("1 0 1\n")
    with pytest.warns(foresample.SamplingWarning, match="using the evidence"):
        assert foresample.sample(tmp_path / "net.uai", seed=1)[0].all()
    assert not foresample.sample(tmp_path / "net.uai", evidence={}, seed=1)[0].all()


def test_fields_and_starts_go_by_label():
    graph = nx.empty_graph(["a", (1, 2)])
    assert foresample.anneal(graph, field={(1, 2): -1, "a": 1}, seed=1).best == {"a": 1, (1, 2): -1}
    assert foresample.Sampler(graph, init={(1, 2): 1, "a": -1}).states.tolist() == [[-1, 1]]


def test_a_diagonal_warns_at_the_callers_line():
    with pytest.warns(foresample.SamplingWarning, match="diagonal") as caught:
        foresample.anneal(np.ones((2, 2)), seed=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("source", "options", "error", "cause"),
    [
        (None, {}, TypeError, "not a model"),
        ({(0, 1): 1}, {}, TypeError, "model='qubo'"),
        (({"x": 1}, 0.0), {}, TypeError, "keys of Q"),
        (({(0, 1): 1}, float("nan")), {}, ValueError, "offset"),
        (({(0, 1): 1}, 0.0), {"model": "potts"}, ValueError, "does not apply"),
        ([[0, 1], [1, 0]], {}, TypeError, "numpy array"),
        ("absent.csv", {}, FileNotFoundError, "absent.csv"),
        ("torus:4xa", {}, ValueError, "whole numbers"),
        ("tours:4x4", {}, ValueError, "generators"),
        ("torus:99999999x99999999", {}, ValueError, "vertices"),
        (nx.Graph(), {}, ValueError, "vert|variable"),
        (nx.Graph([(0, 1, {"weight": "2"})]), {}, TypeError, "weight of edge"),
        (np.ones((2, 3)), {}, ValueError, "square"),
        (np.array([[0, 1], [2, 0]]), {}, ValueError, "differ"),
        (np.full((2, 2), np.nan), {}, ValueError, "finite"),
        (np.ones((2, 2), complex), {}, TypeError, "real"),
        (({}, {"ab": 1}), {}, TypeError, "pairs"),
        (({0: np.inf}, {}), {}, ValueError, "inf"),
        ([(("a",), [1, -1])], {}, ValueError, "-1"),
        ([(("a",), [1, 1]), (("a",), [1, 1, 1])], {}, ValueError, "3 values"),
        (RAIN, {"evidence": {"snow": 1}}, ValueError, "snow"),
        (RAIN, {"evidence": {"wet": 2}}, ValueError, "below 2"),
        (RAIN, {"model": "potts"}, ValueError, "does not apply"),
        ("torus:4x4", {"sweep": 5}, TypeError, "no option 'sweep'"),
        ("torus:4x4", {"sweeps": -1}, ValueError, "sweeps"),
        ("torus:4x4", {"sweeps": 1.5}, TypeError, "sweeps"),
        ("torus:4x4", {"sweeps": 2**63}, ValueError, "too many"),
        ("torus:4x4", {"seed": 2**64}, ValueError, "seed"),
        ("torus:4x4", {"chains": 0}, ValueError, "chains"),
        ("torus:4x4", {"seconds": float("nan")}, ValueError, "seconds"),
        ("torus:4x4", {"rule": "glauber"}, ValueError, "metropolis, gibbs"),
        ("torus:4x4", {"model": "potts", "rule": "flip"}, ValueError, "two values"),
        ("torus:4x4", {"model": "potts", "init": [3] * 16}, ValueError, "below 3"),
        ("torus:4x4", {"init": [0] * 16}, ValueError, "spins"),
        ("torus:4x4", {"init": [1] * 15}, ValueError, "16 values"),
        ("torus:4x4", {"field": [1, 2]}, ValueError, "field"),
    ],
)
@pytest.mark.parametrize("call", [foresample.sample, foresample.anneal])
def test_bad_input_names_its_cause(call, source, options, error, cause):
    with pytest.raises(error, match=cause):
        call(source, **options)


def test_a_matrix_is_a_qubo_on_request_in_memory_and_in_a_file(tmp_path):
    matrix = np.array([[-2, 2, 0], [0, -3, 4], [0, 0, -5]])
    np.save(tmp_path / "q.npy", matrix)
    np.savetxt(tmp_path / "q.txt", matrix)
    for source in (matrix, scipy.sparse.csr_array(matrix), tmp_path / "q.npy", tmp_path / "q.txt"):
        assert foresample.anneal(source, model="qubo", seed=1).best_energy == -7


def test_problem_picks_among_those_of_a_file(root):
    path = "tests/fixtures/files/two-problems.txt"
    assert [foresample.anneal(path, problem=n, maximize=True, seed=1).best_energy for n in (1, 2)] == [2, 6]
