//! The distributions of some variables given evidence, for one case after another.
//!
//! A [`Query`] holds a model and the plans of its eliminations, so a later question of the same shape costs only its
//! arithmetic. `docs/queries.md` is the guide.
//!
//! ```
//! use foresample::FactorGraph;
//! use foresample::io::Cases;
//! use foresample::query::{Query, Question};
//!
//! let (rain, wet) = (0, 1);
//! let mut network = FactorGraph::new(&[2, 2])?;
//! network.add_factor(&[rain], &[0.8, 0.2])?;
//! network.add_factor(&[rain, wet], &[0.9, 0.1, 0.1, 0.9])?;
//! let query = Query::new(network.build(1.0)?)?;
//!
//! let cases = Cases::new(vec![wet], vec![vec![Some(1)], vec![None]]);
//! let answers = query.ask(&Question::about(&[rain]), &cases)?;
//! assert!((answers.cases[0].marginals[0][1] - 0.18 / 0.26).abs() < 1e-12);
//! assert!((answers.cases[1].marginals[0][1] - 0.2).abs() < 1e-12);
//! # Ok::<(), foresample::Error>(())
//! ```

mod answers;
mod asked;
mod exact;
#[doc(hidden)]
pub mod front;
mod intervention;
mod plan;
mod sampled;
mod solver;

use std::sync::Arc;

pub use answers::{Answer, Answers, Status};
use asked::Asked;
pub use asked::Question;
use foldhash::HashMap;
use parking_lot::Mutex;
use plan::Planner;
use solver::Solver;

use crate::error::{Result, require};
use crate::io::Cases;
use crate::job::Host;
use crate::model::{FactorGraph, Model, Value};
use crate::run::blocks::{DEFAULT_MEMORY, MOST_LOG_WEIGHT};
use crate::watch::Watch;

/// A thread takes this many cases at a time.
const CASES_PER_TASK: usize = 64;
/// Plans are kept for this many different sets of interventions and budgets of memory. Each has its copy of the tables.
const MOST_PLANNERS: usize = 8;

/// A model that answers questions, and keeps its plans between them. Several threads may ask at once.
pub struct Query {
    tables: FactorGraph,
    beta: f64,
    planners: Mutex<HashMap<Setup, Arc<Planner>>>,
}

/// What a planner depends on, beside the model.
#[derive(PartialEq, Eq, Hash)]
struct Setup {
    /// The variables that interventions set, in ascending order.
    intervened: Vec<usize>,
    memory_bits: u64,
}

impl Query {
    /// Prepares `model` for questions. Any evidence that it was built with holds in every case.
    ///
    /// # Errors
    /// If the model is a custom one, or its beta is so large that rounding would swamp the answers.
    pub fn new(model: impl Into<Model>) -> Result<Self> {
        let (tables, beta) = model.into().as_tables()?;
        require!(
            beta * tables.extent().spread <= MOST_LOG_WEIGHT,
            "the model's weights span too wide a range at this beta for a query"
        );
        Ok(Self { tables, beta, planners: Mutex::default() })
    }

    /// Answers `question` for each of `cases`. An answer's bytes depend on neither the threads nor the other cases.
    ///
    /// # Errors
    /// If the question or a case does not fit the model. A case that is impossible is no error, but has that [`Status`].
    pub fn ask(&self, question: &Question, cases: &Cases) -> Result<Answers> {
        self.ask_for(&mut Host::new(), question, cases)
    }

    /// Like [`Query::ask`], for a `host` that can cancel the work, hears the warnings and spells their options.
    pub fn ask_for(&self, host: &mut Host, question: &Question, cases: &Cases) -> Result<Answers> {
        let asked = Asked::new(&self.tables, question, cases)?;
        let planner = self.planner(question)?;
        let answered = answer_all(&planner, &asked, &cases.rows, &host.watcher.watch());
        let answers =
            Answers::new(asked.variables, host.watcher.result().and(answered)?, question, host.terms);
        answers.warnings.iter().for_each(|warning| host.warn(warning.clone()));
        Ok(answers)
    }

    fn planner(&self, question: &Question) -> Result<Arc<Planner>> {
        let mut intervened = Vec::from_iter(question.interventions.iter().map(|&(variable, _)| variable));
        intervened.sort_unstable();
        let memory = question.memory.unwrap_or(DEFAULT_MEMORY);
        let (setup, mut planners) =
            (Setup { intervened, memory_bits: memory.to_bits() }, self.planners.lock());
        if let Some(planner) = planners.get(&setup) {
            return Ok(planner.clone());
        }
        let model = if setup.intervened.is_empty() {
            self.tables.reduced(self.beta)
        } else {
            intervention::check_network(&self.tables, self.beta)?;
            self.tables.cut_from_parents(&setup.intervened).reduced(self.beta)
        };
        if planners.len() >= MOST_PLANNERS {
            planners.clear();
        }
        Ok(planners.entry(setup).or_insert(Planner::new(model?, memory).into()).clone())
    }
}

impl std::fmt::Debug for Query {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Query").field("variables", &self.tables.variables()).finish_non_exhaustive()
    }
}

/// The threads share out the light cases. Each heavy case then has all the threads, and all the memory, in turn.
fn answer_all(
    planner: &Planner,
    asked: &Asked,
    rows: &[Vec<Option<Value>>],
    watch: &Watch,
) -> Result<Vec<Answer>> {
    let threads_of_task = if rows.len() <= CASES_PER_TASK { asked.threads } else { 1 };
    let tasks = watch.spread(asked.threads, rows.chunks(CASES_PER_TASK), |rows, watch| {
        watch.check()?;
        let mut solver = Solver::new(planner, asked, threads_of_task, watch);
        rows.iter().map(|row| solver.answer_if_light(row)).collect::<Result<Vec<_>>>()
    });
    let light = tasks.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten();
    let mut solver = Solver::new(planner, asked, asked.threads, watch);
    light.zip(rows).map(|(answer, row)| answer.map_or_else(|| solver.answer(row), Ok)).collect()
}
