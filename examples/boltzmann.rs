//! Trains a Boltzmann machine that is written as a custom model. Run it with
//! `cargo run --release --example boltzmann`.
//!
//! Learning nudges each weight until two units are on together as often in the machine as in the data. Each nudge
//! needs a short run under the latest weights, so the chains and their threads are kept, and only the model is swapped.

use foresample::{CustomModel, Engine, Graph, Model, Possible, Result, Rule, Sampler, Value, check_model};

const UNITS: usize = 16;
const STEPS: usize = 300;
const SWEEPS: u64 = 20;
const CHAINS: usize = 4;
const LEARNING_RATE: f64 = 0.5;

/// Units of 0 and 1. A state's weight is `exp(sum of w x x' over the edges + sum of b x over the units)`.
#[derive(Clone)]
struct Machine {
    graph: Graph,
    /// The biases `b` are on the diagonal.
    weights: [[f64; UNITS]; UNITS],
}

impl Machine {
    /// The log ratio of switching `unit` on, given what each neighbour contributes for its weight.
    fn input(&self, unit: usize, term: impl Fn(usize, f64) -> f64) -> f64 {
        let neighbors = self.graph.neighbors(unit).enumerate();
        neighbors
            .fold(self.weights[unit][unit], |sum, (at, (other, _))| sum + term(at, self.weights[unit][other]))
    }
}

// 1. A model says who depends on whom, how many values there are, and how one change alters the weight.
impl CustomModel for Machine {
    fn graph(&self) -> &Graph {
        &self.graph
    }

    fn domain(&self, _unit: usize) -> usize {
        2
    }

    fn log_ratio(&self, unit: usize, _from: Value, to: Value, neighbors: &[Value]) -> f64 {
        let input = self.input(unit, |at, weight| weight * f64::from(neighbors[at]));
        if to == 1 { input } else { -input }
    }

    // This method may be left out. It lets a thread go on while another has yet to decide a neighbour.
    fn log_ratio_bounds(
        &self,
        unit: usize,
        _from: Value,
        to: Value,
        neighbors: &[Possible],
    ) -> Option<(f64, f64)> {
        let known = |at: usize, weight: f64| neighbors[at].known().map(|value| weight * f64::from(value));
        let least = self.input(unit, |at, weight| known(at, weight).unwrap_or(weight.min(0.0)));
        let most = self.input(unit, |at, weight| known(at, weight).unwrap_or(weight.max(0.0)));
        Some(if to == 1 { (least, most) } else { (-most, -least) })
    }
}

/// For each two units, the share of the states in which both are on.
type Together = [[f64; UNITS]; UNITS];

fn count(together: &mut Together, state: &[Value], share: f64) {
    for (row, &first) in together.iter_mut().zip(state) {
        row.iter_mut().zip(state).for_each(|(both, &second)| *both += share * f64::from(first & second));
    }
}

fn main() -> Result<()> {
    // The data: 4 x 4 pictures of horizontal bars, one pixel of which is wrong.
    let mut wanted = Together::default();
    for (bars, wrong) in (0..16).flat_map(|bars| (0..UNITS).map(move |wrong| (bars, wrong))) {
        let picture: Vec<Value> =
            (0..UNITS).map(|unit| (bars >> (unit / 4) & 1) ^ Value::from(unit == wrong)).collect();
        count(&mut wanted, &picture, 1.0 / (16 * UNITS) as f64);
    }

    // 2. The sampler is built once. A machine this small is quicker on one thread, which the default engine would
    //    find out. Two are forced here to show that they outlive the swaps.
    let mut machine = Machine { graph: Graph::complete(UNITS)?, weights: Default::default() };
    let builder = Sampler::builder(Model::custom(machine.clone())?).rule(Rule::Gibbs).chains(CHAINS).seed(1);
    let mut sampler = builder.engine(Engine::Advance).threads(2).build()?;

    // 3. Sample a little, nudge the weights, and hand them to the running chains.
    for step in 0..STEPS {
        let mut seen = Together::default();
        sampler
            .sample(SWEEPS, |draw| count(&mut seen, draw.state, 1.0 / (SWEEPS as usize * CHAINS) as f64))?;
        let rate = LEARNING_RATE * (1.0 - step as f64 / STEPS as f64);
        for (weight, (wanted, seen)) in machine
            .weights
            .as_flattened_mut()
            .iter_mut()
            .zip(wanted.as_flattened().iter().zip(seen.as_flattened()))
        {
            *weight += rate * (wanted - seen);
        }
        sampler.set_model(Model::custom(machine.clone())?)?;
    }

    // 4. Wrong bounds would give wrong samples without a sign, so have them checked.
    check_model(sampler.model(), 1)?;

    let (same_bar, other_bar) = (machine.weights[5][6], machine.weights[5][9]);
    println!("weight within a bar: {same_bar:.2}; between bars: {other_bar:.2}");
    assert!(same_bar > 1.0 && other_bar.abs() < 0.5, "the machine should have found the bars");
    Ok(())
}

#[test]
fn the_machine_learns_the_bars() {
    assert!(main().is_ok());
}
