//! What a job that annealed reports.

use crate::job::load::Loaded;
use crate::model::{Observables, Value};
use crate::report::{Report, counted, rounded};
use crate::run::{Annealed, Stop};

/// The summary shows a best state of up to this many variables.
const MOST_SHOWN: usize = 24;

pub fn describe(found: &Annealed, loaded: &Loaded, report: &mut Report) {
    let ((hot, cold), best) = (found.beta_range, found.best());
    let ending = match found.stop {
        Stop::Target => ", stopped at the target",
        Stop::TimeLimit => ", stopped at the time limit",
        Stop::Cancelled => ", interrupted",
        Stop::Finished => "",
    };
    let rounds = if found.rounds > 1 { format!(" in {} whole rounds", found.rounds) } else { String::new() };
    let sweeps = counted(found.sweeps, "sweep");
    if found.sweeps > 0 || !found.exact {
        report
            .line("cooling", format!("beta {} to {}, {sweeps}{rounds}{ending}", rounded(hot), rounded(cold)));
    }
    report.set("beta_range", [hot, cold]);
    report.set("sweeps", found.sweeps);
    report.set("rounds", found.rounds);
    report.set("stop", found.stop.to_string());
    let mut measure = |name: &str, plural: &str, read: fn(&Observables) -> Option<f64>| {
        let all: Vec<f64> = found.draws().filter_map(|draw| read(&draw.observables)).collect();
        let Some(best) = read(&best.observables) else { return };
        let (mean, hits) =
            (all.iter().sum::<f64>() / all.len() as f64, all.iter().filter(|&&value| value == best).count());
        let others = format!(" ({hits} of {} chains; mean {})", all.len(), rounded(mean));
        let shown = if best.fract() == 0.0 { rounded(best) } else { format!("{best:?}") };
        report.line(&format!("best {name}"), shown + if all.len() > 1 { &others } else { "" });
        report.set(&format!("best_{name}"), best);
        report.set(plural, all);
    };
    measure("energy", "energies", |draw| draw.energy);
    measure("cut", "cuts", |draw| draw.cut);
    if best.state.len() <= MOST_SHOWN {
        let pair = |(variable, &value): (usize, &Value)| {
            format!("{}={}", loaded.labels.get(variable), loaded.value_name(variable, value.into()))
        };
        report.line("best state", Vec::from_iter(best.state.iter().enumerate().map(pair)).join(" "));
    }
}
