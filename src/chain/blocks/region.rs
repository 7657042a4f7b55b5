//! Sets of variables with the tables that count over them, and how they fall into connected parts.

use crate::model::Reduced;

/// Variables in ascending order, and tables. A table's other variables are taken as given.
#[derive(Clone, Debug, Default)]
pub struct Region {
    pub variables: Vec<u32>,
    pub tables: Vec<u32>,
}

impl Region {
    /// Every variable that has a choice, and every table.
    pub fn whole(model: &Reduced) -> Self {
        Self {
            variables: (0..model.variables() as u32).filter(|&variable| model.domain(variable) > 1).collect(),
            tables: (0..model.tables.len() as u32).collect(),
        }
    }

    /// Where `variable` stands among its variables.
    pub fn place(&self, variable: u32) -> Option<usize> {
        self.variables.binary_search(&variable).ok()
    }

    /// The places of those variables of a table that it has.
    pub fn places_in(&self, model: &Reduced, table: u32) -> impl Iterator<Item = usize> {
        model.table(table).variables().filter_map(|variable| self.place(variable))
    }

    /// Its connected parts, by their least variables. A table that has none of its variables is left out.
    pub fn components(&self, model: &Reduced) -> Vec<Self> {
        let mut sets = crate::graph::Sets::new(self.variables.len());
        let mut join = |&table: &u32| {
            self.places_in(model, table).reduce(|first, other| {
                sets.join(first, other);
                first
            })
        };
        let firsts = Vec::from_iter(self.tables.iter().map(&mut join));
        let (mut parts, mut part_of) = (Vec::<Self>::new(), Vec::with_capacity(self.variables.len()));
        for (place, &variable) in self.variables.iter().enumerate() {
            let part = part_of.get(sets.root(place)).copied().unwrap_or_else(|| {
                parts.push(Self::default());
                parts.len() - 1
            });
            part_of.push(part);
            parts[part].variables.push(variable);
        }
        for (&table, first) in self.tables.iter().zip(firsts) {
            first.into_iter().for_each(|place| parts[part_of[place]].tables.push(table));
        }
        parts
    }

    /// All of `parts`, which share nothing.
    pub fn union<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.variables.extend(&part.variables);
            all.tables.extend(&part.tables);
        }
        all.variables.sort_unstable();
        all.tables.sort_unstable();
        all
    }
}
