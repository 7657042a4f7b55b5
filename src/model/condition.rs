//! The quantities of Feng, Hayes and Yin that say how far a model's chain can be run in parallel, and whether it mixes.

use super::{Ising, Kind, LocalModel, Model, Value, with_local};

/// A vertex's filters are searched if that takes at most this many evaluations, and all vertices at most the next.
const MOST_FOR_VERTEX: f64 = 1e6;
const MOST_IN_ALL: f64 = 1e8;

/// The constant `C` of the paper's condition: the largest degree, times the most by which one neighbour's value can
/// change the chance that a vertex accepts its Metropolis proposal. The distributed time grows as `1 + 2C`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lipschitz {
    /// The least `C` that meets the condition, or else an upper bound on it.
    pub constant: f64,
    /// False if it is a bound, because the neighbourhoods have too many states to search.
    pub is_exact: bool,
}

impl Model {
    /// The paper's Lipschitz constant.
    pub fn lipschitz(&self) -> Lipschitz {
        let inner = self.inner();
        let (graph, mut budget) = (inner.graph(), MOST_IN_ALL);
        let mut state = vec![0; self.variables()];
        let mut change = |vertex: usize| match &self.kind {
            Kind::Coloring(coloring) => {
                (if coloring.colors == 1 { 0.0 } else { 2.0 / f64::from(coloring.colors) }, true)
            }
            Kind::Hardcore(hardcore) => (1.0 / (1.0 + libm::exp(-hardcore.log_fugacity)), true),

            kind => {
                if let Kind::Ising(ising) = kind
                    && let Some(change) = of_equal_weights(ising, vertex)
                {
                    return (change, true);
                }
                let states: f64 =
                    graph.neighbors(vertex).map(|(other, _)| inner.domain(other) as f64).product();
                let widest = graph.neighbors(vertex).map(|(other, _)| inner.domain(other)).sum::<usize>();
                let cost = states * (inner.domain(vertex).pow(2) * widest) as f64;
                if cost > MOST_FOR_VERTEX.min(budget) {
                    return (upper_bound(&inner, vertex), false);
                }
                budget -= cost;
                (with_local!(inner, local => search(local, vertex, &mut state)), true)
            }
        };
        let (mut found, mut bounded) = (0.0f64, 0.0f64);
        for (change, is_exact) in
            (0..self.variables()).filter(|&vertex| !graph.row(vertex).is_empty()).map(&mut change)
        {
            if is_exact { found = found.max(change) } else { bounded = bounded.max(change) }
        }
        Lipschitz { constant: graph.max_degree() as f64 * found.max(bounded), is_exact: found >= bounded }
    }

    /// Whether a colouring, hardcore or Ising model is in the uniqueness regime of its largest degree, by the
    /// thresholds that the paper quotes. `None` for other models, under evidence, and beyond the threshold where unequal weights or a
    /// field leave it open.
    pub fn uniqueness(&self) -> Option<bool> {
        let (graph, degree) = (self.graph(), self.graph().max_degree() as f64);
        match &self.kind {
            _ if self.is_coded() => None,
            Kind::Coloring(coloring) => Some(f64::from(coloring.colors) >= degree + 1.0),
            Kind::Hardcore(_) if degree <= 2.0 => Some(true),
            Kind::Hardcore(hardcore) => Some(
                hardcore.log_fugacity
                    < (degree - 1.0) * libm::log(degree - 1.0) - degree * libm::log(degree - 2.0),
            ),
            Kind::Ising(ising) => {
                let sizes = || graph.edges().map(|(_, _, weight)| weight.abs());
                let most = sizes().fold(0.0, f64::max);
                let is_unique = most == 0.0 || -libm::expm1(-2.0 * ising.beta.abs() * most) < 2.0 / degree;
                let is_plain = || {
                    sizes().all(|size| size == most)
                        && (0..self.variables()).all(|vertex| ising.field(vertex) == 0.0)
                };
                (is_unique || is_plain()).then_some(is_unique)
            }
            Kind::Potts(_) | Kind::Factors(_) | Kind::Pairwise(_) | Kind::Custom(_) => None,
        }
    }

    /// The paper's `2T + 8 ln n`: a continuous time in which, with high probability, a chain takes at least `nT` steps.
    pub fn padded_time(&self, time: f64) -> f64 {
        2.0 * time + 8.0 * libm::log(self.variables() as f64)
    }
}

/// The chance of accepting a move with this log ratio.
fn filter(log_ratio: f64) -> f64 {
    libm::exp(log_ratio.min(0.0))
}

/// Where all of a spin's weights are of one size, only the number of neighbours that pull it up matters.
fn of_equal_weights(ising: &Ising, vertex: usize) -> Option<f64> {
    let mut sizes = ising.graph.neighbors(vertex).map(|(_, weight)| weight.abs());
    let (degree, size) = (sizes.len(), sizes.next()?);
    let accepts = |to: Value, ups: usize| {
        filter(ising.ratio_from_sum(vertex, to, size * (2.0 * ups as f64 - degree as f64)))
    };
    let changes =
        (0..degree).flat_map(|ups| [0, 1].map(|to| (accepts(to, ups + 1) - accepts(to, ups)).abs() / 2.0));
    sizes.all(|other| other == size).then(|| changes.fold(0.0, f64::max))
}

fn upper_bound(model: &Model, vertex: usize) -> f64 {
    let most = model.graph().neighbors(vertex).map(|(_, weight)| weight.abs()).fold(0.0, f64::max);
    let change =
        |beta: f64, energy: f64| if energy == 0.0 { 0.0 } else { -libm::expm1(-beta.abs() * energy) };
    match &model.kind {
        Kind::Ising(ising) => change(ising.beta, 4.0 * most) / 2.0,
        Kind::Potts(potts) => {
            let colors = f64::from(potts.colors);
            (change(potts.beta, 2.0 * most) + (colors - 2.0).max(0.0) * change(potts.beta, most)) / colors
        }
        Kind::Hardcore(_) | Kind::Coloring(_) | Kind::Factors(_) | Kind::Pairwise(_) | Kind::Custom(_) => 1.0,
    }
}

/// Tries every state of the neighbours.
fn search(model: &impl LocalModel, vertex: usize, state: &mut [Value]) -> f64 {
    let (row, values) = (model.graph().row(vertex), 0..model.domain(vertex));
    let domains = || row.iter().map(|&other| usize::from(model.domain(other as usize)));
    let weights = Vec::from_iter(values.clone().map(|to| libm::exp(model.log_prior_ratio(vertex, 0, to))));
    let (states, total, mut most) = (domains().product::<usize>(), weights.iter().sum::<f64>(), 0.0f64);
    for from in values.clone() {
        // For each neighbour and each two of its values, the mean over the proposals of the largest change.
        let mut means: Vec<Vec<f64>> = domains().map(|domain| vec![0.0; domain * domain]).collect();
        for to in values.clone().filter(|&to| to != from) {
            let accepts = |mut number: usize| {
                for (&other, domain) in row.iter().zip(domains()) {
                    (state[other as usize], number) = ((number % domain) as Value, number / domain);
                }
                filter(model.log_ratio(vertex, from, to, state).expect("a plain state has no flags"))
            };
            let (filters, mut stride) = (Vec::from_iter((0..states).map(accepts)), 1);
            for (means, domain) in means.iter_mut().zip(domains()) {
                let mut changes = vec![0.0f64; domain * domain];
                for (number, a) in
                    (0..states).flat_map(|number| (0..number / stride % domain).map(move |a| (number, a)))
                {
                    let b = number / stride % domain;
                    changes[a * domain + b] = changes[a * domain + b]
                        .max((filters[number] - filters[number - (b - a) * stride]).abs());
                }
                means
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(mean, change)| *mean += change * weights[usize::from(to)] / total);
                stride *= domain;
            }
        }
        most = means.into_iter().flatten().fold(most, f64::max);
    }
    most
}
