"""Turns the options of the chains into the native module's settings."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._checks import count, optional, reals, text, whole
from ._load import Loaded, in_order
from ._options import Settings


def settings_of(loaded: Loaded, options: Mapping[str, Any], default_chains: int) -> Settings:
    settings = Settings(
        seed=optional(whole, "seed", options.get("seed")),
        rule=optional(text, "rule", options.get("rule")),
        schedule=optional(text, "schedule", options.get("schedule")),
        threads=optional(count, "threads", options.get("threads")),
        engine=text("engine", options.get("engine", "auto")),
        simd=text("simd", options.get("simd", "auto")),
        pin=bool(options.get("pin", True)),
    )
    init = options.get("init", "random")
    if isinstance(init, str) and (init in ("random", "zeros", "ones") or not os.path.exists(init)):
        settings.init = init
    else:
        states = _states(loaded, init)
        settings.states = states.tobytes()
        default_chains = len(states) if len(states) > 1 else default_chains
    settings.chains = count("chains", options.get("chains", default_chains))
    return settings


def _states(loaded: Loaded, init: Any) -> NDArray[np.uint16]:
    """One row for each starting state, with values that count from 0."""
    labels = loaded.source.labels
    if isinstance(init, str | os.PathLike):
        return np.array(loaded.model.read_states(os.fsdecode(init)), np.uint16)
    if isinstance(init, Mapping):
        if missing := [label for label in labels if label not in init]:
            raise ValueError(f"init has no value for {missing[0]!r}")
        init = in_order("init", init, labels, None)
    states = np.atleast_2d(reals("init", init))
    if states.ndim != 2 or states.shape[1] != len(labels) or not states.size:
        raise ValueError(
            f"init must be one or more rows of {len(labels)} values, not of shape {np.shape(init)}"
        )
    if loaded.model.has_spins:
        if (np.abs(states) != 1).any():
            raise ValueError("init must hold spins, which are -1 and 1")
        return (states > 0).astype(np.uint16)
    if not ((states >= 0) & (states < 1 << 16) & (states == np.floor(states))).all():
        raise ValueError("init must hold the variables' values, which are whole numbers from 0")
    return states.astype(np.uint16)
