"""A dimod sampler that takes the place of `dwave.samplers.SimulatedAnnealingSampler`. It needs dimod."""

from ._sampler import SimulatedAnnealingSampler, default_beta_range

Neal = SimulatedAnnealingSampler

__all__ = ["Neal", "SimulatedAnnealingSampler", "default_beta_range"]
