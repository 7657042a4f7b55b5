//! The state in which a chain starts.

use std::sync::OnceLock;

use rand::Rng;

use super::{ChainKey, Composition, color_search};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::model::{Coloring, Kind, Model, Value};
use crate::random::{below, shuffle};
use crate::watch::{Control, Watch};

/// Where the chains start.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Init {
    /// A random state for each chain, which meets the model's hard constraints.
    #[default]
    Random,
    /// Every variable at its first value, which for a spin is -1.
    Zeros,
    /// Every variable at its second value, which for a spin is 1.
    Ones,
    /// These states. Chain `c` takes number `c` modulo their count, so a single state serves every chain.
    States(Vec<Vec<Value>>),
}

/// Makes the starting state of each chain.
pub struct Starts<'a> {
    model: &'a Model,
    init: &'a Init,
    /// The counts that a random start must have, if any, and the control that can cancel the search for one.
    conserved: Option<(Composition, &'a Control)>,
    /// The search is slow and needs no seed, so all chains that fall back on it share one result.
    searched: OnceLock<Option<Vec<Value>>>,
}

impl<'a> Starts<'a> {
    pub fn new(model: &'a Model, init: &'a Init) -> Self {
        Self { model, init, conserved: None, searched: OnceLock::new() }
    }

    /// Has all starts agree in the count of each value. It is an error if the given states, or the `shares`, do not.
    pub fn conserving(self, shares: Option<&[f64]>, control: &'a Control) -> Result<Self> {
        Ok(Self { conserved: Some((Composition::of_run(self.model, self.init, shares)?, control)), ..self })
    }

    /// The start of a chain, in the engines' values.
    pub fn state(&self, chain: usize, key: ChainKey) -> Result<Vec<Value>> {
        let rng = &mut key.start_rng();
        let mut state = match (self.init, &self.conserved, self.model.coding()) {
            (Init::Random, Some((composition, control)), _) => {
                self.or_first(composition.random_start(self.model, key, &Watch::of(control)))?
            }
            (Init::Random, None, Some(coding)) => self.or_first(coding.constraints.search(rng))?,
            _ => self.plain(chain, rng)?,
        };
        match self.model.encode(&mut state) {
            Some(variable) if matches!(self.init, Init::States(_)) => Err(Error::Infeasible(format!(
                "the start gives variable {variable} a value that the evidence or a zero rules out"
            ))),
            _ => Ok(state),
        }
    }

    /// Where a search is hard enough to fail by chance, a chain that has `found` nothing shares the first one's start.
    fn or_first(&self, found: Result<Vec<Value>>) -> Result<Vec<Value>> {
        if matches!(found, Err(Error::Cancelled)) {
            return found;
        }
        let first = self.searched.get_or_init(|| found.as_ref().ok().cloned());
        found.or_else(|error| first.clone().ok_or(error))
    }

    fn plain(&self, chain: usize, rng: &mut impl Rng) -> Result<Vec<Value>> {
        let (model, n) = (self.model, self.model.variables());
        let given = match (self.init, &model.kind) {
            (Init::Random, Kind::Hardcore(hardcore)) => {
                return Ok(independent_set(&hardcore.graph, hardcore.log_fugacity.is_finite(), rng));
            }
            (Init::Random, Kind::Coloring(coloring)) => return self.proper_coloring(coloring, rng),
            (Init::Random, Kind::Pairwise(energies)) => return energies.random_start(rng),
            (Init::Random, Kind::Ising(_) | Kind::Potts(_) | Kind::Factors(_) | Kind::Custom(_)) => {
                return Ok((0..n)
                    .map(|vertex| below(rng.next_u64(), model.domain(vertex)) as Value)
                    .collect());
            }
            (Init::Zeros, _) => vec![0; n],
            (Init::Ones, _) => vec![1; n],
            (Init::States(states), _) => states.get(chain % states.len().max(1)).cloned().unwrap_or_default(),
        };
        model.check_state(&given)?;
        Ok(given)
    }

    fn proper_coloring(
        &self,
        Coloring { graph, colors, .. }: &Coloring,
        rng: &mut impl Rng,
    ) -> Result<Vec<Value>> {
        if let Some(state) = random_greedy(graph, *colors, rng) {
            return Ok(state);
        }
        let graph = &graph.whole()?;
        let Some(found) = self.searched.get_or_init(|| color_search::search(graph, *colors)) else {
            return Err(Error::Infeasible(format!(
                "too few colours: no proper colouring with {colors} was found, and there may be none; \
                 a greedy colouring of this graph uses {}",
                color_search::by_saturation(graph).into_iter().max().map_or(1, |last| last + 1)
            )));
        };
        let mut names: Vec<Value> = (0..*colors).collect();
        shuffle(&mut names, rng);
        Ok(found.iter().map(|&color| names[usize::from(color)]).collect())
    }
}

/// The most orderly states that `model` plainly has. Without `both_signs`, one stands for its mirror image too.
pub fn ordered_starts(model: &Model, both_signs: bool) -> Vec<Vec<Value>> {
    let (graph, n) = (model.graph(), model.variables());
    let in_turn = |value_of: &dyn Fn(usize, &[Value]) -> Value| {
        let mut state = Vec::with_capacity(n);
        (0..n).for_each(|vertex| state.push(value_of(vertex, &state)));
        state
    };
    let earlier = |vertex: usize| graph.neighbors(vertex).filter(move |&(other, _)| other < vertex);
    let first_free = |vertex: usize, state: &[Value]| {
        let mut taken = Vec::from_iter(earlier(vertex).map(|(other, _)| state[other]));
        taken.sort_unstable();
        taken.into_iter().fold(0, |free, color| free + Value::from(color == free))
    };
    let mut states = match &model.kind {
        Kind::Hardcore(_) => {
            vec![in_turn(&|vertex, state| earlier(vertex).all(|(other, _)| state[other] == 0).into())]
        }
        Kind::Coloring(_) => vec![in_turn(&first_free)],
        Kind::Potts(_) => vec![vec![0; n]],
        Kind::Ising(_) if !both_signs && model.is_symmetric() => vec![vec![0; n]],
        Kind::Ising(_) | Kind::Factors(_) | Kind::Pairwise(_) | Kind::Custom(_) => {
            vec![vec![0; n], in_turn(&|vertex, _| (model.domain(vertex) - 1) as Value)]
        }
    };
    states.retain(|state| model.check_state(state).is_ok());
    states.into_iter().map(|state| model.nearest(state)).collect()
}

/// Occupies each vertex in turn with probability 1/2, unless a neighbour is occupied.
fn independent_set(graph: &Graph, may_occupy: bool, rng: &mut impl Rng) -> Vec<Value> {
    let (mut state, mut rows) = (vec![0; graph.vertex_count()], graph.rows_from(0));
    for vertex in 0..state.len() {
        let (wanted, row) = (below(rng.next_u64(), 2) == 1 && may_occupy, rows.next_row());
        state[vertex] = Value::from(wanted && row.iter().all(|&other| state[other as usize] == 0));
    }
    state
}

/// Gives each vertex in turn the first free colour from a random one on, unless it runs out of colours.
fn random_greedy(graph: &Graph, colors: Value, rng: &mut impl Rng) -> Option<Vec<Value>> {
    let colors = usize::from(colors);
    let mut state: Vec<Value> = Vec::with_capacity(graph.vertex_count());
    let (mut last_barred_for, mut rows) = (vec![usize::MAX; colors], graph.rows_from(0));
    for vertex in 0..graph.vertex_count() {
        for &color in rows.next_row().iter().filter_map(|&other| state.get(other as usize)) {
            last_barred_for[usize::from(color)] = vertex;
        }
        let first = below(rng.next_u64(), colors);
        state.push((first..colors).chain(0..first).find(|&color| last_barred_for[color] != vertex)? as Value);
    }
    Some(state)
}
