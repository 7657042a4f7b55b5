//! Runs the models of a scan through their betas, side by side where that fills the threads.
//!
//! Only the caller's thread may touch the host. So it sets up every model, in order, and keeps the pass and the checkpoint.
//! Each model has its own seed and its own record, so the order in which reports arrive changes nothing.

use std::time::Instant;

use super::crew::Crew;
use super::pass::{Pass, Report};
use super::series::{Found, Series};
use super::study::Study;
use crate::error::{Error, Result};
use crate::job::{Host, length};
use crate::saving::Resumable;
use crate::watch::Watch;

/// A model that is set up, and what is left to measure of it.
struct Task {
    number: usize,
    series: Series,
    /// Its betas, or its one field or fugacity.
    values: Vec<f64>,
    /// The burn-in and the sweeps at each beta.
    counts: (u64, u64),
    /// Whether one ladder gives all of its points.
    is_one_ladder: bool,
    is_saved: bool,
}

impl Task {
    fn run(mut self, watch: &Watch, report: &mut dyn FnMut(Report) -> Result<()>) -> Result<()> {
        let at_once = if self.is_one_ladder { self.values.len().max(1) } else { 1 };
        for values in self.values.chunks(at_once) {
            let before = self.series.sampler.stats().seconds;
            let found = match self.is_one_ladder {
                true => self.series.on_ladder(values, self.counts, watch),
                false => self.series.at(values[0], self.counts, watch).map(|found| vec![found]),
            };
            let sampler = &self.series.sampler;
            let cost = Report::new(self.number, sampler, sampler.stats().seconds - before);
            match found {
                Ok(found) => report(cost.with(found, sampler, self.is_saved))?,
                Err(error) => return report(cost).and(Err(error)),
            }
        }
        Ok(())
    }
}

impl Study {
    /// Measures what `pass` lacks, until the `deadline` or until the host says to stop. Tells whether it is whole.
    pub fn finish(&mut self, pass: &mut Pass, deadline: Option<Instant>, host: &mut Host) -> Result<bool> {
        let measured = std::thread::scope(|scope| {
            let mut crew = Crew::new(scope, self.threads(), deadline);
            let started = self.start_all(pass, &mut crew, deadline, host);
            crew.note(started);
            while crew.tasks() > 0 {
                self.hear(pass, &mut crew, host);
            }
            crew.result()
        });
        if let Some(checkpointer) = self.checkpointer.as_mut().filter(|_| pass.has_chains()) {
            pass.save(checkpointer)?;
        }
        match measured {
            Err(Error::Cancelled) if pass.has_chains() => Ok(false),
            measured => measured.map(|()| true),
        }
    }

    /// Starts each model as soon as its threads are free. One that gets all threads runs on the caller's.
    fn start_all(
        &mut self,
        pass: &mut Pass,
        crew: &mut Crew<Report>,
        deadline: Option<Instant>,
        host: &mut Host,
    ) -> Result<()> {
        let (threads, betas) = (self.threads(), self.axis.points_each());
        let done = Vec::from_iter(pass.records.iter().map(|record| record.found.len()));
        let mut waiting = (0..self.models())
            .map(|number| (number, betas.saturating_sub(done.get(number).copied().unwrap_or(0))))
            .filter(|&(number, left)| left > 0 || number + 1 >= done.len());
        while waiting.clone().next().is_some() {
            let shares = self.deal(waiting.clone(), pass.sweeps);
            for (share, (number, _)) in shares.into_iter().zip(&mut waiting) {
                while !crew.has_free(share) {
                    self.hear(pass, crew, host);
                }
                if crew.has_failed() {
                    return Ok(());
                }
                let task = self.set_up((number, share), pass, deadline, host)?;
                if share == threads {
                    task.run(&host.watcher.watch().until(deadline), &mut |report| self.record(pass, report))?;
                } else {
                    crew.start(share, &host.watcher, |watch, report| task.run(watch, report))?;
                    // Where the scan has been stopped, the other models are not worth setting up.
                    host.watcher.watch().until(deadline).check()?;
                }
            }
        }
        Ok(())
    }

    /// Sets up model `number` on this many `threads`, with its chains where `pass` has left them.
    fn set_up(
        &mut self,
        (number, threads): (usize, usize),
        pass: &mut Pass,
        deadline: Option<Instant>,
        host: &mut Host,
    ) -> Result<Task> {
        // A pass cannot be reported without chains, so the set-up of its first is never cancelled by the clock.
        let (is_first, counts) = (!pass.has_chains(), self.counts(pass.sweeps));
        let may_stop = !is_first || !self.has_started;
        let values = self.axis.of_model(number).to_vec();
        let mut series = self.start((number, 0), values[0], threads, deadline.filter(|_| may_stop), host)?;
        let (sampler, mut done) = (&mut series.sampler, 0);
        if let Some(record) = pass.records.get(number) {
            done = record.found.len().min(values.len());
            if let Some(&beta) = values[..done].last().filter(|_| !self.job.temper && self.job.vary.is_none())
            {
                sampler.set_model(sampler.model().with_beta(beta)?)?;
            }
            sampler.restore(&record.chains)?;
            host.watcher.discount(sampler.stats().updates);
        }
        let is_saved = self.checkpointer.is_some();
        pass.add(Report::new(number, sampler, 0.0).with(Vec::new(), sampler, is_saved), values.len());
        if is_first {
            let passes = if self.job.temper { 1.0 } else { values.len() as f64 };
            let replicas = sampler.updates_per_sweep() / sampler.model().variables() as u64;
            let all = (counts.0 as f64 + counts.1 as f64) * passes * self.variables();
            length::check(all, replicas)?;
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            let done = pass.updates() as f64;
            host.watcher.expect((done, all * replicas as f64 - done), left);
        }
        self.save_if_due(pass)?;
        Ok(Task {
            number,
            series,
            values: values[done..].into(),
            counts,
            is_one_ladder: self.job.temper && self.job.vary.is_none(),
            is_saved,
        })
    }

    fn hear(&mut self, pass: &mut Pass, crew: &mut Crew<Report>, host: &Host) {
        let recorded = crew.hear(&host.watcher).map_or(Ok(()), |report| self.record(pass, report));
        crew.note(recorded);
    }

    fn record(&mut self, pass: &mut Pass, report: Report) -> Result<()> {
        pass.add(report, self.axis.points_each());
        self.save_if_due(pass)
    }

    fn save_if_due(&mut self, pass: &Pass) -> Result<()> {
        let due = self.checkpointer.as_mut().filter(|checkpointer| checkpointer.due <= Instant::now());
        due.map_or(Ok(()), |checkpointer| pass.save(checkpointer))
    }

    /// Measures the sizes from number `first` on at one more `value`, with the fresh chains of `turn`.
    pub fn measure_at(
        &mut self,
        value: f64,
        (first, turn): (usize, u64),
        counts: (u64, u64),
        deadline: Option<Instant>,
        host: &mut Host,
    ) -> Result<Vec<Found>> {
        let mut found = Vec::new();
        while first + found.len() < self.sizes.len() {
            let each = self.models_of_size();
            let numbers = (first + found.len()..self.sizes.len()).map(|size| size * each);
            let shares = self.deal(numbers.clone().map(|number| (number, 1)), counts.1);
            let start = |(number, share)| self.start((number, turn), value, share, deadline, host);
            let together = numbers.zip(shares).map(start).collect::<Result<Vec<_>>>()?;
            let measure = |mut series: Series, watch: &Watch| series.at(value, counts, watch);
            for point in
                host.watcher.watch().until(deadline).spread(together.len(), together.into_iter(), measure)
            {
                found.push(point?);
            }
        }
        Ok(found)
    }
}
