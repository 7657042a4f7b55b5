//! An outcome as a summary, as JSON and as a page.

mod annealed;
mod constrained;
mod evolved;
#[cfg(feature = "report")]
mod figures;
mod repeat;
mod sampled;
mod scanned;

#[cfg(feature = "report")]
pub use figures::plots;

use crate::job::{Host, Job, Loaded, Outcome, Task};
use crate::report::{Report, counted};
use crate::run::{Moves, Stats};
use crate::warning::Warning;

impl Outcome {
    /// The object that the command prints with `--json`, whose keys `docs/command.md` lists.
    pub fn json(&self) -> String {
        self.report(true).into_json()
    }

    /// The lines that the command prints otherwise, without the warnings. Their wording may change.
    pub fn summary(&self) -> String {
        self.report(false).into_summary()
    }

    /// The summary, and perhaps the JSON.
    #[doc(hidden)]
    pub fn report(&self, with_json: bool) -> Report {
        let mut report = self.loaded.report(with_json);
        self.job.describe_chains(&mut report);
        if self.moves.contains(&"cluster") {
            report.line(
                "moves",
                if self.moves.contains(&"houdayer") {
                    "Houdayer's clusters"
                } else {
                    "Swendsen-Wang clusters"
                },
            );
        }
        if let Some((variables, held)) = self.cover {
            report.line(
                "blocks",
                format!(
                    "overlapping, of about {held} of the {variables} variables that are too wide to eliminate"
                ),
            );
        } else if self.exact {
            let what = if self.annealed.is_some() {
                "no state has a lower energy"
            } else {
                "the draws are independent"
            };
            let how =
                if self.moves.contains(&"perfect") { "by coupling from the past" } else { "by elimination" };
            report.line("exact", format!("yes, {how}: {what}"));
        } else if self.model.has_sums() {
            report.line("moves", "single sites, since some constraints are too long for tables");
        }
        match (&self.annealed, &self.evolved) {
            (Some(found), _) => annealed::describe(found, self, &mut report),
            (_, Some(curves)) => evolved::describe(curves, &mut report),
            _ if self.job.task == Task::Scan => scanned::describe(self, &mut report),
            _ => sampled::describe(self, &mut report),
        }
        self.notes.iter().for_each(|note| report.line("note", note));
        self.describe_run(&mut report);
        report.set("notes", self.notes.clone());
        describe_warnings(&self.warnings, &mut report);
        report
    }

    /// The keys of the JSON that no field of the outcome holds, for the Python package.
    #[doc(hidden)]
    pub fn facts(&self) -> String {
        let mut report = self.loaded.report(true);
        self.job.describe_chains(&mut report);
        report.set("repeat", self.repeat());
        report.set("time", self.job.time_for(&self.model));
        report.set(
            "broken_constraints",
            self.annealed.as_ref().map(|found| self.loaded.broken_constraints(found.best().state)),
        );
        self.judgement.iter().for_each(|judgement| annealed::describe_judgement(judgement, &mut report));
        report.into_json()
    }

    /// The command that repeats a run in which the clock had a say, if there is one.
    fn repeat(&self) -> Option<String> {
        (self.was_timed && self.job.seconds.is_none()).then(|| self.job.command_line())?
    }

    /// What every run reports of its cost and its end.
    fn describe_run(&self, report: &mut Report) {
        let Stats { engine, kernel, threads, updates, seconds, resolved_in_advance, waits } = self.stats;
        let (seed, digest) = (self.job.seed.unwrap_or_default(), format!("{:016x}", self.digest));
        let rate = if updates == 0 { 0.0 } else { updates as f64 / seconds / 1e6 };
        let digits = if rate < 1.0 { 4 } else { 1 };
        report.line(
            "speed",
            format!("{rate:.digits$} million updates per second ({updates} in {seconds:.3} s)"),
        );
        let mut used = format!("{engine}, {kernel} kernel, {} used", counted(threads as u64, "thread"));
        if let Some(ranks) = self.ranks {
            used += &format!(" on {}", counted(ranks as u64, "rank"));
            report.set("ranks", ranks);
        }
        report.line("engine", used);
        if let contested @ 1.. = resolved_in_advance + waits {
            let share = 100.0 * resolved_in_advance as f64 / contested as f64;
            report.line("contested", format!("{contested} updates, {share:.1}% resolved in advance"));
        }
        if let Some(command) = self.repeat() {
            report.line("repeat", &command);
            report.set("repeat", command);
        }
        report.line("seed", seed.to_string());
        report.line("digest", &digest);
        report.set("seed", seed);
        report.set("chain_version", self.chain_version());
        report.set("moves", &self.moves);
        report.set("exact", self.exact);
        report.set("engine", engine.to_string());
        report.set("kernel", kernel);
        report.set("threads", threads);
        report.set("updates", updates);
        report.set("seconds", seconds);
        report.set("resolved_in_advance", resolved_in_advance);
        report.set("waits", waits);
        report.set("digest", digest);
        report.set("interrupted", self.interrupted);
    }
}

impl Loaded {
    /// A report that so far describes the model.
    pub fn report(&self, with_json: bool) -> Report {
        let (mut report, variables, edges) =
            (Report::new(with_json), self.model.variables(), self.model.graph().edge_count());
        report.line("model", &self.title);
        report.set("model", self.kind.as_str());
        if let Some(rows) = &self.rows {
            constrained::describe(rows, &mut report);
            return report;
        }
        report.line("graph", format!("{variables} variables, {edges} edges"));
        report.set("variables", variables);
        report.set("edges", edges);
        report
    }
}

impl Job {
    /// Adds the settings of the chains, once their defaults are filled in.
    #[doc(hidden)]
    pub fn describe_chains(&self, report: &mut Report) {
        let (rule, schedule, chains) = (
            self.rule.unwrap_or_default(),
            self.schedule.unwrap_or_default(),
            self.chains.or(self.runs).unwrap_or(1),
        );
        let noun = if self.runs.is_some() { "run" } else { "chain" };
        let steps =
            if self.conserve { "exchanges at fixed counts".into() } else { format!("{schedule} schedule") };
        let is_search = self.moves == Some(Moves::Search);
        let how = if is_search {
            "a search with moves of several variables".into()
        } else {
            format!("{rule} rule, {steps}")
        };
        report.line("chain", format!("{how}, {}", counted(chains as u64, noun)));
        if self.conserve {
            report.set("conserve", true);
        }
        report.set("rule", rule.to_string());
        report.set("schedule", schedule.to_string());
        report.set("chains", chains);
    }
}

impl Host<'_> {
    /// Adds the warnings so far, and then `more`.
    #[doc(hidden)]
    pub fn describe_warnings(mut self, more: Option<(crate::WarningKind, &str)>, report: &mut Report) {
        more.into_iter().for_each(|(kind, message)| self.warn(kind.saying(message)));
        describe_warnings(&self.warnings, report);
    }
}

fn describe_warnings(warnings: &[Warning], report: &mut Report) {
    report.set("warning_kinds", Vec::from_iter(warnings.iter().map(|warning| warning.kind.to_string())));
    report.set("warnings", Vec::from_iter(warnings.iter().map(Warning::to_string)));
}
