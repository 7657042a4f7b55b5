//! dimod's binary quadratic models, as `json.dump(bqm.to_serializable(), file)` writes them.
//!
//! Values stay slices of the text until they are needed. That takes little memory, and each knows its line.

use std::collections::HashMap;
use std::fmt::Display;

use serde_json::Deserializer;
use serde_json::value::RawValue;
use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, Result};
use crate::io::listing::{legacy_warning, push, title_notice};
use crate::io::lookup::Lookup;
use crate::io::text::{Line, MAX_TITLES, Text, shown, whole};
use crate::io::{Content, Format, Labels, ModelFile};
use crate::model::Quadratic;

/// How deep the tuples of a label may be nested.
const MAX_NESTING: usize = 32;

fn first_line(text: &Text) -> Option<Line<'_>> {
    text.rows().take(MAX_TITLES + 1).find(|row| row.text.trim_ascii_start().starts_with('{'))
}

/// Whether the text is an object with the keys of a model.
pub(in crate::io) fn matches(text: &Text) -> bool {
    let keys = ["BinaryQuadraticModel", "linear_biases", "LINEAR_BIASES"];
    first_line(text).is_some() && keys.iter().any(|key| text.content().contains(key))
}

/// A valid JSON value in a text.
#[derive(Clone, Copy)]
struct Json<'a> {
    text: &'a Text,
    raw: &'a str,
}

impl<'a> Json<'a> {
    fn error(self, cause: impl Display) -> Error {
        self.text.line_of(self.raw).error(cause)
    }

    fn unexpected(self, wanted: &str) -> Error {
        self.error(format!("expected {wanted}, but found {}", shown(self.raw)))
    }

    fn items(self) -> Result<impl Iterator<Item = Self> + Clone> {
        let mut rest = self.raw.strip_prefix('[').ok_or_else(|| self.unexpected("a list"))?;
        Ok(std::iter::from_fn(move || {
            let mut values = Deserializer::from_str(rest).into_iter::<&RawValue>();
            let raw = values.next()?.ok()?.get();
            rest = rest[values.byte_offset()..].trim_ascii_start().strip_prefix(',').unwrap_or_default();
            Some(Self { raw, ..self })
        }))
    }

    fn string(self) -> Result<String> {
        let text: String = serde_json::from_str(self.raw).map_err(|_| self.unexpected("text"))?;
        // Escapes hide accents from the text's own composing.
        Ok(if text.is_ascii() { text } else { text.nfc().collect() })
    }

    fn number(self) -> Result<f64> {
        self.raw.trim_matches('"').parse().map_err(|_| self.unexpected("a number"))
    }

    fn index(self, variables: usize) -> Result<usize> {
        let index = whole(self.raw.trim_matches('"')).filter(|&index| index < variables as u64);
        index
            .map(|index| index as usize)
            .ok_or_else(|| self.unexpected(&format!("an index below {variables}")))
    }

    /// The label as Python prints it. Text gets its quotes inside a tuple, or if `quoted`.
    fn label(self, quoted: bool, depth: usize) -> Result<String> {
        Ok(match self.raw.as_bytes() {
            [b'"', ..] if quoted => {
                format!("'{}'", self.string()?.replace('\\', "\\\\").replace('\'', "\\'"))
            }
            [b'"', ..] => self.string()?,
            [b'[', ..] if depth == MAX_NESTING => {
                return Err(self.error(format!("a label is nested deeper than the limit of {MAX_NESTING}")));
            }
            [b'[', ..] => {
                let (mut label, mut count) = (String::from("("), 0);
                for item in self.items()? {
                    label += if count > 0 { ", " } else { "" };
                    label += &item.label(true, depth + 1)?;
                    count += 1;
                }
                label + if count == 1 { ",)" } else { ")" }
            }
            [b'{', ..] => return Err(self.unexpected("text, a number or a list as a label")),
            b"true" => "True".into(),
            b"false" => "False".into(),
            b"null" => "None".into(),
            _ => self.raw.into(),
        })
    }
}

struct Object<'a> {
    text: &'a Text,
    fields: HashMap<String, &'a RawValue>,
}

impl<'a> Object<'a> {
    fn parse(first: Line<'a>) -> Result<Self> {
        let text = first.source;
        let json = &text.content()[text.offset_of(first.text)..];
        let mut values = Deserializer::from_str(json).into_iter::<HashMap<String, &RawValue>>();
        let fields = values.next().unwrap_or_else(|| Ok(HashMap::new())).map_err(|error| {
            let line = Line { number: first.number + (error.line() as u64).saturating_sub(1), ..first };
            let message = error.to_string();
            let cause = if error.is_eof() {
                "it is truncated"
            } else {
                message.split(" at line").next().unwrap_or("")
            };
            line.error(format!("the JSON is not valid at column {}: {cause}", error.column()))
        })?;
        let after = json[values.byte_offset()..].trim_start_matches(|c: char| c.is_whitespace() || c == '`');
        if !after.is_empty() {
            return Err(text
                .line_of(after)
                .error(format!("the file goes on with {} after the model", shown(after))));
        }
        Ok(Self { text, fields })
    }

    fn find(&self, key: &str) -> Option<Json<'a>> {
        let alike = || {
            self.fields.iter().filter(|field| field.0.eq_ignore_ascii_case(key)).min_by_key(|field| field.0)
        };
        let value = self.fields.get(key).or_else(|| alike().map(|field| field.1))?;
        Some(Json { text: self.text, raw: value.get() })
    }

    fn get(&self, key: &str) -> Result<Json<'a>> {
        self.find(key).ok_or_else(|| {
            self.text.error(format!(
                "the key `{key}` is missing: expected what dimod's `bqm.to_serializable()` gives"
            ))
        })
    }

    /// The items of a list that must have `len` of them, as `other` does.
    fn list(&self, key: &str, len: usize, other: &str) -> Result<impl Iterator<Item = Json<'a>>> {
        let list = self.get(key)?;
        match list.items()?.count() {
            found if found == len => list.items(),
            found => Err(list.error(format!("`{key}` has {found} items, but `{other}` has {len}"))),
        }
    }

    /// Refuses another kind of model, and counts that the lists do not bear out.
    fn check_description(&self) -> Result<()> {
        if let Some(kind) =
            self.find("type").filter(|kind| !kind.raw.eq_ignore_ascii_case("\"BinaryQuadraticModel\""))
        {
            return Err(kind.unexpected("the type BinaryQuadraticModel"));
        }
        if let Some(flag) = self.find("use_bytes").filter(|flag| flag.raw == "true") {
            return Err(flag.error("the biases are packed as bytes: save the model with use_bytes=False"));
        }
        for (count, list) in [("num_variables", "variable_labels"), ("num_interactions", "quadratic_biases")]
        {
            let Some(stated) = self.find(count).filter(|stated| stated.raw != "null") else { continue };
            let found = self.get(list)?.items()?.count();
            if stated.number()? != found as f64 {
                return Err(stated
                    .error(format!("`{count}` is {}, but `{list}` has {found} items", shown(stated.raw))));
            }
        }
        Ok(())
    }

    /// The labels. If a number and a text would look the same, all texts get quotes.
    fn labels(&self) -> Result<Labels> {
        let list = self.get("variable_labels")?;
        let mut twice = String::new();
        for quoted in [false, true] {
            let (mut names, mut ends) = (String::new(), vec![0]);
            for item in list.items()? {
                names += &item.label(quoted, 0)?;
                push(&mut ends, names.len())?;
            }
            let lookup =
                Lookup::new(Labels::from_names(ends.windows(2).map(|ends| &names[ends[0]..ends[1]]))?)?;
            match lookup.repeated() {
                Some(variable) => twice = shown(&lookup.labels.get(variable)),
                None => return Ok(lookup.labels),
            }
        }
        Err(list.error(format!("the label {twice} is given twice")))
    }
}

pub(in crate::io) fn read(text: &Text) -> Result<ModelFile> {
    let first = first_line(text).ok_or_else(|| text.error("the file does not start with a JSON object"))?;
    let object = Object::parse(first)?;
    object.check_description()?;
    let n = object.get("variable_labels")?.items()?.count();
    let linear = object.list("linear_biases", n, "variable_labels")?;
    let (labels, vartype) = (object.labels()?, object.get("variable_type")?);
    let mut model = match vartype.string()?.trim().to_ascii_lowercase().as_str() {
        "spin" => Quadratic::spin(n)?,
        "binary" => Quadratic::binary(n)?,
        _ => return Err(vartype.unexpected("SPIN or BINARY")),
    };
    let offset = object.get("offset")?;
    model.add_offset(offset.number()?).map_err(|error| offset.error(error))?;
    for (variable, bias) in linear.enumerate() {
        model.add_linear(variable, bias.number()?).map_err(|error| bias.error(error))?;
    }
    let biases = object.get("quadratic_biases")?.items()?;
    let len = biases.clone().count();
    let heads = object.list("quadratic_head", len, "quadratic_biases")?;
    let tails = object.list("quadratic_tail", len, "quadratic_biases")?;
    for (bias, (head, tail)) in biases.zip(heads.zip(tails)) {
        model
            .add_quadratic(head.index(n)?, tail.index(n)?, bias.number()?)
            .map_err(|error| bias.error(error))?;
    }
    let mut file = ModelFile::new(Content::Quadratic(model), labels, Format::Bqm);
    file.notices.extend(text.rows().take_while(|row| row.number < first.number).map(title_notice));
    file.warnings.extend(legacy_warning(text, file.labels.iter()));
    Ok(file)
}
