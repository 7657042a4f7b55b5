//! A job that samples.

use std::cell::Cell;
use std::time::Instant;

use super::chains::{Chains, with_remedy};
use super::checkpointer::{Checkpointer, Resumed};
use super::kept::Column;
use super::length::{DEFAULT_SWEEPS, Length, Next, Pace, grace};
use super::load::load;
use super::plan::Origin;
use super::shown::ShownFiles;
use super::sink::Sink;
use super::{Host, Job, Outcome};
use crate::error::{Error, Result, require};
use crate::io::MarginalsFile;
use crate::report::counted;
use crate::run::Draws;
use crate::saving::Resumable;
use crate::stats::{Draw, Marginals};
use crate::trust::{Advice, Assessment};
use crate::warning::{Terms, Warning, WarningKind};
use crate::watch::Listener;

const MOST_KEPT_BYTES: usize = 2 << 30;
/// Roughly the seconds that the verdict takes for each point of a trace.
const SECONDS_PER_POINT: f64 = 1.5e-7;

struct Run<'a, 'h> {
    chains: &'a mut Chains,
    host: &'a mut Host<'h>,
    job: Job,
    /// The sweeps that the chains had made before.
    first: u64,
    length: Length,
    sink: Sink,
    checkpointer: Option<Checkpointer>,
    /// Under a time limit, when the verdict must be ready, and the most seconds that the sweeps leave to it.
    deadline: Option<Instant>,
    most_reserved: f64,
    /// The verdict on the last round, and why none followed if it failed.
    judged: Option<(Assessment, Option<Warning>)>,
}

pub fn run(mut job: Job, resumed: Option<Resumed>, host: &mut Host) -> Result<(Outcome, Result<()>)> {
    let marginals_file =
        job.marginals.as_ref().map(|path| MarginalsFile::check(host.path(path))).transpose()?;
    let checkpointer = Checkpointer::new(&mut job)?;
    let loaded = load(&mut job, host)?;
    let shown = ShownFiles::new(&job, &loaded.model, host)?;
    let start = Instant::now();
    let mut chains =
        Chains::on(job, loaded, if resumed.is_some() { Origin::Saved } else { Origin::WholeRun }, host)?;
    host.watcher.check()?;
    let job = chains.job.clone();
    let mut run = Run::new(&mut chains, job, host)?;
    run.length.spend_on_setup(start.elapsed());
    run.set_up(checkpointer, resumed)?;
    let mut outcome = run.finish()?;

    let Outcome { marginals, model, labels, interrupted, .. } = &outcome;
    let written = match marginals_file {
        Some(file) if marginals.is_some() || !interrupted => match marginals {
            Some(marginals) => file.write(marginals, model, labels),
            // This says why there are none.
            None => Marginals::new(model, 1).and_then(|none| file.write(&none, model, labels)),
        },
        _ => Ok(()),
    };
    let written = written.and(shown.write(&mut outcome, || Some(chains.sampler.state())));
    Ok((outcome, written))
}

/// Runs chains that may have run before, and writes no file.
pub fn run_on(chains: &mut Chains, job: Job, host: &mut Host) -> Result<Outcome> {
    Run::new(chains, job, host)?.finish()
}

/// The warning for a run that `first_pass` has stopped although it fails today's checks.
fn stopped_at_first_pass(terms: Terms) -> Warning {
    WarningKind::GaveUp.saying(format!(
        "the run has passed the checks of version 0.2 and stops there: a new run without {} would go on",
        terms.name("first_pass")
    ))
}

impl<'a, 'h> Run<'a, 'h> {
    fn new(chains: &'a mut Chains, mut job: Job, host: &'a mut Host<'h>) -> Result<Self> {
        if chains.sampler.is_exact() && job.time.is_none() {
            job.burn_in.get_or_insert(0);
            // More time would only add draws that nothing takes.
            if job.samples.is_none()
                && job.perfect.is_none()
                && job.checkpoint.is_none()
                && host.on_draw.is_none()
                && !job.until_converged
            {
                job.sweeps.get_or_insert(DEFAULT_SWEEPS.saturating_mul(if job.seconds.is_some() {
                    job.thin.unwrap_or(1)
                } else {
                    1
                }));
            }
        }
        let (length, sink) =
            (Length::new(&job, chains.sampler.updates_per_sweep())?, Sink::new(&job, chains, host)?);
        Ok(Self {
            first: chains.sampler.sweeps(),
            chains,
            host,
            job,
            length,
            sink,
            checkpointer: None,
            deadline: None,
            most_reserved: 0.0,
            judged: None,
        })
    }

    fn set_up(&mut self, mut checkpointer: Option<Checkpointer>, resumed: Option<Resumed>) -> Result<()> {
        let Self { chains: Chains { sampler, loaded, .. }, job, length, host, .. } = self;
        if job.time.is_none()
            && job.perfect.is_none()
            && job.seconds.is_none()
            && !job.until_converged
            && resumed.is_none()
        {
            (job.burn_in, job.sweeps) = (Some(length.burn_in), Some(length.sweeps));
        }
        if let Some(checkpointer) = &mut checkpointer {
            checkpointer.describe(job, &loaded.labels, resumed.as_ref())?;
        }
        if let Some(resumed @ Resumed { checkpoint, more, .. }) = &resumed {
            require!(
                job.time.is_none()
                    || (more.sweeps, more.seconds, more.until_converged) == (None, None, false),
                "a run to a {} cannot be lengthened",
                host.terms.name("time")
            );
            checkpoint.restore("chains", sampler)?;
            *length = resumed.json("length")?;
            let per_sweep = sampler.updates_per_sweep();
            length.extend(more, sampler.stats().updates.div_ceil(per_sweep), per_sweep)?;
        }
        self.checkpointer = checkpointer;
        // This comes last, since it empties the samples file.
        self.sink.open(job, loaded, host, resumed.as_ref().map(|resumed| &resumed.checkpoint))
    }

    fn finish(mut self) -> Result<Outcome> {
        let Length { limit, elapsed, .. } = self.length;
        self.deadline =
            limit.map(|limit| Instant::now() + (limit + 2 * grace(limit)).saturating_sub(elapsed));
        self.most_reserved = limit.unwrap_or_default().saturating_sub(elapsed).as_secs_f64() / 2.0;
        let advanced = self.run_rounds().map_err(|error| with_remedy(error, self.host.terms));
        if let Err(Error::Unclosed(_)) = advanced {
            // The draws so far are those that closed in time.
            self.sink.finish()?;
            self.sink.open(&self.job, &self.chains.loaded, self.host, None)?;
        }
        advanced.and(self.sink.finish()).and(self.host.watcher.result())?;
        let judged = self.judged.take().unwrap_or_else(|| (self.judge(false), None));
        self.host.watcher.result().map(|()| self.into_outcome(judged))
    }

    fn run_rounds(&mut self) -> Result<()> {
        loop {
            self.advance()?;
            let Some(rounds) = self.length.rounds.filter(|_| !self.host.watcher.is_stopped()) else {
                return self.save();
            };
            let (start, first_pass) = (Instant::now(), self.job.first_pass);
            let assessment = self.judge(first_pass);
            self.length.elapsed += start.elapsed();
            if self.host.watcher.is_stopped() {
                // The probes were cut short, so this verdict must not steer a run that may be resumed.
                self.judged = Some((assessment, None));
                return self.save();
            }
            self.length.cut(self.pace());
            let next = match assessment.fault {
                Some(fault) => self.length.next_round(rounds, fault, self.host.terms).map(Some),
                None if first_pass => Ok(None),
                None => Ok(self.length.confirm(assessment.shortfall)),
            };
            match next {
                Ok(Some(Next::Longer)) => {}
                Ok(Some(Next::Afresh)) => self.discard()?,
                ended => {
                    let assessment = if first_pass { self.judge(false) } else { assessment };
                    let stopped_early = stopped_at_first_pass(self.host.terms);
                    let gave_up = assessment.fault.map(|_| ended.err().unwrap_or(stopped_early));
                    self.judged = Some((assessment, gave_up));
                    return self.save();
                }
            }
            self.bound_kept();
        }
    }

    /// Stops keeping states if a run that has no cap on its sweeps would fill the memory with them.
    fn bound_kept(&mut self) {
        let draws = (self.length.sweeps / self.job.thin.unwrap_or(1)) as usize;
        let is_too_large =
            |states: &mut Column| self.job.sweeps.is_none() && states.bytes(draws) > MOST_KEPT_BYTES;
        if self.sink.kept.as_mut().and_then(|kept| kept.states.take_if(is_too_large)).is_some() {
            let [thin, sweeps] = ["thin", "sweeps"].map(|option| self.host.terms.name(option));
            self.host.keeps_states = Some(false);
            self.host.warn(WarningKind::NotKept.saying(format!(
                "the states are not kept, since they would take over {} GB: raise {thin}, or give a cap by {sweeps}",
                MOST_KEPT_BYTES >> 30
            )));
        }
    }

    /// Makes burn-in of the draws so far. The checkpoint forgets them before the samples file does.
    fn discard(&mut self) -> Result<()> {
        self.chains.sampler.forget_draws();
        self.sink = Sink::new(&self.job, self.chains, self.host)?;
        self.save()?;
        self.sink.open(&self.job, &self.chains.loaded, self.host, None)?;
        self.save()
    }

    /// Runs to the end of the round, with a pause for each time limit and checkpoint.
    fn advance(&mut self) -> Result<()> {
        let per_sweep = self.chains.sampler.updates_per_sweep();
        let Length { burn_in, sweeps, limit, elapsed, .. } = self.length;
        let (sweeps, done) = (
            self.job.time_for(&self.chains.loaded.model).unwrap_or((burn_in + sweeps) as f64),
            self.done() as f64,
        );
        let updates = (done * per_sweep as f64, (sweeps - done) * per_sweep as f64);
        self.host.watcher.expect(updates, limit.map(|limit| limit.saturating_sub(elapsed)));
        loop {
            if self.checkpointer.as_ref().is_some_and(|checkpointer| checkpointer.due <= Instant::now()) {
                self.save()?;
            }
            let start = Instant::now();
            let limit = self.length.cut(self.pace()).map(|left| start + left);
            let result = self.step(
                limit
                    .into_iter()
                    .chain(self.checkpointer.as_ref().map(|checkpointer| checkpointer.due))
                    .min(),
            );
            self.length.elapsed += start.elapsed();
            self.sink.failure.take().map_or(Ok(()), Err)?;
            match result {
                Err(Error::Cancelled) if !self.host.watcher.is_stopped() => {}
                Err(Error::Cancelled) => return Ok(()),
                result => return result,
            }
        }
    }

    /// Does all that is left of the round, unless it is stopped or comes to a `pause`.
    fn step(&mut self, pause: Option<Instant>) -> Result<()> {
        let Self {
            chains: Chains { sampler, .. },
            host: Host { watcher, on_draw, .. },
            sink,
            length,
            job,
            first,
            ..
        } = self;
        let (stride, has_drawn) =
            (if on_draw.is_some() { 1 } else { sink.stride() }, sink.summary.draws() > 0);
        let has_failed = Cell::new(false);
        let each = &mut |draw: &Draw| {
            let draw = &sink.add(draw);
            if let Some(tell) = on_draw.as_mut().filter(|_| !watcher.has_failed()) {
                tell(draw).unwrap_or_else(|cause| watcher.fail(cause));
            }
            has_failed.set(sink.failure.is_some());
        };
        let listener = || watcher.goes_on() && !has_failed.get();
        let watch = &watcher.watch().asking(&listener).pausing_at(pause);
        match job.time_for(sampler.model()) {
            Some(_) if has_drawn => Ok(()),
            Some(time) => sampler.run_for_time_under(time, each, watch),
            None => {
                let (start, end) = (*first + length.burn_in, *first + length.burn_in + length.sweeps);
                sampler.run_under(start.saturating_sub(sampler.sweeps()), None, watch)?;
                sampler.run_under(end.saturating_sub(sampler.sweeps()), Some(Draws::new(stride, each)), watch)
            }
        }
    }

    /// The whole sweeps of this run, with its burn-in.
    fn done(&self) -> u64 {
        self.chains.sampler.sweeps() - self.first
    }

    fn pace(&self) -> Pace {
        let (sampler, points) = (&self.chains.sampler, self.sink.summary.points());
        let (stats, per_sweep) = (sampler.stats(), sampler.updates_per_sweep());
        Pace {
            done: self.done(),
            part: (stats.updates - sampler.sweeps() * per_sweep) as f64 / per_sweep as f64,
            sweep: if stats.updates == 0 {
                0.0
            } else {
                stats.seconds / stats.updates as f64 * per_sweep as f64
            },
            verdict: self.most_reserved.min(SECONDS_PER_POINT * points as f64),
        }
    }

    fn advice(&self) -> Advice {
        Advice {
            terms: self.host.terms,
            can_run_on: self.length.rounds.is_none() && self.job.time.is_none(),
            is_timed: self.job.time.is_some(),
            order: self
                .chains
                .gauge
                .order
                .filter(|_| self.chains.gauge.stride == 1)
                .map(|order| order.name()),
            ..Advice::default()
        }
    }

    fn judge(&self, is_lenient: bool) -> Assessment {
        let marginals = self.sink.marginals.as_ref().filter(|marginals| marginals.has_values());
        let (advice, watch) = (
            Advice { is_lenient, wants_length: self.length.rounds.is_some(), ..self.advice() },
            self.host.watcher.watch().until(self.deadline),
        );
        self.chains.sampler.judge(&self.sink.summary, marginals, advice, &watch)
    }

    fn save(&mut self) -> Result<()> {
        let Some(checkpointer) = &mut self.checkpointer else { return Ok(()) };
        checkpointer.put("chains", self.chains.sampler.save());
        checkpointer.put_json("length", &self.length)?;
        self.sink.save(checkpointer)?;
        checkpointer.write()?;
        // The states of a large model are not worth holding until the next time.
        checkpointer.put("chains", Vec::new());
        Ok(())
    }

    fn into_outcome(self, (assessment, gave_up): (Assessment, Option<Warning>)) -> Outcome {
        let Assessment { fault, warnings, estimates, notes, .. } = assessment;
        let (done, advice) = (self.done(), self.advice());
        let Self {
            chains: Chains { sampler, loaded, gauge, .. }, host, mut job, length, sink, deadline, ..
        } = self;
        let (Sink { summary, marginals, kept, .. }, terms) = (sink, host.terms);
        let (draws, interrupted) =
            (summary.draws() / sampler.chains() as u64, host.watcher.control.is_cancelled());
        if interrupted {
            host.warn(
                WarningKind::Interrupted
                    .saying(format!("interrupted; {} of each chain kept", counted(draws, "draw"))),
            );
        } else if done == 0 && job.seconds.is_some() && job.sweeps != Some(0) {
            let message = format!(
                "no draw was taken: {} ran out before the first sweep had ended",
                terms.name("seconds")
            );
            host.warn(WarningKind::NoDraws.saying(message));
        } else if draws == 0 {
            let message = format!(
                "no draw was taken: the run ended within the burn-in, or is shorter than {}{}",
                terms.name("thin"),
                if job.seconds.is_none() { advice.or_run_on() } else { String::new() }
            );
            host.warn(WarningKind::NoDraws.saying(message));
        }
        if summary.infeasible() > 0 {
            host.warn(WarningKind::Infeasible.saying(format!(
                "{} of {} draws break the model's hard constraints and are not samples of it; means and marginals leave \
                 them out, but the samples hold them. Use {} or a longer {}",
                summary.infeasible(),
                summary.draws(),
                terms.word("init", "random"),
                terms.name("burn_in")
            )));
        }
        warnings
            .into_iter()
            .filter(|_| summary.draws() > 0)
            .chain(gave_up)
            .for_each(|warning| host.warn(warning));

        host.notes.extend(notes);
        if deadline.is_some()
            && !interrupted
            && !sampler.stats().updates.is_multiple_of(sampler.updates_per_sweep())
        {
            host.notes.push(
                "the time ran out within a sweep, so a repeat gives these draws but another digest".into(),
            );
        }

        let burn_in = if job.time.is_some() { 0 } else { length.burn_in.min(done) };
        (job.burn_in, job.sweeps) = job.time.is_none().then_some((burn_in, done - burn_in)).unzip();
        (job.seconds, job.until_converged, job.first_pass) = (None, false, false);
        if job.perfect.is_some() {
            (job.perfect, job.burn_in, job.sweeps) = (Some(done), None, None);
        }
        let (moves, is_cut_short) = (sampler.moves(), interrupted && sampler.moves().contains(&"perfect"));
        if is_cut_short {
            let message = "stopping favours the draws that closed quickly, so these are not exact: resume the run, or repeat it";
            host.warn(WarningKind::Interrupted.saying(message));
        }
        Outcome {
            converged: fault.is_none() && !is_cut_short,
            interrupted,
            exact: sampler.is_exact() && job.time.is_none() && !is_cut_short,
            moves,
            chain_version: sampler.chain_version(),
            was_timed: deadline.is_some(),
            log_z: sampler.log_z(),
            cover: sampler.plan.blocks().filter(|blocks| !blocks.is_exact()).map(|blocks| blocks.cover()),
            burn_in,
            sweeps: done - burn_in,
            draws,
            estimates,
            marginals: marginals.filter(|marginals| marginals.has_values()),
            tempered: sampler.tempered(),
            order_parameter: job.order.as_ref().and(gauge.order).map(|order| order.name()),
            summary: Some(summary),
            kept,
            ..Outcome::new(job, loaded.clone(), (sampler.stats(), sampler.digest()), host)
        }
    }
}
