//! The names that a file gives to its variables, and to their values.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::lookup::Lookup;
use super::text::{is_number, shown};
use super::{Content, Numbering};
use crate::error::{Result, require};
use crate::graph::with_room;

/// A label for each vertex. A clone shares the storage, and consecutive numbers take none.
///
/// ```
/// let labels = foresample::io::Labels::numbered(1, 3);
/// assert_eq!(labels.iter().collect::<Vec<_>>(), ["1", "2", "3"]);
/// ```
#[derive(Clone)]
pub struct Labels {
    store: Store,
    /// For each variable, the names of its values.
    values: Option<Arc<Vec<Lookup>>>,
    /// Second names of the variables, by which they can be found too.
    pub(super) aliases: Option<Arc<Lookup>>,
    /// The integers that each variable's values stand for, if some do not count from 0.
    pub(super) numberings: Option<Arc<[Numbering]>>,
}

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
    fn new(store: Store) -> Self {
        Self { store, values: None, aliases: None, numberings: None }
    }

    pub(super) fn with_values(self, values: Vec<Lookup>) -> Self {
        Self { values: Some(Arc::new(values)), ..self }
    }

    /// With `names` in place of these labels, which become aliases.
    pub(super) fn renamed(self, names: Self) -> Result<Self> {
        let aliases = Some(Lookup::new(Self::new(self.store))?.into());
        Ok(Self { store: names.store, values: self.values, aliases, numberings: self.numberings })
    }

    /// These labels, with the integers that the values of `content` stand for.
    pub(crate) fn with_numbers_of(self, content: &Content) -> Self {
        let Content::Constrained(rows) = content else { return self };
        let of_bounds =
            |at: usize| Numbering { first: rows.bounds[at].0 as i32, step: 1, count: rows.domain(at) };
        let mut all = Vec::from_iter((0..rows.variables()).map(of_bounds));
        rows.spins.iter().for_each(|&spin| all[spin as usize] = Numbering::SPIN);
        Self { numberings: all.iter().any(|numbering| numbering.first != 0).then(|| all.into()), ..self }
    }

    /// The labels 0, 1 and so on in place of these. The values keep their integers, and lose their names.
    pub(crate) fn by_position(&self) -> Self {
        Self { numberings: self.numberings.clone(), ..Self::numbered(0, self.len()) }
    }

    /// The integers that the values of `variable` stand for, if it is an integer that does not count from 0.
    #[doc(hidden)]
    pub fn numbering(&self, variable: usize) -> Option<Numbering> {
        self.numberings.as_ref()?.get(variable).copied().filter(|numbering| numbering.first != 0)
    }

    /// The `count` labels `first`, `first + 1` and so on.
    pub fn numbered(first: u64, count: usize) -> Self {
        Self::new(Store::Consecutive { first, count })
    }

    /// Labels that are the given numbers, which must be ascending and distinct.
    pub(super) fn from_numbers(numbers: Vec<u32>) -> Self {
        match numbers[..] {
            [first, .., last] if (last - first) as usize + 1 == numbers.len() => {
                Self::numbered(first.into(), numbers.len())
            }
            _ => Self::new(Store::Numbers(Arc::new(numbers))),
        }
    }

    /// The labels of some `vertices` of a graph, which must be ascending and distinct.
    pub(crate) fn of_some(&self, vertices: &[u32]) -> Result<Self> {
        match self.counts_from() {
            Some(0) => Ok(Self::from_numbers(vertices.into())),
            _ => Self::from_names(vertices.iter().map(|&vertex| self.get(vertex as usize))),
        }
    }

    pub(crate) fn from_names<S: AsRef<str>>(names: impl Iterator<Item = S> + Clone) -> Result<Self> {
        let (count, bytes) =
            names.clone().fold((0, 0), |(count, bytes), name| (count + 1, bytes + name.as_ref().len()));
        let (mut text, mut bounds) = (super::text::string_with_room(bytes)?, with_room(count + 1)?);
        bounds.push(0);
        for name in names {
            text.push_str(name.as_ref());
            bounds.push(text.len());
        }
        Ok(Self::new(Store::Names { text: Arc::new(text), bounds: Arc::new(bounds) }))
    }

    /// These labels with `names` for the values of each variable, where none stands for numbers.
    pub(crate) fn with_value_names(
        self,
        names: &[Vec<String>],
        domain: impl Fn(usize) -> usize,
    ) -> Result<Self> {
        self.check_count(names.len())?;
        let lookup = |(variable, names): (usize, &Vec<String>)| match (names.len(), domain(variable)) {
            (0, domain) => Lookup::new(Self::numbered(0, domain)),
            (count, domain) => {
                require!(
                    count == domain,
                    "variable {variable} has {domain} values, but {count} names for them"
                );
                Lookup::new(Self::from_names(names.iter())?)
            }
        };
        Ok(self.with_values(names.iter().enumerate().map(lookup).collect::<Result<_>>()?))
    }

    /// The names of the values of each variable, or nothing if no variable has any.
    #[doc(hidden)]
    pub fn value_names(&self) -> Vec<Vec<String>> {
        let names =
            |variable| (0..).map_while(|value| self.value(variable, value).map(String::from)).collect();
        self.values.as_ref().map_or(Vec::new(), |_| (0..self.len()).map(names).collect())
    }

    /// The first label, if they are consecutive numbers.
    #[doc(hidden)]
    pub fn counts_from(&self) -> Option<u64> {
        if let Store::Consecutive { first, .. } = self.store { Some(first) } else { None }
    }

    /// The number of labels.
    pub fn len(&self) -> usize {
        match &self.store {
            Store::Consecutive { count, .. } => *count,
            Store::Numbers(numbers) => numbers.len(),
            Store::Names { bounds, .. } => bounds.len() - 1,
        }
    }

    pub(crate) fn check_count(&self, variables: usize) -> Result<()> {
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
        match &self.store {
            Store::Consecutive { first, .. } => (u128::from(*first) + vertex as u128).to_string().into(),
            Store::Numbers(numbers) => numbers[vertex].to_string().into(),
            Store::Names { text, bounds } => text[bounds[vertex]..bounds[vertex + 1]].into(),
        }
    }

    /// The labels of each of several lists of variables.
    pub(crate) fn of_scopes(&self, scopes: Vec<Vec<usize>>) -> Vec<Vec<String>> {
        let named = |scope: Vec<usize>| scope.into_iter().map(|variable| self.get(variable).into()).collect();
        scopes.into_iter().map(named).collect()
    }

    /// The labels in the order of the vertices.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Cow<'_, str>> + Clone {
        (0..self.len()).map(|vertex| self.get(vertex))
    }

    /// The name of a variable's value, if the file gave it one. BIF files do.
    pub fn value(&self, variable: usize, value: usize) -> Option<&str> {
        match &self.values_of(variable)?.labels.store {
            Store::Names { text, bounds } => Some(&text[*bounds.get(value)?..*bounds.get(value + 1)?]),
            _ => None,
        }
    }

    fn values_of(&self, variable: usize) -> Option<&Lookup> {
        self.values.as_ref()?.get(variable)
    }

    /// The value that has this name.
    pub(super) fn find_value(&self, variable: usize, name: &str) -> Option<usize> {
        self.values_of(variable)?.find(name)
    }

    /// Whether a number may stand for a value of the variable. Beside names that are numbers it would mislead.
    pub(super) fn takes_numbers(&self, variable: usize) -> bool {
        self.values_of(variable).is_none_or(|names| !names.labels.iter().any(|name| is_number(&name)))
    }

    /// The values of a variable, to follow "must be" in a message.
    pub(super) fn allowed_values(&self, variable: usize, domain: usize) -> String {
        const LISTED: usize = 8;
        let Some(names) = self.values_of(variable) else {
            return self.numbering(variable).unwrap_or(Numbering::plain(false, domain)).allowed();
        };
        let listed = Vec::from_iter(names.labels.iter().take(LISTED).map(|name| shown(&name))).join(", ");
        format!("one of {listed}{}", if domain > LISTED { "..." } else { "" })
    }
}

impl PartialEq for Labels {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self.iter().eq(other.iter())
            && self.values == other.values
            && self.numberings == other.numberings
    }
}

impl Eq for Labels {}

impl fmt::Debug for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Labels({}, from {:?})", self.len(), self.iter().take(3).collect::<Vec<_>>())
    }
}
