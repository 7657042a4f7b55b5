//! What a loop that trains a model does between sweeps: it writes states, clamps variables, sets weights and takes moments.

use super::clamp::{Clamp, Fitted, ruled_out};
use super::{Drawing, Sampler};
use crate::chain::Composition;
use crate::error::{Result, require};
use crate::model::{Model, Pairing, Value, Weights};
use crate::run::{Method, Plan};
use crate::stats::{Averages, Counter};
use crate::watch::Watch;

/// The clamp that is in force, and what the sampler will go back to without it.
pub struct Clamped {
    pub clamp: Clamp,
    pub free: (Plan, Drawing),
}

impl Sampler {
    /// Puts the chains in `states`, which are those of all chains one after another. Clamped variables keep their values.
    ///
    /// # Errors
    /// If a state does not fit the model, or lacks the counts that the chains conserve. No chain is then changed.
    pub fn set_states(&mut self, states: &[Value]) -> Result<()> {
        let (model, chains) = (self.model().clone(), self.chains());
        let n = model.variables();
        require!(
            states.len() == chains * n,
            "there are {} values: {chains} chains of {n} variables need {}",
            states.len(),
            chains * n
        );
        let states = Vec::from_iter(states.chunks(n).map(<[Value]>::to_vec));
        states.iter().try_for_each(|state| model.check_state(state))?;
        if let Some(conserved) = self.composition() {
            for (chain, counts) in states.iter().map(|state| Composition::of(state, &model)).enumerate() {
                require!(
                    counts == conserved,
                    "the state of chain {chain} has the counts {counts}, but the chains conserve {conserved}"
                );
            }
        }
        let fitted = self.clamped.as_ref().map(|clamped| clamped.clamp.fit(&model, chains)).transpose()?;
        let states = encoded(&model, fitted.as_ref(), states)?;
        self.write(&states)
    }

    /// Holds `variables` at `values` from now on, in place of any earlier clamp. There is a value for each of the variables,
    /// or a row of those for each chain. The chains then sample the other variables, given these.
    ///
    /// Block moves and exact draws pause while a clamp holds, and single sites are updated.
    ///
    /// ```
    /// use foresample::{Graph, Ising, Sampler};
    ///
    /// let mut sampler = Sampler::builder(Ising::new(Graph::torus(&[8, 8])?, 0.3)?).chains(2).build()?;
    /// sampler.clamp(&[0, 9], &[0, 1, 1, 1])?;
    /// sampler.run(10)?;
    /// assert_eq!([sampler.chain_state(0)[0], sampler.chain_state(1)[0]], [0, 1]);
    /// # Ok::<(), foresample::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a variable or a value does not exist, or if the sampler tempers, moves clusters, makes perfect draws or conserves
    /// its counts.
    pub fn clamp(&mut self, variables: &[usize], values: &[Value]) -> Result<()> {
        if variables.is_empty() && values.is_empty() {
            return self.unclamp();
        }
        require!(!self.plan.conserves(), "variables cannot be clamped in chains that conserve their counts");
        let is_plain =
            matches!(self.plan.method, Method::Sites | Method::Blocks(_)) && !self.plan.is_tempered();
        require!(is_plain, "variables cannot be clamped under tempering, cluster moves or perfect draws");
        let (clamp, model) =
            (Clamp { variables: variables.into(), values: values.into() }, self.model().clone());
        let fitted = clamp.fit(&model, self.chains())?;
        let states = encoded(&model, Some(&fitted), self.fetch_all())?;
        self.driver.freeze(Some(fitted.frozen()))?;
        match &mut self.clamped {
            Some(clamped) => clamped.clamp = clamp,
            None => self.pause_moves(clamp),
        }
        self.write(&states)
    }

    /// Lets all variables change again.
    pub fn unclamp(&mut self) -> Result<()> {
        if self.clamped.is_some() {
            self.driver.freeze(None)?;
        }
        if let Some(Clamped { free: (plan, drawing), .. }) = self.clamped.take() {
            self.adopt(plan, drawing);
        }
        Ok(())
    }

    /// Goes on from the present states with new numbers for the model's terms. The samples are those that
    /// [`Sampler::set_model`] would give, but the model's structure is not worked out again.
    ///
    /// # Errors
    /// If the weights are of another kind or length than the model's, or one is out of range. The sampler then stays as it was.
    pub fn set_weights<T: Copy + Into<f64>>(&mut self, weights: Weights<T>) -> Result<()> {
        self.set_model(self.model().with_weights(weights)?)
    }

    /// Makes `sweeps` sweeps, and averages over the states of all chains after each of them. With 0 sweeps, it averages over
    /// the present states. States that break a hard constraint count too, and [`Model::observe`] tells of those.
    ///
    /// ```
    /// use foresample::{Quadratic, Sampler};
    ///
    /// let machine = Quadratic::rbm(&[2.0], &[0.0], &[0.0])?.build(1.0)?;
    /// let both = Sampler::builder(machine).seed(1).chains(64).build()?.moments(1000)?.pairs[0];
    /// assert!((both - 2f64.exp() / (3.0 + 2f64.exp())).abs() < 0.01);
    /// # Ok::<(), foresample::Error>(())
    /// ```
    pub fn moments(&mut self, sweeps: u64) -> Result<Averages> {
        self.moments_under(&self.model().pairing()?, sweeps, &Watch::of(&self.driver.control.clone()))
    }

    pub(crate) fn moments_under(
        &mut self,
        pairing: &Pairing,
        sweeps: u64,
        watch: &Watch,
    ) -> Result<Averages> {
        self.driver.steps_after(sweeps)?;
        let mut counter = Counter::new(pairing)?;
        for _ in 0..sweeps.max(1) {
            self.run_under(sweeps.min(1), None, watch)?;
            self.fetch_all().iter().for_each(|state| counter.add(state));
        }
        Ok(counter.finish())
    }

    /// The plan that holds without a clamp.
    pub(crate) fn free_plan(&self) -> &Plan {
        self.clamped.as_ref().map_or(&self.plan, |clamped| &clamped.free.0)
    }

    /// Sets the present plan aside for as long as `clamp` holds, and updates single sites.
    pub(super) fn pause_moves(&mut self, clamp: Clamp) {
        let sites = Plan {
            method: Method::Sites,
            settings: self.plan.settings.clone().without_blocks(),
            ..self.plan.clone()
        };
        self.clamped = Some(Clamped { clamp, free: self.adopt(sites, Drawing::Markov(Vec::new())) });
    }

    /// Gives each chain its state, in the engines' values.
    fn write(&mut self, states: &[Vec<Value>]) -> Result<()> {
        self.forget_states();
        if !self.plan.is_tempered() {
            return self.driver.write_states(states);
        }
        (0..self.chains()).try_for_each(|chain| self.driver.set_state(self.replica_of(chain), &states[chain]))
    }
}

/// The chains' `states` under any `fitted` clamp, in the engines' values.
fn encoded(model: &Model, fitted: Option<&Fitted>, mut states: Vec<Vec<Value>>) -> Result<Vec<Vec<Value>>> {
    for (chain, state) in states.iter_mut().enumerate() {
        fitted.iter().try_for_each(|fitted| fitted.impose(chain, state))?;
        if let Some(variable) = model.encode(state) {
            return Err(ruled_out(chain, variable));
        }
    }
    Ok(states)
}
