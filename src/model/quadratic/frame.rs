//! What a quadratic model is apart from its numbers, and how numbers for it become an Ising model.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use fearless_simd::{Level, dispatch};

use super::{Quadratic, checked, layers};
use crate::error::{Error, Result, require};
use crate::graph::{Graph, MAX_WEIGHT, WEIGHT_RULE, with_room};
use crate::model::{Ising, Weights};

/// All that new weights leave as it is. A clone shares the pairs.
#[derive(Clone, Debug)]
pub struct Frame {
    pub variables: usize,
    pub has_spins: bool,
    pub offset: f64,
    pub pairs: Arc<Pairs>,
}

/// The two variables of each quadratic term.
#[derive(Clone, Debug, Default)]
pub struct Pairs {
    /// In the order in which the terms were added, each with the lower variable first.
    ends: Vec<(u32, u32)>,
    /// In a restricted Boltzmann machine, the number of visible units.
    visible: Option<usize>,
    layout: OnceLock<Layout>,
}

/// How the terms fall on the edges of a graph.
#[derive(Clone, Debug)]
struct Layout {
    graph: Graph,
    /// The numbers of the terms in the order of the edges, unless each edge has the term with its own number.
    order: Option<Vec<u32>>,
}

impl Pairs {
    /// Each of this many `visible` units with each of the `hidden` units that follow them.
    pub fn of_layers(visible: usize, hidden: usize) -> Result<Self> {
        let mut ends = with_room(visible * hidden)?;
        let (first, end) = (visible as u32, (visible + hidden) as u32);
        (0..first).for_each(|u| ends.extend((first..end).map(|v| (u, v))));
        Ok(Self { ends, visible: Some(visible), layout: OnceLock::new() })
    }

    pub fn ends(&self) -> &[(u32, u32)] {
        &self.ends
    }

    pub fn visible(&self) -> Option<usize> {
        self.visible
    }

    /// Adds a pair, unless there is no memory for it.
    pub fn push(&mut self, ends: (u32, u32)) -> bool {
        (self.visible, self.layout) = (None, OnceLock::new());
        self.ends.len() < u32::MAX as usize && self.ends.try_reserve(1).map(|()| self.ends.push(ends)).is_ok()
    }

    fn layout(&self, variables: usize) -> Result<&Layout> {
        if let Some(layout) = self.layout.get() {
            return Ok(layout);
        }
        let mut order = None;
        if !self.ends.is_sorted_by(|a, b| a < b) {
            let terms = order.insert(with_room(self.ends.len())?);
            terms.extend(0..self.ends.len() as u32);
            terms.sort_by_key(|&term| self.ends[term as usize]);
        }
        let graph = Graph::from_edges(variables, self.ends.iter().map(|&(u, v)| (u as usize, v as usize)))?;
        Ok(self.layout.get_or_init(|| Layout { graph, order }))
    }
}

impl Frame {
    /// The terms that have these `weights`.
    pub fn filled<T: Copy + Into<f64>>(&self, weights: Weights<T>) -> Result<Quadratic> {
        let (n, m) = (self.variables, self.pairs.ends.len());
        let (linear, biases) = match (weights, self.pairs.visible) {
            (Weights::Quadratic { linear, quadratic }, _) => {
                (terms("linear", &[n], linear, 1.0)?, terms("quadratic", &[m], quadratic, 1.0)?)
            }
            (Weights::Rbm { weights, visible_bias, hidden_bias }, Some(visible)) => {
                let mut linear = terms("visible_bias", &[visible], visible_bias, -1.0)?;
                linear.extend(terms("hidden_bias", &[n - visible], hidden_bias, -1.0)?);
                (linear, terms("weights", &[visible, n - visible], weights, -1.0)?)
            }
            _ => return Err(weights.misfit("quadratic terms")),
        };
        Ok(Quadratic { frame: self.clone(), linear, biases: biases.into() })
    }

    /// The Ising model of these terms, and what must be added to its energy.
    pub fn ising(&self, linear: &[f64], biases: &Arc<Vec<f64>>, beta: f64) -> Result<(Ising, f64)> {
        let Layout { graph, order } = self.pairs.layout(self.variables)?;
        if let Some(visible) = self.pairs.visible {
            return layers::ising((graph, visible), (self.offset, linear, biases), beta);
        }
        let mut of_edges = Cow::Borrowed(&biases[..]);
        if let Some(order) = order {
            let (ends, mut sums) = (&self.pairs.ends, with_room(graph.edge_count())?);
            for same in order.chunk_by(|&a, &b| ends[a as usize] == ends[b as usize]) {
                sums.push(checked(same.iter().map(|&term| biases[term as usize]).sum())?);
            }
            of_edges = sums.into();
        }
        // A variable of 0 and 1 is (s + 1) / 2.
        let (scale, shift) = if self.has_spins { (1.0, 0.0) } else { (0.5, 0.5) };
        let mut fields: Vec<f64> = linear.iter().map(|bias| -scale * bias).collect();
        let (mut offset, mut rest) = (self.offset + shift * linear.iter().sum::<f64>(), &of_edges[..]);
        let weighted = graph.with_weights_by_row(|u, later, weights| {
            let (biases, fields) =
                (rest.split_off(..later.len()).expect("each edge has a bias"), &mut fields[..]);
            let (mut field, mut constant) = (fields[u], offset);
            for ((&v, weight), bias) in later.iter().zip(weights).zip(biases) {
                field -= scale * shift * bias;
                fields[v as usize] -= scale * shift * bias;
                constant += shift * shift * bias;
                *weight = -scale * scale * bias;
            }
            (fields[u], offset) = (field, constant);
        })?;
        // The weights are summed for the grid of the energy, which is only done once the fields are known.
        let mut ising = Ising::new(graph.clone(), beta)?;
        ising.graph = weighted.without_unit_weights();
        Ok((ising.with_fields(&fields)?, offset))
    }
}

/// The `numbers` of the array with this `name` and `shape`, times `sign`.
fn terms<T: Copy + Into<f64>>(name: &str, shape: &[usize], numbers: &[T], sign: f64) -> Result<Vec<f64>> {
    let (len, mut are_in_range) = (shape.iter().product(), true);
    require!(numbers.len() == len, "{name} has {} numbers: it must have {len}", numbers.len());
    let (mut terms, numbers) = (with_room(len)?, numbers.iter().map(|&number| number.into()));
    dispatch!(Level::new(), _ => terms.extend(numbers.map(|number| {
        are_in_range &= number.abs() <= MAX_WEIGHT;
        sign * number
    })));
    if are_in_range {
        return Ok(terms);
    }
    let at = terms.iter().take_while(|number| number.abs() <= MAX_WEIGHT).count();
    let place =
        if let [_, columns] = shape { format!("{}, {}", at / columns, at % columns) } else { at.to_string() };
    Err(Error::Invalid(format!("{name}[{place}] is {:e}: {WEIGHT_RULE}", sign * terms[at])))
}
