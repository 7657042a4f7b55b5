//! What a job that annealed reports.

use serde_json::{Map, json};

use crate::job::Loaded;
use crate::job::Outcome;
use crate::model::{Judgement, Observables, Value};
use crate::report::{Report, Table, counted, rounded};
use crate::run::{Annealed, Discovery, Moves, Ranked, Stop};

/// The summary shows a best state of up to this many variables.
const MOST_SHOWN: usize = 24;

pub fn describe(found: &Annealed, Outcome { job, loaded, judgement, .. }: &Outcome, report: &mut Report) {
    let ((hot, cold), best) = (found.beta_range, found.best());
    let ending = match found.stop {
        Stop::Target => ", stopped at the target",
        Stop::TimeLimit => ", stopped at the time limit",
        Stop::Cancelled => ", interrupted",
        Stop::Optimal => ", stopped at a proved optimum",
        Stop::Finished => "",
    };
    let rounds = if found.rounds > 1 { format!(" in {} whole rounds", found.rounds) } else { String::new() };
    let sweeps = counted(found.sweeps, "sweep");
    if job.moves == Some(Moves::Search) {
        report.line("search", format!("{sweeps}{rounds}{ending}"));
    } else if found.sweeps > 0 || !found.exact {
        report
            .line("cooling", format!("beta {} to {}, {sweeps}{rounds}{ending}", rounded(hot), rounded(cold)));
    }
    report.set("beta_range", [hot, cold]);
    report.set("sweeps", found.sweeps);
    report.set("rounds", found.rounds);
    report.set("stop", found.stop.to_string());
    let has_rows = loaded.is_constrained();
    let mut measure = |name: &str, plural: &str, read: fn(&Observables) -> Option<f64>| {
        let all: Vec<f64> = found.draws().filter_map(|draw| read(&draw.observables)).collect();
        let Some(best) = read(&best.observables) else { return };
        let (mean, hits) =
            (all.iter().sum::<f64>() / all.len() as f64, all.iter().filter(|&&value| value == best).count());
        let others = format!(" ({hits} of {} chains; mean {})", all.len(), rounded(mean));
        let heading = if has_rows { "objective".into() } else { format!("best {name}") };
        report.line(&heading, in_full(best) + if all.len() > 1 { &others } else { "" });
        report.set(&format!("best_{name}"), best);
        report.set(plural, all);
    };
    measure("energy", "energies", |draw| draw.energy);
    measure("cut", "cuts", |draw| draw.cut);
    if let Some(judgement) = judgement {
        describe_judgement(judgement, report);
        if loaded.problem.is_some() && !found.exact {
            report.line("feasible", standing(judgement));
        }
    }
    if let Some(state) = shown(best.state, loaded) {
        report.line("best state", state);
    }
    if let Some(Discovery { round, sweep, seconds, times }) = found.discovery {
        let often = if times == 1 { "once".into() } else { format!("{times} times") };
        report.line(
            "found",
            format!(
                "first in round {round}, after {} and {seconds:.3} s; {often} in all",
                counted(sweep, "sweep")
            ),
        );
        report.set("found_in_round", round);
        report.set("found_at_sweep", sweep);
        report.set("found_at_seconds", seconds);
        report.set("times_found", times);
    }
    if loaded.model.has_tables() || has_rows {
        report.set("broken_constraints", loaded.broken_constraints(best.state));
    }
    if job.top.is_some() {
        describe_top(&found.top, loaded, report);
    }
}

pub fn describe_judgement(judgement: &Judgement, report: &mut Report) {
    let violations = judgement.violations.iter().map(|(name, amount)| (name.clone(), json!(amount)));
    report.set("objective", judgement.objective);
    report.set("feasible", judgement.is_feasible);
    report.set("violations", Map::from_iter(violations));
    report.set("optimal", judgement.is_optimal);
}

fn standing(Judgement { is_feasible, is_optimal, violations, .. }: &Judgement) -> String {
    match (is_feasible, is_optimal) {
        (true, true) => "yes, and proved optimal".into(),
        (true, false) => "yes, but not proved optimal".into(),
        (false, _) => format!("NO: it breaks {}", counted(violations.len() as u64, "constraint")),
    }
}

fn shown(state: &[Value], loaded: &Loaded) -> Option<String> {
    let pair = |(variable, &value): (usize, &Value)| {
        format!("{}={}", loaded.labels.get(variable), loaded.value_name(variable, value.into()))
    };
    (state.len() <= MOST_SHOWN).then(|| Vec::from_iter(state.iter().enumerate().map(pair)).join(" "))
}

fn describe_top(top: &[Ranked], loaded: &Loaded, report: &mut Report) {
    let object = |Ranked { state, observables, count }: &Ranked| {
        let entry = |(variable, &value): (usize, &Value)| {
            let name = loaded.value_name(variable, value.into());
            let number =
                name.parse::<i32>().ok().filter(|_| loaded.labels.value(variable, value.into()).is_none());
            (loaded.labels.get(variable).into(), number.map_or_else(|| name.into(), Into::into))
        };
        let mut object = json!({ "energy": observables.energy, "count": count });
        observables.cut.into_iter().for_each(|cut| object["cut"] = cut.into());
        object["state"] = Map::from_iter(state.iter().enumerate().map(entry)).into();
        object
    };
    report.set("top", Vec::from_iter(top.iter().map(object)));
    let cells = |Ranked { state, observables, count }: &Ranked| {
        let [energy, cut] = [observables.energy, observables.cut].map(|number| number.map(in_full));
        [
            (if loaded.is_constrained() { "objective" } else { "energy" }, energy),
            ("cut", cut),
            ("chains", Some(count.to_string())),
            ("state", shown(state, loaded)),
        ]
    };
    let header = top.iter().take(1).flat_map(cells).filter_map(|(name, cell)| cell.and(Some(name.into())));
    let row = |ranked| cells(ranked).into_iter().filter_map(|(_, cell)| cell).collect();
    report.table(&Table { header: header.collect(), rows: top.iter().map(row).collect() });
}

fn in_full(number: f64) -> String {
    if number.fract() == 0.0 { rounded(number) } else { format!("{number:?}") }
}
