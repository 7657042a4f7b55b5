//! A job that anneals: by elimination, by a search whose moves keep constraints, or by cooling single-site chains.

mod chains;
mod search;
mod warnings;

use std::time::{Duration, Instant};

use super::checkpointer::{Checkpointer, Resumed};
use super::kept::Kept;
use super::load::{Loaded, load};
use super::shown::ShownFiles;
use super::{Host, Job, ModelKind, Outcome};
use crate::error::{Result, require};
use crate::io::{SamplesFile, StateFile};
use crate::model::{Judgement, Kind};
use crate::run::{Annealed, Moves, Problem, Stop};
use crate::watch::Watch;

/// The variables, and those of each table, above which a factor graph counts as vast. In runs of 3 seconds on generated grids,
/// the search was ahead of single-site chains at half of this, and behind at twice it.
const MOST_SOFT_TERMS: usize = 250_000;

/// A job whose model is loaded.
struct Begun<'a> {
    job: &'a mut Job,
    loaded: &'a Loaded,
    resumed: Option<&'a Resumed>,
    checkpointer: &'a mut Option<Checkpointer>,
    /// When the set-up began, which counts towards a time limit.
    began: Instant,
}

/// What a method has come to.
struct Ended {
    found: Annealed,
    chain_version: u32,
    was_timed: bool,
    /// Its name among the outcome's moves.
    moves: Option<&'static str>,
    /// Whether it has proved that no state is better.
    is_optimal: bool,
}

pub fn run(mut job: Job, resumed: Option<Resumed>, host: &mut Host) -> Result<(Outcome, Result<()>)> {
    require!(host.world.is_none(), "an annealing run cannot be resumed across ranks");
    require!(
        resumed.is_some() || !job.maximize || job.model != Some(ModelKind::Maxcut),
        "{} would give the smallest cut: {} finds the largest without it",
        host.terms.name("maximize"),
        host.terms.word("model", "maxcut")
    );
    let mut checkpointer = Checkpointer::new(&mut job)?;
    let best_file = job.best.as_ref().map(|path| StateFile::check(host.path(path))).transpose()?;
    let samples_path = job.samples.as_ref().map(|path| host.path(path));
    samples_path.iter().try_for_each(SamplesFile::check)?;
    let loaded = load(&mut job, host)?;
    let shown = ShownFiles::new(&job, &loaded.model, host)?;
    let (resumed, checkpointer, began) = (resumed.as_ref(), &mut checkpointer, Instant::now());
    let Ended { found, chain_version, was_timed, moves, is_optimal } =
        by_best_method(&mut Begun { job: &mut job, loaded: &loaded, resumed, checkpointer, began }, host)?;
    let mut judgement = judge(&found, &loaded);
    judgement.is_optimal |= is_optimal;
    loaded.ceiling.into_iter().for_each(|ceiling| judgement.heed(ceiling));
    warnings::warn(&job, (&found, &judgement), &loaded, host);

    let mut outcome = Outcome::new(job, loaded, (found.stats, found.digest()), host);
    (outcome.sweeps, outcome.interrupted, outcome.exact) =
        (found.sweeps, found.stop == Stop::Cancelled, found.exact);
    (outcome.chain_version, outcome.was_timed, outcome.judgement) =
        (chain_version, was_timed, Some(judgement));
    outcome.moves.extend(moves);
    let chains = found.draws().len();
    outcome.kept =
        host.keeps_states.map(|with_states| Kept::new(&outcome.model, &outcome.labels, chains, with_states));
    if let Some(kept) = &mut outcome.kept {
        found.draws().try_for_each(|draw| kept.add(&draw))?;
    }
    let (model, labels, best) = (&outcome.model, &outcome.labels, found.best().state.to_vec());
    let best_written = best_file.map_or(Ok(()), |file| file.write(&best, model, labels));
    let samples_written = samples_path.map_or(Ok(()), |path| {
        let mut file = SamplesFile::create(path, model, labels, chains)?;
        found.draws().try_for_each(|draw| file.write(&draw))?;
        file.finish()
    });
    outcome.annealed = Some(found);
    let written = best_written.and(samples_written).and(shown.write(&mut outcome, || Some(&best)));
    host.watcher.result()?;
    Ok((outcome, written))
}

/// Searches a constrained model. A factor graph is eliminated if it fits, and is otherwise searched too, unless the job says
/// how chains are to be cooled. Single flips do better where it has turned out to be an Ising model.
fn by_best_method(begun: &mut Begun, host: &mut Host) -> Result<Ended> {
    let (loaded, is_asked) = (begun.loaded, begun.job.moves == Some(Moves::Search));
    let Some(problem) = &loaded.problem else {
        require!(
            !is_asked,
            "{} needs a factor graph or a model with constraints",
            host.terms.word("moves", Moves::Search)
        );
        return chains::anneal(begun, host);
    };
    let is_bound_to = is_asked || loaded.is_contradictory || matches!(problem, Problem::Rows(..));
    if !is_bound_to {
        if !leaves_method_open(begun.job)
            || matches!(loaded.model.kind, Kind::Ising(_))
            || is_vast_and_soft(problem)?
        {
            return chains::anneal(begun, host);
        } else if let Some(ended) = chains::eliminate(begun, host)? {
            return Ok(ended);
        }
    }
    search::search(begun, problem, host)
}

/// Whether `problem` would go to the search of blocks, but has no zeros and is so large that a chain of that search gets few
/// sweeps. Single-site chains then do better, since all threads can work on one of them.
fn is_vast_and_soft(problem: &Problem) -> Result<bool> {
    let Problem::Tables(tables) = problem else { return Ok(false) };
    Ok(tables.extent().terms > MOST_SOFT_TERMS
        && !tables.has_hard_constraints()
        && tables.as_rows()?.is_none())
}

/// Whether `job` has no option that only single-site chains take.
pub(super) fn leaves_method_open(job: &Job) -> bool {
    search::options_of_chains(job).next().is_none()
        && matches!(job.moves, None | Some(Moves::Auto | Moves::Blocks | Moves::Search))
}

fn judge(found: &Annealed, loaded: &Loaded) -> Judgement {
    let best = found.best();
    if let Some(problem) = &loaded.problem {
        return problem.judge(best.state, &loaded.labels);
    }
    let objective = best.observables.cut.or(best.observables.energy).unwrap_or(f64::NAN);
    let broken =
        if best.observables.violations > 0 { loaded.broken_constraints(best.state) } else { Vec::new() };
    let judgement = Judgement::of_scopes(objective, &broken);
    Judgement { is_feasible: best.observables.violations == 0, ..judgement }
}

impl Begun<'_> {
    /// Notes in the checkpoint how the run was set up. A run that is cancelled already is refused, so that it replaces no file.
    fn describe(&mut self, limit: Option<Duration>, host: &Host) -> Result<()> {
        host.watcher.check()?;
        let Some(checkpointer) = self.checkpointer else { return Ok(()) };
        checkpointer.describe(self.job, &self.loaded.labels, self.resumed)?;
        checkpointer.put_json("limit", &limit)
    }

    /// Has `run_under` take `run` to its end, with a pause for each checkpoint. `save` gives its state and its time so far.
    fn advance<T>(
        &mut self,
        run: &mut T,
        save: impl Fn(&T) -> (Vec<u8>, Duration),
        run_under: impl Fn(&mut T, &Watch) -> Result<Stop>,
        host: &Host,
    ) -> Result<Stop> {
        let mut stop = None;
        loop {
            if let Some(checkpointer) = self.checkpointer {
                let (state, elapsed) = save(run);
                checkpointer.put("chains", state);
                checkpointer.put_json("elapsed", &elapsed)?;
                checkpointer.write()?;
            }
            if let Some(stop) = stop.filter(|&stop| stop != Stop::Cancelled || host.watcher.is_stopped()) {
                return Ok(stop);
            }
            let pause = self.checkpointer.as_ref().map(|checkpointer| checkpointer.due);
            stop = Some(run_under(run, &host.watcher.watch().pausing_at(pause))?);
        }
    }
}
