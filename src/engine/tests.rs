//! What only a faulty model can show.

use std::sync::atomic::AtomicU8;

use super::backend::build_scalar;
use super::{Engine, Ensemble, KernelKind, Offers, Plan, Process, Runner, Setup, Span, Tables, Tuning};
use crate::chain::{Order, Rule, Schedule};
use crate::error::Error;
use crate::graph::Graph;
use crate::model::{Bounds, Cells, Heat, Ising, LocalModel, Model, NeighborBounds, Tally, Value};

/// Panics when one vertex is updated.
#[derive(Clone)]
struct Faulty(Ising);

impl LocalModel for Faulty {
    type Slot = AtomicU8;

    fn graph(&self) -> &Graph {
        self.0.graph()
    }

    fn domain(&self, _: usize) -> Value {
        2
    }

    fn set_heat(&mut self, _: Heat) {}

    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, from: Value, to: Value, cells: &C) -> Option<f64> {
        assert_ne!(vertex, 37, "a fault");
        self.0.log_ratio(vertex, from, to, cells)
    }

    fn log_ratio_bounds(
        &self,
        vertex: usize,
        from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        self.0.log_ratio_bounds(vertex, from, to, around)
    }

    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        self.0.tally(vertex, cells)
    }
}

#[test]
fn a_panic_in_a_worker_is_an_error_and_never_a_hang() {
    let ising = Ising::new(Graph::torus(&[8, 8]).unwrap(), 0.3).unwrap();
    let (tuning, spans) = (&Tuning::default(), vec![Span { steps: 0..100_000, ..Span::default() }; 2]);
    let orders = [Order::Random, Order::new(Schedule::Sweep, &ising.graph)];
    let plans = [(1, 1), (2, 1), (1, 2), (2, 3), (1, 32)];
    for ((teams, workers), order) in
        plans.into_iter().flat_map(|plan| orders.clone().map(|order| (plan, order)))
    {
        let process = Process {
            model: Model::from(&ising),
            rule: Rule::Gibbs,
            order,
            exchange: None,
            is_tempered: false,
        };
        let (plan, states) =
            (Plan { teams, ..Plan::new(Engine::Advance, workers) }, [vec![0; 64], vec![1; 64]]);
        let offers = Offers::new(&process, plan.engine, 2, tuning);
        let setup =
            Setup { offer: offers.scalar(), plan, tuning, tables: &mut Tables::default(), rank: None };
        let sharded = build_scalar(&setup, process.on(Faulty(ising.clone()))).unwrap();
        let runners =
            states.chunks(2 / teams).map(|states| setup.runner(&sharded, states).unwrap()).collect();
        let mut ensemble =
            Ensemble::of_runners(runners, (2 / teams, tuning), plan, KernelKind::Scalar).unwrap();
        let error = ensemble.run(&spans).unwrap_err();
        assert!(matches!(&error, Error::Worker(cause) if cause.contains("a fault")), "{error}");
        assert!(workers == 1 || ensemble.run(&spans).is_err());
    }
}
