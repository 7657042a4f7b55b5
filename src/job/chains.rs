//! The chains of a job that samples, which can be kept between calls.

use std::time::Instant;

use super::load::{Loaded, load};
use super::plan::{self, Origin};
use super::{Host, Job, Outcome, check, order, sample};
use crate::error::{Error, Result};
use crate::io::{Content, Labels};
use crate::model::{Model, Pairing, Weights, no_weights};
use crate::run::{Moves, Sampler};
use crate::saving::Resumable;
use crate::stats::{Averages, Choice, Gauge};
use crate::warning::{Terms, Warning, WarningKind};

fn gauge(job: &Job, choice: &Choice, model: &Model) -> Gauge {
    Gauge::chosen(choice, model, job.chains.unwrap_or(1), job.moves.is_some() || job.perfect.is_some())
}

/// Adds what to do about bounds that have not closed.
pub(super) fn with_remedy(error: Error, terms: Terms) -> Error {
    let Error::Unclosed(cause) = error else { return error };
    let (limit, perfect) = (terms.name("perfect_limit"), terms.name("perfect"));
    Error::Unclosed(format!(
        "{cause}. The variables may be too strongly coupled: raise {limit}, or sample without {perfect}"
    ))
}

/// The chains of a job that samples. Python's `Sampler` keeps them between calls.
pub struct Chains {
    /// The job, with its defaults filled in.
    pub(super) job: Job,
    pub(super) loaded: Loaded,
    pub(super) sampler: Sampler,
    pub(super) gauge: Gauge,
    /// The warnings about the model and the chain, which hold for every call.
    doubts: Vec<Warning>,
}

impl Chains {
    pub(super) fn on(mut job: Job, mut loaded: Loaded, origin: Origin, host: &mut Host) -> Result<Self> {
        let choice = order::resolve(&job, &loaded, host)?;
        // Saved chains must have the plan that they were saved with, however long it takes to make.
        let deadline = job.limit().filter(|_| origin != Origin::Saved).map(|limit| Instant::now() + limit);
        let mut sampler = plan::resolve(&mut job, &loaded, origin, deadline, host)?.build()?;
        // A model whose bounds never close fails here, before any file is touched.
        if job.perfect.is_some() && origin != Origin::Saved {
            let drawn = sampler.take_on(0, &host.watcher.watch());
            host.watcher.result().and(drawn).map_err(|error| with_remedy(error, host.terms))?;
        }
        let gauge = gauge(&job, &choice, &loaded.model);
        job.rungs = sampler.tempered().map(|ladder| ladder.betas.len());
        job.thin = job.time.is_none().then(|| job.thin.unwrap_or(1));
        // Across ranks the sampler has kept only its part, and this lets the rest go.
        loaded.model = sampler.model().clone();
        sampler.doubts(host.terms).into_iter().for_each(|doubt| host.warn(doubt));
        Ok(Self { job, loaded, sampler, gauge, doubts: host.warnings.clone() })
    }

    /// Makes the chains at their start, or else as they were `saved` under [`Chains::job`]. Every later call needs the host's control.
    pub fn new(mut job: Job, saved: Option<&[u8]>, mut host: Host) -> Result<Self> {
        check::check(&mut job, &mut host)?;
        let loaded = load(&mut job, &mut host)?;
        let mut chains =
            Self::on(job, loaded, if saved.is_some() { Origin::Saved } else { Origin::Kept }, &mut host)?;
        saved.into_iter().try_for_each(|saved| chains.sampler.restore(saved))?;
        Ok(chains)
    }

    /// A copy of the chains with threads of their own, for a child of `fork`.
    pub fn rebuilt(&self, mut host: Host) -> Result<Self> {
        let mut copy = Self::on(self.job.clone(), self.loaded.clone(), Origin::Saved, &mut host)?;
        copy.sampler.restore(&self.sampler.save())?;
        Ok(Self { doubts: self.doubts.clone(), ..copy })
    }

    /// What they were made from.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// What the variables and their values are called.
    pub fn labels(&self) -> &Labels {
        &self.loaded.labels
    }

    /// The chains themselves.
    pub fn sampler(&self) -> &Sampler {
        &self.sampler
    }

    /// Makes `sweeps` sweeps, and takes no draws. Tells whether it was cancelled.
    pub fn run(&mut self, sweeps: u64, Host { watcher, .. }: Host) -> Result<bool> {
        watcher.expect((0.0, sweeps as f64 * self.sampler.updates_per_sweep() as f64), None);
        let ran = self.sampler.run_under(sweeps, None, &watcher.watch());
        watcher.result()?;
        match ran {
            Err(Error::Cancelled) => Ok(true),
            ran => ran.map(|()| watcher.is_stopped()),
        }
    }

    /// Takes draws for the length that `length` has.
    pub fn sample(&mut self, length: &Job, mut host: Host) -> Result<Outcome> {
        let mut job = self.job.clone().with_length_of(length);
        host.warnings.clone_from(&self.doubts);
        check::check(&mut job, &mut host)?;
        sample::run_on(self, job, &mut host)
    }

    /// The chains, to write their states or to clamp them.
    pub fn sampler_mut(&mut self) -> &mut Sampler {
        &mut self.sampler
    }

    /// The pairs of variables that the model has weights for, or else its edges.
    pub fn pairing(&self) -> Result<Pairing> {
        self.sampler.model().pairing()
    }

    /// What the source is made of, if it has weights to set: `rbm`, `ising`, `qubo` or `pairwise`.
    pub fn made_of(&self) -> Result<&'static str> {
        match self.job.source.content() {
            Some(Content::Quadratic(_)) if self.sampler.model().has_layers() => Ok("rbm"),
            Some(Content::Quadratic(terms)) => Ok(if terms.has_spins() { "ising" } else { "qubo" }),
            Some(Content::Pairwise(_)) => Ok("pairwise"),
            Some(Content::Graph(_) | Content::Factors(_) | Content::Constrained(_)) | None => {
                Err(no_weights())
            }
        }
    }

    /// Like [`Sampler::moments`], for the pairs of `pairing`. It warns if a chain ends in a state that is impossible.
    pub fn moments(&mut self, pairing: &Pairing, sweeps: u64, mut host: Host) -> Result<Averages> {
        host.watcher.expect((0.0, sweeps as f64 * self.sampler.updates_per_sweep() as f64), None);
        let averages = self.sampler.moments_under(pairing, sweeps, &host.watcher.watch());
        let averages = host.watcher.result().and(averages)?;
        let (sampler, model) = (&self.sampler, self.sampler.model());
        let is_broken = |chain| !model.broken_constraints(sampler.chain_state(chain)).is_empty();
        if model.may_forbid() && (0..sampler.chains()).any(is_broken) {
            host.warn(WarningKind::Infeasible.saying(
                "some chains break a hard constraint, and the moments count them too: the clamp may be impossible, or they may be stuck, \
                 so write states that are possible",
            ));
        }
        Ok(averages)
    }

    /// Goes on with other `weights` in the source, and with the same options.
    pub fn set_weights<T: Copy + Into<f64>>(&mut self, weights: Weights<T>, host: Host) -> Result<()> {
        let source = self.job.source.with_weights(weights)?;
        self.set_model(Job { source, format: None, problem: None, ..self.job.clone() }, host)
    }

    /// Goes on from the present states with the model of `job`.
    pub fn set_model(&mut self, mut job: Job, mut host: Host) -> Result<()> {
        let loaded = load(&mut job, &mut host)?;
        let choice = order::resolve(&self.job, &loaded, &mut host)?;
        let changed = self.sampler.set_model_under(loaded.model.clone(), &host.watcher.watch());
        host.watcher.result().and(changed)?;
        self.job.moves = self
            .job
            .moves
            .filter(|&moves| moves == Moves::Cluster || self.sampler.free_plan().blocks().is_some());
        self.gauge = gauge(&self.job, &choice, &loaded.model);
        self.sampler.doubts(host.terms).into_iter().for_each(|doubt| host.warn(doubt));
        (self.job, self.loaded, self.doubts) = (self.job.clone().on_model_of(job), loaded, host.warnings);
        Ok(())
    }
}
