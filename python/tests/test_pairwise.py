"""Pairwise models from arrays, and factor tables of energies."""

import itertools
import pickle
import re

import foresample
import numpy as np
import pytest

EDGES = np.array([(0, 1), (2, 1), (2, 3), (0, 2)])


def small():
    random = np.random.default_rng(1)
    tables = random.normal(size=(4, 3, 3))
    tables[1, 0, 2] = np.inf
    return random.normal(size=(4, 3)), EDGES, tables


def energies(states, unary, edges, tables):
    tables = np.broadcast_to(tables, (len(edges), *tables.shape[-2:]))
    of_edges = tables[np.arange(len(edges)), states[:, edges[:, 0]], states[:, edges[:, 1]]]
    return unary[np.arange(len(unary)), states].sum(axis=1) + of_edges.sum(axis=1)


def image(side, values):
    pixels = np.arange(side * side).reshape(side, side)
    pairs = [(pixels[:, :-1], pixels[:, 1:]), (pixels[:-1], pixels[1:])]
    edges = np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in pairs])
    table = np.abs(np.subtract.outer(*[np.arange(values)] * 2)).clip(max=2) / 2
    return np.random.default_rng(1).random((side * side, values)), edges, table


def test_every_form_has_the_marginals_and_log_z_of_enumeration():
    unary, edges, tables = small()
    states = np.array(list(itertools.product(range(3), repeat=4)))
    weights = np.exp(-0.7 * energies(states, unary, edges, tables))
    dense = np.zeros((4, 4, 3, 3))
    dense[edges[:, 0], edges[:, 1]], dense[edges[:, 1], edges[:, 0]] = tables, tables.transpose(0, 2, 1)
    factors = [((v,), row) for v, row in enumerate(unary)] + list(zip(edges.tolist(), tables, strict=True))
    for source in (
        foresample.pairwise(unary, edges, tables),
        foresample.pairwise(np.asfortranarray(unary), edges.tolist(), tables.tolist()),
        foresample.pairwise(unary, None, dense),
        foresample.factors(factors, energies=True),
    ):
        draws = foresample.sample(source, beta=0.7, seed=1)
        assert draws.exact and draws.log_z.mean == pytest.approx(np.log(weights.sum()))
        np.testing.assert_allclose(draws.marginals[2], np.bincount(states[:, 2], weights) / weights.sum())


def test_an_image_runs_on_the_vector_kernel_as_in_the_command(command, tmp_path):
    unary, edges, table = arrays = image(40, 12)
    np.savez_compressed(tmp_path / "image.npz", unary=unary, edges=edges, tables=table)
    draws = foresample.sample(foresample.pairwise(*arrays), sweeps=20, seed=1)
    assert draws.stats["kernel"] == "values"
    assert draws.digest == command(str(tmp_path / "image.npz"), sweeps=20, seed=1)["digest"]
    np.testing.assert_allclose(draws.observables["energy"][0], energies(draws.states[0], *arrays))


def test_labels_name_the_variables():
    unary = np.array([[0, 5], [5, 0]], np.float32)
    source = foresample.pairwise(unary, [(0, 1)], np.zeros((2, 2)), labels=["a", (1, 2)])
    assert foresample.anneal(source).best == {"a": 0, (1, 2): 1}


def test_the_arrays_are_kept_by_pickles_and_checkpoints(tmp_path):
    source = foresample.pairwise(*image(30, 5))
    sampler = foresample.Sampler(source, seed=1)
    sampler.run(3)
    assert pickle.loads(pickle.dumps(sampler)).sample(2).digest == sampler.sample(2).digest
    foresample.sample(source, burn_in=0, sweeps=3, seed=1, checkpoint=tmp_path / "run.ckpt")
    whole = foresample.sample(source, burn_in=0, sweeps=8, seed=1)
    assert foresample.resume(tmp_path / "run.ckpt", sweeps=5).digest == whole.digest


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unary": [[0, 0, 0]] * 3 + [[0, np.nan, 0]]}, "unary[3, 1] is NaN"),
        ({"unary": np.zeros(12)}, "unary has the shape (12)"),
        ({"edges": [(0, 1), (1, 2), (2, 3), (3, 4)]}, "edges[3, 1] is 4"),
        ({"edges": [(0, 1), (1, 2), (-1, 3), (3, 0)]}, "edges[2, 0] is -1"),
        ({"edges": EDGES.T}, "edges has the shape (2, 4)"),
        ({"edges": None}, "tables has the shape (4, 3, 3)"),
        ({"tables": np.zeros((2, 2))}, "tables has the shape (2, 2)"),
        ({"labels": "abca"}, "labels has 'a' more than once"),
        ({"labels": "abc"}, "labels has 3 entries"),
    ],
)
def test_an_error_names_the_array_and_the_place(change, message):
    arrays = dict(zip(("unary", "edges", "tables"), small(), strict=True)) | change
    with pytest.raises(ValueError, match=re.escape(message)):
        foresample.pairwise(**arrays)
