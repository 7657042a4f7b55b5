//! The states in which a job's chains start.

use super::load::{Loaded, by_label};
use super::{Host, Job, Start};
use crate::chain::Init;
use crate::error::{Error, Result, require};
use crate::io::read_states_from;
use crate::model::Value;
use crate::report::counted;
use crate::warning::WarningKind;

/// Reads and checks the start.
pub fn init(job: &Job, loaded @ Loaded { model, labels, .. }: &Loaded, host: &mut Host) -> Result<Init> {
    let value = |&shown: &i32| match (model.has_spins(), shown) {
        (true, -1 | 1) => Ok(Value::from(shown == 1)),
        (true, _) => Err("spins, which are -1 and 1"),
        (false, _) => Value::try_from(shown).map_err(|_| "the variables' values, which count from 0"),
    };
    let init = match &job.init {
        Start::Random => Init::Random,
        Start::Zeros => Init::Zeros,
        Start::Ones => Init::Ones,
        Start::File(path) => {
            host.warn_of_unread_columns(path, labels)?;
            let (bytes, name) = host.input(path)?;
            Init::States(by_label(&job.source, labels, |labels| {
                read_states_from(&bytes[..], &name, model, labels)
            })?)
        }
        Start::States(states) => Init::States(states.clone()),
        Start::Shown(states) => {
            let states: Result<_, _> = states.iter().map(|state| state.iter().map(value).collect()).collect();
            Init::States(states.map_err(|wanted| {
                Error::Invalid(format!("{} must hold {wanted}", host.terms.name("init")))
            })?)
        }
    };
    if let Init::States(states) = &init {
        states.iter().try_for_each(|state| check_start(state, loaded))?;
    }
    Ok(init)
}

/// Fills in the number of chains: one for each of several given states, and otherwise `by_default`.
pub fn chains(job: &mut Job, init: &Init, by_default: usize, host: &mut Host) -> usize {
    let given = if let Init::States(states) = init { states.len() } else { 1 };
    let chains = *job.chains.get_or_insert(if given > 1 { given } else { by_default });
    if given > 1 && given != chains {
        let (option, chains_take) = (host.terms.name("init"), counted(chains as u64, "chain"));
        host.warn(WarningKind::Input.saying(match given > chains {
            true => format!("{option} holds {given} states, but there are starts for only {chains_take}"),
            false => format!("{option} holds {given} states, which {chains_take} take in turn"),
        }));
    }
    chains
}

/// Refuses a start that the sampler would refuse too, but names the variable by its label.
fn check_start(state: &[Value], Loaded { model, labels, .. }: &Loaded) -> Result<()> {
    for (variable, &value) in state.iter().enumerate().take(labels.len()) {
        let (label, domain) = (|| labels.get(variable), model.domain(variable));
        require!(
            usize::from(value) < domain,
            "variable `{}` starts at {value}, but its values are below {domain}",
            label()
        );
    }
    match (state.len() == labels.len()).then(|| model.encode(&mut state.to_vec())).flatten() {
        Some(variable) => Err(Error::Infeasible(format!(
            "the start gives variable `{}` a value that the evidence or a zero rules out",
            labels.get(variable)
        ))),
        None => Ok(()),
    }
}
