//! Everything that takes the draws of a run.

use std::path::PathBuf;

use super::chains::Chains;
use super::checkpointer::Checkpointer;
use super::kept::Kept;
use super::load::Loaded;
use super::{Host, Job};
use crate::error::{Error, Result};
use crate::io::{Checkpoint, SamplesFile};
use crate::saving::Resumable;
use crate::stats::{Draw, Gauge, Marginals, Summary};

pub struct Sink {
    gauge: Gauge,
    pub summary: Summary,
    pub marginals: Option<Marginals>,
    pub kept: Option<Kept>,
    samples: Option<SamplesFile>,
    /// The error that ended the keeping or the writing of draws.
    pub failure: Option<Error>,
}

impl Sink {
    /// No draws yet, and no file for them.
    pub fn new(job: &Job, Chains { sampler, gauge, loaded, .. }: &Chains, host: &Host) -> Result<Self> {
        let (model, chains) = (sampler.model(), sampler.chains());
        Ok(Self {
            gauge: gauge.clone(),
            summary: Summary::new(chains),
            marginals: job.with_marginals.then(|| sampler.marginals()).transpose()?,
            kept: host.keeps_states.map(|with_states| Kept::new(model, &loaded.labels, chains, with_states)),
            samples: None,
            failure: None,
        })
    }

    /// Goes on from what was `saved`, or else empties the samples file.
    pub fn open(
        &mut self,
        job: &Job,
        loaded: &Loaded,
        host: &Host,
        saved: Option<&Checkpoint>,
    ) -> Result<()> {
        if let Some(saved) = saved {
            saved.restore("summary", &mut self.summary)?;
            self.marginals.iter_mut().try_for_each(|marginals| saved.restore("marginals", marginals))?;
        }
        let (Loaded { model, labels, .. }, chains) = (loaded, job.chains.unwrap_or(1));
        let open = |path: &PathBuf| {
            if job.checkpoint.is_none() {
                return SamplesFile::create(host.path(path), model, labels, chains);
            }
            let place =
                saved.map(|saved| saved.get("samples")).transpose()?.filter(|place| !place.is_empty());
            SamplesFile::resumable(host.path(path), model, labels, chains, place)
        };
        self.samples = job.samples.as_ref().map(open).transpose()?;
        Ok(())
    }

    /// The sink needs the state of one draw in this many. 0 means that it needs none.
    pub fn stride(&self) -> u64 {
        if self.needs_states() { 1 } else { self.gauge.stride }
    }

    fn needs_states(&self) -> bool {
        self.samples.is_some()
            || self.marginals.as_ref().is_some_and(|marginals| !marginals.is_exact())
            || self.kept.as_ref().is_some_and(|kept| kept.states.is_some())
    }

    /// Gives the draw with all of its observables.
    pub fn add<'a>(&mut self, draw: &Draw<'a>) -> Draw<'a> {
        let draw = &self.gauge.measure(draw).0;
        if let (Some(samples), None) = (&mut self.samples, &self.failure) {
            self.failure = samples.write(draw).err();
        }
        if let (Some(kept), None) = (&mut self.kept, &self.failure) {
            self.failure = kept.add(draw).err();
        }
        if let Some(marginals) = &mut self.marginals {
            marginals.add(draw);
        }
        self.summary.add(draw);
        *draw
    }

    /// The samples reach the disk here, before the checkpoint that counts them. While no file is open, the checkpoint
    /// says that it is to be started afresh.
    pub fn save(&mut self, checkpointer: &mut Checkpointer) -> Result<()> {
        checkpointer.put("summary", self.summary.save());
        if let Some(marginals) = &self.marginals {
            checkpointer.put("marginals", marginals.save());
        }
        checkpointer
            .put("samples", self.samples.as_mut().map(SamplesFile::save).transpose()?.unwrap_or_default());
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        self.samples.take().map_or(Ok(()), SamplesFile::finish)
    }
}
