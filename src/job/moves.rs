//! Which moves a job makes, and what it says when they are less than was wanted.

use super::load::Loaded;
use super::{Host, Job, Task};
use crate::engine::Engine;
use crate::error::Result;
use crate::run::{Budget, DEFAULT_MEMORY, Moves, Shortage};
use crate::warning::WarningKind;

/// Leaves `moves` out of a job that is to have none. It must come before the rule and schedule are filled in.
pub fn choose(job: &mut Job, loaded: &Loaded, host: &mut Host) -> Result<()> {
    let (terms, names_chain) = (host.terms, job.rule.is_some() || job.schedule.is_some() || job.temper);
    let is_usual = !names_chain && job.time.is_none() && host.world.is_none() && job.engine == Engine::Auto;
    let is_auto = is_usual && (loaded.model.has_tables() || job.task == Task::Scan);
    job.moves = match job.moves.or(is_auto.then_some(Moves::Auto)) {
        None | Some(Moves::None) => None,
        Some(_) if job.time.is_some() => {
            let message = format!("{} has no effect on a run to a continuous time", terms.name("moves"));
            host.warn(WarningKind::UnusedOption.saying(message));
            None
        }
        Some(Moves::Cluster) if job.task == Task::Anneal => {
            host.warn(
                WarningKind::UnusedOption
                    .saying(format!("{} has no effect on annealing", terms.word("moves", "cluster"))),
            );
            None
        }
        Some(Moves::Cluster) => Some(Moves::Cluster),
        Some(Moves::Auto) if host.world.is_some() => None,
        Some(Moves::Auto) if loaded.model.is_pairwise() => {
            let may_be_exact =
                Budget::obstacle(job.memory, &loaded.model).is_none() && loaded.model.favours_blocks();
            may_be_exact.then_some(Moves::Auto)
        }
        Some(Moves::Auto) if !loaded.model.has_tables() => {
            let has_chains = job.task != Task::Anneal && job.perfect.is_none();
            (has_chains && Moves::favours_clusters(&loaded.model, job.temper)).then_some(Moves::Cluster)
        }
        Some(Moves::Auto) => match Budget::check(job.memory, &loaded.model) {
            Err(obstacle) => {
                host.warn(
                    WarningKind::SmallerBlocks.saying(format!("{obstacle}, so updates are of single sites")),
                );
                None
            }
            Ok(()) => Some(Moves::Auto),
        },
        Some(moves) => Budget::check(job.memory, &loaded.model).map(|()| Some(moves))?,
    };
    if matches!(job.moves, None | Some(Moves::Cluster)) && job.memory.take().is_some() {
        let message = format!("{} has no effect without block moves", terms.name("memory"));
        host.warn(WarningKind::UnusedOption.saying(message));
    }
    Ok(())
}

/// Fills in the blocks and the budget that a run has come to, so that the job repeats it.
pub fn fill_in(job: &mut Job, budget: Budget, host: &mut Host) {
    (job.moves, job.memory) = (Some(Moves::Blocks), budget.memory);
    let memory = budget.memory.unwrap_or(DEFAULT_MEMORY);
    let cause = match budget.shortage {
        None => return,
        Some(Shortage::Memory) => "memory is short".into(),
        Some(Shortage::Time) => {
            format!("exact elimination would not end within {}", host.terms.name("seconds"))
        }
    };
    host.warn(WarningKind::SmallerBlocks.saying(format!(
        "{cause}, so tables have {memory} MB in place of {DEFAULT_MEMORY}: give {} to repeat this run",
        host.terms.number("memory", memory as u64)
    )));
}
