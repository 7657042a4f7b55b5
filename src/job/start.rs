//! The states in which a job's chains start.

use super::load::{Loaded, by_label};
use super::{Host, Job, Start};
use crate::chain::Init;
use crate::error::{Error, Result, require};
use crate::io::{Numbering, read_states_from};
use crate::model::Value;
use crate::report::counted;
use crate::warning::WarningKind;

/// Reads and checks the start.
pub fn init(job: &Job, loaded @ Loaded { model, labels, .. }: &Loaded, host: &mut Host) -> Result<Init> {
    let terms = host.terms;
    let value = |(variable, &number): (usize, &i32)| {
        let own = labels.numbering(variable);
        let value = match (own, model.has_spins()) {
            (Some(own), _) => own.value(number.into()),
            (None, true) => Numbering::SPIN.value(number.into()),
            (None, false) => Value::try_from(number).ok(),
        };
        value.ok_or_else(|| {
            let wanted = match own {
                Some(own) => {
                    format!("the variables' values, and `{}` must be {}", labels.get(variable), own.allowed())
                }
                None if model.has_spins() => "spins, which are -1 and 1".into(),
                None => "the variables' values, which count from 0".into(),
            };
            Error::Invalid(format!("{} must hold {wanted}", terms.name("init")))
        })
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
        Start::Shown(states) => Init::States(
            states
                .iter()
                .map(|state| state.iter().enumerate().map(value).collect())
                .collect::<Result<_>>()?,
        ),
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
