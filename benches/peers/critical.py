"""Effective samples a second where single sites fail: at the critical point, and in a cold spin glass.

Every sampler's series goes through `effective`. A peer is timed without its measurements, and we with ours.
"""

import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from statistics import median

import numpy as np
import peapods
from mcising._core import IsingSimulation
from numpy.typing import NDArray
from ours import Foresample
from tables import figure, section

Series = NDArray[np.float64]

CRITICAL_BETA = 0.4406868
GLASS_SIDE = 16
GLASS = (f"torus:{GLASS_SIDE}x{GLASS_SIDE}", "--weights=signs")
GLASS_BETA = 2.0
GLASS_THIN = 2
# The peer does not lay its own ladder, so it is given each of these: the hottest temperature, and the rungs.
LADDERS = ((1.4, 8), (2.0, 16))
SECONDS = 10.0
# The autocorrelations are summed up to this many times their sum (Sokal).
WINDOW = 6
ROWS = ("effective abs m 256", "effective abs m 512", "effective overlap")


@dataclass(frozen=True)
class Method:
    name: str
    # Takes a seed and seconds, and gives a series and the seconds that it took.
    run: Callable[[int, float], tuple[Series, float]]


def effective(series: Series) -> float:
    """The number of draws over twice their integrated autocorrelation time."""
    spectrum = np.fft.rfft(series - series.mean(), 2 * len(series))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: len(series)]
    times = np.cumsum(covariances / covariances[0]) - 0.5
    return float(len(series) / (2 * max(0.5, times[np.argmax(np.arange(len(series)) >= WINDOW * times)])))


def stepped(
    step: Callable[[int], object], measure: Callable[[], float], seconds: float
) -> tuple[Series, float]:
    """Steps and measures for so long, after a fifth as long. One long call then gives the time of a step."""
    start, values = time.perf_counter(), []
    while time.perf_counter() - start < 1.2 * seconds:
        step(1)
        values.append(measure())
    steps, start = max(1, len(values) // 5), time.perf_counter()
    step(steps)
    return np.array(values[steps:]), (time.perf_counter() - start) / steps * (len(values) - steps)


def mcising(side: int, algorithm: str, seed: int, seconds: float) -> tuple[Series, float]:
    chain = IsingSimulation(side, 1.0, 0.0, 0.0, 0.0, seed, algorithm, "square")
    # Wolff's clusters are tiny in a random start.
    chain.set_spins(np.ones((side, side), np.int8))
    step = partial(chain.sweep, temperature=1 / CRITICAL_BETA)
    return stepped(step, lambda: abs(chain.magnetization()), seconds)


def pea_pods(side: int, mode: str, seed: int, seconds: float) -> tuple[Series, float]:
    core = peapods.Ising((side, side), temperatures=np.array([1 / CRITICAL_BETA]))._sim
    core.reset(seed=seed)
    moves = {"cluster_update_interval": 1, "cluster_mode": mode}
    step = partial(core.sample, sweep_mode="metropolis", warmup_ratio=1.0, sequential=True, **moves)
    return stepped(step, lambda: abs(float(np.mean(core.get_spins()))), seconds)


def bonds(foresample: Foresample) -> Series:
    """Those of our glass, from each site to the next along each axis. They follow from the energies of flips."""
    n, file = GLASS_SIDE**2, foresample.scratch / "flips.npy"
    sites, flips = np.arange(n).reshape(GLASS_SIDE, GLASS_SIDE), 1 - 2 * np.eye(n, dtype=np.int8)
    first, second = np.repeat(sites, 2), np.stack([np.roll(sites, -1, axis) for axis in range(2)], -1).ravel()
    states = np.concatenate([np.ones((1, n), np.int8), flips, flips[first] * flips[second]])
    np.save(file, states[:, np.newaxis])
    report = json.loads(foresample.call("anneal", *GLASS, "--sweeps=0", f"--init={file}", "--json"))
    none, one, both = np.split(np.array(report["energies"]), [1, 1 + n])
    return np.reshape((one[first] + one[second] - both - none) / 4, (GLASS_SIDE, GLASS_SIDE, 2))


def pea_pods_glass(
    weights: Series, ladder: tuple[float, int], build: str, mode: str, seed: int, seconds: float
) -> tuple[Series, float]:
    temperatures, thin = np.geomspace(1 / GLASS_BETA, *ladder), GLASS_THIN
    core = peapods.Ising((GLASS_SIDE,) * 2, couplings=weights, temperatures=temperatures, n_replicas=2)._sim
    core.reset(seed=seed)
    moves = {"overlap_cluster_build_mode": build, "overlap_cluster_mode": mode}
    sample = partial(
        core.sample, sweep_mode="metropolis", pt_interval=1, overlap_cluster_update_interval=1, **moves
    )
    last = [0.0]

    def step(steps: int) -> None:
        # It measures the last sweep alone.
        result = sample(steps * thin, warmup_ratio=1 - 1 / (steps * thin), sequential=True)
        last[0] = abs(float(result["overlap"][0]))

    return stepped(step, lambda: last[0], seconds)


def our_draws(
    foresample: Foresample, options: list[str], thin: int, seed: int, seconds: float
) -> tuple[NDArray[np.int8], float]:
    """A timed run that writes nothing, and then the same again for its states."""
    options = ["sample", *options, "--moves=cluster", f"--seed={seed}", "--json"]
    report, file = json.loads(foresample.call(*options, f"--seconds={seconds}")), foresample.scratch / "s.npy"
    burn_in, sweeps = report["burn_in"], report["sweeps"]
    foresample.call(
        *options, f"--burn-in={burn_in}", f"--sweeps={sweeps}", f"--thin={thin}", "--samples", file
    )
    return np.load(file, mmap_mode="r"), report["seconds"] * sweeps / (burn_in + sweeps)


def ours(foresample: Foresample, side: int, threads: int, seed: int, seconds: float) -> tuple[Series, float]:
    options = [f"torus:{side}x{side}", f"--beta={CRITICAL_BETA}", f"--threads={threads}"]
    # Every state is written, so this is kept short.
    states, took = our_draws(foresample, options, 1, seed, min(seconds, 2))
    return np.abs(states[0].sum(axis=1, dtype=np.int32)).astype(float), took


def ours_glass(foresample: Foresample, threads: int, seed: int, seconds: float) -> tuple[Series, float]:
    options = [*GLASS, f"--beta={GLASS_BETA}", "--temper", f"--threads={threads}"]
    states, took = our_draws(foresample, options, GLASS_THIN, seed, seconds)
    return np.abs((states[0] * states[1]).mean(axis=1)), took


def methods(row: str, foresample: Foresample) -> Iterator[Method]:
    """Ours on one thread and on two, and then the peers'."""
    if row == ROWS[2]:
        yield from (Method("ours", partial(ours_glass, foresample, threads)) for threads in (1, 2))
        weights = bonds(foresample)
        for ladder, build, mode in product(LADDERS, ("houdayer", "jorg", "cmr"), ("wolff", "sw")):
            name = f"peapods, {build} by {mode}, {ladder[1]} rungs"
            yield Method(name, partial(pea_pods_glass, weights, ladder, build, mode))
        return
    side = int(row.split()[-1])
    yield from (Method("ours", partial(ours, foresample, side, threads)) for threads in (1, 2))
    yield from (Method(f"mcising, {how}", partial(mcising, side, how)) for how in ("wolff", "swendsen_wang"))
    yield from (Method(f"peapods, {how}", partial(pea_pods, side, how)) for how in ("wolff", "sw"))


def rate(method: Method, seed: int, seconds: float) -> float:
    series, took = method.run(seed, seconds)
    return effective(series) / took


def compare(rows: list[str], foresample: Foresample, rounds: int, scale: float) -> None:
    """A short heat picks the peers' best method, which then alternates with ours."""
    table = []
    for row in rows:
        one, two, *peers = methods(row, foresample)
        best = max(peers, key=lambda method: rate(method, 0, SECONDS * scale / 5))
        rates = [
            [rate(it, seed, SECONDS * scale) for it in (one, two, best)] for seed in range(1, rounds + 1)
        ]
        *own, theirs = map(median, zip(*rates, strict=True))
        table.append([row, best.name, *map(figure, (theirs, *own)), *(f"{it / theirs:.1f}x" for it in own)])
    header = ["work", "best peer", "its rate", "ours, 1 thread", "2 threads", "ratio, 1 thread", "2 threads"]
    section("Effective samples", "Effective samples a second, as medians.", header, table)
