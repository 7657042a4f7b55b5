//! Restricted Boltzmann machines, and their kernel.

use foresample::internals::{KernelKind, Tuning};
use foresample::{Annealing, Cooling, Engine, Graph, Model, Quadratic, Rule, Sampler, Schedule, Weights};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{history, history_by, ising, seeded, weighted};
use crate::kernels::{applies, assert_exact, forced, swept};
use crate::statistics::{LIMIT, states, surprise_of};

/// Numbers of either sign, up to `size`, with no pattern that matters here.
pub fn numbers(count: usize, size: f64, seed: u64) -> Vec<f64> {
    (0..count as u64).map(|at| size * ((at * at + 31 * at + 7919 * seed) as f64).sin()).collect()
}

pub fn machine(visible: usize, hidden: usize, size: f64, seed: u64) -> Model {
    let biases = (numbers(visible, 1.0, seed + 1), numbers(hidden, 1.0, seed + 2));
    Quadratic::rbm(&numbers(visible * hidden, size, seed), &biases.0, &biases.1).unwrap().build(1.0).unwrap()
}

fn two_layers() -> impl Strategy<Value = Graph> {
    let size = || select(vec![1, 3, 8, 31, 32, 33, 70]);
    (size(), size()).prop_map(|(first, second)| {
        let edges = (0..first).flat_map(|u| (first..first + second).map(move |v| (u, v)));
        Graph::from_edges(first + second, edges).unwrap()
    })
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn the_kernel_equals_the_reference(model in ising(weighted(two_layers())), chains in select(vec![1, 9, 130]), seed: u64) {
        let case = crate::cases::Case { seed, ..swept(model, Rule::Gibbs, chains) };
        prop_assume!(applies(KernelKind::Layers, case.builder()));
        assert_exact(&case, KernelKind::Layers, 2, &Tuning::default(), &[1, 2]);
    }
}

/// A million updates meet some dozens that are too close to call, also where huge weights cancel.
#[test]
fn close_calls_go_the_reference_loop_s_way() {
    for size in [0.1, 3.0, 1e4] {
        let builder = Sampler::builder(machine(203, 90, size, 1)).seed(2).chains(40).thin(40);
        let expected = history(builder.clone().engine(Engine::Reference), &[80]);
        assert!(history_by(KernelKind::Layers, builder, &[80]) == expected, "{size}");
    }
}

#[test]
fn the_kernel_follows_the_betas_of_annealing_and_of_a_ladder() {
    let builder = Sampler::builder(machine(40, 35, 0.5, 3))
        .seed(4)
        .rule(Rule::Gibbs)
        .schedule(Schedule::Sweep)
        .chains(3);
    let builders = [
        builder.clone().engine(Engine::Reference),
        forced(builder, KernelKind::Layers, 1, Tuning::default()),
    ];
    let [plain, quick] = builders.map(|builder| {
        let mut ladder = builder.clone().temper(Some(5)).build().unwrap();
        ladder.run(20).unwrap();
        let cooling = Cooling::Listed(vec![0.0, 0.5, 2.0, 1e300, f64::INFINITY]);
        let annealed = builder.anneal(&Annealing::default().cooling(cooling)).unwrap();
        ([ladder.digest(), annealed.digest()], [ladder.stats().kernel, annealed.stats.kernel])
    });
    assert_eq!((quick.0, quick.1), (plain.0, ["layers"; 2]));
}

#[test]
fn a_machine_has_the_distribution_of_its_energy() {
    let (weights, visible, hidden) = (numbers(6, 1.5, 5), numbers(3, 1.0, 6), numbers(2, 1.0, 7));
    let weights_with = |sign: f64| {
        Vec::from_iter(states(5, 2).map(|state| {
            let singles = visible.iter().chain(&hidden).zip(&state).map(|(bias, &on)| bias * f64::from(on));
            let pairs = (0..6).map(|at| sign * weights[at] * f64::from(state[at / 2] * state[3 + at % 2]));
            singles.chain(pairs).sum::<f64>().exp()
        }))
    };
    let model = Quadratic::rbm(&weights, &visible, &hidden).unwrap().build(1.0).unwrap();
    let builder =
        forced(Sampler::builder(model).chains(16).thin(4), KernelKind::Layers, 1, Tuning::default());
    assert!(applies(KernelKind::Layers, builder.clone()));
    assert!(surprise_of(builder.clone(), 8000, &weights_with(1.0)) < LIMIT);
    assert!(surprise_of(builder, 8000, &weights_with(0.8)) > LIMIT);
}

#[test]
fn single_precision_gives_the_chain_of_the_same_numbers_in_double() {
    let narrow = [numbers(40 * 33, 0.5, 8), numbers(40, 1.0, 9), numbers(33, 1.0, 10)]
        .map(|numbers| Vec::from_iter(numbers.into_iter().map(|number| number as f32)));
    let wide = narrow.each_ref().map(|numbers| Vec::from_iter(numbers.iter().copied().map(f64::from)));
    let mut samplers =
        [(); 2].map(|()| Sampler::builder(machine(40, 33, 1.0, 1)).seed(1).chains(16).build().unwrap());
    samplers[0]
        .set_weights(Weights::Rbm { weights: &narrow[0], visible_bias: &narrow[1], hidden_bias: &narrow[2] })
        .unwrap();
    samplers[1]
        .set_weights(Weights::Rbm { weights: &wide[0], visible_bias: &wide[1], hidden_bias: &wide[2] })
        .unwrap();
    samplers.iter_mut().for_each(|sampler| sampler.run(5).unwrap());
    assert_eq!(samplers[0].digest(), samplers[1].digest());
}

#[test]
fn bad_arrays_are_named_with_the_place() {
    let error = |weights: &[f64], visible: &[f64]| {
        Quadratic::rbm(weights, visible, &[0.0; 2]).unwrap_err().to_string()
    };
    assert!(error(&[0.0, 0.0, f64::NAN, 0.0], &[0.0; 2]).starts_with("weights[1, 0] is NaN"));
    assert!(error(&[0.0; 4], &[0.0, f64::INFINITY]).starts_with("visible_bias[1] is inf"));
    assert!(error(&[0.0; 3], &[0.0; 2]).starts_with("weights has 3 numbers: it must have 4"));
    assert!(error(&[], &[]).contains("at least one"));
}
