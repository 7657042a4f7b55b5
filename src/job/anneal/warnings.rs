//! Reasons to doubt what annealing has found.

use crate::job::{Host, Job, Loaded};
use crate::model::Judgement;
use crate::report::counted;
use crate::run::{Annealed, Moves, Problem, Stop};
use crate::warning::{Terms, WarningKind};

/// A warning names so many broken constraints.
const MOST_NAMED: usize = 5;

pub fn warn(job: &Job, (found, judgement): (&Annealed, &Judgement), loaded: &Loaded, host: &mut Host) {
    let terms = host.terms;
    if !judgement.is_feasible {
        host.warn(WarningKind::Infeasible.saying(infeasible(job, (found, judgement), loaded, terms)));
    }
    if found.exact && job.top > Some(1) {
        host.notes.push(format!(
            "elimination gives only one lowest state: with {}, chains look for more",
            terms.word("moves", "none")
        ));
    } else if let Some(top) = job.top.filter(|&top| found.top.len() < top) {
        host.notes.push(format!(
            "the chains found only {} of the {top} distinct states that were asked for",
            found.top.len()
        ));
    }
    if found.stop == Stop::Cancelled {
        host.warn(WarningKind::Interrupted.saying("interrupted; the best states so far are kept"));
    } else if found.stop == Stop::TimeLimit && found.rounds == 0 {
        let [seconds, sweeps, chains] = ["seconds", "sweeps", "chains"].map(|option| terms.name(option));
        let (stage, fewer) = match job.moves {
            Some(Moves::Search) => ("had made one round", chains),
            _ if job.no_polish => ("were cold", format!("{sweeps} or {chains}")),
            _ => ("were cold and polished", format!("{sweeps} or {chains}")),
        };
        let message =
            format!("the time ran out before the chains {stage}: give more {seconds}, or fewer {fewer}");
        host.warn(WarningKind::NotCold.saying(message));
    }
    let reached =
        (found.stop == Stop::Optimal).then(|| loaded.problem.as_ref().map(Problem::floor)).flatten();
    let has_missed = found.stop != Stop::Target && (found.sweeps > 0 || found.exact);
    if let Some(target) = job.target_energy.filter(|&target| has_missed && Some(target) != reached) {
        host.warn(WarningKind::TargetMissed.saying(format!("the target energy {target} was not reached")));
    }
}

fn infeasible(
    job: &Job,
    (found, Judgement { violations, .. }): (&Annealed, &Judgement),
    loaded: &Loaded,
    terms: Terms,
) -> String {
    // The chains of hardcore pass through clashes, and those of tables never add a broken constraint.
    let cure = match job.moves {
        _ if loaded.is_contradictory || found.exact => "No state can meet them all".into(),
        Some(Moves::Search) => {
            format!("Give more {}, or check that some state can meet them all", terms.name("seconds"))
        }
        _ if loaded.model.has_tables() => format!("Use {}", terms.word("init", "random")),
        _ => format!("Polish the states, or end {} at a colder beta", terms.name("beta_range")),
    };
    let named = violations.iter().take(MOST_NAMED).map(|(name, _)| format!(" ({name})"));
    format!(
        "no chain found a state that meets the model's hard constraints. The least broken one is given, and breaks {}:{}{}. {cure}",
        counted(violations.len() as u64, "constraint"),
        String::from_iter(named),
        if violations.len() > MOST_NAMED { " and more" } else { "" },
    )
}
