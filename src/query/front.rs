//! A query as the command runs it, from names and files to a report. It is not part of the API, and may change in any
//! release.

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::{Map, Value as Json, json};

use super::{Answer, Answers, Query, Question, Status};
use crate::error::{Error, Result, require};
use crate::io::{Cases, Names, Output, csv_cell, read_cases};
use crate::job::front::load;
use crate::job::{Evidence, Host, Job, Loaded, Start, claim_outputs};
use crate::report::{Report, Table, counted, rounded};
use crate::warning::WarningKind;

/// The summary has at most this many rows of cases or of probabilities, and this many columns of probabilities.
const MOST_ROWS: usize = 40;
const MOST_COLUMNS: usize = 12;

/// The options of the command that a job has no field for.
#[derive(Debug)]
pub struct Request {
    pub cases: Option<PathBuf>,
    pub variables: Option<Vec<String>>,
    /// Each is `variable=value`.
    pub interventions: Vec<String>,
    pub joint: bool,
    pub no_log_z: bool,
}

/// Answers `request` on the model of `job`, which also gives `csv`, `memory`, `sweeps`, `seed` and `threads`.
pub fn run(mut job: Job, request: &Request, mut host: Host, with_json: bool) -> Result<Report> {
    // The file of cases is guarded against being written over as a file of starting states is.
    let mut files = job.clone();
    files.init = request.cases.clone().map_or(Start::Random, Start::File);
    let _claims = claim_outputs(&files, &host)?;
    let output = job.csv.as_deref().map(Output::check).transpose()?;
    if request.cases.is_some() && job.evidence.is_none() {
        // Cases take the place of any evidence that lies beside the model's file.
        job.evidence = Some(Evidence::Values(Vec::new()));
        job.open(Host::new().terms(host.terms))?;
        job.evidence = None;
    }
    let loaded = load(&mut job, &mut host)?;
    let question = question(&job, request, &loaded, &host)?;
    let cases = match &request.cases {
        Some(path) => read_cases(path, &loaded.model, &loaded.labels)?,
        None => Cases::one(&[]),
    };
    cases.notices.iter().for_each(|notice| host.warn(WarningKind::Input.saying(notice)));

    let answers = Query::new(&loaded.model)?.ask_for(&mut host, &question, &cases)?;
    if request.cases.is_none() && answers.cases[0].status == Status::Impossible {
        return Err(Error::Infeasible("the evidence is impossible".into()));
    }
    let sheet = Sheet { loaded: &loaded, cases: &cases, answers: &answers, is_joint: request.joint };
    output.map_or(Ok(()), |output| output.write(|out| sheet.write_csv(out)))?;
    let mut report = loaded.report(with_json);
    report.set("exact", answers.is_exact());
    if request.cases.is_some() {
        sheet.describe_table(&mut report)
    } else {
        sheet.describe_one(&mut report)
    }
    host.describe_warnings(None, &mut report);
    Ok(report)
}

fn question(job: &Job, request: &Request, loaded: &Loaded, host: &Host) -> Result<Question> {
    let names = Names::new(&loaded.model, &loaded.labels)?;
    let of_option =
        |option: &'static str| move |error| Error::Invalid(format!("{}: {error}", host.terms.name(option)));
    let check_distinct = |variables: Vec<usize>| {
        for (at, variable) in variables.iter().enumerate() {
            require!(
                !variables[..at].contains(variable),
                "`{}` is named twice",
                loaded.labels.get(*variable)
            );
        }
        Ok(variables)
    };
    let find_all = |asked: &Vec<String>| {
        asked.iter().map(|name| names.variable(name.trim())).collect::<Result<_>>().and_then(check_distinct)
    };
    let variables = request.variables.as_ref().map(find_all).transpose().map_err(of_option("variables"))?;
    let settings = request.interventions.iter().map(|text| names.setting(text));
    let interventions: Vec<_> = settings.collect::<Result<_>>().map_err(of_option("do"))?;
    check_distinct(interventions.iter().map(|&(variable, _)| variable).collect()).map_err(of_option("do"))?;
    let (&Request { joint, no_log_z, .. }, &Job { memory, sweeps, threads, .. }) = (request, job);
    Ok(Question {
        variables,
        joint,
        interventions,
        no_log_z,
        memory,
        sweeps,
        seed: job.seed.unwrap_or(0),
        threads,
    })
}

/// The answers, with all that names their rows and columns.
struct Sheet<'a> {
    loaded: &'a Loaded,
    cases: &'a Cases,
    answers: &'a Answers,
    is_joint: bool,
}

impl Sheet<'_> {
    /// What each probability of a case is of, as `variable=value`. The states of a joint distribution join those with `&`.
    fn headings(&self) -> Vec<String> {
        let Loaded { model, labels, .. } = self.loaded;
        let settings = |&variable: &usize| {
            let setting =
                |value| format!("{}={}", labels.get(variable), self.loaded.value_name(variable, value));
            Vec::from_iter((0..model.domain(variable)).map(setting))
        };
        let by_variable = self.answers.variables.iter().map(settings);
        let combine = |earlier: Vec<String>, own: Vec<String>| {
            earlier
                .iter()
                .flat_map(|state| own.iter().map(move |setting| format!("{state} & {setting}")))
                .collect()
        };
        if self.is_joint {
            by_variable.reduce(combine).unwrap_or_default()
        } else {
            by_variable.flatten().collect()
        }
    }

    /// The probabilities that go under those headings.
    fn probabilities<'a>(&self, answer: &'a Answer) -> impl Iterator<Item = f64> + use<'a> {
        let lists = if self.is_joint { std::slice::from_ref(&answer.joint) } else { &answer.marginals };
        lists.iter().flatten().copied()
    }

    /// Each answer, after the name of its case. Cases without names count from 0.
    fn named(&self) -> impl Iterator<Item = (String, &Answer)> {
        let name =
            |number: usize| self.cases.names.get(number).cloned().unwrap_or_else(|| number.to_string());
        (0..).map(name).zip(&self.answers.cases)
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "case")?;
        self.headings().into_iter().try_for_each(|heading| write!(out, ",{}", csv_cell(heading.into())))?;
        writeln!(out, ",status,log_z,mcse")?;
        let cell = |number: f64| if number.is_finite() { format!("{number:?}") } else { String::new() };
        for (name, answer) in self.named() {
            write!(out, "{}", csv_cell(name.into()))?;
            self.probabilities(answer).try_for_each(|share| write!(out, ",{}", cell(share)))?;
            writeln!(
                out,
                ",{},{},{}",
                answer.status,
                answer.log_z.map_or(String::new(), cell),
                cell(answer.mcse)
            )?;
        }
        Ok(())
    }

    /// The keys of one answer in JSON.
    fn keys(&self, answer: &Answer) -> impl Iterator<Item = (&'static str, Json)> + use<> {
        let labels = self.answers.variables.iter().map(|&variable| self.loaded.labels.get(variable).into());
        let marginals = Map::from_iter(labels.zip(answer.marginals.iter().map(|shares| json!(shares))));
        let joint = self.is_joint.then(|| ("joint", json!(answer.joint)));
        let status = json!(answer.status.to_string());
        [
            ("status", status),
            ("log_z", json!(answer.log_z)),
            ("mcse", json!(answer.mcse)),
            ("marginals", marginals.into()),
        ]
        .into_iter()
        .chain(joint)
    }

    fn describe_one(&self, report: &mut Report) {
        let (answer, headings) = (&self.answers.cases[0], self.headings());
        let sampled = || format!("no: sampled, with errors of up to {:.4}", answer.mcse);
        report.line("exact", if self.answers.is_exact() { "yes, by elimination".into() } else { sampled() });
        answer.log_z.into_iter().for_each(|log_z| report.line("log Z", rounded(log_z)));
        let more = headings.len().saturating_sub(MOST_ROWS);
        let rows = headings.into_iter().zip(self.probabilities(answer)).take(MOST_ROWS);
        let rows = rows.map(|(heading, share)| vec![heading, format!("{share:.4}")]).collect();
        report.table(&Table { header: vec!["value".into(), "probability".into()], rows });
        if more > 0 {
            report.appendix(format!("and {more} more: --csv FILE writes them all"));
        }
        self.keys(answer).for_each(|(key, value)| report.set(key, value));
    }

    fn describe_table(&self, report: &mut Report) {
        let (all, headings) = (&self.answers.cases, self.headings());
        let counts = [Status::Exact, Status::Sampled, Status::Impossible]
            .map(|status| format!("{} {status}", all.iter().filter(|case| case.status == status).count()));
        report.line("answers", format!("{}: {}", counted(all.len() as u64, "case"), counts.join(", ")));
        let is_cut = all.len() > MOST_ROWS || headings.len() > MOST_COLUMNS;
        let header =
            ["case".into(), "status".into()].into_iter().chain(headings.into_iter().take(MOST_COLUMNS));
        let row = |(name, answer): (String, &Answer)| {
            let cell = |share: f64| if share.is_nan() { String::new() } else { format!("{share:.4}") };
            let cells = self.probabilities(answer).take(MOST_COLUMNS).map(cell);
            [name, answer.status.to_string()].into_iter().chain(cells).collect()
        };
        report.table(&Table {
            header: header.collect(),
            rows: self.named().take(MOST_ROWS).map(row).collect(),
        });
        if is_cut {
            report.appendix("and more: --csv FILE writes them all");
        }
        report.set("cases", CasesInJson(self));
    }
}

/// The list of cases, each of which is worked out only as it is written.
struct CasesInJson<'a>(&'a Sheet<'a>);

impl serde::Serialize for CasesInJson<'_> {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(self.0.named().map(|(name, answer)| {
            let keys = [("case", json!(name))].into_iter().chain(self.0.keys(answer));
            Map::from_iter(keys.map(|(key, value)| (key.into(), value)))
        }))
    }
}
