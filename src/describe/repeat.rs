//! A job as a command line.

use serde_json::Value;

use crate::job::differences;
use crate::job::{Field, Job, Source, Task};

impl Job {
    /// The command that runs this job, unless it holds something that only a program can give.
    pub fn command_line(&self) -> Option<String> {
        let source = String::from(self.source.name.as_ref()?.to_string_lossy());
        // A bare word could be taken for a command.
        let task = (self.task != Task::Sample || source.chars().all(char::is_alphabetic))
            .then(|| self.task.to_string());
        let mut words =
            Vec::from_iter(["foresample".into()].into_iter().chain(task).chain([as_path(source)]));
        // Marginals with no file change no sample, since the number of chains is filled in.
        let plain = Job { with_marginals: self.with_marginals, ..Job::new(self.task, Source::NONE) };
        let field = self.field.clone().filter(|field| *field != Field::Uniform(0.0));
        for (option, value) in
            differences(&Job { field, thin: self.thin.filter(|&thin| thin != 1), ..self.clone() }, &plain)
        {
            words.push(format!("--{}", option.replace('_', "-")));
            match (option.as_str(), value) {
                ("first_chain", _)
                | ("field" | "evidence" | "protocol", Value::Array(_) | Value::Object(_)) => {
                    return None;
                }
                (_, Value::Bool(_)) => {}
                (_, Value::Array(numbers)) => words.push(Vec::from_iter(numbers.iter().map(word)).join(",")),
                (_, Value::Object(start)) => words.push(as_path(word(start.get("file")?))),
                (_, Value::String(text)) if !text.ends_with("inf") => words.push(as_path(text)),
                (_, value) => words.push(word(&value)),
            }
        }
        Some(shell_line(&words))
    }
}

/// A name that starts with a dash would be taken for an option.
fn as_path(name: String) -> String {
    if name.starts_with('-') && name != "-" { format!("./{name}") } else { name }
}

fn word(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string().trim_end_matches(".0").into(), String::from)
}

/// The words as a shell needs them.
fn shell_line(words: &[String]) -> String {
    let quoted = |word: &String| {
        let is_plain = word.chars().all(|letter| letter.is_alphanumeric() || "-_.,:/=+".contains(letter));
        if is_plain { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) }
    };
    words.iter().map(quoted).collect::<Vec<_>>().join(" ")
}
