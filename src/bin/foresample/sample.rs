//! The `sample` command.

use anyhow::{Result, ensure};
use foresample::io::{MarginalsFile, SamplesFile};
use foresample::{Draw, Marginals, Observables, Sampler};
use serde_json::{Map, json};

use crate::args::{Rule, SampleArgs, Schedule};
use crate::interrupt::{self, CONTROL};
use crate::load::{self, Loaded};
use crate::progress::Progress;
use crate::report::{Report, counted, rounded, say};
use crate::{chains, paths};

const DEFAULT_SWEEPS: u64 = 1000;
const MOST_UPDATES: u64 = 1 << 60;
/// By default the burn-in is this part of the sweeps, or of the time limit.
const BURN_IN_PART: u64 = 10;
/// Marginals from one chain cannot show that it is stuck.
const CHAINS_FOR_MARGINALS: u32 = 8;

/// Each observable's name, and how it is read from a draw.
type Reading = (&'static str, fn(&Observables) -> Option<f64>);
const READINGS: [Reading; 5] = [
    ("energy", |draw| draw.energy),
    ("cut", |draw| draw.cut),
    ("magnetization", |draw| draw.magnetization),
    ("abs_magnetization", |draw| draw.magnetization.map(f64::abs)),
    ("occupancy", |draw| draw.occupancy),
];

/// Runs `args`. The demo passes the `command` that it stands for.
pub fn run(args: &SampleArgs, command: Option<String>) -> Result<()> {
    let (mut report, source) = (Report::default(), args.source.as_deref().unwrap_or_default());
    if let Some(command) = command {
        report.line("command", &command);
        report.set("command", command);
    }
    paths::check_distinct(
        source,
        &[Some(&args.chain.init)],
        &[args.samples.as_deref(), args.marginals.as_deref()],
    )?;
    let marginals_file = args.marginals.as_ref().map(MarginalsFile::check).transpose()?;
    let loaded = load::model(source, &args.model, true, &mut report)?;
    let mut sampler = build(args, &loaded, &mut report)?;
    // Checked before the samples file is started, which empties it.
    let sweeps =
        args.time.unwrap_or(1.1 * args.sweeps.unwrap_or(0) as f64 + args.burn_in.unwrap_or(0) as f64);
    let updates = sweeps * (loaded.model.variables() * sampler.chains()) as f64;
    ensure!(updates <= MOST_UPDATES as f64, "this run would take {updates:.1e} updates, too many to count");
    let mut sink = Sink::new(args, &loaded, &sampler)?;

    interrupt::protect();
    let burn_in = advance(args, &mut sampler, &mut sink);
    let finished = sink.samples.take().map(SamplesFile::finish).transpose();
    let burn_in = burn_in?;
    sink.failure.take().map_or(finished, Err)?;

    describe_length(args, &sampler, burn_in, sink.draws, &mut report);
    sink.summarise(&mut report);
    report.run(sampler.seed(), sampler.stats(), sampler.digest());
    if let Some((file, marginals)) = marginals_file.zip(sink.marginals)
        && (marginals.draws() > 0 || !interrupt::was_requested())
    {
        file.write(&marginals, &loaded.model, &loaded.labels)?;
    }
    report.print(args.json)
}

fn build(args: &SampleArgs, loaded: &Loaded, report: &mut Report) -> Result<Sampler> {
    let defaults =
        (Rule::Metropolis, Schedule::Random, if args.marginals.is_some() { CHAINS_FOR_MARGINALS } else { 1 });
    let sampler =
        chains::builder((&args.chain, &args.engine), defaults, loaded, report)?.0.thin(args.thin).build()?;
    sampler.warnings().iter().for_each(|warning| report.warn(warning));
    Ok(sampler)
}

/// Runs the burn-in and the sampling, or as much as there is time for. Returns the sweeps of burn-in.
fn advance(args: &SampleArgs, sampler: &mut Sampler, sink: &mut Sink) -> Result<u64> {
    let per_sweep = (sampler.model().variables() * sampler.chains()) as u64;
    if let Some(time) = args.time {
        Progress::new(time * per_sweep as f64, None)
            .watch(Some(1.0), || sampler.run_for_time(time, |draw| sink.add(draw)))?;
        return Ok(0);
    }
    let unlimited = MOST_UPDATES / per_sweep;
    let sweeps = args.sweeps.unwrap_or(if args.seconds.is_some() { unlimited } else { DEFAULT_SWEEPS });
    let burn_in = args.burn_in.unwrap_or(sweeps / BURN_IN_PART);
    let progress = Progress::new((sweeps as f64 + burn_in as f64) * per_sweep as f64, args.seconds);
    // After a time limit the sweep is finished, so that the reported counts repeat the run.
    let rest_of_sweep = |sampler: &Sampler| u64::from(!sampler.stats().updates.is_multiple_of(per_sweep));

    let share = if args.burn_in.is_none() { 1.0 / BURN_IN_PART as f64 } else { 1.0 };
    let has_burnt_in = progress.watch(Some(share), || sampler.run(burn_in))?;
    if !interrupt::carry_on() || !progress.watch(None, || sampler.run(rest_of_sweep(sampler)))? {
        return Ok(sampler.sweeps());
    }
    let burn_in = sampler.sweeps();
    if has_burnt_in || args.burn_in.is_none() {
        progress.watch(Some(1.0), || sink.draw(sampler, sweeps))?;
        if sink.failure.is_none() && interrupt::carry_on() {
            progress.watch(None, || sink.draw(sampler, rest_of_sweep(sampler)))?;
        }
    }
    Ok(burn_in)
}

fn describe_length(args: &SampleArgs, sampler: &Sampler, burn_in: u64, draws: u64, report: &mut Report) {
    let (sweeps, draws) = (sampler.sweeps() - burn_in, draws / sampler.chains() as u64);
    let each = format!("{} of each chain", counted(draws, "draw"));
    if let Some(time) = args.time {
        report.line("length", format!("time {time}, {each}"));
        report.set("time", time);
    } else {
        report.line("length", format!("{} after {burn_in} of burn-in, {each}", counted(sweeps, "sweep")));
        report.set("burn_in", burn_in);
    }
    report.set("sweeps", sweeps);
    report.set("draws", draws);
    if interrupt::was_requested() {
        say("notice", &format!("interrupted; {each} kept"));
    } else if draws == 0 {
        report.warn("no draw was taken: the run ended within the burn-in, or is shorter than --thin");
    }
}

/// Everything that takes draws.
struct Sink {
    samples: Option<SamplesFile>,
    /// The error that ended the writing of samples.
    failure: Option<foresample::Error>,
    marginals: Option<Marginals>,
    /// For each of [`READINGS`] that the model has, the sum over the feasible draws.
    sums: [Option<f64>; READINGS.len()],
    draws: u64,
    infeasible: u64,
}

impl Sink {
    fn new(args: &SampleArgs, Loaded { model, labels }: &Loaded, sampler: &Sampler) -> Result<Self> {
        let marginals = args.marginals.as_ref().map(|_| Marginals::new(model)).transpose()?;
        let create = |path| SamplesFile::create(path, model, labels, sampler.chains());
        let samples = args.samples.as_ref().map(create).transpose()?;
        Ok(Self { samples, failure: None, marginals, sums: [None; _], draws: 0, infeasible: 0 })
    }

    fn draw(&mut self, sampler: &mut Sampler, sweeps: u64) -> foresample::Result<()> {
        if self.samples.is_some() || self.marginals.is_some() {
            sampler.sample(sweeps, |draw| self.add(draw))
        } else {
            sampler.observe(sweeps, |draw| self.add(draw))
        }
    }

    fn add(&mut self, draw: &Draw) {
        self.draws += 1;
        if let (Some(samples), None) = (&mut self.samples, &self.failure) {
            self.failure = samples.write(draw).inspect_err(|_| CONTROL.cancel()).err();
        }
        if let Some(marginals) = &mut self.marginals {
            marginals.add(draw);
        }
        if draw.observables.violations > 0 {
            self.infeasible += 1;
            return;
        }
        for (sum, (_, read)) in self.sums.iter_mut().zip(READINGS) {
            *sum = read(&draw.observables).map(|value| value + sum.unwrap_or(0.0));
        }
    }

    fn summarise(&self, report: &mut Report) {
        if self.infeasible > 0 {
            report.warn(format!(
                "{} of {} draws break the model's hard constraints and are not samples of it; means and marginals \
                 leave them out, but a samples file holds them. Use --init random or a longer --burn-in",
                self.infeasible, self.draws
            ));
        }
        let mut observables = Map::new();
        for (sum, (name, _)) in self.sums.iter().zip(READINGS) {
            if let Some(mean) = sum.map(|sum| sum / (self.draws - self.infeasible) as f64) {
                report.line(name, rounded(mean));
                observables.insert(name.into(), json!({ "mean": mean }));
            }
        }
        report.set("observables", observables);
    }
}
