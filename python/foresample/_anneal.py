"""The search for a state of lowest energy."""

from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._annealed import Annealed
from ._checks import duration, known, optional, real, reals, text, whole
from ._load import load, source_of
from ._notices import warn
from ._options import Options, Plan, given
from ._settings import settings_of


def anneal(
    source: object,
    /,
    *,
    sweeps: int | None = None,
    beta_range: tuple[float, float] | None = None,
    cooling: Literal["geometric", "linear"] = "geometric",
    betas: ArrayLike | None = None,
    seconds: float | None = None,
    target_energy: float | None = None,
    maximize: bool = False,
    **options: Unpack[Options],
) -> Annealed:
    """Looks for a state of lowest energy. A seed gives the same result as the command.

    Ctrl-C ends the run early, and the states so far are returned with `stop == "interrupted"`.

    Args:
        source, options: As for `sample`, without `beta`. The rule defaults to "flip" for variables of two
            values, and the schedule to "sweep". Up to 32 `chains` share the vector lanes of one thread.
        sweeps: The sweeps from hot to cold: 1000, or one for each of `betas`.
        beta_range: The first and last beta. By default they are taken from the weights.
        cooling: Whether beta rises by equal ratios or by equal steps.
        betas: Listed betas, each for an equal share of the sweeps. They may be 0 or infinite.
        seconds: A time limit. Without `sweeps`, it is filled with rounds of growing length.
        target_energy: Stops once a chain is at or below this.
        maximize: Looks for the highest energy of a spin model or a QUBO.
    """
    known(options, Options.__optional_keys__)
    chosen = given(options)
    if "beta" in chosen:
        raise TypeError("annealing has no single beta: give beta_range or betas")
    plan = Plan(
        sweeps=optional(whole, "sweeps", sweeps),
        cooling=text("cooling", cooling),
        betas=optional(_listed, "betas", betas),
        beta_range=optional(_pair, "beta_range", beta_range),
        target_energy=optional(real, "target_energy", target_energy),
        seconds=optional(duration, "seconds", seconds),
        maximize=bool(maximize),
    )
    loaded = load(source_of(source, chosen), chosen)
    settings = settings_of(loaded, chosen, 1)
    warn(loaded.source.remarks)
    raw = _native.anneal(loaded.model, settings, plan)
    doubts = ["interrupted; the states so far are kept"] if raw["stop"] == "interrupted" else []
    observables = {name: np.frombuffer(values) for name, values in raw["observables"].items()}
    if np.isinf(observables["energy"]).all():
        doubts.append("no chain found a state that meets the model's hard constraints")
    warn(doubts)
    return Annealed(
        labels=loaded.source.labels,
        states=loaded.unpack(raw["states"], settings.chains),
        energies=observables["energy"],
        cuts=observables.get("cut"),
        best_chain=raw["best"],
        stop=raw["stop"],
        warnings=[*loaded.source.remarks, *doubts],
        beta_range=raw["beta_range"],
        sweeps=raw["sweeps"],
        rounds=raw["rounds"],
        seed=raw["seed"],
        digest=f"{raw['digest']:016x}",
        stats=raw["stats"],
    )


def _listed(name: str, value: object) -> bytes:
    numbers = reals(name, value)
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be a sequence of numbers, but its shape is {numbers.shape}")
    return numbers.tobytes()


def _pair(name: str, value: object) -> tuple[float, float]:
    numbers = reals(name, value)
    if numbers.shape != (2,):
        raise ValueError(f"{name} must be two numbers, hot and cold, not {value!r}")
    return float(numbers[0]), float(numbers[1])
