"""Samplers with dimod's interface. They need dimod.

`SimulatedAnnealingSampler` takes the place of the sampler of that name in `dwave.samplers`, and
`ConstrainedSampler` searches constrained quadratic models.
"""

from ._constrained import ConstrainedSampler
from ._sampler import SimulatedAnnealingSampler, default_beta_range

Neal = SimulatedAnnealingSampler

__all__ = ["ConstrainedSampler", "Neal", "SimulatedAnnealingSampler", "default_beta_range"]
