//! Chains that conserve the count of each value, against their definition and against enumeration.

use foresample::{
    Annealing, Coloring, CustomModel, Engine, Error, Exchange, FactorGraph, Graph, Hardcore, Init, Ising,
    Model, Moves, Pairwise, Potts, Resumable, Rule, Sampler, SamplerBuilder, Schedule, Summary, Value,
};

use crate::cases::history;
use crate::statistics::{LIMIT, number, states, surprise};

/// A triangle with a hub and a tail, so that the degrees run from 1 to 4.
const EDGES: [(usize, usize, f64); 7] =
    [(0, 1, 1.0), (0, 2, -0.5), (1, 2, 0.75), (2, 3, 1.25), (2, 4, 0.25), (3, 4, -1.0), (4, 5, 0.5)];
const FIELDS: [f64; 6] = [0.25, -0.5, 0.0, 0.75, 0.0, -0.25];
const EXCHANGES: [Exchange; 2] = [Exchange::Neighbors, Exchange::AnyPair];
const RULES: [Rule; 2] = [Rule::Metropolis, Rule::Gibbs];

fn graph() -> Graph {
    Graph::from_weighted_edges(6, EDGES).unwrap()
}

fn ising(beta: f64) -> Model {
    Ising::new(graph(), beta).unwrap().with_fields(&FIELDS).unwrap().into()
}

fn torus(side: usize, beta: f64) -> Model {
    Ising::new(Graph::torus(&[side, side]).unwrap(), beta).unwrap().into()
}

/// Three values with tables that are not symmetric. Neighbours may not be alike, so no exchange of neighbours can be made
/// as two single changes.
fn pairwise(beta: f64) -> Model {
    let (edges, no) = (EDGES.map(|(u, v, _)| (u, v)), f64::INFINITY);
    let unary = (0..18).map(|at| f64::from(at * at % 5) / 4.0).collect();
    Pairwise::new(3, unary, &edges, &[no, 0.5, -0.25, 1.0, no, 0.0, 0.75, -0.5, no])
        .unwrap()
        .build(beta)
        .unwrap()
}

/// Two values, with factors of three variables that overlap.
fn factors(beta: f64) -> Model {
    let mut tables = FactorGraph::new(&[2; 6]).unwrap();
    for scope in [[0, 1, 2], [3, 2, 1], [5, 3, 4]] {
        tables.add_factor(&scope, &[1.0, 2.0, 0.5, 3.0, 0.25, 1.5, 4.0, 0.75]).unwrap();
    }
    tables.build(beta).unwrap()
}

/// Four colours that neighbours may not share, and which each vertex likes by its own measure.
struct Tinted(Graph);

impl Tinted {
    fn cost(variable: usize, value: Value) -> f64 {
        ((variable * usize::from(value)) % 3) as f64 / 2.0
    }
}

impl CustomModel for Tinted {
    fn graph(&self) -> &Graph {
        &self.0
    }

    fn domain(&self, _: usize) -> usize {
        4
    }

    fn log_ratio(&self, variable: usize, from: Value, to: Value, neighbors: &[Value]) -> f64 {
        match (neighbors.contains(&from), neighbors.contains(&to)) {
            (_, true) => f64::NEG_INFINITY,
            (true, false) => f64::INFINITY,
            (false, false) => Self::cost(variable, from) - Self::cost(variable, to),
        }
    }

    fn energy(&self, state: &[Value]) -> Option<f64> {
        let clashes = self.0.edges().any(|(u, v, _)| state[u] == state[v]);
        let costs = state.iter().enumerate().map(|(variable, &value)| Self::cost(variable, value));
        Some(if clashes { f64::INFINITY } else { costs.sum() })
    }
}

fn tinted(beta: f64) -> Model {
    Model::custom(Tinted(graph())).unwrap().with_beta(beta).unwrap()
}

fn counts(state: &[Value], values: usize) -> Vec<f64> {
    (0..values as Value).map(|value| state.iter().filter(|&&own| own == value).count() as f64).collect()
}

/// The weight of each state, which is 0 unless it has the `wanted` counts. It comes from the energy of the whole state.
fn weights(model: &Model, wanted: &[f64]) -> Vec<f64> {
    let weight = |state: Vec<Value>| {
        let seen = model.observe(&state).unwrap();
        let exponent = model.beta().zip(seen.energy).map_or(0.0, |(beta, energy)| -beta * energy);
        if seen.violations == 0 && counts(&state, wanted.len()) == wanted { exponent.exp() } else { 0.0 }
    };
    states(model.variables(), wanted.len()).map(weight).collect()
}

fn conserving(model: &Model, exchange: Exchange) -> SamplerBuilder {
    Sampler::builder(model).conserve(exchange).seed(1)
}

/// How often each state is drawn in 8000 draws, which are 30 sweeps apart.
fn histogram(builder: SamplerBuilder) -> Vec<u64> {
    let mut sampler = builder.chains(8).thin(30).build().unwrap();
    let (n, values) = (sampler.model().variables(), sampler.model().domain(0));
    let mut seen = vec![0; values.pow(n as u32)];
    sampler.run(200).unwrap();
    sampler.sample(30_000, |draw| seen[number(draw.state, values)] += 1).unwrap();
    seen
}

/// The draws of `model` must fit its weights under both rules, and those of `wrong`, a slightly different model, must not.
fn assert_matches_enumeration(model: &Model, wrong: &Model, exchanges: &[Exchange], wanted: &[f64]) {
    let weights = weights(model, wanted);
    for (&exchange, rule) in exchanges.iter().flat_map(|exchange| RULES.map(|rule| (exchange, rule))) {
        let [right, wrong] = [model, wrong].map(|model| {
            surprise(&histogram(conserving(model, exchange).rule(rule).shares(wanted)), &weights)
        });
        assert!(right < LIMIT, "{exchange:?}, {rule}: the right sampler failed with {right}");
        assert!(wrong > LIMIT, "{exchange:?}, {rule}: a wrong sampler passed with {wrong}");
    }
}

#[test]
fn spins_match_enumeration_on_an_irregular_graph() {
    assert_matches_enumeration(&ising(0.4), &ising(0.5), &EXCHANGES, &[4.0, 2.0]);
    let cut = |beta| Ising::max_cut(graph(), beta).unwrap().into();
    assert_matches_enumeration(&cut(0.3), &cut(0.4), &EXCHANGES, &[3.0, 3.0]);
}

#[test]
fn potts_matches_enumeration() {
    let potts = |beta| Potts::new(graph(), 3, beta).unwrap().into();
    assert_matches_enumeration(&potts(0.7), &potts(0.95), &EXCHANGES, &[3.0, 2.0, 1.0]);
}

#[test]
fn factors_of_three_variables_match_enumeration() {
    assert_matches_enumeration(&factors(0.6), &factors(0.8), &EXCHANGES, &[3.0, 3.0]);
}

#[test]
fn models_with_hard_constraints_match_enumeration() {
    let denser = || Graph::from_edges(6, EDGES.map(|(u, v, _)| (u, v)).into_iter().chain([(0, 5)])).unwrap();
    let [hardcore, wrong] = [graph(), denser()].map(|graph| Hardcore::new(graph, 3.0).unwrap().into());
    assert_matches_enumeration(&hardcore, &wrong, &EXCHANGES, &[4.0, 2.0]);
    let [coloring, wrong] = [graph(), denser()].map(|graph| Coloring::new(graph, 4).unwrap().into());
    assert_matches_enumeration(&coloring, &wrong, &[Exchange::AnyPair], &[2.0, 2.0, 1.0, 1.0]);
    assert_matches_enumeration(&tinted(1.0), &tinted(1.4), &[Exchange::AnyPair], &[2.0, 2.0, 1.0, 1.0]);
}

#[test]
fn a_ladder_matches_enumeration_and_gives_log_z_at_fixed_counts() {
    let hardcore = Model::from(Hardcore::new(graph(), 1.0).unwrap()).with_beta(0.5).unwrap();
    let cases: [(Model, &[f64]); 5] = [
        (ising(1.0), &[4.0, 2.0]),
        (hardcore, &[3.0, 3.0]),
        (Coloring::new(graph(), 3).unwrap().into(), &[3.0, 2.0, 1.0]),
        (pairwise(1.0), &[2.0, 2.0, 2.0]),
        (tinted(1.0), &[2.0, 2.0, 1.0, 1.0]),
    ];
    for (model, wanted) in cases {
        let builder = conserving(&model, Exchange::AnyPair).shares(wanted).temper(Some(6)).chains(2).thin(10);
        let (mut sampler, weights) = (builder.build().unwrap(), weights(&model, wanted));
        let mut seen = vec![0; weights.len()];
        sampler.run(300).unwrap();
        sampler.sample(10_000, |draw| seen[number(draw.state, wanted.len())] += 1).unwrap();
        assert!(surprise(&seen, &weights) < LIMIT, "{model:?}");
        // Counting all states at beta 0, in place of those with these counts, would add more than 1.
        let ((log_z, error), exact) = (sampler.log_z().unwrap(), weights.iter().sum::<f64>().ln());
        assert!(
            error < 0.05 && (log_z - exact).abs() < 4.0 * error,
            "{model:?}: {log_z} +- {error}, not {exact}"
        );
    }
}

/// The chain as docs/chain.md defines it under seed 1, with each ratio from the energies of two whole states.
fn by_definition(
    model: &Model,
    exchange: Exchange,
    rule: Rule,
    mut state: Vec<Value>,
    sweeps: u64,
) -> Vec<Value> {
    let word = |key: u64, index: u64| {
        let mut word = key.wrapping_add(index.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ (word >> 31)
    };
    let child = |key, index: u64| word(key, index + 1);
    let below = |word: u64, bound: usize| ((u128::from(word) * bound as u128) >> 64) as usize;
    let (graph, n) = (model.graph(), state.len());
    let ends = Vec::from_iter((0..n).flat_map(|u| graph.neighbors(u).map(move |(v, _)| (u, v))));
    let energy = |state: &[Value]| {
        let seen = model.observe(state).unwrap();
        if seen.violations > 0 { f64::INFINITY } else { seen.energy.unwrap_or(0.0) }
    };
    for (sweep, p) in (0..sweeps).flat_map(|sweep| (0..n as u64).map(move |p| (sweep, p))) {
        let key = child(child(child(child(1, 0), 0), 2), sweep);
        let (u, v) = match exchange {
            Exchange::Neighbors => ends[below(word(key, p), ends.len())],
            _ => (below(word(key, p), n), below(word(key, (6 << 32) + p), n)),
        };
        let byte = |stream: u64| word(key, (stream << 32) + p / 8) >> (8 * (p % 8)) & 255;
        let bits = byte(1) << 56 | byte(2) << 48 | word(key, (3 << 32) + p) >> 16;
        let uniform = ((bits >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
        let threshold = libm::log(if rule == Rule::Gibbs { uniform / (1.0 - uniform) } else { uniform });
        let before = energy(&state);
        state.swap(u, v);
        let fall = before - energy(&state);
        let ratio = if fall == 0.0 { 0.0 } else { model.beta().unwrap_or(1.0) * fall };
        if ratio <= threshold {
            state.swap(u, v);
        }
    }
    state
}

#[test]
fn every_model_follows_the_definition_step_by_step() {
    let lattice = || Graph::torus(&[4, 5]).unwrap();
    let models = [
        ising(0.7),
        ising(-0.7),
        torus(5, 0.5),
        // The two halves of an exchange may have infinite ratios of opposite signs here.
        torus(6, f64::INFINITY),
        Ising::max_cut(graph(), 0.5).unwrap().into(),
        Potts::new(graph(), 3, 1.0).unwrap().into(),
        Potts::new(Graph::grid(&[4, 5]).unwrap(), 4, f64::INFINITY).unwrap().into(),
        Hardcore::new(lattice().with_gaussian_weights(1).unwrap(), 2.0).unwrap().into(),
        Coloring::new(lattice(), 5).unwrap().into(),
        pairwise(0.8),
        factors(0.9),
        Model::custom(Tinted(Graph::torus(&[9]).unwrap())).unwrap(),
    ];
    for model in &models {
        for (exchange, rule) in EXCHANGES.into_iter().flat_map(|exchange| RULES.map(|rule| (exchange, rule)))
        {
            let mut sampler = conserving(model, exchange).rule(rule).build().unwrap();
            let (start, mut path) = (sampler.state().to_vec(), Vec::new());
            sampler.sample(20, |draw| path.push(draw.state.to_vec())).unwrap();
            assert!(path.iter().any(|state| *state != start), "{model:?}, {exchange:?}, {rule}");
            for sweeps in [1, 5, 20] {
                let expected = by_definition(model, exchange, rule, start.clone(), sweeps as u64);
                assert_eq!(path[sweeps - 1], expected, "{model:?}, {exchange:?}, {rule}");
            }
        }
    }
}

/// The chance of each state of spins at `time`, by the master equation in which each edge has a clock of rate `n / edges`.
fn solve_master_equation(model: &Model, start: &[Value], chance: fn(f64) -> f64, time: f64) -> Vec<f64> {
    const STEPS: usize = 2000;
    let (all, beta) = (Vec::from_iter(states(6, 2)), model.beta().unwrap());
    let energies = Vec::from_iter(all.iter().map(|state| model.observe(state).unwrap().energy.unwrap()));
    let mut chances = Vec::from_iter(all.iter().map(|state| f64::from(state == start)));
    for _ in 0..STEPS {
        for (from, own) in chances.clone().into_iter().enumerate() {
            for (u, v, _) in EDGES.into_iter().filter(|&(u, v, _)| all[from][u] != all[from][v]) {
                let to = from ^ (1 << u) ^ (1 << v);
                let rate = 6.0 / 7.0 * chance(beta * (energies[to] - energies[from]));
                let flow = own * rate * time / STEPS as f64;
                (chances[from], chances[to]) = (chances[from] - flow, chances[to] + flow);
            }
        }
    }
    chances
}

#[test]
fn neighbours_are_exchanged_at_kawasakis_rates() {
    let (model, start) = (ising(0.4), vec![1, 1, 1, 0, 0, 0]);
    let chances: [fn(f64) -> f64; 2] = [|rise| (-rise).exp().min(1.0), |rise| 1.0 / (1.0 + rise.exp())];
    for (rule, chance) in RULES.into_iter().zip(chances) {
        let builder =
            conserving(&model, Exchange::Neighbors).rule(rule).init(Init::States(vec![start.clone()]));
        let (mut sampler, mut seen) = (builder.chains(30_000).build().unwrap(), [0; 64]);
        sampler.run_for_time(2.0, |draw| seen[number(draw.state, 2)] += 1).unwrap();
        assert!(surprise(&seen, &solve_master_equation(&model, &start, chance, 2.0)) < LIMIT, "{rule}");
        assert!(surprise(&seen, &solve_master_equation(&model, &start, chance, 2.3)) > LIMIT, "{rule}");
    }
}

#[test]
fn the_samples_of_a_seed_are_pinned() {
    let lattice = || Graph::grid(&[6, 7]).unwrap();
    let models: [Model; 4] = [
        torus(8, 0.5),
        Potts::new(lattice(), 3, 0.8).unwrap().into(),
        Hardcore::new(lattice(), 1.0).unwrap().into(),
        Coloring::new(lattice(), 5).unwrap().into(),
    ];
    let digests = models.map(|model| {
        [(Exchange::Neighbors, Rule::Gibbs), (Exchange::AnyPair, Rule::Metropolis)].map(|(exchange, rule)| {
            let mut sampler = conserving(&model, exchange).rule(rule).chains(2).build().unwrap();
            sampler.run(20).unwrap();
            assert_eq!((sampler.chain_version(), sampler.stats().kernel), (3, "exchange"));
            format!("{:016x}", sampler.digest())
        })
    });
    assert_eq!(
        digests,
        [
            ["af5a0817dc0bd1ad", "6bc56b91592a240d"],
            ["ad767210292f7f05", "a18f51b585a77e15"],
            ["d34335f8c4b73a3d", "6d66792023544d35"],
            ["5cd7f300b876920d", "77dc8c5f71dc06f5"]
        ]
    );
}

#[test]
fn neither_threads_nor_engines_nor_calls_change_the_samples() {
    for exchange in EXCHANGES {
        let builder = conserving(&torus(32, 0.5), exchange).chains(3).thin(50);
        let expected = history(builder.clone().engine(Engine::Reference), &[200]);
        for engine in [Engine::Auto, Engine::Advance, Engine::Wait] {
            assert!(history(builder.clone().engine(engine).threads(3), &[70, 130]) == expected, "{engine}");
        }
    }
}

#[test]
fn saved_chains_go_on_alike_and_only_under_their_own_exchange() {
    let model = torus(6, 0.5);
    let mut first = conserving(&model, Exchange::Neighbors).shares(&[2.0, 1.0]).build().unwrap();
    first.run(5).unwrap();
    let (saved, mut second) = (first.save(), conserving(&model, Exchange::Neighbors).build().unwrap());
    second.restore(&saved).unwrap();
    [&mut first, &mut second].into_iter().for_each(|sampler| sampler.run(5).unwrap());
    assert_eq!(first.state(), second.state());
    assert!(conserving(&model, Exchange::AnyPair).build().unwrap().restore(&saved).is_err());
    assert!(Sampler::builder(&model).seed(1).build().unwrap().restore(&saved).is_err());
}

#[test]
fn all_chains_start_with_the_same_counts_in_different_states() {
    let lattice = || Graph::torus(&[10, 10]).unwrap();
    let hardcore = Model::from(Hardcore::new(lattice(), 1.0).unwrap());
    type Case<'a> = (Model, Option<&'a [f64]>, &'a [f64]);
    let cases: [Case; 7] = [
        (Potts::new(lattice(), 3, 1.0).unwrap().into(), None, &[34.0, 33.0, 33.0]),
        (Potts::new(lattice(), 3, 1.0).unwrap().into(), Some(&[0.0, 1.0, 2.0]), &[0.0, 33.0, 67.0]),
        (torus(10, 1.0), Some(&[0.71, 0.29]), &[71.0, 29.0]),
        (torus(10, 1.0), Some(&[43.0, 57.0]), &[43.0, 57.0]),
        (hardcore.clone(), None, &[75.0, 25.0]),
        (hardcore, Some(&[52.0, 48.0]), &[52.0, 48.0]),
        (Coloring::new(lattice(), 3).unwrap().into(), None, &[34.0, 33.0, 33.0]),
    ];
    for (model, shares, wanted) in cases {
        let builder = conserving(&model, Exchange::AnyPair).chains(3);
        let sampler = shares.into_iter().fold(builder, SamplerBuilder::shares).build().unwrap();
        for state in (0..3).map(|chain| sampler.chain_state(chain)) {
            assert_eq!(counts(state, wanted.len()), wanted);
            assert_eq!(model.observe(state).unwrap().violations, 0);
        }
        assert_ne!(sampler.chain_state(0), sampler.chain_state(1));
    }
}

#[test]
fn only_exchanges_of_any_pair_cross_between_the_parts_of_a_graph() {
    let start = Init::States(vec![vec![1, 1, 0, 0]]);
    for edges in [vec![], vec![(0, 1), (2, 3)]] {
        let model = Model::from(Ising::new(Graph::from_edges(4, edges).unwrap(), 0.2).unwrap());
        let has_moved = EXCHANGES.map(|exchange| {
            let (mut sampler, mut has_moved) =
                (conserving(&model, exchange).init(start.clone()).build().unwrap(), false);
            sampler.sample(50, |draw| has_moved |= draw.state[0] == 0).unwrap();
            has_moved
        });
        assert_eq!(has_moved, [false, true]);
    }
}

#[test]
fn a_new_model_and_new_states_keep_the_counts() {
    let mut sampler =
        conserving(&ising(0.3), Exchange::Neighbors).shares(&[4.0, 2.0]).moves(Moves::Auto).build().unwrap();
    sampler.set_model(factors(1.0)).unwrap();
    sampler.set_states(&[0, 0, 0, 0, 1, 1]).unwrap();
    sampler.sample(50, |draw| assert_eq!(counts(draw.state, 2), [4.0, 2.0])).unwrap();
    assert!(sampler.moves().is_empty() && sampler.state() != [0, 0, 0, 0, 1, 1]);
    let message = |result: Result<(), Error>| result.unwrap_err().to_string();
    assert!(
        message(sampler.set_states(&[0, 0, 0, 1, 1, 1])).contains("counts 3,3, but the chains conserve 4,2")
    );
    assert!(message(sampler.clamp(&[0], &[1])).contains("conserve"));
    assert!(message(sampler.set_model(ising(0.3).with_evidence(&[(0, 1)]).unwrap())).contains("`evidence`"));
}

#[test]
fn what_exchanges_cannot_serve_is_refused_by_name() {
    let any_pair = |model: &Model| conserving(model, Exchange::AnyPair);
    let spins = || any_pair(&ising(0.3));
    let mut merged = FactorGraph::new(&[2; 3]).unwrap();
    merged.add_factor(&[0, 1], &[1.0, 0.0, 0.0, 1.0]).unwrap();
    let full = Hardcore::new(Graph::torus(&[5]).unwrap(), 1.0).unwrap().into();
    let refused = [
        (spins().rule(Rule::Flip), "`rule` set to flip"),
        (spins().schedule(Schedule::Sweep), "`schedule` set to sweep"),
        (spins().moves(Moves::Cluster), "`moves` set to cluster"),
        (any_pair(&factors(1.0)).moves(Moves::Blocks), "`moves` set to blocks"),
        (spins().perfect(None), "`perfect`"),
        (conserving(&ising(0.3), Exchange::Neighbors).temper(None), "tempering needs exchanges of any pair"),
        (any_pair(&FactorGraph::new(&[2, 3]).unwrap().build(1.0).unwrap()), "variable 1 has 3"),
        (any_pair(&merged.build(1.0).unwrap()), "merge it with others"),
        (Sampler::builder(ising(0.3)).shares(&[1.0, 1.0]), "`shares` needs `conserve`"),
        (spins().shares(&[1.0]), "there must be 2 shares, not 1"),
        (spins().shares(&[1.0, f64::NAN]), "a share is NaN"),
        (spins().shares(&[2.0, -1.0]), "a share is -1"),
        (spins().shares(&[0.0, 0.0]), "add to 0"),
        (spins().shares(&[1.0, 1.0]).init(Init::Ones), "counts 3,3, but the starting state has 0,6"),
        (spins().init(Init::States(vec![vec![0; 6], vec![1; 6]])), "state 2 has the counts 0,6"),
        (spins().init(Init::States(vec![vec![0, 0, 0, 0, 0, 2]])), "below 2"),
        (spins().init(Init::States(Vec::new())), "the state has 0 values"),
        (any_pair(&full).shares(&[2.0, 3.0]), "no state with the counts 2,3 was found"),
    ];
    for (builder, cause) in refused {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!(
        spins().anneal(&Annealing::new()).unwrap_err().to_string().contains("annealing does not conserve")
    );
}

#[test]
fn the_verdict_passes_a_constant_magnetisation_and_fails_chains_that_are_stuck() {
    let verdict = |builder: SamplerBuilder, sweeps| {
        let mut sampler = builder.build().unwrap();
        let mut summary = Summary::new(sampler.chains());
        sampler.run(100).unwrap();
        sampler.observe(sweeps, |draw| summary.add(draw)).unwrap();
        sampler.verdict(&summary, None)
    };
    let warm = verdict(conserving(&torus(6, 0.3), Exchange::AnyPair).shares(&[0.7, 0.3]), 3000);
    assert!(warm.converged && warm.warnings.is_empty() && warm.notes.is_empty(), "{warm:?}");
    let (_, magnetization) = warm.estimates.iter().find(|(name, _)| *name == "magnetization").unwrap();
    assert_eq!((magnetization.mean, magnetization.mcse), (-14.0 / 36.0, 0.0));
    // Probes and companions that lost the counts would order, and seem to have found another phase.
    let potts = Potts::new(Graph::torus(&[6, 6]).unwrap(), 3, 1.1).unwrap().into();
    let mixed = verdict(conserving(&potts, Exchange::AnyPair).chains(2), 4000);
    assert!(mixed.converged, "{mixed:?}");
    assert!(!verdict(conserving(&torus(16, 3.0), Exchange::Neighbors).chains(4), 200).converged);
}
