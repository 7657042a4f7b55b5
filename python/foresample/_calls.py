"""The calls that run a whole job."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _native
from ._annealed import Annealed, annealed_of
from ._checks import suggesting
from ._evolved import Evolved, evolved_of
from ._inputs import named, source_of
from ._job import request_of
from ._notices import Listener
from ._options import (
    Engine,
    Evidence,
    Field,
    Init,
    ModelKind,
    Moves,
    Order,
    Path,
    Protocol,
    Rule,
    Schedule,
    Simd,
    Weights,
)
from ._samples import Samples, samples_of
from ._scan import Scan, scan_of
from ._source import Source, labels_of


@suggesting
def sample(
    source: object,
    /,
    *,
    sweeps: int | None = None,
    burn_in: int | None = None,
    thin: int = 1,
    seconds: float | None = None,
    until_converged: bool = False,
    first_pass: bool = False,
    time: float | None = None,
    at_least: bool = False,
    conserve: bool = False,
    shares: ArrayLike | None = None,
    order: Order | None = None,
    temper: bool = False,
    rungs: int | None = None,
    perfect: int | None = None,
    perfect_limit: int | None = None,
    marginals: bool | Path = False,
    keep_states: bool = True,
    progress: bool | None = None,
    model: ModelKind | None = None,
    beta: float | None = None,
    temperature: float | None = None,
    coupling: float | None = None,
    field: Field | None = None,
    fields: Path | None = None,
    random_field: float | None = None,
    dilute: float | None = None,
    j2: float | None = None,
    single_bonds: bool | None = False,
    fugacity: float | None = None,
    colors: int | None = None,
    weights: Weights | None = None,
    graph_seed: int | None = 0,
    format: str | None = None,
    problem: int | None = None,
    evidence: Evidence | None = None,
    seed: int | None = None,
    chains: int | None = None,
    rule: Rule | None = None,
    schedule: Schedule | None = None,
    moves: Moves | None = None,
    memory: float | None = None,
    init: Init | None = None,
    samples: Path | None = None,
    picture: Path | None = None,
    report: Path | None = None,
    checkpoint: Path | None = None,
    checkpoint_every: float | None = None,
    threads: int | None = None,
    engine: Engine | None = "auto",
    simd: Simd | None = "auto",
    pin: bool | None = True,
) -> Samples:
    """Draws samples of a model. A seed gives the same samples as the command, on any number of threads.

    Ctrl-C ends the run early, and the draws so far are returned with `interrupted` set.

    Args:
        source: A path, a generator such as "torus:64x64", a networkx graph, a numpy, scipy or pandas matrix of
            edge weights, `(h, J)`, `(h, J, offset)`, `(Q, offset)`, a dimod model or polynomial, a list of
            `(scope, table)`, or what `ising`, `qubo`, `pairwise` or `factors` gives. Here and in the options, a
            pandas Series or data frame is read by its labels.
        sweeps: The sweeps to take draws from: 1000, or no limit with `seconds`.
        burn_in: The sweeps before those: a tenth of `sweeps`, or of `seconds`, more with `temper`, and
            none for exact draws.
        thin: Takes a draw after every so many sweeps.
        seconds: Stops at the end of a sweep once this time has passed.
        until_converged: Goes on until the checks pass and the error bars can be relied on, by the best method for
            the model unless `rule`, `schedule`, `moves` or `temper` is given. `sweeps` and `seconds` cap it.
        first_pass: Has `until_converged` keep the usual defaults, and stop at the first pass, as version 0.2 did.
        time: Makes one run to this continuous time, and takes one draw of each chain.
        at_least: Pads `time` to 2T + 8 ln n, which takes at least nT steps with high probability.
        conserve: Exchanges two values in place of changing one, so that each value keeps its count.
        shares: The proportion or the count of each value under `conserve`: those of `init`, or else even.
        order: The order parameter of spins: "magnetization", "abs_magnetization", "staggered_magnetization",
            "overlap", or the path of a file with a sign for each vertex.
        temper: Uses parallel tempering, with so many `rungs` if that is given.
        perfect: Makes so many independent exact draws, by coupling from the past. It is a `ValueError` if one
            would have to start over `perfect_limit` sweeps back.
        marginals: Estimates each variable's distribution, as is always done for a factor graph. A path
            ending in .csv or .MAR also writes them there.
        keep_states: If false, only observables and marginals are kept.
        model: What to put on a graph: "ising" (the default), "maxcut", "potts", "hardcore" or "coloring".
            "qubo" takes a matrix, a dictionary or a list of entries as x'Qx.
        beta, field, colors, fugacity: The model's parameters. `field` may be an array or a dictionary.
        temperature, coupling: The inverse of beta, in its place; a factor on every weight of a graph.
        fields, random_field: Add a field to each vertex: from a file, or Gaussian with this standard deviation.
        dilute, j2: Keep each vertex with this chance; join the second neighbours of a lattice with this weight.
        single_bonds: Gives a periodic side of 2 one bond in place of two.
        weights, graph_seed: Puts "gaussian" or "signs" weights on a graph; seeds those and the generators.
        format, problem: The file's format, where its content and name leave that open; which of its problems.
        evidence: Fixes variables: a dictionary of values by label, with spins as -1 and 1, or a path. A
            factor graph also takes lists of likelihoods. Hardcore and colourings take none.
        seed: By default one is drawn, which the result reports.
        chains: 1, or 8 with marginals, or as many as `init` has rows.
        rule, schedule: "metropolis", "gibbs" or "flip"; "random" or "sweep". A pairwise model has "gibbs"
            and "sweep" by default.
        moves: "auto" gives a factor graph "blocks", which are exact if it fits `memory`, and tempers them if
            chains still disagree. A pairwise model gets them only if they are exact. It is the default, but
            "none" is with `rule`, `schedule`, `time`, `temper` or `engine`.
            "cluster" gives an Ising or Potts model Swendsen and Wang's move, or a tempered spin
            glass Houdayer's.
        memory: The megabytes for the tables of blocks: 1536.
        init: "random", "zeros", "ones", a path, a dictionary by label, or an array of one or more states.
        samples, picture, report: Write the draws (.csv or .npy), a lattice's last state (.png) and a page (.html).
        checkpoint, checkpoint_every: Saves the run for `resume`, every 60 seconds or as often as is given.
        progress: Shows a bar. By default a run of over two seconds does, on a terminal or in a notebook.
        threads, engine, simd, pin: As in the command. They never change the samples of given `moves`.

    Raises:
        ValueError, TypeError: An argument or the content of a file is wrong.
        OSError: A file cannot be read or written.
        OutOfMemoryError: The model or the draws do not fit in memory.
    """
    return samples_of(*_run("sample", source, locals()))


@suggesting
def anneal(
    source: object,
    /,
    *,
    sweeps: int | None = None,
    beta_range: tuple[float, float] | None = None,
    temperature_range: tuple[float, float] | None = None,
    cooling: Literal["geometric", "linear"] | None = None,
    betas: ArrayLike | None = None,
    seconds: float | None = None,
    target_energy: float | None = None,
    maximize: bool = False,
    rounds: int | None = None,
    polish: bool = True,
    top: int | None = None,
    best: Path | None = None,
    progress: bool | None = None,
    model: ModelKind | None = None,
    beta: float | None = None,
    temperature: float | None = None,
    coupling: float | None = None,
    field: Field | None = None,
    fields: Path | None = None,
    random_field: float | None = None,
    dilute: float | None = None,
    j2: float | None = None,
    single_bonds: bool | None = False,
    fugacity: float | None = None,
    colors: int | None = None,
    weights: Weights | None = None,
    graph_seed: int | None = 0,
    format: str | None = None,
    problem: int | None = None,
    evidence: Evidence | None = None,
    seed: int | None = None,
    chains: int | None = None,
    rule: Rule | None = None,
    schedule: Schedule | None = None,
    moves: Moves | None = None,
    memory: float | None = None,
    init: Init | None = None,
    samples: Path | None = None,
    picture: Path | None = None,
    report: Path | None = None,
    checkpoint: Path | None = None,
    checkpoint_every: float | None = None,
    threads: int | None = None,
    engine: Engine | None = "auto",
    simd: Simd | None = "auto",
    pin: bool | None = True,
) -> Annealed:
    """Looks for a state of lowest energy. A seed gives the same result as the command.

    A factor graph or a pairwise model that fits `memory` is solved by elimination, and the result is `exact`.
    A model with constraints, such as an LP file or dimod's `ConstrainedQuadraticModel`, is searched with moves
    that keep them: give it `seconds`, and read `objective` and `feasible`. So is a wide factor graph, unless an
    option of cooling is given. `moves="search"` skips the try at elimination.
    Ctrl-C ends the run early, and the states so far are returned with `stop == "interrupted"`.

    Args:
        source: As for `sample`, as are the options that are not listed here. `beta` has no effect. The rule
            defaults to "flip" for variables of two values, and the schedule to "sweep". Up to 32 `chains` share the vector lanes of one thread.
            There is 1, or up to 64 with `seconds`, `rounds` or `top`.
        sweeps: The sweeps from hot to cold: 1000, or one for each of `betas`.
        beta_range: The first and last beta. By default a short pilot finds them.
        temperature_range: The lowest and highest temperature, in their place.
        cooling: Whether beta rises by equal ratios, which is the default, or by equal steps.
        betas: Listed betas, each for an equal share of the sweeps. They may be 0 or infinite.
        seconds: A time limit. Without `sweeps`, it is filled with rounds of annealing and recombining.
        rounds: Makes so many of those rounds, which repeats a run that had `seconds`.
        polish: Takes each result down to a local minimum, and recombines those of the chains.
        top: Keeps so many of the lowest distinct states.
        target_energy: Stops once a chain is at or below this.
        maximize: Looks for the highest energy of a spin model or a QUBO.
        best: Writes the best state to a CSV file. `samples` writes that of each chain.
    """
    return annealed_of(*_run("anneal", source, locals()))


@suggesting
def scan(
    source: object,
    /,
    *,
    beta_range: tuple[float, float] | None = None,
    temperature_range: tuple[float, float] | None = None,
    vary: Literal["field", "fugacity"] | None = None,
    range: tuple[float, float] | None = None,
    points: int | None = None,
    betas: ArrayLike | None = None,
    sweeps: int | None = None,
    burn_in: int | None = None,
    seconds: float | None = None,
    until_converged: bool = False,
    first_pass: bool = False,
    sizes: Iterable[int] | None = None,
    disorder: int | None = None,
    conserve: bool = False,
    shares: ArrayLike | None = None,
    order: Order | None = None,
    temper: bool = False,
    rungs: int | None = None,
    csv: Path | None = None,
    progress: bool | None = None,
    model: ModelKind | None = None,
    beta: float | None = None,
    temperature: float | None = None,
    coupling: float | None = None,
    field: Field | None = None,
    fields: Path | None = None,
    random_field: float | None = None,
    dilute: float | None = None,
    j2: float | None = None,
    single_bonds: bool | None = False,
    fugacity: float | None = None,
    colors: int | None = None,
    weights: Weights | None = None,
    graph_seed: int | None = 0,
    format: str | None = None,
    problem: int | None = None,
    evidence: Evidence | None = None,
    seed: int | None = None,
    chains: int | None = None,
    rule: Rule | None = None,
    schedule: Schedule | None = None,
    moves: Moves | None = None,
    memory: float | None = None,
    init: Init | None = None,
    report: Path | None = None,
    checkpoint: Path | None = None,
    checkpoint_every: float | None = None,
    threads: int | None = None,
    engine: Engine | None = "auto",
    simd: Simd | None = "auto",
    pin: bool | None = True,
) -> Scan:
    """Measures a model at a series of betas, each from where the last left the chains, as the command does.

    Ctrl-C ends the scan early, and the betas that are done are returned with `interrupted` set.

    Args:
        source: As for `sample`, as are the options that are not listed here. `beta` has no effect. The default
            is 8 chains with clusters on an unfrustrated model, and otherwise 32 under "gibbs" and "sweep".
        beta_range, points: The first and last beta, and how many equal steps lead through them: 11.
        temperature_range, betas: Equal steps of temperature, or listed betas, in place of those.
        vary, range: Scan the "field" or the "fugacity" from the first of two values to the last, at `beta`.
        sweeps, burn_in: The sweeps at each beta: 10000, after a tenth as many.
        seconds: Stops once this time has passed, and keeps the betas that are done.
        until_converged: Repeats the scan, with twice the sweeps each time, until every beta passes the checks.
        sizes: Repeats the scan with each of these as the sides of the lattice, and finds the `crossing`.
        disorder: Averages over so many graph seeds.
        temper, rungs: Measures every beta from one ladder.
        csv, report: Write the table as a CSV file, and with its curves as an HTML file.
    """
    return scan_of(_run("scan", source, locals())[0])


@suggesting
def evolve(
    source: object,
    /,
    *,
    times: ArrayLike | None = None,
    time_range: tuple[float, float] | None = None,
    points: int | None = None,
    runs: int | None = None,
    protocol: Protocol | None = None,
    reference_time: float | None = None,
    conserve: bool = False,
    shares: ArrayLike | None = None,
    order: Order | None = None,
    seconds: float | None = None,
    csv: Path | None = None,
    film: Path | None = None,
    picture: Path | None = None,
    progress: bool | None = None,
    model: ModelKind | None = None,
    beta: float | None = None,
    temperature: float | None = None,
    coupling: float | None = None,
    field: Field | None = None,
    fields: Path | None = None,
    random_field: float | None = None,
    dilute: float | None = None,
    j2: float | None = None,
    single_bonds: bool | None = False,
    fugacity: float | None = None,
    colors: int | None = None,
    weights: Weights | None = None,
    graph_seed: int | None = 0,
    format: str | None = None,
    problem: int | None = None,
    evidence: Evidence | None = None,
    seed: int | None = None,
    rule: Rule | None = None,
    init: Init | None = None,
    report: Path | None = None,
    checkpoint: Path | None = None,
    checkpoint_every: float | None = None,
    threads: int | None = None,
    engine: Engine | None = "auto",
    simd: Simd | None = "auto",
    pin: bool | None = True,
) -> Evolved:
    """Follows a model's dynamics in continuous time, in which each variable is updated at rate 1, as the command does.

    Ctrl-C ends the runs early, and what they have measured is returned with `interrupted` set.

    Args:
        source: As for `sample`, as are the options that are not listed here. The rule defaults to "gibbs",
            which is Glauber's dynamics, and with `conserve` Kawasaki's.
        times: The rising times at which to measure.
        time_range, points: The first and last of so many times (41), in place of those. They have equal ratios,
            or equal steps if the first is 0.
        runs: The independent runs to average over: 16 to 1000, from the model's size.
        protocol: A data frame, a dictionary of columns or a path, with "time", and "beta" or "temperature" or
            "field". Each row holds until the next.
        reference_time: Adds the "autocorrelation" with the state at this time.
        seconds: Stops once this time has passed, and keeps what is measured.
        csv, film, picture: Write the curves, and on a lattice the first run (.gif) and its last state (.png).
    """
    return evolved_of(_run("evolve", source, locals())[0])


@suggesting
def resume(
    path: Path,
    /,
    *,
    sweeps: int | None = None,
    seconds: float | None = None,
    until_converged: bool = False,
    checkpoint_every: float | None = None,
    keep_states: bool = True,
    progress: bool | None = None,
    threads: int | None = None,
    engine: Engine | None = "auto",
    simd: Simd | None = "auto",
    pin: bool | None = True,
) -> Samples | Annealed | Scan | Evolved:
    """Goes on with a run of `sample`, `anneal`, `scan` or `evolve` from its checkpoint, or from the command's.

    Estimates, marginals and files are those of the whole run. A checkpoint holds no draws, so the arrays of
    `Samples` have only those of this call, from `first_draw` on.

    Args:
        sweeps: Adds so many sweeps. An annealing run gets one more round of that length.
        seconds: Stops after so many more seconds.
        until_converged: Goes on until the checks pass. `sweeps` and `seconds` then cap what is added.
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    raw, checkpoint = _run("resume", named(path), keywords)
    if raw["evolved"]:
        return evolved_of(raw)
    if raw["is_scan"]:
        return scan_of(raw)
    source = Source(checkpoint.native, *labels_of(raw["names"]))
    return annealed_of(raw, source) if raw["annealed"] else samples_of(raw, source)


def _run(task: str, thing: object, keywords: Mapping[str, Any]) -> tuple[dict[str, Any], Source]:
    source = source_of(thing, keywords)
    with Listener(keywords["progress"]) as listener:
        keep_states = bool(keywords.get("keep_states", True))
        return _native.run(request_of(task, source, keywords), keep_states, listener), source
