//! A result as a readable summary and as JSON, and the wording of numbers.

use crate::words::rounded;
use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

/// Gathers both forms of a result.
pub struct Report {
    /// The summary's topics, each with its text.
    pub lines: Vec<(String, String)>,
    /// What follows the lines in the summary.
    appendix: String,
    /// As text, which is far smaller than a tree of values. Absent if only the summary is wanted.
    json: Option<Vec<(String, Box<RawValue>)>>,
}

/// Numbers under a header.
#[derive(Default)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Report {
    /// An empty one, whose JSON is gathered only if it is wanted.
    pub fn new(with_json: bool) -> Self {
        Self { lines: Vec::new(), appendix: String::new(), json: with_json.then(Vec::new) }
    }

    /// Adds a line to the summary.
    pub fn line(&mut self, topic: &str, text: impl Into<String>) {
        self.lines.push((topic.into(), text.into()));
    }

    /// Adds a line without a topic, after the lines that have one.
    pub(crate) fn appendix(&mut self, text: impl AsRef<str>) {
        self.appendix += &format!("{}{}\n", if self.appendix.is_empty() { "\n" } else { "" }, text.as_ref());
    }

    pub(crate) fn table(&mut self, Table { header, rows }: &Table) {
        let all = || [header].into_iter().chain(rows);
        let width = |column: usize| all().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..header.len()).map(width).collect();
        for row in all() {
            self.appendix(
                String::from_iter(row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")))
                    .trim_end(),
            );
        }
    }

    /// Adds a key to the JSON object.
    pub fn set(&mut self, key: &str, value: impl Serialize) {
        self.json
            .iter_mut()
            .for_each(|json| json.push((key.into(), to_raw_value(&value).expect("results are plain data"))));
    }

    /// The JSON object, on one line.
    pub fn into_json(self) -> String {
        let mut text = String::from("{");
        for (key, value) in self.json.into_iter().flatten() {
            text.extend([if text.len() > 1 { ",\"" } else { "\"" }, &key, "\":", value.get()]);
        }
        text + "}"
    }

    /// The summary, each line of which ends in a line feed.
    pub fn into_summary(self) -> String {
        let width = self.lines.iter().map(|(topic, _)| topic.chars().count()).max().unwrap_or(0);
        self.lines
            .iter()
            .map(|(topic, text)| format!("{topic:width$}  {text}").trim_end().to_owned() + "\n")
            .chain([self.appendix])
            .collect()
    }
}

/// A number and its error, to the second digit of the error.
pub fn with_error(number: f64, error: f64) -> String {
    match error {
        1e-9..1e12 => format!(
            "{number:.digits$} ± {error:.digits$}",
            digits = (1.0 - error.log10().floor()).max(0.0) as usize
        ),
        _ if error > 0.0 => format!("{} ± {error:.1e}", rounded(number)),
        _ => rounded(number),
    }
}
