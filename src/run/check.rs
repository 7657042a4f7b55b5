//! Tests a user's model.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Sampler;
use crate::chain::{Rule, Schedule};
use crate::engine::Engine;
use crate::error::{Result, require};
use crate::model::{CustomModel, Kind, Model, Possible, Value};
use crate::random::below;

/// The random moves that are examined.
const MOVES: usize = 4000;
/// The updates of each run that is compared with the reference loop, or one sweep if that is more.
const UPDATES: usize = 20_000;
/// Energies are of whole states, so they are examined until those have had this many values in all.
const VALUES_OF_ENERGIES: usize = 1 << 24;
/// Sums of log ratios that should be equal may differ by this much of their size.
const TOLERANCE: f64 = 1e-9;

/// Looks for faults in a [`CustomModel`], and describes the first that it finds. It tests, at random states, that
///
/// - log ratios are numbers, and repeat;
/// - they come from one distribution: a move and its reverse cancel, and the order of two moves does not matter;
/// - scores and energies, if the model gives them, agree with the log ratios;
/// - bounds hold for states among the possible ones;
/// - several threads give the reference loop's states, under each rule and schedule.
///
/// Any other model gets the last test alone. A pass is evidence, not proof.
pub fn check_model(model: &Model, seed: u64) -> Result<()> {
    if let Kind::Custom(custom) = &model.kind {
        let (user, rng) = (&*custom.model, &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let mut state: Vec<Value> =
            (0..model.variables()).map(|variable| any_value(user, variable, rng)).collect();
        for number in 0..MOVES {
            let variable = below(rng.next_u64(), state.len());
            let to = any_value(user, variable, rng);
            if to != state[variable] {
                check_ratios(user, &mut state, (variable, to), rng)?;
                check_bounds(user, &state, (variable, to), rng)?;
                check_scores(user, &state, (variable, to))?;
                if number * state.len() < VALUES_OF_ENERGIES {
                    check_energy(user, &mut state, (variable, to))?;
                }
                // Moves into states of weight zero are mostly left out, as a chain leaves them out.
                if ratio(user, &state, (variable, to))? > f64::NEG_INFINITY {
                    state[variable] = to;
                }
            }
        }
    }
    let rules = [Rule::Metropolis, Rule::Gibbs].into_iter().chain(model.is_binary().then_some(Rule::Flip));
    for (rule, schedule) in rules.flat_map(|rule| [(rule, Schedule::Random), (rule, Schedule::Sweep)]) {
        let digest = |engine| -> Result<u64> {
            let mut sampler = Sampler::builder(model)
                .seed(seed)
                .rule(rule)
                .schedule(schedule)
                .engine(engine)
                .threads(4)
                .build()?;
            sampler.run(UPDATES.div_ceil(model.variables()).min(200) as u64)?;
            Ok(sampler.digest())
        };
        require!(
            digest(Engine::Advance)? == digest(Engine::Reference)?,
            "under {rule:?} and {schedule:?}, four threads left the reference loop's chain: the bounds are too narrow, or the log ratio depends on more than its arguments"
        );
    }
    Ok(())
}

fn any_value(user: &dyn CustomModel, variable: usize, rng: &mut impl Rng) -> Value {
    below(rng.next_u64(), user.domain(variable)) as Value
}

fn ratio(user: &dyn CustomModel, state: &[Value], (variable, to): (usize, Value)) -> Result<f64> {
    let (from, neighbors) =
        (state[variable], Vec::from_iter(user.graph().neighbors(variable).map(|(other, _)| state[other])));
    if from == to {
        return Ok(0.0);
    }
    let [ratio, again] = [(); 2].map(|()| user.log_ratio(variable, from, to, &neighbors));
    require!(
        ratio == again,
        "log_ratio({variable}, {from}, {to}, {neighbors:?}) gave {ratio} and then {again}: it must be one number"
    );
    Ok(ratio)
}

/// Walks two closed paths, along each of which the log ratios must add to 0.
fn check_ratios(
    user: &dyn CustomModel,
    state: &mut [Value],
    (variable, to): (usize, Value),
    rng: &mut impl Rng,
) -> Result<()> {
    let (back, degree) = ((variable, state[variable]), user.graph().neighbors(variable).len());
    let other = user
        .graph()
        .neighbors(variable)
        .nth(below(rng.next_u64(), degree))
        .map_or(variable, |(other, _)| other);
    let triangle = vec![(variable, to), (variable, any_value(user, variable, rng)), back];
    let square = vec![(variable, to), (other, any_value(user, other, rng)), back, (other, state[other])];
    for path in [triangle, square] {
        let (mut sum, mut size) = (0.0, 1.0);
        for &step in &path {
            let ratio = ratio(user, state, step)?;
            (sum, size, state[step.0]) = (sum + ratio, size + ratio.abs(), step.1);
        }
        require!(
            size.is_infinite() || sum.abs() <= TOLERANCE * size,
            "the log ratios come from no distribution: the moves {path:?} (variable, value) return to their start, but add to {sum}"
        );
    }
    Ok(())
}

/// Whether a log ratio is the difference of two log weights. It can be anything between two states of weight zero.
fn is_difference(ratio: f64, before: f64, after: f64) -> bool {
    let allowed = TOLERANCE * (1.0 + before.abs() + after.abs());
    before.max(after) == f64::NEG_INFINITY
        || ratio == after - before
        || allowed.is_finite() && (ratio - (after - before)).abs() <= allowed
}

fn check_scores(user: &dyn CustomModel, state: &[Value], (variable, to): (usize, Value)) -> Result<()> {
    let neighbors = Vec::from_iter(user.graph().neighbors(variable).map(|(other, _)| state[other]));
    let (from, mut scores, ratio) =
        (state[variable], vec![0.0; user.domain(variable)], ratio(user, state, (variable, to))?);
    require!(
        !user.scores(variable, &neighbors, &mut scores)
            || is_difference(ratio, scores[usize::from(from)], scores[usize::from(to)]),
        "log_ratio({variable}, {from}, {to}, {neighbors:?}) is {ratio}, which is not the difference of the scores {scores:?}"
    );
    Ok(())
}

fn check_energy(user: &dyn CustomModel, state: &mut [Value], (variable, to): (usize, Value)) -> Result<()> {
    let (Some(before), ratio) = (user.energy(state), ratio(user, state, (variable, to))?) else {
        return Ok(());
    };
    let from = std::mem::replace(&mut state[variable], to);
    let after = user.energy(state).unwrap_or(f64::NAN);
    state[variable] = from;
    require!(
        is_difference(ratio, -before, -after),
        "changing variable {variable} from {from} to {to} takes the energy from {before} to {after}, but has the log ratio {ratio}: that must be the fall in energy"
    );
    Ok(())
}

/// Lets some neighbours have a further value, and compares the bounds with a few of those states.
fn check_bounds(
    user: &dyn CustomModel,
    state: &[Value],
    (variable, to): (usize, Value),
    rng: &mut impl Rng,
) -> Result<()> {
    let (from, one_in) = (state[variable], 1 + below(rng.next_u64(), 4));
    let choices = user.graph().neighbors(variable).map(|(other, _)| {
        let mut values = vec![state[other]];
        while below(rng.next_u64(), one_in + 1) == 0 {
            values.push(any_value(user, other, rng));
        }
        values.sort_unstable();
        values.dedup();
        values
    });
    let choices: Vec<Vec<Value>> = choices.collect();
    let possible: Vec<Possible> =
        choices.iter().map(|values| Possible::new(values.iter().copied())).collect();
    let Some((low, high)) = user.log_ratio_bounds(variable, from, to, &possible) else { return Ok(()) };
    for _ in 0..8 {
        let neighbors: Vec<Value> =
            choices.iter().map(|values| values[below(rng.next_u64(), values.len())]).collect();
        let ratio = user.log_ratio(variable, from, to, &neighbors);
        require!(
            low <= ratio && ratio <= high,
            "log_ratio({variable}, {from}, {to}, {neighbors:?}) is {ratio}, outside the bounds {low} to {high} that were given for the possible values {choices:?}"
        );
    }
    Ok(())
}
