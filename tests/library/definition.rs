//! The chain's values. If one of these fails, a stored seed gives other samples: mend the code, or start a new
//! chain version.

use foresample::internals::SweepOrder;
use foresample::{
    CHAIN_VERSION, Coloring, Graph, Hardcore, Init, Ising, Model, Potts, Rule, Sampler, Schedule,
};

use crate::cases::{RULES, SCHEDULES};
use crate::pairwise::Arrays;

fn word(key: u64, index: u64) -> u64 {
    let z = key.wrapping_add(index.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

fn key_of_sweep(seed: u64, chain: u64, sweep: u64) -> u64 {
    [0, chain, 2, sweep].into_iter().fold(seed, |key, child| word(key, child + 1))
}

fn bits(key: u64, p: u64, k: u64) -> u64 {
    let byte = |j: u64| word(key, ((3 * k + 1 + j) << 32) + p / 8) >> (8 * (p % 8)) & 0xff;
    byte(0) << 56 | byte(1) << 48 | word(key, ((3 * k + 3) << 32) + p) >> 16
}

fn u(key: u64, p: u64, k: u64) -> f64 {
    ((bits(key, p, k) >> 12) as f64 + 0.5) / 2f64.powi(52)
}

fn random_vertex(key: u64, p: u64, n: usize) -> usize {
    ((u128::from(word(key, p)) * n as u128) >> 64) as usize
}

/// The formulas of docs/chain.md, with nothing taken from the library.
#[test]
fn the_documented_formulas_give_the_chain() {
    let (n, beta, seed, chain) = (9, 0.4, 77, 1);
    let mut spins = vec![1.0; n];
    for sweep in 0..50 {
        let key = key_of_sweep(seed, chain, sweep);
        for p in 0..n as u64 {
            let vertex = random_vertex(key, p, n);
            let proposal = if bits(key, p, 1) >> 63 == 1 { 1.0 } else { -1.0 };
            let ratio = beta * 2.0 * proposal * (spins[(vertex + 1) % n] + spins[(vertex + n - 1) % n]);
            if ratio > u(key, p, 0).ln() {
                spins[vertex] = proposal;
            }
        }
    }
    let model = Ising::new(Graph::torus(&[n]).unwrap(), beta).unwrap();
    let mut sampler = Sampler::builder(model).seed(seed).chains(2).init(Init::Ones).build().unwrap();
    sampler.run(50).unwrap();
    assert_eq!(sampler.chain_state(1), spins.iter().map(|&spin| u16::from(spin > 0.0)).collect::<Vec<_>>());
}

#[test]
fn the_documented_formulas_give_the_chain_of_a_pairwise_model() {
    let (n, q, beta, seed) = (9, 5, 0.7, 77);
    let arrays = Arrays::random(&Graph::torus(&[3, 3]).unwrap(), q, (&[], 1), false);
    let mut state = vec![0; n];
    for (key, p) in (0..50).flat_map(|sweep| (0..n as u64).map(move |p| (key_of_sweep(seed, 0, sweep), p))) {
        let vertex = random_vertex(key, p, n);
        let score = |value: usize| {
            let at = |other: usize| if other == vertex { value } else { state[other] };
            let edges = arrays.edges.iter().enumerate().filter(|&(_, &(u, v))| u == vertex || v == vertex);
            edges.fold(-arrays.unary[vertex * q + value], |score, (edge, &(u, v))| {
                score - arrays.tables[(edge * q + at(u)) * q + at(v)]
            })
        };
        let top = (0..q).map(score).fold(f64::MIN, f64::max);
        let running = |last: usize| (0..=last).map(|value| (beta * (score(value) - top)).exp()).sum::<f64>();
        state[vertex] = (0..q).find(|&value| running(value) > u(key, p, 0) * running(q - 1)).unwrap();
    }
    let builder = Sampler::builder(arrays.build(beta)).rule(Rule::Gibbs).schedule(Schedule::Random);
    let mut sampler = builder.seed(seed).init(Init::Zeros).build().unwrap();
    sampler.run(50).unwrap();
    assert_eq!(sampler.chain_state(0), Vec::from_iter(state.iter().map(|&value| value as u16)));
}

#[test]
fn a_sweep_visits_greedy_colour_classes_in_order() {
    assert_eq!(SweepOrder::new(&Graph::torus(&[5]).unwrap()).vertices, [0, 2, 1, 3, 4]);
    assert_eq!(SweepOrder::new(&Graph::grid(&[2, 3]).unwrap()).vertices, [0, 2, 4, 1, 3, 5]);
}

#[test]
fn version_one_keeps_its_values() {
    let regular = Graph::random_regular(60, 4, 3).unwrap();
    let models: [Model; 7] = [
        Ising::new(Graph::torus(&[5, 6]).unwrap(), 0.3).unwrap().with_field(0.1).unwrap().into(),
        Ising::new(Graph::sherrington_kirkpatrick(24, 2).unwrap(), 0.8).unwrap().into(),
        Ising::max_cut(Graph::random_regular(20, 15, 1).unwrap().with_sign_weights(1).unwrap(), 0.2)
            .unwrap()
            .into(),
        Potts::new(regular.with_gaussian_weights(4).unwrap(), 5, 0.7).unwrap().into(),
        Hardcore::new(Graph::grid(&[3, 4, 5]).unwrap(), 1.5).unwrap().into(),
        Coloring::new(regular.clone(), 7).unwrap().into(),
        Coloring::new(regular, 3).unwrap().into(),
    ];
    let digests = models.map(|model| {
        let rules = RULES.into_iter().filter(|&rule| rule != Rule::Flip || model.domain(0) == 2);
        let digest = rules.flat_map(|rule| SCHEDULES.map(|schedule| (rule, schedule))).fold(
            0u64,
            |all, (rule, schedule)| {
                let mut sampler = Sampler::builder(&model)
                    .rule(rule)
                    .schedule(schedule)
                    .seed(2026)
                    .chains(2)
                    .build()
                    .unwrap();
                sampler.run(3).unwrap();
                sampler.run_for_time(0.1, |_| {}).unwrap();
                sampler.run_for_time(2.0, |_| {}).unwrap();
                all.rotate_left(7) ^ sampler.digest()
            },
        );
        format!("{digest:016x}")
    });
    assert_eq!(CHAIN_VERSION, 1);
    assert_eq!(
        digests,
        [
            "46d0e296211d837a",
            "f877a96b5e118fdf",
            "0d3c3a6d0e3de6aa",
            "b3e1e3a9f4e90bda",
            "aee0ce665bad6ac4",
            "9a15f751809d26ff",
            "5240b2c0a02707c8"
        ]
    );
}
