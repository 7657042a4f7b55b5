//! What a job's model is made from: a name, or something in memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::Error as _;
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::choices::{lossy, lossy_if_any};
use crate::error::{Result, require};
use crate::graph::Graph;
use crate::io::{Content, Format, Labels, ModelFile};
use crate::model::{
    Coloring, Constrained, FactorGraph, Hardcore, Ising, Model, Pairwise, Potts, Quadratic, StoredArrays,
    StoredRows, StoredTables, StoredTerms, Weights, no_weights,
};

/// What a job's model is made from. It converts from any of these:
///
/// - A string or a path: a file, `-` for standard input, or a generator such as `torus:64x64`.
/// - A [`Graph`], a [`Quadratic`], a [`Pairwise`], a [`FactorGraph`], a [`Constrained`] or a [`ModelFile`]. A stored job or a checkpoint holds all of it.
/// - A [`Model`] that is already built. A job on one cannot be stored, and so can have no checkpoint.
#[derive(Clone, Debug)]
pub struct Source {
    pub(crate) name: Option<PathBuf>,
    /// With a name too, this is what was read from there.
    pub(super) held: Option<Held>,
}

#[derive(Clone, Debug)]
pub struct Held {
    pub matter: Matter,
    pub labels: Labels,
    /// What was dropped, changed or guessed at on the way here.
    pub remarks: Vec<String>,
    /// The format of the file, if it was read from one.
    pub format: Option<Format>,
    /// What a front end wants back when the run is resumed.
    note: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Matter {
    Content(Arc<Content>),
    Built(Model),
}

impl Held {
    pub fn numbered(matter: Matter) -> Self {
        let variables = match &matter {
            Matter::Built(model) => model.variables(),
            Matter::Content(content) => match &**content {
                Content::Graph(graph) => graph.vertex_count(),
                Content::Quadratic(terms) => terms.variables(),
                Content::Factors(tables) => tables.variables(),
                Content::Pairwise(arrays) => arrays.variables(),
                Content::Constrained(rows) => rows.variables(),
            },
        };
        let labels = match &matter {
            Matter::Content(content) => Labels::numbered(0, variables).with_numbers_of(content),
            Matter::Built(_) => Labels::numbered(0, variables),
        };
        Self { matter, labels, remarks: Vec::new(), format: None, note: None }
    }

    fn label(&mut self, labels: Labels, value_names: &[Vec<String>]) -> Result<()> {
        labels.check_count(self.labels.len())?;
        self.labels = match &self.matter {
            Matter::Content(content) if !value_names.is_empty() => {
                require!(
                    matches!(**content, Content::Factors(_)),
                    "only a factor graph has names for its values"
                );
                let domain = |variable| {
                    if let Content::Factors(tables) = &**content { tables.domain(variable) } else { 0 }
                };
                labels.with_value_names(value_names, domain)?
            }
            Matter::Content(content) => labels.with_numbers_of(content),
            Matter::Built(_) => labels,
        };
        Ok(())
    }
}

impl From<ModelFile> for Held {
    fn from(ModelFile { content, labels, format, notices, warnings }: ModelFile) -> Self {
        let labels = labels.with_numbers_of(&content);
        let (matter, remarks) = (Matter::Content(content.into()), [notices, warnings].concat());
        Self { matter, labels, remarks, format: Some(format), note: None }
    }
}

impl Source {
    pub(crate) const NONE: Self = Self { name: None, held: None };

    /// What is held of it, unless that is a model that is already built.
    pub(super) fn content(&self) -> Option<&Content> {
        if let Matter::Content(content) = &self.held.as_ref()?.matter { Some(content) } else { None }
    }

    /// This source with other `weights`, and the same labels.
    pub(super) fn with_weights<T: Copy + Into<f64>>(&self, weights: Weights<T>) -> Result<Self> {
        let (content, remarks) = match self.content() {
            Some(Content::Quadratic(terms)) => (Content::Quadratic(terms.with_weights(weights)?), Vec::new()),
            Some(Content::Pairwise(arrays)) => {
                arrays.with_weights(weights).map(|(arrays, remarks)| (Content::Pairwise(arrays), remarks))?
            }
            Some(Content::Graph(_) | Content::Factors(_) | Content::Constrained(_)) | None => {
                return Err(no_weights());
            }
        };
        let matter = Matter::Content(content.into());
        Ok(Self {
            name: None,
            held: self.held.clone().map(|held| Held { matter, remarks, format: None, ..held }),
        })
    }

    /// This source by its name alone, if it has one.
    pub(super) fn by_name(&self) -> Self {
        self.name.clone().map_or_else(|| self.clone(), Self::from)
    }
}

/// For the Python package.
#[doc(hidden)]
impl Source {
    pub fn with_remarks(mut self, remarks: Vec<String>) -> Self {
        self.held.iter_mut().for_each(|held| held.remarks.clone_from(&remarks));
        self
    }

    pub fn with_names(
        mut self,
        names: &[String],
        value_names: &[Vec<String>],
        note: Option<String>,
    ) -> Result<Self> {
        if let Some(held) = self.held.as_mut().filter(|_| self.name.is_none()) {
            held.label(Labels::from_names(names.iter())?, value_names)?;
            held.note = note;
        }
        Ok(self)
    }

    pub fn labels(&self) -> Option<&Labels> {
        self.held.as_ref().map(|held| &held.labels)
    }

    pub fn note(&self) -> Option<&str> {
        self.held.as_ref()?.note.as_deref()
    }
}

macro_rules! into_source {
    ($($($from:ty),* => |$value:ident| $source:expr;)*) => {$($(
        impl From<$from> for Source {
            fn from($value: $from) -> Self {
                $source
            }
        }
    )*)*};
}

fn held(held: Held) -> Source {
    Source { name: None, held: Some(held) }
}

into_source! {
    &str, String, &Path => |name| PathBuf::from(name).into();
    PathBuf => |name| Self { name: Some(name), held: None };
    Graph => |graph| Content::Graph(graph).into();
    Quadratic => |terms| Content::Quadratic(terms).into();
    FactorGraph => |tables| Content::Factors(tables).into();
    Pairwise => |arrays| Content::Pairwise(arrays).into();
    Constrained => |rows| Content::Constrained(rows).into();
    Content => |content| held(Held::numbered(Matter::Content(content.into())));
    ModelFile => |file| held(file.into());
    Model => |model| held(Held::numbered(Matter::Built(model)));
    &Model, Ising, Potts, Hardcore, Coloring => |model| Model::from(model).into();
}

/// A source that is held in memory, as it is stored. Any other is stored as its name.
#[derive(Serialize, Deserialize)]
struct Stored {
    #[serde(default, serialize_with = "lossy_if_any")]
    name: Option<PathBuf>,
    content: StoredContent,
    labels: StoredLabels,
    #[serde(default)]
    value_names: Vec<Vec<String>>,
    #[serde(default)]
    remarks: Vec<String>,
    #[serde(default)]
    format: Option<Format>,
    #[serde(default)]
    note: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredContent {
    Graph { vertices: usize, edges: Vec<(usize, usize, f64)> },
    Quadratic(StoredTerms),
    Factors(StoredTables),
    Pairwise(StoredArrays),
    Constrained(StoredRows),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredLabels {
    From(u64),
    Names(Vec<String>),
}

impl Stored {
    fn of(name: &Option<PathBuf>, held: &Held) -> Option<Self> {
        let Held { matter: Matter::Content(content), labels, remarks, format, note } = held else {
            return None;
        };
        let content = match &**content {
            Content::Graph(graph) => {
                StoredContent::Graph { vertices: graph.vertex_count(), edges: graph.edges().collect() }
            }
            Content::Quadratic(terms) => StoredContent::Quadratic(StoredTerms::of(terms)),
            Content::Factors(tables) => StoredContent::Factors(StoredTables::of(tables)),
            Content::Pairwise(arrays) => StoredContent::Pairwise(StoredArrays::of(arrays)),
            Content::Constrained(rows) => StoredContent::Constrained(StoredRows::of(rows)),
        };
        let names = || StoredLabels::Names(labels.iter().map(String::from).collect());
        Some(Self {
            name: name.clone(),
            content,
            labels: labels.counts_from().map_or_else(names, StoredLabels::From),
            value_names: labels.value_names(),
            remarks: remarks.clone(),
            format: *format,
            note: note.clone(),
        })
    }

    fn load(self) -> Result<Source> {
        let Self { name, content, labels, value_names, remarks, format, note } = self;
        let content = match content {
            StoredContent::Graph { vertices, edges } => {
                Content::Graph(Graph::from_weighted_edges(vertices, edges)?)
            }
            StoredContent::Quadratic(terms) => Content::Quadratic(terms.load()?),
            StoredContent::Factors(tables) => Content::Factors(tables.load()?),
            StoredContent::Pairwise(arrays) => Content::Pairwise(arrays.load()?),
            StoredContent::Constrained(rows) => {
                Content::Constrained(rows.load(|variable| match &labels {
                    StoredLabels::Names(names) if variable < names.len() => names[variable].clone(),
                    _ => variable.to_string(),
                })?)
            }
        };
        let mut held = Held { remarks, format, note, ..Held::numbered(Matter::Content(content.into())) };
        let labels = match labels {
            StoredLabels::From(first) => Labels::numbered(first, held.labels.len()),
            StoredLabels::Names(names) => Labels::from_names(names.iter())?,
        };
        held.label(labels, &value_names)?;
        Ok(Source { name, held: Some(held) })
    }
}

impl Serialize for Source {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Some(held) = &self.held else { return lossy(self.name.as_deref().unwrap_or(Path::new("")), to) };
        let cause = "a model that is already built cannot be stored: give the job its graph, terms or tables";
        Stored::of(&self.name, held).ok_or_else(|| S::Error::custom(cause))?.serialize(to)
    }
}

impl<'de> Deserialize<'de> for Source {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Either;

        impl<'de> serde::de::Visitor<'de> for Either {
            type Value = Source;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("the name of a file or a generator, or a stored model")
            }

            fn visit_str<E: serde::de::Error>(self, name: &str) -> Result<Source, E> {
                Ok(name.into())
            }

            fn visit_map<A: serde::de::MapAccess<'de>>(self, map: A) -> Result<Source, A::Error> {
                let stored = Stored::deserialize(serde::de::value::MapAccessDeserializer::new(map))?;
                stored.load().map_err(A::Error::custom)
            }
        }

        from.deserialize_any(Either)
    }
}
