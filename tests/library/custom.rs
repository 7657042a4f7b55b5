//! Users' own models, their check, and swapping a model under running chains.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::thread::ThreadId;

use foresample::{
    CustomModel, Engine, Graph, Ising, Model, Possible, Rule, Sampler, Schedule, Value, check_model,
};

use crate::statistics::{LIMIT, number, states, surprise};

/// Heights that like to be level, and may not differ by more than 2.
#[derive(Clone, Debug)]
pub struct Surface {
    pub graph: Graph,
    pub heights: usize,
    pub stiffness: f64,
    /// Scales the bounds, if there are any. Only 1 is right.
    pub bounds: Option<f64>,
    /// Only 0 gives a distribution.
    pub drift: f64,
    pub threads: Option<Arc<Mutex<HashSet<ThreadId>>>>,
}

impl Surface {
    pub fn on(graph: Graph, heights: usize) -> Self {
        Self { graph, heights, stiffness: 0.4, bounds: None, drift: 0.0, threads: None }
    }

    fn term(&self, from: Value, to: Value, other: Value) -> f64 {
        match (from.abs_diff(other), to.abs_diff(other)) {
            (_, 3..) => f64::NEG_INFINITY,
            (3.., _) => f64::INFINITY,
            (before, after) => self.stiffness * (f64::from(before) - f64::from(after)),
        }
    }
}

fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    terms.sum::<f64>().max(f64::NEG_INFINITY)
}

impl CustomModel for Surface {
    fn graph(&self) -> &Graph {
        &self.graph
    }

    fn domain(&self, _: usize) -> usize {
        self.heights
    }

    fn log_ratio(&self, _: usize, from: Value, to: Value, neighbors: &[Value]) -> f64 {
        self.threads.as_ref().map(|threads| threads.lock().unwrap().insert(std::thread::current().id()));
        sum(neighbors.iter().map(|&other| self.term(from, to, other))) + self.drift
    }

    fn log_ratio_bounds(
        &self,
        _: usize,
        from: Value,
        to: Value,
        neighbors: &[Possible],
    ) -> Option<(f64, f64)> {
        let extreme = |pick: fn(f64, f64) -> f64| {
            sum(neighbors.iter().map(|possible| {
                possible.values().map(|other| self.term(from, to, other)).reduce(pick).unwrap()
            }))
        };
        self.bounds.map(|scale| (scale * extreme(f64::min), scale * extreme(f64::max)))
    }
}

fn square() -> Surface {
    Surface::on(Graph::torus(&[4]).unwrap(), 4)
}

#[test]
fn a_custom_model_matches_enumeration() {
    let weight = |state: Vec<u16>| {
        let steps = (0..4).map(|v| state[v].abs_diff(state[(v + 1) % 4]));
        steps.map(|step| if step > 2 { 0.0 } else { (-0.4 * f64::from(step)).exp() }).product()
    };
    let weights: Vec<f64> = states(4, 4).map(weight).collect();
    for rule in [Rule::Metropolis, Rule::Gibbs] {
        let [right, wrong] = [0.4, 0.55].map(|stiffness| {
            let builder = Sampler::builder(Model::custom(Surface { stiffness, ..square() }).unwrap())
                .engine(Engine::Reference);
            let (mut sampler, mut counts) =
                (builder.rule(rule).seed(1).chains(10_000).thin(80).build().unwrap(), [0; 256]);
            sampler.sample(80, |draw| counts[number(draw.state, 4)] += 1).unwrap();
            surprise(&counts, &weights)
        });
        assert!(right < LIMIT && wrong > LIMIT, "{rule:?}: {right}, {wrong}");
    }
    assert!(Model::custom(square()).unwrap().observe(&[0, 3, 3, 3]).unwrap().violations > 0);
}

#[test]
fn the_check_passes_a_sound_model_and_names_each_fault() {
    let check = |surface| check_model(&Model::custom(surface).unwrap(), 1).map_err(|error| error.to_string());
    let surface = || Surface::on(Graph::torus(&[6, 6]).unwrap(), 5);
    assert_eq!((check(surface()), check(Surface { bounds: Some(1.0), ..surface() })), (Ok(()), Ok(())));
    assert!(check(Surface { bounds: Some(0.9), ..surface() }).unwrap_err().contains("outside the bounds"));
    assert!(check(Surface { drift: 0.01, ..surface() }).unwrap_err().contains("no distribution"));
    assert!(check(Surface { drift: f64::NAN, ..surface() }).unwrap_err().contains("NaN"));
}

#[test]
fn swapping_the_weights_keeps_the_threads() {
    let threads = Arc::new(Mutex::new(HashSet::new()));
    let model =
        |stiffness| Model::custom(Surface { stiffness, threads: Some(threads.clone()), ..square() }).unwrap();
    let mut sampler =
        Sampler::builder(model(0.0)).seed(1).engine(Engine::Advance).threads(2).build().unwrap();
    for step in 0..10 {
        sampler.run(20).unwrap();
        sampler.set_model(model(0.1 * f64::from(step))).unwrap();
    }
    assert_eq!(threads.lock().unwrap().len(), 2);
    assert!(sampler.set_model(Ising::new(Graph::torus(&[4]).unwrap(), 1.0).unwrap()).is_err());
}

#[test]
fn every_engine_follows_a_series_of_models_alike() {
    let graph = |seed| Graph::random_regular(80, 4, seed).unwrap();
    let spins = |graph, beta| Model::from(Ising::new(graph, beta).unwrap());
    let series = [
        spins(graph(0).with_gaussian_weights(1).unwrap(), 2.0),
        spins(graph(1), -0.4),
        Model::custom(Surface::on(graph(1), 2)).unwrap(),
    ];
    for schedule in [Schedule::Random, Schedule::Sweep] {
        let histories = [Engine::Reference, Engine::Auto, Engine::Advance, Engine::Wait].map(|engine| {
            let builder = Sampler::builder(spins(graph(0), 0.1)).seed(2).schedule(schedule).chains(20);
            let (mut sampler, mut draws) = (builder.engine(engine).threads(3).build().unwrap(), Vec::new());
            for model in &series {
                sampler.run(1).unwrap();
                sampler.set_model(model).unwrap();
                sampler.sample(2, |draw| draws.push((draw.observables, draw.state.to_vec()))).unwrap();
                assert_eq!(draws.last().unwrap().0, model.observe(sampler.chain_state(19)).unwrap());
            }
            draws
        });
        assert!(histories.iter().all(|history| *history == histories[0]));
    }
}

/// The command has no custom models, so these digests are from the library of version 0.1 (commit edad94a).
#[test]
fn a_custom_model_gives_the_released_samples() {
    let mut digests = Vec::new();
    for (heights, rule) in [(5, Rule::Metropolis), (5, Rule::Gibbs), (2, Rule::Flip)] {
        let model = Model::custom(Surface::on(Graph::torus(&[12, 15]).unwrap(), heights)).unwrap();
        for schedule in [Schedule::Random, Schedule::Sweep] {
            let builder = Sampler::builder(&model).seed(5).rule(rule).schedule(schedule);
            let mut sampler = builder.engine(Engine::Advance).threads(3).build().unwrap();
            sampler.run(12).unwrap();
            digests.push(sampler.digest());
        }
    }
    assert_eq!(
        digests,
        [
            0x3debecfb63dd9a71,
            0xe203ac1096c08df5,
            0xb8a4a3829c629eaf,
            0x036b0a36ae5110b1,
            0x0b986fcc38d2845d,
            0x6928abf3a1c89935
        ]
    );
}
