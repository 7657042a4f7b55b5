//! Reads the job of a checkpoint of format 1, which holds a command line of version 0.1.
//!
//! The options and defaults of 0.1 are frozen here. When a default of [`Job`] changes, or an option is added whose
//! default is not what 0.1 did, set the old value in [`header`].

use std::path::PathBuf;

use serde::Deserialize;

use super::checkpointer::{Header, json};
use super::{CoolingCurve, Evidence, Field, Job, Task};
use crate::error::Result;
use crate::io::Checkpoint;
use crate::run::SavedSettings;

/// The part `command`.
#[derive(Deserialize)]
struct Command {
    words: Vec<String>,
    folder: PathBuf,
    seed: u64,
    chains: usize,
    labels: u32,
}

pub fn header(checkpoint: &Checkpoint) -> Result<Header> {
    let Command { words, folder, seed, chains, labels } = json(checkpoint, "command")?;
    let mut job =
        parse(&words).ok_or_else(|| checkpoint.error("the checkpoint's command line is not understood"))?;
    // The saved chains know the settings that they ran with, so those need not be worked out again.
    let settings =
        if job.task == Task::Anneal { SavedSettings::of_annealer } else { SavedSettings::of_sampler };
    let SavedSettings { chain: (rule, schedule), rungs, beta_range } =
        settings(checkpoint.get("chains")?).map_err(|error| checkpoint.error(error.to_string()))?;
    (job.rule, job.schedule, job.rungs) = (Some(rule), Some(schedule), rungs);
    (job.seed, job.chains, job.with_marginals) = (Some(seed), Some(chains), checkpoint.has("marginals"));
    job.checkpoint_every.get_or_insert(60.0);
    job.first_pass = job.task == Task::Sample;
    let name = job.source.name.as_ref().map_or(String::new(), |name| name.to_string_lossy().to_lowercase());
    job.single_bonds = name
        .strip_prefix("torus:")
        .is_some_and(|sides| sides.split(['x', ',']).any(|side| side.trim().parse() == Ok(2)));
    if job.task == Task::Anneal {
        job.no_polish = true;
        let listed = job.betas.as_ref().map(|betas| betas.len() as u64);
        job.sweeps = job.sweeps.or(job.seconds.is_none().then(|| listed.unwrap_or(1000)));
        if listed.is_none() {
            (job.beta_range, job.cooling) = (beta_range, job.cooling.or(Some(CoolingCurve::Geometric)));
        }
    }
    Ok(Header { job, folder, labels, reads_as_released: true })
}

fn parse(words: &[String]) -> Option<Job> {
    let (mut job, mut words) = (Job::blank(), words.iter().skip(1).map(String::as_str).peekable());
    if let Some(task) = words.next_if(|word| ["sample", "anneal"].contains(word)) {
        job.task = task.parse().ok()?;
    }
    while let Some(word) = words.next() {
        match word.strip_prefix("--") {
            None => job.source = word.into(),
            Some("") => job.source = words.next().map_or(job.source, Into::into),
            Some("temper") => job.temper = true,
            Some("at-least") => job.at_least = true,
            Some("maximize" | "maximise") => job.maximize = true,
            Some("json" | "mpi" | "no-pin") => {}
            Some(option) => {
                let (option, value) = option.split_once('=').or_else(|| Some((option, words.next()?)))?;
                set(&mut job, option, value)?;
            }
        }
    }
    Some(job)
}

fn set(job: &mut Job, option: &str, value: &str) -> Option<()> {
    fn parsed<T: std::str::FromStr>(value: &str) -> Option<Option<T>> {
        value.parse().ok().map(Some)
    }
    let numbers = || value.split(',').map(|number| number.trim().parse().ok()).collect::<Option<Vec<f64>>>();
    match option {
        "model" => job.model = parsed(&value.replace("colouring", "coloring"))?,
        "beta" => job.beta = parsed(value)?,
        "field" => job.field = parsed(value)?.map(Field::Uniform),
        "fugacity" => job.fugacity = parsed(value)?,
        "colors" | "colours" => job.colors = parsed(value)?,
        "evidence" => job.evidence = Some(Evidence::File(value.into())),
        "weights" => job.weights = parsed(value)?,
        "graph-seed" => job.graph_seed = value.parse().ok()?,
        "format" => job.format = parsed(value)?,
        "init" => job.init = PathBuf::from(value).into(),
        "sweeps" => job.sweeps = parsed(value)?,
        "burn-in" => job.burn_in = parsed(value)?,
        "thin" => job.thin = parsed(value)?,
        "time" => job.time = parsed(value)?,
        "seconds" => job.seconds = parsed(value)?,
        "cooling" => job.cooling = parsed(value)?,
        "betas" => job.betas.get_or_insert_default().extend(numbers()?),
        "target-energy" => job.target_energy = parsed(value)?,
        "samples" => job.samples = parsed(value)?,
        "marginals" => job.marginals = parsed(value)?,
        "best" => job.best = parsed(value)?,
        "picture" => job.picture = parsed(value)?,
        "report" => job.report = parsed(value)?,
        "checkpoint-every" => job.checkpoint_every = parsed(value)?,
        "rule" | "schedule" | "chains" | "seed" | "rungs" | "beta-range" => {}
        "checkpoint" | "threads" | "engine" | "simd" => {}
        _ => return None,
    }
    Some(())
}
