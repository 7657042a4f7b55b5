//! The settings of chains that conserve the count of each value, and what those exclude.

use super::SamplerBuilder;
use crate::chain::{Exchange, Rule, Schedule};
use crate::error::{Error, Result, require};
use crate::run::Moves;
use crate::warning::Terms;

impl SamplerBuilder {
    /// Makes each step an exchange of two variables' values, so that every value keeps its count. The chains then sample the
    /// model among the states with those counts. A sweep is as many steps as there are variables.
    ///
    /// The counts are those of [`shares`](Self::shares), or of the [starting states](Self::init), which must agree in them. By
    /// default they are as even as possible, but a hardcore model has half as many occupied vertices as a greedy independent set.
    ///
    /// [`Rule::Metropolis`], the default, exchanges with the chance `min(1, exp(-beta dE))`, and [`Rule::Gibbs`] with
    /// `1 / (1 + exp(beta dE))`. All variables must have the same values, and there can be no evidence, clamp or move.
    /// No chain is sharded, so every engine but the reference loop runs as [`Engine::Auto`](crate::Engine::Auto).
    ///
    /// ```
    /// use foresample::{Exchange, Graph, Ising, Sampler};
    ///
    /// let model = Ising::new(Graph::torus(&[16, 16])?, 0.6)?;
    /// let mut sampler = Sampler::builder(model).conserve(Exchange::AnyPair).shares(&[0.75, 0.25]).build()?;
    /// sampler.observe(100, |draw| assert_eq!(draw.observables.magnetization, Some(-0.5)))?;
    /// # Ok::<(), foresample::Error>(())
    /// ```
    pub fn conserve(self, exchange: Exchange) -> Self {
        Self { exchange: Some(exchange), ..self }
    }

    /// The proportions in which the values occur, under [`conserve`](Self::conserve). There is one for each value, and they may
    /// have any sum. Whole numbers that add to the number of variables are the counts themselves.
    pub fn shares(self, shares: &[f64]) -> Self {
        Self { shares: Some(shares.into()), ..self }
    }

    /// Refuses a model or a setting that exchanges cannot serve, and names it in `terms`.
    pub(crate) fn check_conserving(&self, terms: Terms) -> Result<()> {
        let (model, conserve) = (&self.model, || terms.on("conserve"));
        let Some(exchange) = self.exchange else {
            require!(self.shares.is_none(), "{} needs {}", terms.name("shares"), conserve());
            return Ok(());
        };
        let excluded = [
            (self.rule == Some(Rule::Flip), terms.word("rule", Rule::Flip)),
            (self.schedule == Some(Schedule::Sweep), terms.word("schedule", Schedule::Sweep)),
            (matches!(self.moves, Moves::Blocks | Moves::Cluster), terms.word("moves", self.moves)),
            (self.perfect.is_some(), terms.name("perfect")),
            (model.evidence().is_some(), terms.name("evidence")),
        ];
        if let Some((_, setting)) = excluded.iter().find(|(is_given, _)| *is_given) {
            return Err(Error::Invalid(format!("{} excludes {setting}", conserve())));
        }
        require!(self.world.is_none(), "{} runs in one process, not across ranks", conserve());
        require!(
            self.rungs.is_none() || exchange == Exchange::AnyPair,
            "tempering needs exchanges of any pair, since those of neighbours may not reach every state at beta 0"
        );
        if let Some(other) = (1..model.variables()).find(|&other| model.domain(other) != model.domain(0)) {
            return Err(Error::Invalid(format!(
                "{} needs variables that all have the same values, but variable 0 has {} and variable {other} has {}",
                conserve(),
                model.domain(0),
                model.domain(other)
            )));
        }
        if let Some((leader, ..)) = model.coding().and_then(|coding| coding.blocks.first()) {
            return Err(Error::Invalid(format!(
                "{} needs variables that can take any value, but evidence or the zeros of the tables narrow variable {leader}, \
                 or merge it with others",
                conserve()
            )));
        }
        Ok(())
    }
}
