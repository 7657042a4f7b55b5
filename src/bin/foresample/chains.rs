//! Turns the options that every run shares into the settings of its chains.

use std::path::Path;

use anyhow::{Context, Result};
use foresample::io::read_states;
use foresample::{Init, Sampler, SamplerBuilder};

use crate::args::{ChainArgs, EngineArgs, Rule, Schedule, name};
use crate::interrupt::CONTROL;
use crate::load::Loaded;
use crate::report::{Report, counted};

/// Sets up chains, with the command's defaults for the rule, the schedule and their number.
pub fn builder(
    (chain, engine): (&ChainArgs, &EngineArgs),
    (rule, schedule, chains): (Rule, Schedule, u32),
    loaded: &Loaded,
    report: &mut Report,
) -> Result<SamplerBuilder> {
    let (rule, schedule) = (chain.rule.unwrap_or(rule), chain.schedule.unwrap_or(schedule));
    let chains = chain.chains.unwrap_or(chains);
    let mut builder = Sampler::builder(&loaded.model)
        .rule(rule.into())
        .schedule(schedule.into())
        .chains(chains as usize)
        .init(init(&chain.init, loaded)?)
        .engine(engine.engine.map(Into::into).unwrap_or_default())
        .simd(engine.simd.into())
        .pin(!engine.no_pin)
        .control(&CONTROL);
    if let Some(seed) = chain.seed {
        builder = builder.seed(seed);
    }
    if let Some(threads) = engine.threads {
        builder = builder.threads(threads as usize);
    }
    report.line(
        "chain",
        format!("{} rule, {} schedule, {}", name(rule), name(schedule), counted(chains.into(), "chain")),
    );
    report.set("rule", name(rule));
    report.set("schedule", name(schedule));
    report.set("chains", chains);
    Ok(builder)
}

fn init(init: &Path, loaded: &Loaded) -> Result<Init> {
    Ok(match init.to_str() {
        Some("random") => Init::Random,
        Some("zeros") => Init::Zeros,
        Some("ones") => Init::Ones,
        _ => Init::States(read_states(init, &loaded.model, &loaded.labels).context("--init")?),
    })
}
