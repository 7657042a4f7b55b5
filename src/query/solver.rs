//! Answers one case after another, by putting together what the parts of its plan give.

use std::sync::Arc;

use fearless_simd::Level;

use super::answers::{Answer, Doubt, Status};
use super::asked::Asked;
use super::plan::{Plan, Planner};
use super::{exact, sampled};
use crate::error::Result;
use crate::model::{Reduced, Value};
use crate::run::blocks::{ROUNDING, Runner, Workspace};
use crate::watch::Watch;

/// A case is light if none of its parts stores more entries than this, or than one thread's share of the budget.
const MOST_IN_LIGHT: f64 = (1 << 20) as f64;

/// What a part is solved with.
pub struct Case<'a> {
    pub asked: &'a Asked<'a>,
    pub runner: Runner<'a>,
    /// For each observed variable, the place of its value among those that the model leaves to it.
    pub state: Vec<Value>,
    pub room: Workspace,
    pub watch: &'a Watch<'a>,
}

/// What the parts of a case have given so far.
pub struct Findings {
    /// Its joint distribution is not filled in yet.
    pub answer: Answer,
    /// The joint distributions of parts, each with the slots of its variables.
    pub joints: Vec<(Vec<usize>, Vec<f64>)>,
}

impl Findings {
    /// Notes the distribution of `variable`, if it is asked for, from the `shares` of the values that are left to it.
    pub fn set_marginal(&mut self, asked: &Asked, model: &Reduced, variable: u32, shares: &[f64]) {
        let Some(slot) = asked.slot(variable) else { return };
        for (&value, &share) in model.values[variable as usize].iter().zip(shares) {
            self.answer.marginals[slot][usize::from(value)] = share;
        }
    }

    /// Adds to log Z. A term that is not known leaves the whole unknown.
    pub fn add_log(&mut self, log: Option<f64>) {
        self.answer.log_z = self.answer.log_z.zip(log).map(|(sum, log)| sum + log);
    }

    pub fn rule_out(&mut self, doubt: Option<Doubt>) {
        (self.answer.status, self.answer.doubt) = (Status::Impossible, doubt);
    }

    fn is_possible(&self) -> bool {
        self.answer.status != Status::Impossible
    }

    fn finish(self, asked: &Asked) -> Answer {
        let (is_possible, Self { mut answer, joints }) = (self.is_possible(), self);
        if asked.question.joint {
            answer.joint = product(asked, &answer.marginals, &joints);
        }
        if !is_possible {
            answer.marginals.iter_mut().chain([&mut answer.joint]).for_each(|shares| shares.fill(f64::NAN));
            (answer.log_z, answer.mcse) = (Some(f64::NEG_INFINITY), 0.0);
        }
        let log_z = answer.log_z.filter(|_| !asked.question.no_log_z);
        Answer { log_z: log_z.map(|log| if log.abs() < ROUNDING { 0.0 } else { log }), ..answer }
    }
}

/// The joint distribution of all asked variables. Parts are independent, and so is a variable that none of `joints` has.
fn product(asked: &Asked, marginals: &[Vec<f64>], joints: &[(Vec<usize>, Vec<f64>)]) -> Vec<f64> {
    let (mut strides, mut len) = (vec![0; asked.domains.len()], 1);
    for (stride, domain) in strides.iter_mut().zip(&asked.domains).rev() {
        (*stride, len) = (len, len * domain);
    }
    let mut joint = vec![1.0; len];
    let mut multiply = |slots: &[usize], shares: &[f64]| {
        for (index, entry) in joint.iter_mut().enumerate() {
            let value = |slot: usize| index / strides[slot] % asked.domains[slot];
            *entry *= shares[slots.iter().fold(0, |at, &slot| at * asked.domains[slot] + value(slot))];
        }
    };
    joints.iter().for_each(|(slots, shares)| multiply(slots, shares));
    for (slot, shares) in marginals.iter().enumerate() {
        if joints.iter().all(|(slots, _)| !slots.contains(&slot)) {
            multiply(&[slot], shares);
        }
    }
    joint
}

pub struct Solver<'a> {
    planner: &'a Planner,
    case: Case<'a>,
    /// The variables that the present case observes or sets.
    observed: Vec<u32>,
}

impl<'a> Solver<'a> {
    pub fn new(planner: &'a Planner, asked: &'a Asked, threads: usize, watch: &'a Watch) -> Self {
        let runner = Runner { model: &planner.model, threads, is_reference: false, level: Level::new() };
        let state = vec![0; planner.model.variables()];
        Self {
            planner,
            case: Case { asked, runner, state, room: Workspace::default(), watch },
            observed: Vec::new(),
        }
    }

    pub fn answer(&mut self, row: &[Option<Value>]) -> Result<Answer> {
        let plan = self.observe(row)?;
        self.solve(plan.as_deref())
    }

    /// Gives `None` for a case that is too heavy to be answered beside others.
    pub fn answer_if_light(&mut self, row: &[Option<Value>]) -> Result<Option<Answer>> {
        let plan = self.observe(row)?;
        let most = MOST_IN_LIGHT.min(self.planner.limit.entries / self.case.asked.threads as f64);
        plan.as_ref().is_none_or(|plan| plan.entries <= most).then(|| self.solve(plan.as_deref())).transpose()
    }

    /// Takes in the evidence and the interventions, and gives their plan. There is none if a value is ruled out by itself.
    fn observe(&mut self, row: &[Option<Value>]) -> Result<Option<Arc<Plan>>> {
        let Case { asked, runner, ref mut state, watch, .. } = self.case;
        let interventions = &asked.question.interventions;
        let cells = asked.columns.iter().zip(row).filter_map(|(&variable, cell)| Some((variable, (*cell)?)));
        self.observed.clear();
        for (variable, value) in interventions.iter().copied().chain(cells) {
            let contradicts = |&(other, set): &(usize, Value)| other == variable && set != value;
            match runner.model.values[variable].binary_search(&value) {
                Ok(place) if !interventions.iter().any(contradicts) => state[variable] = place as Value,
                _ => return Ok(None),
            }
            self.observed.push(variable as u32);
        }
        self.planner.plan(asked, &self.observed, runner.threads, watch).map(Some)
    }

    fn solve(&mut self, plan: Option<&Plan>) -> Result<Answer> {
        let asked = self.case.asked;
        let marginals = asked.domains.iter().map(|&domain| vec![0.0; domain]).collect();
        let answer = Answer {
            status: Status::Exact,
            marginals,
            joint: Vec::new(),
            log_z: Some(0.0),
            mcse: 0.0,
            doubt: None,
        };
        let mut findings = Findings { answer, joints: Vec::new() };
        match plan {
            Some(plan) => self.follow(plan, &mut findings)?,
            None => findings.rule_out(None),
        }
        Ok(findings.finish(asked))
    }

    fn follow(&mut self, plan: &Plan, findings: &mut Findings) -> Result<()> {
        self.add_settled(plan, findings);
        let cut_off = plan.cut_off.iter().map(|part| (part, false));
        for (part, is_asked) in cut_off.chain(plan.asked.iter().map(|part| (part, true))) {
            match &part.elimination {
                _ if !findings.is_possible() => break,
                Some(elimination) => exact::solve(&mut self.case, part, elimination, is_asked, findings),
                None if is_asked => sampled::solve(&self.case, part, findings),
                None => sampled::pass_over(&self.case, part, findings),
            }?;
        }
        Ok(())
    }

    /// Adds what needs no elimination: the variables with one value left, and the tables over such variables alone.
    fn add_settled(&self, plan: &Plan, findings: &mut Findings) {
        let Case { asked, runner: Runner { model, .. }, ref state, .. } = self.case;
        let forced =
            asked.variables.iter().map(|&variable| variable as u32).filter(|&v| model.domain(v) == 1);
        for variable in forced.chain(self.observed.iter().copied()) {
            if let Some(slot) = asked.slot(variable) {
                let value = model.values[variable as usize][usize::from(state[variable as usize])];
                findings.answer.marginals[slot][usize::from(value)] = 1.0;
            }
        }
        let entry = |&table: &u32| {
            let table = model.table(table);
            let term =
                |&(variable, stride): &(u32, u32)| usize::from(state[variable as usize]) * stride as usize;
            model.logs[table.entries.start + table.scope.iter().map(term).sum::<usize>()]
        };
        match plan.observed_tables.iter().map(entry).sum() {
            f64::NEG_INFINITY => findings.rule_out(None),
            log => findings.add_log(Some(plan.log_constant + model.beta * log)),
        }
    }
}
