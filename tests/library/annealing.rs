//! Annealing: its temperatures, its ways of stopping, and what it finds.

use std::time::Duration;

use foresample::internals::{ChainKey, Order, Tuning, run_reference};
use foresample::{
    Annealing, Control, Cooling, Engine, Error, Graph, Init, Ising, Model, Rule, Sampler, Schedule, Stop,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{case, model, roomy_shape, seeded, weighted};
use crate::kernels::{KERNELS, applies, forced, levels};

fn glass(n: usize) -> Ising {
    Ising::new(Graph::sherrington_kirkpatrick(n, 4).unwrap(), 1.0).unwrap()
}

fn lowest_energy(model: &Model) -> f64 {
    let n = model.variables();
    let energy = |bits: u32| {
        model.observe(&Vec::from_iter((0..n).map(|v| (bits >> v & 1) as u16))).unwrap().energy.unwrap()
    };
    (0..1 << n).map(energy).fold(f64::INFINITY, f64::min)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_kernel_anneals_as_the_reference_loop_does(
        case in case(model(weighted(roomy_shape()).boxed()), select(vec![1, 3, 34])),
        cooling in select(vec![Cooling::Geometric, Cooling::Linear, Cooling::Listed(vec![0.0, 0.7, f64::INFINITY, 0.2])]),
        (threads, simd) in (1..4usize, select(levels())),
    ) {
        let annealing = Annealing::new().sweeps(7).cooling(cooling);
        let expected = case.builder().engine(Engine::Reference).anneal(&annealing).map(|found| found.digest()).ok();
        prop_assert_eq!(expected.is_some(), case.model.with_beta(1.0).is_ok());
        // Hardcore and colourings are annealed as other models, which have other kernels.
        let has_beta = case.model.beta().is_some();
        for kernel in KERNELS.into_iter().filter(|&kernel| expected.is_some() && applies(kernel, case.builder())) {
            let found = forced(case.builder(), kernel, threads, Tuning { simd, ..Tuning::default() }).anneal(&annealing).unwrap();
            prop_assert_eq!(Some(found.digest()), expected);
            prop_assert!(found.stats.kernel == kernel.name() || !has_beta);
        }
    }
}

#[test]
fn each_sweep_has_the_beta_that_the_docs_give() {
    let graph = Graph::torus(&[20, 20]).unwrap().with_gaussian_weights(0).unwrap();
    let sweeps = |sweeps| Annealing::new().sweeps(sweeps);
    for (annealing, betas) in [
        (sweeps(4).beta_range(0.125, 1.0), &[0.125, 0.25, 0.5, 1.0][..]),
        (sweeps(3).beta_range(0.0, 1.0).cooling(Cooling::Linear), &[0.0, 0.5, 1.0]),
        (sweeps(1).beta_range(0.1, 2.0), &[2.0]),
        (sweeps(4).cooling(Cooling::Listed(vec![0.9, 0.2])), &[0.9, 0.9, 0.2, 0.2]),
        (Annealing::new().cooling(Cooling::Listed(vec![0.1, 0.6, 0.3])), &[0.1, 0.6, 0.3]),
        (sweeps(0), &[]),
    ] {
        let (mut state, order) = (vec![0; 400], Order::new(Schedule::Sweep, &graph));
        for (&beta, sweep) in betas.iter().zip(0..) {
            let model = Ising::new(graph.clone(), beta).unwrap();
            run_reference(&model, Rule::Flip, &order, ChainKey::new(3, 0).sweep(sweep), 0..400, &mut state);
        }
        let builder = Sampler::builder(Ising::new(graph.clone(), -5.0).unwrap()).seed(3).init(Init::Zeros);
        assert_eq!(builder.anneal(&annealing).unwrap().best().state, state, "{annealing:?}");
    }
}

#[test]
fn the_default_range_finds_the_ground_state_at_any_scale() {
    let scaled = |scale: f64| {
        Graph::from_weighted_edges(
            12,
            Model::from(glass(12)).graph().edges().map(|(u, v, w)| (u, v, scale * w)),
        )
    };
    let lone = || Ising::new(Graph::grid(&[1]).unwrap(), 1.0).unwrap();
    let mut models = vec![lone(), lone().with_field(-1e-40).unwrap()];
    models.extend(
        [0.0, 1e-320, 1e-40, 1.0, 1e40, 1e280].map(|scale| Ising::new(scaled(scale).unwrap(), 1.0).unwrap()),
    );
    for model in models.into_iter().map(Model::from) {
        let found = Sampler::builder(&model).seed(1).chains(32).anneal(&Annealing::new()).unwrap();
        let (hot, cold) = found.beta_range;
        assert!(0.0 < hot && hot <= cold && cold.is_finite(), "{hot} to {cold}");
        assert_eq!(found.best().observables.energy, Some(lowest_energy(&model)), "{model:?}");
    }
}

#[test]
fn the_default_range_freezes_huge_and_tiny_weights_in_one_model() {
    let path = Graph::from_weighted_edges(4, [(0, 1, 1e40), (1, 2, -1.0), (2, 3, 1e-40)]).unwrap();
    let found =
        Sampler::builder(Ising::new(path, 1.0).unwrap()).seed(2).chains(8).anneal(&Annealing::new()).unwrap();
    assert!(matches!(found.best().state, [0, 0, ..] | [1, 1, ..]));
    assert!(found.beta_range.0 < 1e-40 && found.beta_range.1 > 1e40);
}

#[test]
fn a_target_stops_every_engine_at_the_same_sweep() {
    let model = Model::from(glass(14));
    let annealing =
        Annealing::new().target_energy(lowest_energy(&model)).time_limit(Duration::from_secs(600));
    let [plain, quick] = [Engine::Reference, Engine::Auto]
        .map(|engine| Sampler::builder(&model).seed(5).chains(9).engine(engine).anneal(&annealing).unwrap());
    assert_eq!((plain.stop, plain.best().observables.energy), (Stop::Target, Some(lowest_energy(&model))));
    assert_eq!((quick.stop, quick.sweeps, quick.digest()), (plain.stop, plain.sweeps, plain.digest()));
}

#[test]
fn a_stopped_run_reports_the_energies_of_its_states() {
    let (model, control) = (Model::from(glass(40)), Control::new());
    let builder = || Sampler::builder(&model).seed(5).chains(3).control(&control);
    let timed = builder().anneal(&Annealing::new().time_limit(Duration::from_millis(50))).unwrap();
    control.cancel();
    let cancelled = builder().anneal(&Annealing::new().sweeps(1 << 40)).unwrap();
    assert_eq!((timed.stop, cancelled.stop), (Stop::TimeLimit, Stop::Cancelled));
    for draw in timed.draws().chain(cancelled.draws()) {
        let spin = |v: usize| 2.0 * f64::from(draw.state[v]) - 1.0;
        let energy: f64 = model.graph().edges().map(|(u, v, w)| -w * spin(u) * spin(v)).sum();
        assert!((draw.observables.energy.unwrap() - energy).abs() < 1e-12);
    }
}

#[test]
fn bad_plans_are_typed_errors() {
    let listed = |betas: &[f64]| Annealing::new().cooling(Cooling::Listed(betas.to_vec()));
    for (annealing, cause) in [
        (Annealing::new().beta_range(2.0, 1.0), "must rise"),
        (Annealing::new().beta_range(f64::NAN, 1.0), "must rise"),
        (Annealing::new().beta_range(0.0, 1.0), "geometric"),
        (Annealing::new().target_energy(f64::NAN), "NaN"),
        (Annealing::new().sweeps(u64::MAX), "too many"),
        (listed(&[]), "empty"),
        (listed(&[1.0, -1.0]), "0 or more"),
        (listed(&[1.0]).beta_range(1.0, 2.0), "exclude"),
    ] {
        let error = Sampler::builder(glass(3)).anneal(&annealing).unwrap_err();
        assert!(matches!(&error, Error::Invalid(text) if text.contains(cause)), "{error}");
    }
}
