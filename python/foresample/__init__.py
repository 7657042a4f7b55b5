"""Samples and anneals discrete graphical models on every core, with the sequential chain's results.

>>> import foresample
>>> foresample.sample("torus:16x16", beta=0.3, seed=1).states.shape
(1, 1000, 256)
>>> foresample.anneal("complete:10", model="maxcut", chains=4, seed=1).best_cut
25.0

`foresample.dimod` holds a sampler that takes the place of D-Wave's simulated annealer, and one for constrained models.
"""

from . import _native
from ._annealed import Annealed, Discovery, Ranked
from ._calls import anneal, evolve, resume, sample, scan
from ._evolved import Evolved
from ._factors import factors
from ._notices import OutOfMemoryError, SamplingWarning
from ._pairwise import pairwise
from ._quadratic import ising, qubo
from ._query import Answers, load
from ._rbm import rbm
from ._sampler import Sampler
from ._samples import Estimate, LogZ, Samples, Tempering
from ._scan import Crossing, Scan
from ._source import Source
from ._training import Moments

__version__: str = _native.VERSION
CHAIN_VERSION: int = _native.CHAIN_VERSION
"""The chain version of a run without moves. Under one version, a seed gives the same samples in every release."""

__all__ = [
    "CHAIN_VERSION",
    "Annealed",
    "Answers",
    "Crossing",
    "Discovery",
    "Estimate",
    "Evolved",
    "LogZ",
    "Moments",
    "OutOfMemoryError",
    "Ranked",
    "Sampler",
    "Samples",
    "SamplingWarning",
    "Scan",
    "Source",
    "Tempering",
    "anneal",
    "evolve",
    "factors",
    "ising",
    "load",
    "pairwise",
    "qubo",
    "rbm",
    "resume",
    "sample",
    "scan",
]
