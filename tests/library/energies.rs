//! Hardcore, colourings and custom models are annealed, tempered and scanned by their energies.

use foresample::job::{Job, Task};
use foresample::{
    Annealing, Coloring, CustomModel, Engine, Graph, Hardcore, Init, Model, Resumable, Rule, Sampler,
    Schedule, Summary, Value, check_model,
};

use crate::cases::SCHEDULES;
use crate::custom::Surface;
use crate::statistics::{LIMIT, number, states, surprise};

/// Three states that like to agree and cost more the higher they are. With `has_cliff`, 0 and 2 may not be neighbours.
#[derive(Clone)]
struct Steps {
    graph: Graph,
    has_cliff: bool,
    /// Each is right only at 1.
    scale_of_energy: f64,
    scale_of_scores: Option<f64>,
}

impl Steps {
    fn on(graph: Graph) -> Self {
        Self { graph, has_cliff: false, scale_of_energy: 1.0, scale_of_scores: None }
    }

    fn bond(&self, a: Value, b: Value) -> f64 {
        if self.has_cliff && a.abs_diff(b) == 2 {
            f64::INFINITY
        } else {
            0.5 * f64::from(a.abs_diff(b)) - 0.25
        }
    }

    fn local(&self, value: Value, neighbors: &[Value]) -> f64 {
        0.25 * f64::from(value) + neighbors.iter().map(|&other| self.bond(value, other)).sum::<f64>()
    }

    fn weights(&self, beta: f64) -> Vec<f64> {
        states(self.graph.vertex_count(), 3)
            .map(|state| (-beta * self.energy(&state).unwrap()).exp())
            .collect()
    }
}

impl CustomModel for Steps {
    fn graph(&self) -> &Graph {
        &self.graph
    }

    fn domain(&self, _: usize) -> usize {
        3
    }

    fn log_ratio(&self, _: usize, from: Value, to: Value, neighbors: &[Value]) -> f64 {
        (self.local(from, neighbors) - self.local(to, neighbors)).max(f64::NEG_INFINITY)
    }

    fn scores(&self, _: usize, neighbors: &[Value], scores: &mut [f64]) -> bool {
        let Some(scale) = self.scale_of_scores else { return false };
        scores.iter_mut().zip(0..).for_each(|(score, value)| *score = -scale * self.local(value, neighbors));
        true
    }

    fn energy(&self, state: &[Value]) -> Option<f64> {
        let bonds: f64 = self.graph.edges().map(|(u, v, _)| self.bond(state[u], state[v])).sum();
        Some(self.scale_of_energy * (bonds + state.iter().map(|&value| self.local(value, &[])).sum::<f64>()))
    }

    fn observe(&self, state: &[Value], observables: &mut Vec<(&'static str, f64)>) {
        observables.push(("height", state.iter().map(|&value| f64::from(value)).sum()));
    }
}

fn ring() -> Steps {
    Steps::on(Graph::torus(&[5]).unwrap())
}

fn assert_log_z(model: Model, rule: Rule, exact: f64) {
    let builder = Sampler::builder(model).seed(1).chains(4).rule(rule).temper(None);
    let [plain, sharded] =
        [builder.clone().engine(Engine::Reference), builder.clone().engine(Engine::Advance).threads(3)].map(
            |builder| {
                let mut sampler = builder.schedule(Schedule::Random).build().unwrap();
                sampler.run(20).unwrap();
                sampler.digest()
            },
        );
    assert_eq!(plain, sharded);
    let mut sampler = builder.build().unwrap();
    sampler.run(500).unwrap();
    sampler.observe(4000, |draw| assert_eq!(draw.observables.violations, 0)).unwrap();
    let (log_z, error) = sampler.log_z().unwrap();
    assert!((log_z - exact).abs() < 4.0 * error && error < 0.04, "{log_z} ± {error}, not {exact}");
}

#[test]
fn a_ladder_counts_independent_sets_and_colourings() {
    let graph = Graph::torus(&[3, 4]).unwrap();
    let count = |values, weight: &dyn Fn(&[u16]) -> f64| {
        states(12, values).map(|state| weight(&state)).sum::<f64>().ln()
    };
    for rule in [Rule::Gibbs, Rule::Metropolis] {
        for fugacity in [0.4f64, 1.0, 3.0] {
            let is_free = |state: &[u16]| graph.edges().all(|(u, v, _)| state[u] + state[v] < 2);
            let exact = count(2, &|state| {
                f64::from(is_free(state)) * fugacity.powi(state.iter().sum::<u16>().into())
            });
            assert_log_z(Hardcore::new(graph.clone(), fugacity).unwrap().into(), rule, exact);
        }
        let exact = count(3, &|state| graph.edges().all(|(u, v, _)| state[u] != state[v]).into());
        assert_log_z(Coloring::new(graph.clone(), 3).unwrap().into(), rule, exact);
        assert_log_z(Coloring::new(Graph::torus(&[8]).unwrap(), 2).unwrap().into(), rule, 2f64.ln());
    }
}

#[test]
fn annealing_finds_the_largest_independent_set_and_the_fewest_conflicts() {
    let lowest = |model: Model| {
        let found = Sampler::builder(model).seed(1).chains(4).anneal(&Annealing::new().polish()).unwrap();
        (found.best().observables.energy.unwrap(), found.best().observables.violations)
    };
    // Each of the 7 rings of 9 holds at most 4, but each of the 9 rings of 7 at most 3.
    assert_eq!(lowest(Hardcore::new(Graph::torus(&[7, 9]).unwrap(), 1.0).unwrap().into()), (-27.0, 0));
    // Three colours split 7 vertices into 3, 2 and 2.
    assert_eq!(lowest(Coloring::new(Graph::complete(7).unwrap(), 3).unwrap().into()), (5.0, 0));
    assert_eq!(lowest(Coloring::new(Graph::triangular(6, 6).unwrap(), 3).unwrap().into()), (0.0, 0));
}

#[test]
fn with_a_beta_hardcore_and_colourings_report_their_energy() {
    let path = Graph::grid(&[4]).unwrap();
    let (gas, coloring) = (
        Model::from(Hardcore::new(path.clone(), 2.0).unwrap()),
        Model::from(Coloring::new(path, 3).unwrap()),
    );
    assert_eq!((gas.beta(), gas.observe(&[1, 0, 0, 1]).unwrap().energy), (None, None));
    assert_eq!(gas.with_beta(1.0).unwrap().observe(&[1, 0, 0, 1]).unwrap().energy, Some(-2.0));
    assert_eq!(coloring.with_beta(1.0).unwrap().observe(&[2, 2, 0, 0]).unwrap().energy, Some(2.0));
    let [by_fugacity, by_beta] = [gas.clone(), gas.with_beta(2f64.ln()).unwrap()].map(|model| {
        let mut sampler = Sampler::builder(model).seed(1).chains(50).build().unwrap();
        sampler.run(10).unwrap();
        sampler.digest()
    });
    assert_eq!(by_fugacity, by_beta);
}

#[test]
fn a_custom_model_at_another_beta_matches_enumeration_with_and_without_scores() {
    for (scale_of_scores, schedule) in [None, Some(1.0)].into_iter().zip(SCHEDULES) {
        let steps = Steps { scale_of_scores, has_cliff: true, ..ring() };
        let [right, wrong] = [2.0, 1.7].map(|beta| {
            let model = Model::custom(steps.clone()).unwrap().with_beta(beta).unwrap();
            let builder = Sampler::builder(model).rule(Rule::Gibbs).schedule(schedule).init(Init::Ones);
            let (mut sampler, mut counts) =
                (builder.seed(1).chains(10_000).thin(60).build().unwrap(), vec![0; 243]);
            sampler.sample(60, |draw| counts[number(draw.state, 3)] += 1).unwrap();
            surprise(&counts, &steps.weights(2.0))
        });
        assert!(right < LIMIT && wrong > LIMIT, "{right} and {wrong}");
    }
}

#[test]
fn a_custom_model_with_an_energy_is_tempered_annealed_and_scanned() {
    for has_cliff in [false, true] {
        let steps = Steps { has_cliff, ..ring() };
        assert_log_z(
            Model::custom(steps.clone()).unwrap(),
            Rule::Gibbs,
            steps.weights(1.0).iter().sum::<f64>().ln(),
        );
    }
    let model = Model::custom(Steps::on(Graph::torus(&[8, 8]).unwrap())).unwrap();
    let found = Job::new(Task::Anneal, &model).run().unwrap().annealed.unwrap();
    assert_eq!((found.best().state, found.best().observables.energy), (&[0; 64][..], Some(-32.0)));

    let mut scan = Job::new(Task::Scan, Model::custom(ring()).unwrap());
    (scan.betas, scan.seed, scan.sweeps) = (Some(vec![0.5, 2.0]), Some(1), Some(1000));
    for point in scan.run().unwrap().points {
        let weights = ring().weights(point.beta);
        let mean = |read: &dyn Fn(&[u16]) -> f64| {
            states(5, 3).zip(&weights).map(|(state, weight)| weight * read(&state)).sum::<f64>()
                / weights.iter().sum::<f64>()
        };
        let exact = [
            ("energy", mean(&|state| ring().energy(state).unwrap() / 5.0)),
            ("height", mean(&|state| state.iter().sum::<u16>().into())),
        ];
        for (name, exact) in exact {
            let (value, error) = point.quantity(name).unwrap();
            assert!(
                (value - exact).abs() < 4.0 * error && error < 0.05,
                "{name}: {value} ± {error}, not {exact}"
            );
        }
    }
}

#[test]
fn draws_have_the_energy_and_the_model_s_own_observables_on_any_threads() {
    let steps = Steps::on(Graph::torus(&[6, 6]).unwrap());
    let builder = Sampler::builder(Model::custom(steps.clone()).unwrap())
        .seed(1)
        .chains(2)
        .thin(2)
        .engine(Engine::Advance);
    let (mut expected, mut seen, mut summary) = (Vec::new(), Vec::new(), Summary::new(2));
    let mut plain = builder.clone().threads(1).build().unwrap();
    let height = |state: &[u16]| vec![("height", f64::from(state.iter().sum::<u16>()))];
    plain.sample(20, |draw| expected.push((steps.energy(draw.state), height(draw.state)))).unwrap();
    let each = |draw: &foresample::Draw| {
        assert!(draw.state.is_empty());
        seen.push((draw.observables.energy, draw.own.to_vec()));
        summary.add(draw);
    };
    builder.threads(3).build().unwrap().observe(20, each).unwrap();
    assert_eq!(seen, expected);

    let mut restored = Summary::new(2);
    restored.restore(&summary.save()).unwrap();
    assert_eq!(restored.trace("height").unwrap().points(), summary.trace("height").unwrap().points());
}

#[test]
fn the_check_finds_scores_and_energies_that_disagree_with_the_ratios() {
    let check =
        |steps: Steps| check_model(&Model::custom(steps).unwrap(), 1).map_err(|error| error.to_string());
    assert_eq!(check(Steps { scale_of_scores: Some(1.0), has_cliff: true, ..ring() }), Ok(()));
    assert!(check(Steps { scale_of_scores: Some(1.1), ..ring() }).unwrap_err().contains("scores"));
    assert!(check(Steps { scale_of_energy: -1.0, ..ring() }).unwrap_err().contains("fall in energy"));
}

#[test]
fn a_custom_model_without_an_energy_is_told_how_to_give_one() {
    let model = Model::custom(Surface::on(Graph::torus(&[4]).unwrap(), 3)).unwrap();
    let builder = Sampler::builder(&model);
    for error in
        [builder.clone().temper(None).build().unwrap_err(), builder.anneal(&Annealing::new()).unwrap_err()]
    {
        assert!(error.to_string().contains("CustomModel::energy"), "{error}");
    }
}
