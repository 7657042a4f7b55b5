//! Error bars, verdicts and tempering, against exact answers.

use foresample::internals::Tuning;
use foresample::{
    Engine, Graph, Init, Ising, Marginals, Model, Moments, Potts, Resumable, Rule, Sampler, SamplerBuilder,
    Schedule, Summary, Verdict,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{case, model, roomy_shape, seeded, weighted};
use crate::factors::Tables;
use crate::kernels::{KERNELS, applies, forced, levels};
use crate::statistics::{LIMIT, states, surprise};

/// Every state's energy and weight.
fn enumerate(model: &Model, all: &[Vec<u16>]) -> Vec<(f64, f64)> {
    let energies = all.iter().map(|state| model.observe(state).unwrap().energy.unwrap());
    energies.map(|energy| (energy, (-model.beta().unwrap() * energy).exp())).collect()
}

fn judge(builder: SamplerBuilder, sweeps: u64) -> (Verdict, Summary, Marginals) {
    let mut sampler = builder.build().unwrap();
    let (mut summary, mut marginals) =
        (Summary::new(sampler.chains()), Marginals::new(sampler.model(), sampler.chains()).unwrap());
    sampler.run(sweeps / 10).unwrap();
    sampler
        .sample(sweeps, |draw| {
            summary.add(draw);
            marginals.add(draw);
        })
        .unwrap();
    (sampler.verdict(&summary, Some(&marginals)), summary, marginals)
}

#[test]
fn intervals_cover_the_answer_95_times_in_100() {
    let model =
        Model::from(Ising::new(Graph::torus(&[3, 3]).unwrap(), 0.25).unwrap().with_field(0.1).unwrap());
    let all = Vec::from_iter(states(9, 2));
    let exact = enumerate(&model, &all);
    let mean = |of: &dyn Fn(usize) -> f64| {
        (0..512).map(|at| of(at) * exact[at].1).sum::<f64>() / exact.iter().map(|state| state.1).sum::<f64>()
    };
    let (energy, share) = (mean(&|at| exact[at].0), mean(&|at| all[at][0].into()));
    let mut covered = [0; 4];
    for seed in 0..200 {
        let (verdict, _, marginals) = judge(Sampler::builder(&model).seed(seed).chains(2).threads(1), 4000);
        let estimate = verdict.estimates[0].1;
        // The last two would be the errors of independent draws.
        let errors = [
            estimate.mcse,
            marginals.errors(0)[1],
            estimate.mcse * (estimate.ess / 8000.0).sqrt(),
            (share * (1.0 - share) / 8000.0).sqrt(),
        ];
        let misses = [estimate.mean - energy, marginals.of(0)[1] - share].repeat(2);
        (0..4).for_each(|at| covered[at] += usize::from(misses[at].abs() < 1.96 * errors[at]));
    }
    println!("covered, of 200: {covered:?}");
    assert!(
        covered[..2].iter().all(|count| (182..=198).contains(count))
            && covered[2..].iter().all(|&count| count < 160),
        "{covered:?}"
    );
}

#[test]
fn a_long_trace_stays_bounded_and_keeps_its_error() {
    let spin = Ising::new(Graph::grid(&[1]).unwrap(), 1.0).unwrap();
    let (verdict, summary, _) = judge(Sampler::builder(spin).rule(Rule::Gibbs).seed(1).chains(3), 700_001);
    let (trace, estimate, draws) =
        (summary.trace("magnetization").unwrap(), verdict.estimates[1].1, 2_100_003f64);
    assert!(trace.points().concat().len() <= 1 << 19 && trace.draws_per_point() == 8);
    assert!(
        (estimate.mcse * draws.sqrt() - 1.0).abs() < 0.02 && (estimate.ess / draws - 1.0).abs() < 0.04,
        "{estimate:?}"
    );
}

#[test]
fn a_verdict_names_what_is_wrong() {
    let torus =
        |beta| Sampler::builder(Ising::new(Graph::torus(&[8, 8]).unwrap(), beta).unwrap()).seed(1).chains(8);
    for (builder, sweeps, converged, warning) in [
        (torus(0.2), 2000, true, None),
        (torus(0.8), 2000, false, Some("disagree")),
        (torus(50.0).init(Init::Ones), 2000, false, Some("frozen")),
        (torus(0.2), 3, false, Some("too short")),
        (torus(0.2).rule(Rule::Gibbs).chains(2), 150, false, Some("not converged")),
        (torus(0.8).init(Init::Ones).chains(1), 20_000, false, Some("never left")),
        (torus(0.8).init(Init::Ones), 5000, false, Some("with one start")),
        (torus(0.8).init(Init::Ones), 5000, false, Some("missed a mode")),
        (torus(0.8).rule(Rule::Gibbs).schedule(Schedule::Sweep).temper(None), 4000, true, None),
        (torus(0.8).init(Init::Ones).temper(Some(2)), 2000, false, Some("round trips")),
    ] {
        let verdict = judge(builder, sweeps).0;
        assert_eq!(verdict.converged, converged, "{verdict:?}");
        assert!(
            warning
                .map_or(verdict.warnings.is_empty(), |warning| verdict.warnings.concat().contains(warning)),
            "{verdict:?}"
        );
    }
}

/// Seven variables in a ring whose neighbours differ by at most 1. Too many of their states remain to be merged.
fn hard_ring() -> Tables {
    let near: Vec<f64> = (0..9).map(|at: usize| [3.0, 0.5, 0.0][(at / 3).abs_diff(at % 3)]).collect();
    let factors = (0..7)
        .map(|v| (vec![v, (v + 1) % 7], near.clone()))
        .chain([(vec![0], vec![2.0, 0.1, 1.0])])
        .collect();
    Tables { domains: vec![3; 7], factors, ..Tables::default() }
}

#[test]
fn tempering_gives_the_distribution_and_log_z_of_enumeration() {
    let glass =
        Ising::new(Graph::sherrington_kirkpatrick(8, 1).unwrap(), 4.0).unwrap().with_field(0.05).unwrap();
    let clamped = Tables {
        domains: vec![2; 3],
        factors: vec![(vec![0, 1], vec![9.0, 1.0, 1.0, 5.0]), (vec![2, 1], vec![0.2, 0.4, 0.8, 0.6])],
        evidence: vec![(2, 0)],
        ..Tables::default()
    };
    let models = [
        glass.into(),
        Potts::new(Graph::complete(5).unwrap(), 3, 2.0).unwrap().into(),
        hard_ring().build(1.0).unwrap(),
        clamped.build(1.0).unwrap(),
    ];
    for model in models {
        let all = Vec::from_iter(states(model.variables(), model.domain(0)));
        let weights =
            |model: &Model| Vec::from_iter(enumerate(model, &all).into_iter().map(|(_, weight)| weight));
        let builder =
            Sampler::builder(&model).seed(2).rule(Rule::Gibbs).schedule(Schedule::Sweep).temper(None);
        let (mut sampler, mut counts) = (builder.chains(16).thin(25).build().unwrap(), vec![0; all.len()]);
        sampler.run(300).unwrap();
        sampler
            .sample(6000, |draw| counts[crate::statistics::number(draw.state, model.domain(0))] += 1)
            .unwrap();
        let (tempered, hotter) =
            (sampler.tempered().unwrap(), model.with_beta(0.8 * model.beta().unwrap()).unwrap());
        assert!(
            surprise(&counts, &weights(&model)) < LIMIT && surprise(&counts, &weights(&hotter)) > LIMIT,
            "{model:?}"
        );
        let exact = weights(&model).iter().sum::<f64>().ln();
        assert!(
            (tempered.log_z - exact).abs() < 4.0 * tempered.log_z_error && tempered.log_z_error < 0.02,
            "{exact}: {tempered:?}"
        );
        let rates = tempered.swap_rates.iter().copied();
        assert!(
            rates.clone().fold(0.0, f64::max) - rates.fold(1.0, f64::min) < 0.25
                && tempered.round_trips > 1000,
            "{tempered:?}"
        );
    }
}

#[test]
fn moments_match_enumeration() {
    let (model, all) = (
        Model::from(Ising::new(Graph::torus(&[3, 3]).unwrap(), 0.35).unwrap()),
        Vec::from_iter(states(9, 2)),
    );
    let exact = enumerate(&model, &all);
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        let size = |state: &Vec<u16>| model.observe(state).unwrap().magnetization.unwrap().abs();
        all.iter().zip(&exact).map(|(state, &(energy, weight))| of(energy, size(state)) * weight).sum::<f64>()
            / exact.iter().map(|state| state.1).sum::<f64>()
    };
    let (energy, size, square) = (mean(&|e, _| e), mean(&|_, m| m), mean(&|_, m| m * m));
    let expected = [
        energy / 9.0,
        0.35 * 0.35 * (mean(&|e, _| e * e) - energy * energy) / 9.0,
        size,
        0.35 * 9.0 * (square - size * size),
        1.0 - mean(&|_, m| m.powi(4)) / (3.0 * square * square),
    ];
    for (beta, is_right) in [(0.35, true), (0.38, false)] {
        let (mut sampler, mut moments) = (
            Sampler::builder(model.with_beta(beta).unwrap()).seed(1).chains(8).build().unwrap(),
            Moments::new(9, 0.35, 8).unwrap(),
        );
        sampler.run(100).unwrap();
        sampler.observe(50_000, |draw| moments.add(draw)).unwrap();
        for ((name, value, error), expected) in moments.quantities().into_iter().zip(expected) {
            assert_eq!(
                (value - expected).abs() < 3.5 * error,
                is_right,
                "{name}: {value} ± {error} against {expected}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    /// One run is whole and on the reference loop. The other is saved halfway, and goes on under another engine.
    #[test]
    fn a_saved_or_tempered_run_is_the_same_on_every_engine(
        case in case(model(weighted(roomy_shape()).boxed()), 1..4usize),
        (threads, simd, before) in (1..4usize, select(levels()), 0..14u64),
    ) {
        let is_tempered = case.model.beta().is_some_and(|beta| beta > 0.0 && beta.is_finite());
        let builder = || if is_tempered { case.builder().temper(Some(5)) } else { case.builder() };
        let finish = |mut sampler: Sampler| {
            let mut draws = Vec::new();
            sampler.run(13 - sampler.sweeps()).unwrap();
            sampler.sample(5, |draw| draws.push((draw.chain, draw.index, draw.observables, draw.state.to_vec()))).unwrap();
            (draws, sampler.digest(), format!("{:?}", sampler.tempered()))
        };
        let expected = finish(builder().engine(Engine::Reference).build().unwrap());
        for kernel in KERNELS.into_iter().filter(|&kernel| applies(kernel, builder())) {
            let [mut first, mut second] = [threads, 4 - threads].map(|threads| forced(builder(), kernel, threads, Tuning { simd, ..Tuning::default() }).build().unwrap());
            first.run(before).unwrap();
            second.restore(&first.save()).unwrap();
            prop_assert_eq!([first.stats().kernel, second.stats().kernel], [kernel.name(); 2]);
            prop_assert_eq!(&finish(second), &expected);
        }
    }
}

#[test]
fn a_saved_run_fits_only_its_own_settings() {
    let builder = |beta| Sampler::builder(Ising::new(Graph::torus(&[4, 4]).unwrap(), beta).unwrap()).seed(1);
    let saved = builder(0.3).build().unwrap().save();
    for other in [
        builder(0.4),
        builder(0.3).seed(2),
        builder(0.3).chains(2),
        builder(0.3).rule(Rule::Gibbs),
        builder(0.3).thin(2),
        builder(0.3).temper(None),
    ] {
        assert!(other.build().unwrap().restore(&saved).is_err());
    }
    assert!((0..saved.len()).all(|len| builder(0.3).build().unwrap().restore(&saved[..len]).is_err()));
}
