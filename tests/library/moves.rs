//! The seam through which moves read and write states between sweeps.

use std::sync::{Arc, Mutex};

use foresample::internals::{Between, KernelKind, Move, Tuning};
use foresample::{Engine, Graph, Ising, Model, Result, Rule, Sampler, SamplerBuilder, Schedule};
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{Kept, RULES, case, ising, model, roomy_shape, seeded, shape, tuning, weighted};

/// Now and then puts each replica back to a state that it had earlier, which suits every model. It decides twice, and
/// by the replica's tally, so a tally that is stale after a sweep or after a write changes the draws.
#[derive(Default)]
struct Rewind(Vec<Vec<u16>>);

impl Move for Rewind {
    fn apply(&mut self, between: &mut Between) -> Result<()> {
        if self.0.is_empty() {
            self.0 = (0..between.replicas()).map(|replica| between.state(replica)).collect();
        }
        for replica in (0..between.replicas()).flat_map(|replica| [replica; 2]) {
            let tally = between.tally(replica);
            let index = (tally.energy.rem_euclid(65_521) + tally.ones + tally.violations) as u32;
            if between.bits(replica, 1, index).is_multiple_of(2) {
                let earlier = std::mem::replace(&mut self.0[replica], between.state(replica));
                between.set_state(replica, &earlier)?;
            }
        }
        Ok(())
    }
}

/// The draws under that move, and the kernel that ran.
pub fn rewound(builder: SamplerBuilder) -> (Vec<Kept>, &'static str) {
    let (mut sampler, mut draws) = (builder.build().unwrap(), Vec::new());
    sampler.add_move(Rewind::default());
    sampler.run(2).unwrap();
    let model = (sampler.stats().engine == Engine::Reference).then(|| sampler.model().clone());
    let keep = |draw: &foresample::Draw| {
        let observables = format!("{:?}", draw.observables);
        model
            .iter()
            .for_each(|model| assert_eq!(observables, format!("{:?}", model.observe(draw.state).unwrap())));
        draws.push((draw.chain, draw.index, observables, draw.state.to_vec()));
    };
    sampler.sample(7, keep).unwrap();
    (draws, sampler.stats().kernel)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_move_gives_the_reference_draws_on_every_engine(
        case in case(model(weighted(shape()).boxed()), 1..4usize),
        engine in select(vec![Engine::Auto, Engine::Advance, Engine::Wait]),
        (threads, tuning) in (1..5usize, tuning()),
    ) {
        let expected = rewound(case.builder().engine(Engine::Reference)).0;
        prop_assert_eq!(rewound(case.builder().engine(engine).threads(threads).tuning(tuning)).0, expected);
    }

    #[test]
    fn a_move_gives_the_reference_draws_in_every_vector_kernel(
        case in case(ising(weighted(roomy_shape())).prop_map(Model::from), 1..4usize),
        kernel in select(&[KernelKind::Lattice, KernelKind::Sparse, KernelKind::Dense, KernelKind::Lanes]),
        (threads, tuning) in (1..4usize, tuning()),
    ) {
        let builder = case.builder().schedule(Schedule::Sweep);
        let engine = if kernel == KernelKind::Lanes { Engine::Auto } else { Engine::Advance };
        let (draws, ran) = rewound(builder.clone().engine(engine).threads(threads).tuning(Tuning { kernel: Some(kernel), ..tuning }));
        prop_assert_eq!(draws, rewound(builder.engine(Engine::Reference)).0);
        // Only the cases in which it ran count.
        prop_assume!(ran == kernel.name());
    }
}

/// Flips all spins half of the time, which leaves a model without a field as it is.
struct Mirror;

impl Move for Mirror {
    fn apply(&mut self, between: &mut Between) -> Result<()> {
        if between.bits(0, 1, 0) >> 63 == 1 {
            between.set_state(0, &Vec::from_iter(between.state(0).iter().map(|value| 1 - value)))?;
        }
        Ok(())
    }
}

#[test]
fn a_move_takes_a_cold_chain_where_single_updates_do_not() {
    let model = Ising::new(Graph::torus(&[70, 70]).unwrap(), 1.0).unwrap();
    for (rule, has_move) in RULES.into_iter().flat_map(|rule| [(rule, false), (rule, true)]) {
        let builder =
            Sampler::builder(&model).rule(rule).schedule(Schedule::Sweep).init(foresample::Init::Ones);
        let (mut sampler, mut total) = (builder.seed(1).build().unwrap(), 0.0);
        if has_move {
            sampler.add_move(Mirror);
        }
        sampler.observe(400, |draw| total += draw.observables.magnetization.unwrap() / 400.0).unwrap();
        assert_eq!((total.abs() < 0.2, sampler.stats().kernel), (has_move, "lattice"), "{rule}: {total}");
    }
}

struct Listener(Arc<Mutex<Vec<u64>>>);

impl Move for Listener {
    fn apply(&mut self, between: &mut Between) -> Result<()> {
        let places = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)];
        self.0
            .lock()
            .unwrap()
            .extend(places.map(|(replica, stream, index)| between.bits(replica, stream, index)));
        Ok(())
    }
}

#[test]
fn a_moves_bits_differ_everywhere_and_leave_the_chain_as_it_was() {
    let builder = Sampler::builder(Ising::new(Graph::torus(&[4, 4]).unwrap(), 0.3).unwrap())
        .rule(Rule::Gibbs)
        .chains(2)
        .seed(1);
    let (mut plain, mut moved, heard) =
        (builder.clone().build().unwrap(), builder.build().unwrap(), Arc::default());
    moved.add_move(Listener(Arc::clone(&heard)));
    plain.run(50).and(moved.run(50)).unwrap();
    assert_eq!(plain.digest(), moved.digest());
    assert_eq!(std::collections::BTreeSet::from_iter(heard.lock().unwrap().clone()).len(), 200);
}
