//! The names that a file gives to its vertices.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use crate::error::{Result, require};
use crate::graph::with_room;

/// A label for each vertex. A clone shares the storage, and consecutive numbers take none.
///
/// ```
/// let labels = foresample::io::Labels::numbered(1, 3);
/// assert_eq!(labels.iter().collect::<Vec<_>>(), ["1", "2", "3"]);
/// ```
#[derive(Clone)]
pub struct Labels(Store);

#[derive(Clone)]
enum Store {
    Consecutive {
        first: u64,
        count: usize,
    },
    Numbers(Arc<Vec<u32>>),
    /// Label `i` is `text[bounds[i]..bounds[i + 1]]`.
    Names {
        text: Arc<String>,
        bounds: Arc<Vec<usize>>,
    },
}

impl Labels {
    /// The `count` labels `first`, `first + 1` and so on.
    pub fn numbered(first: u64, count: usize) -> Self {
        Self(Store::Consecutive { first, count })
    }

    /// Labels that are the given numbers, which must be ascending and distinct.
    pub(super) fn from_numbers(numbers: Vec<u32>) -> Self {
        match numbers[..] {
            [first, .., last] if (last - first) as usize + 1 == numbers.len() => {
                Self::numbered(first.into(), numbers.len())
            }
            _ => Self(Store::Numbers(Arc::new(numbers))),
        }
    }

    pub(super) fn from_names<S: AsRef<str>>(names: impl Iterator<Item = S> + Clone) -> Result<Self> {
        let (count, bytes) =
            names.clone().fold((0, 0), |(count, bytes), name| (count + 1, bytes + name.as_ref().len()));
        let (mut text, mut bounds) = (super::text::string_with_room(bytes)?, with_room(count + 1)?);
        bounds.push(0);
        for name in names {
            text.push_str(name.as_ref());
            bounds.push(text.len());
        }
        Ok(Self(Store::Names { text: Arc::new(text), bounds: Arc::new(bounds) }))
    }

    /// The number of labels.
    pub fn len(&self) -> usize {
        match &self.0 {
            Store::Consecutive { count, .. } => *count,
            Store::Numbers(numbers) => numbers.len(),
            Store::Names { bounds, .. } => bounds.len() - 1,
        }
    }

    pub(super) fn check_count(&self, variables: usize) -> Result<()> {
        require!(self.len() == variables, "{variables} variables need as many labels, not {}", self.len());
        Ok(())
    }

    /// Whether there are no labels.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The label of `vertex`.
    ///
    /// # Panics
    /// If `vertex` is not below [`len`](Self::len).
    pub fn get(&self, vertex: usize) -> Cow<'_, str> {
        assert!(vertex < self.len(), "vertex {vertex} has no label");
        match &self.0 {
            Store::Consecutive { first, .. } => (u128::from(*first) + vertex as u128).to_string().into(),
            Store::Numbers(numbers) => numbers[vertex].to_string().into(),
            Store::Names { text, bounds } => text[bounds[vertex]..bounds[vertex + 1]].into(),
        }
    }

    /// The labels in the order of the vertices.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Cow<'_, str>> + Clone {
        (0..self.len()).map(|vertex| self.get(vertex))
    }
}

impl PartialEq for Labels {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().eq(other.iter())
    }
}

impl Eq for Labels {}

impl fmt::Debug for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Labels({}, from {:?})", self.len(), self.iter().take(3).collect::<Vec<_>>())
    }
}
