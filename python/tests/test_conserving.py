"""Chains that conserve the count of each value."""

import pickle

import foresample
import numpy as np
import pytest


def test_a_sampler_keeps_its_shares_through_a_new_model_and_a_pickle():
    sampler = foresample.Sampler("torus:4x4", conserve=True, shares=np.array([3, 1]), chains=2, seed=1)
    sampler.set_model(beta=0.3)
    copy = pickle.loads(pickle.dumps(sampler))
    for chains in (sampler, copy):
        assert chains.sample(20).estimates["magnetization"].mean == -0.5
    assert (copy.states == sampler.states).all()
    with pytest.raises(ValueError, match="conserve 12,4"):
        sampler.states = np.ones(16)


def test_shares_need_conserve():
    with pytest.raises(ValueError, match=r"shares.*needs.*conserve"):
        foresample.sample("torus:4x4", shares=[1, 1])
