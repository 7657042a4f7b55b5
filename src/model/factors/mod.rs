//! Factor graphs: their description, and how it is turned into a model that the engines run.

mod blocks;
mod clauses;
mod constraints;
mod forward;
mod intervention;
mod ising;
mod local;
mod polynomial;
mod reduced;
mod stored;
mod sum;
mod tables;

use std::collections::BTreeMap;
use std::sync::Arc;

use blocks::Blocks;
pub(crate) use constraints::Constraints;
pub use local::Factors;
pub use reduced::{Descendant, Extent, Reduced};
pub use stored::StoredTables;
pub use sum::Sum;
use tables::Tables;

use super::view::View;
use super::{Given, Kind, MAX_DOMAIN, Model, OwnTerms, Span, Value, check_beta, check_value, check_variable};
use crate::error::{Result, require};
use crate::graph::{Graph, MAX_WEIGHT, WEIGHT_RULE, check_room, check_size, with_room};

/// The most entries in one table.
const MAX_TABLE: usize = 1 << 28;
/// The most variables of one factor.
const MAX_ARITY: usize = 64;
/// Roughly the bytes that each stage of setting up a model takes for each variable, and for each variable of each factor.
/// They go to many small lists, whose allocation cannot fail gracefully, so each stage first checks that there is room.
const BYTES_PER_VARIABLE: usize = 240;
const BYTES_PER_TERM: usize = 300;
const FACTORS_PER_CHECK: usize = 1 << 15;

/// A product of tables over variables of any domains: a Markov random field, or a Bayesian network with a table for
/// each conditional distribution.
///
/// The energy of a state is minus the logarithm of the product. A zero is a hard constraint. Equal tables are stored once.
///
/// ```
/// use foresample::{FactorGraph, Marginals, Rule, Sampler};
///
/// let (rain, wet) = (0, 1);
/// let mut network = FactorGraph::new(&[2, 2])?;
/// network.add_factor(&[rain], &[0.8, 0.2])?;
/// network.add_factor(&[rain, wet], &[0.9, 0.1, 0.1, 0.9])?;
/// network.clamp(wet, 1)?;
///
/// let model = network.build(1.0)?;
/// let mut marginals = Marginals::new(&model, 1)?;
/// Sampler::builder(&model).rule(Rule::Gibbs).seed(1).build()?.sample(20_000, |draw| marginals.add(draw))?;
/// assert!((marginals.of(rain)[1] - 0.18 / 0.26).abs() < 0.02);
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FactorGraph {
    domains: Vec<Value>,
    factors: Vec<Factor>,
    tables: Arc<Tables>,
    /// The factors that are too large for tables. Only the graph of a constrained model has any, and users never hold that.
    sums: Vec<Arc<Sum>>,
    evidence: BTreeMap<usize, Value>,
    proposals: BTreeMap<usize, Vec<f64>>,
    /// Whether the values 0 and 1 stand for the spins -1 and 1.
    has_spins: bool,
    /// The total cost from which a state counts as infeasible, as WCSP's upper bound says. Sampling does not heed it.
    pub(crate) ceiling: Option<f64>,
}

#[derive(Clone, Debug)]
struct Factor {
    /// Each variable, and what one step of its value adds to the index.
    scope: Box<[(usize, usize)]>,
    /// The number of its table.
    table: usize,
}

impl FactorGraph {
    /// A variable for each of `domains`, with that many values from 1 to 16384, and no factors yet.
    pub fn new(domains: &[usize]) -> Result<Self> {
        check_size(domains.len() as u128, 0)?;
        for (variable, domain) in domains.iter().enumerate() {
            require!(
                (1..=MAX_DOMAIN).contains(domain),
                "variable {variable} has {domain} values: it must have 1 to {MAX_DOMAIN}"
            );
        }
        let mut narrow = with_room(domains.len())?;
        narrow.extend(domains.iter().map(|&domain| domain as Value));
        Ok(Self {
            domains: narrow,
            factors: Vec::new(),
            tables: Arc::default(),
            sums: Vec::new(),
            evidence: BTreeMap::new(),
            proposals: BTreeMap::new(),
            has_spins: false,
            ceiling: None,
        })
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.domains.len()
    }

    /// The number of values that `variable` can take.
    ///
    /// # Panics
    /// If there is no such variable.
    pub fn domain(&self, variable: usize) -> usize {
        self.domains[variable].into()
    }

    pub(crate) fn has_spins(&self) -> bool {
        self.has_spins
    }

    /// The number of entries that a table over `scope` has. It is an error if no factor may have that scope.
    pub fn table_len(&self, scope: &[usize]) -> Result<usize> {
        require!(
            scope.len() <= MAX_ARITY,
            "a factor has {} variables, more than the limit of {MAX_ARITY}",
            scope.len()
        );
        let mut len = 1;
        for (at, &variable) in scope.iter().enumerate() {
            check_variable(variable, self.variables())?;
            require!(!scope[..at].contains(&variable), "a factor names variable {variable} twice");
            len = self.domain(variable).saturating_mul(len);
        }
        require!(len <= MAX_TABLE, "a factor's table would have more than the limit of {MAX_TABLE} entries");
        Ok(len)
    }

    /// Multiplies by a table over `scope`, in which the last variable changes fastest.
    pub fn add_factor(&mut self, scope: &[usize], table: &[f64]) -> Result<&mut Self> {
        self.check_len(scope, table.len())?;
        let number = self.factors.len();
        let table = Arc::make_mut(&mut self.tables).add_weights(table, |entry| {
            format!("factor {number} has the value {entry}: it must be a finite number, 0 or more")
        })?;
        Ok(self.attach(scope, table))
    }

    /// Adds a table of `energies` over `scope`, in which the last variable changes fastest. That multiplies by
    /// `exp(-energy)`, without its limits of range. An infinite energy is a hard constraint.
    pub fn add_energies(&mut self, scope: &[usize], energies: &[f64]) -> Result<&mut Self> {
        for (at, energy) in energies.iter().enumerate() {
            require!(
                energy.abs() <= MAX_WEIGHT || *energy == f64::INFINITY,
                "factor {} has the energy {energy:e} in entry {at}: {WEIGHT_RULE}, or inf to forbid",
                self.factors.len()
            );
        }
        self.add_logs(scope, energies.iter().map(|energy| 0.0 - energy))
    }

    /// Multiplies by a table that is given by its logarithms, none of which may be NaN or positive infinity.
    pub(crate) fn add_logs(
        &mut self,
        scope: &[usize],
        logs: impl ExactSizeIterator<Item = f64>,
    ) -> Result<&mut Self> {
        self.check_len(scope, logs.len())?;
        let table = Arc::make_mut(&mut self.tables).add_logs(logs)?;
        Ok(self.attach(scope, table))
    }

    /// Multiplies by the table of an earlier `factor` once more, over `scope`. Factors count from 0, in the order in which
    /// they were added.
    pub fn repeat_factor(&mut self, factor: usize, scope: &[usize]) -> Result<&mut Self> {
        require!(
            factor < self.factors.len(),
            "there is no factor {factor}: the model has {}",
            self.factors.len()
        );
        self.check_len(scope, self.table(&self.factors[factor]).len())?;
        Ok(self.attach(scope, self.factors[factor].table))
    }

    /// Multiplies by a factor that is stored by its terms. The graph can then be sampled, but not eliminated.
    pub(crate) fn add_sum(&mut self, sum: Sum) {
        self.sums.push(sum.into());
    }

    pub(crate) fn has_sums(&self) -> bool {
        !self.sums.is_empty()
    }

    /// Checks that a table of `found` entries fits `scope`, and now and then that there is room for more factors.
    fn check_len(&self, scope: &[usize], found: usize) -> Result<()> {
        if (self.factors.len() + 1).is_multiple_of(FACTORS_PER_CHECK) {
            check_room(BYTES_PER_TERM * FACTORS_PER_CHECK + 2 * size_of_val(&self.factors[..]))?;
        }
        let len = self.table_len(scope)?;
        require!(found == len, "factor {} needs {len} values but has {found}", self.factors.len());
        Ok(())
    }

    /// Adds a factor whose `table` is stored already, and fits `scope`.
    fn attach(&mut self, scope: &[usize], table: usize) -> &mut Self {
        let strides = scope.iter().scan(self.tables.logs(table).len(), |stride, &variable| {
            *stride /= self.domain(variable);
            Some((variable, *stride))
        });
        self.factors.push(Factor { scope: strides.collect(), table });
        self
    }

    /// Fixes `variable` at `value`, as evidence.
    pub fn clamp(&mut self, variable: usize, value: usize) -> Result<&mut Self> {
        check_variable(variable, self.variables())?;
        let domain = self.domain(variable);
        check_value(variable, value, domain)?;
        self.evidence.insert(variable, value as Value);
        Ok(self)
    }

    /// Has [`Rule::Metropolis`](crate::Rule::Metropolis) propose the values of `variable` in proportion to
    /// `weights`, and not uniformly. The distribution that is sampled stays the same.
    pub fn set_proposal(&mut self, variable: usize, weights: &[f64]) -> Result<&mut Self> {
        check_variable(variable, self.variables())?;
        let (domain, total) = (self.domain(variable), weights.iter().sum::<f64>());
        require!(
            weights.len() == domain,
            "variable {variable} needs {domain} weights for its proposal, not {}",
            weights.len()
        );
        require!(
            total.is_finite() && weights.iter().all(|&weight| weight > 0.0 && weight >= 1e-12 * total),
            "the proposal of variable {variable} must give each value a finite weight of at least 1e-12 of the whole"
        );
        self.proposals.insert(variable, weights.iter().map(|weight| weight / total).collect());
        Ok(self)
    }

    /// The model with probability proportional to the product to the power `beta`, which is 1 for the product itself.
    ///
    /// # Errors
    /// [`Error::Infeasible`](crate::Error::Infeasible) if the zeros and the evidence plainly allow no state.
    pub fn build(&self, beta: f64) -> Result<Model> {
        check_beta(beta)?;
        require!(beta >= 0.0, "beta is {beta}: for a factor graph it must be 0 or more");
        self.check_room()?;
        let constraints = Constraints::new(self)?;
        let mut blocks = Blocks::new(self, &constraints);
        let (kind, offset) = match (!self.has_sums()).then(|| ising::as_ising(self, &blocks, beta)).flatten()
        {
            Some((ising, offset)) => (Kind::Ising(ising), offset),
            None => {
                let (factors, offset) = Factors::new(self, &blocks, beta)?;
                blocks.has_zeros_left |= factors.sums.may_tie()?;
                (Kind::Factors(factors), offset)
            }
        };
        let scopes = self.factors.iter().map(|factor| factor.variables().collect());
        let graph =
            graph_of(self.variables(), scopes.chain(self.sums.iter().map(|sum| sum.variables().collect())))?;
        let view = View {
            offset,
            has_spins: self.has_spins,
            tables: Some(blocks.into_coding(self, graph, constraints)),
            evidence: None,
            frame: None,
            own_terms: self
                .span()
                .map(|span| Arc::new(OwnTerms { span, terms: Given::Tables(self.clone()) })),
        };
        Ok(Model { kind, view: Some(Arc::new(view)) })
    }

    /// The tables at `beta`, as elimination reads them.
    pub(crate) fn reduced(&self, beta: f64) -> Result<Reduced> {
        self.check_room()?;
        Reduced::new(self, &Constraints::new(self)?, beta)
    }

    /// A random state that no zero rules out.
    pub(super) fn search(&self, rng: &mut impl rand::Rng) -> Result<Vec<Value>> {
        Constraints::new(self)?.search(rng)
    }

    /// The scope of each factor that is zero in `state`.
    pub(crate) fn zeros_at(&self, state: &[Value]) -> Vec<Vec<usize>> {
        let broken = self.factors.iter().filter(|factor| self.log_at(factor, state) == f64::NEG_INFINITY);
        let sums = self.sums.iter().filter(|sum| sum.log_at(state) == f64::NEG_INFINITY);
        broken
            .map(|factor| factor.variables().collect())
            .chain(sums.map(|sum| sum.variables().collect()))
            .collect()
    }

    /// What each factor adds to the energy of `state`.
    pub(super) fn terms_at(&self, state: &[Value]) -> impl Iterator<Item = f64> {
        let of_sums = self.sums.iter().map(move |sum| -sum.log_at(state));
        self.factors.iter().map(move |factor| -self.log_at(factor, state)).chain(of_sums)
    }

    fn log_at(&self, factor: &Factor, state: &[Value]) -> f64 {
        let steps = factor.scope.iter().map(|&(variable, stride)| stride * usize::from(state[variable]));
        self.table(factor)[steps.sum::<usize>()]
    }

    /// The span of the factors' largest energies, if it is wide.
    fn span(&self) -> Option<Span> {
        let outlines = self.factors.iter().map(|factor| self.tables.outline(factor.table));
        let finite = outlines.filter(|outline| outline.least <= outline.most);
        let sizes = Vec::from_iter(finite.map(|outline| outline.least.abs().max(outline.most.abs())));
        Span::of(&[&sizes]).filter(|span| span.is_wide())
    }

    /// The tables in which every cost is infinite, as it is at infinite beta. `None` unless the lowest energy of each
    /// table is 0, as that of a clause is. Sums stay as they are.
    pub(crate) fn hardened(&self) -> Result<Option<Self>> {
        let mut hard = Self { factors: Vec::new(), tables: Arc::default(), ..self.clone() };
        for factor in &self.factors {
            let (logs, outline) = (self.table(factor), self.tables.outline(factor.table));
            if outline.most > 0.0 || logs.len() > 1 && outline.most < 0.0 {
                return Ok(None);
            }
            let logs = logs.iter().map(|&log| if log < 0.0 { f64::NEG_INFINITY } else { 0.0 });
            hard.add_logs(&Vec::from_iter(factor.variables()), logs)?;
        }
        Ok(Some(hard))
    }

    fn check_room(&self) -> Result<()> {
        let terms: usize = self.factors.iter().map(|factor| factor.scope.len()).sum();
        check_room(BYTES_PER_VARIABLE * self.variables() + BYTES_PER_TERM * terms)
    }

    fn table(&self, factor: &Factor) -> &[f64] {
        self.tables.logs(factor.table)
    }
}

impl Factor {
    fn variables(&self) -> impl Iterator<Item = usize> {
        self.scope.iter().map(|&(variable, _)| variable)
    }
}

/// The least and the greatest of the logarithms that are not of zero.
fn extremes(logs: &[f64]) -> (f64, f64) {
    let finite = logs.iter().copied().filter(|log| log.is_finite());
    finite.fold((f64::MAX, f64::MIN), |(least, most), log| (least.min(log), most.max(log)))
}

/// The graph that joins every two vertices of each scope.
fn graph_of(n: usize, scopes: impl Iterator<Item = Vec<usize>>) -> Result<Graph> {
    let pairs = |scope: Vec<usize>| {
        Vec::from_iter(
            (0..scope.len()).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| (scope[a], scope[b])),
        )
    };
    Graph::from_edges(n, scopes.flat_map(pairs))
}
