//! Conditions a model on evidence, so that engines, moves and polishing need not know of it.
//!
//! Each observed variable is cut off from its neighbours, which take its pull into their own terms. It keeps its vertex, where
//! the engines go on updating a value that nothing reads. The observed value is put in its place whenever a state is shown.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Distribution, Energies, Kind, Model, Value, View, check_value, check_variable, with_local};
use crate::error::{Error, Result, require};
use crate::graph::filled;

/// The observed variables, each with its value.
#[derive(Clone, Debug)]
pub struct Observed(Arc<[(usize, Value)]>);

impl FromIterator<(usize, Value)> for Observed {
    fn from_iter<I: IntoIterator<Item = (usize, Value)>>(pairs: I) -> Self {
        Self(pairs.into_iter().collect())
    }
}

impl Observed {
    pub fn iter(&self) -> impl Iterator<Item = (usize, Value)> {
        self.0.iter().copied()
    }

    /// For each of `variables` variables, its value if it is observed.
    pub fn by_variable(&self, variables: usize) -> Result<Vec<Option<Value>>> {
        let mut values = filled(None, variables)?;
        self.iter().for_each(|(variable, value)| values[variable] = Some(value));
        Ok(values)
    }

    /// Writes the observed values into `state`. Returns the first variable that had another.
    pub fn impose(&self, state: &mut [Value]) -> Option<usize> {
        let differing = self.iter().find(|&(variable, value)| state[variable] != value);
        self.iter().for_each(|(variable, value)| state[variable] = value);
        differing.map(|(variable, _)| variable)
    }
}

/// The evidence on a model other than a factor graph, whose own is in its [`Coding`](super::Coding).
#[derive(Clone, Debug)]
pub struct Evidence {
    pub observed: Observed,
    /// The model without the evidence, which has the user's graph, weights, name and order parameter.
    whole: Model,
}

impl Evidence {
    /// The evidence for one process of several, which needs no row of the whole model.
    pub fn part(&self) -> Result<Self> {
        Ok(Self { whole: self.whole.part(0..0)?, observed: self.observed.clone() })
    }
}

impl Model {
    /// The model given that some variables have these values, as pairs of a variable and its value. For a spin, the values
    /// 0 and 1 stand for -1 and 1. Evidence that the model has already stays, unless it is on one of these variables.
    ///
    /// States keep all variables, and the energy and other observables are those of the whole state. Log Z is the sum over the
    /// states that agree with the evidence. A Potts model then runs as a [`Pairwise`](crate::Pairwise) one.
    ///
    /// ```
    /// use foresample::{Graph, Ising, Model, Sampler};
    ///
    /// let path = Model::from(Ising::new(Graph::grid(&[5])?, 0.5)?).with_evidence(&[(0, 1), (4, 0)])?;
    /// assert_eq!(path.observe(&[1, 1, 1, 0, 0])?.energy, Some(-2.0));
    /// let mut sampler = Sampler::builder(&path).seed(1).build()?;
    /// sampler.sample(100, |draw| assert_eq!((draw.state[0], draw.state[4]), (1, 0)))?;
    /// # Ok::<(), foresample::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`] for a hardcore model, a colouring or a custom model, for a Potts model at a negative beta, and if a
    /// variable or a value is out of range or a variable is given two values. [`Error::Infeasible`] if the evidence is plainly
    /// impossible.
    pub fn with_evidence(&self, evidence: &[(usize, usize)]) -> Result<Self> {
        let values = self.checked_evidence(evidence)?;
        if values.is_empty() {
            return Ok(self.clone());
        }
        if let Some(((tables, _), beta)) =
            self.coding().and_then(|coding| coding.source.as_ref()).zip(self.beta())
        {
            let mut tables = tables.clone();
            evidence.iter().try_for_each(|&(variable, value)| tables.clamp(variable, value).map(drop))?;
            return tables.build(beta);
        }
        let mut all = BTreeMap::from_iter(self.observed());
        all.extend(values);
        self.without_evidence()?.given(Observed::from_iter(all))
    }

    /// This model, which has no evidence, under that of `other`.
    pub(super) fn with_evidence_of(self, other: &Self) -> Result<Self> {
        match other.evidence() {
            Some(Evidence { observed, .. }) => self.given(observed.clone()),
            None => Ok(self),
        }
    }

    /// Conditions a model that has no evidence yet.
    fn given(self, observed: Observed) -> Result<Self> {
        let (kind, constant) = match &self.kind {
            Kind::Ising(ising) => ising.given(&observed).map(|(ising, constant)| (ising.into(), constant))?,
            Kind::Potts(potts) => (Energies::of_potts(potts)?.given(&observed)?.into(), 0.0),
            Kind::Pairwise(energies) => (energies.given(&observed)?.into(), 0.0),
            Kind::Hardcore(_) | Kind::Coloring(_) | Kind::Factors(_) | Kind::Custom(_) => {
                return Err(Error::Invalid(format!(
                    "a {} model takes no evidence: Ising, QUBO, Potts and pairwise models and factor graphs do",
                    self.name()
                )));
            }
        };
        let view = View {
            offset: self.view.as_ref().map_or(0.0, |view| view.offset) + constant,
            has_spins: self.has_spins(),
            evidence: Some(Evidence { observed, whole: self }),
            ..View::default()
        };
        Ok(Self { kind, view: Some(Arc::new(view)) })
    }

    fn checked_evidence(&self, evidence: &[(usize, usize)]) -> Result<BTreeMap<usize, Value>> {
        let (mut values, n) = (BTreeMap::new(), self.variables());
        for &(variable, value) in evidence {
            check_variable(variable, n)?;
            check_value(variable, value, self.domain(variable))?;
            let earlier = values.insert(variable, value as Value);
            require!(
                earlier.is_none_or(|earlier| usize::from(earlier) == value),
                "variable {variable} is given two different values"
            );
        }
        Ok(values)
    }

    /// The model without its evidence, at the present beta.
    pub(super) fn without_evidence(&self) -> Result<Self> {
        let Some((Evidence { whole, .. }, beta)) = self.evidence().zip(self.beta()) else {
            return Ok(self.clone());
        };
        Ok(Self { kind: with_local!(whole, local => local.at_beta(beta)?), view: whole.view.clone() })
    }

    pub(crate) fn evidence(&self) -> Option<&Evidence> {
        self.view.as_ref()?.evidence.as_ref()
    }

    /// Each variable that is observed, with its value. A factor graph lists none.
    pub(crate) fn observed(&self) -> impl Iterator<Item = (usize, Value)> {
        self.evidence().into_iter().flat_map(|evidence| evidence.observed.iter())
    }

    /// The model as it was before its evidence, with the beta that it had then. A factor graph keeps its evidence.
    pub(crate) fn whole(&self) -> &Self {
        self.evidence().map_or(self, |evidence| &evidence.whole)
    }
}
