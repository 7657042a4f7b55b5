//! Plans and limits: settings that would be ignored, and long work that can be stopped.

use std::time::Duration;

use foresample::job::{Host, Job, Task};
use foresample::{
    Annealing, Control, Delay, Error, FactorGraph, Graph, Ising, Moves, Rule, Sampler, Stop, WarningKind,
};

fn glass(side: usize) -> Ising {
    Ising::new(Graph::torus(&[side, side]).unwrap().with_gaussian_weights(1).unwrap(), 0.3).unwrap()
}

/// A grid of binary variables, whose elimination takes about `side^2 2^side` products.
fn grid(side: usize) -> FactorGraph {
    let mut tables = FactorGraph::new(&vec![2; side * side]).unwrap();
    for (u, v, _) in Graph::grid(&[side, side]).unwrap().edges() {
        tables.add_factor(&[u, v], &[1.2, 1.0, 0.9, 1.1]).unwrap();
    }
    tables
}

#[test]
fn a_builder_refuses_a_method_that_it_would_not_use() {
    let (builder, cooling) = (|| Sampler::builder(glass(4)), &Annealing::new().sweeps(1));
    for (refused, cause) in [
        (builder().perfect(None).anneal(cooling).err(), "no perfect draws"),
        (builder().moves(Moves::Cluster).anneal(cooling).err(), "no cluster moves"),
        (builder().perfect(None).rule(Rule::Flip).build().err(), "by gibbs and sweep"),
        (builder().perfect(None).moves(Moves::Cluster).build().err(), "without cluster moves"),
        (builder().perfect(None).simulate(1.0, Delay::Random).err(), "single sites"),
    ] {
        assert!(matches!(&refused, Some(Error::Invalid(text)) if text.contains(cause)), "{refused:?}");
    }
    assert!(builder().moves(Moves::Auto).memory(5.0).anneal(cooling).is_ok());
}

#[test]
fn a_run_with_no_draw_is_converged_only_if_it_has_an_exact_result() {
    let mut job = Job::new(Task::Sample, grid(3));
    job.sweeps = Some(0);
    assert!(job.run().unwrap().converged);
    job.moves = Some(Moves::None);
    assert!(!job.run().unwrap().converged);

    let perfect = Sampler::builder(glass(4)).perfect(None).build().unwrap();
    assert!(!perfect.verdict(&foresample::Summary::new(1), None).converged);
}

#[test]
fn a_limit_that_blocks_cannot_meet_leaves_a_job_that_repeats_the_run() {
    for memory in [None, Some(4096.0)] {
        // No machine eliminates this in the tenth of a second that any attempt is given.
        let mut job = Job::new(Task::Sample, grid(21));
        (job.seconds, job.memory, job.seed) = (Some(0.2), memory, Some(1));
        let outcome = job.run().unwrap();
        assert!(!outcome.exact && outcome.warnings.iter().any(|is| is.kind == WarningKind::SmallerBlocks));
        assert_eq!((outcome.job.seconds, outcome.job.run().unwrap().digest), (None, outcome.digest));
    }
}

#[test]
fn a_pilot_that_has_no_time_is_reported_with_the_option_that_repeats_the_run() {
    let mut job = Job::new(Task::Sample, grid(12));
    (job.seconds, job.memory) = (Some(0.0), Some(0.01));
    let outcome = job.run().unwrap();
    // A machine that stalls for a tenth of a second has no blocks, and so no pilot.
    let wanted = if outcome.moves.is_empty() { "`moves` set to none" } else { "`moves` set to blocks" };
    assert!(outcome.warnings.iter().any(|is| is.message.contains(wanted)), "{:?}", outcome.warnings);
}

#[test]
fn a_callback_ends_a_long_elimination() {
    for task in [Task::Sample, Task::Anneal] {
        let stopped = Host::new().on_progress(|_| Err("enough".into())).run(&Job::new(task, grid(19)));
        assert!(matches!(stopped, Err(Error::Callback(_))), "{task}");
    }
}

#[test]
fn a_pilot_that_was_cancelled_runs_again() {
    let (control, cooling) = (Control::new(), Annealing::new().sweeps(20).polish());
    let builder = Sampler::builder(glass(64)).seed(1).chains(2).control(&control);
    let whole = builder.clone().anneal(&cooling).unwrap();
    control.cancel();
    let mut annealer = builder.annealer(&cooling).unwrap();
    let early = annealer.run().unwrap();
    assert!(early.stop == Stop::Cancelled && early.beta_range != whole.beta_range);
    control.reset();
    let late = annealer.run().unwrap();
    assert_eq!((late.beta_range, late.digest()), (whole.beta_range, whole.digest()));
}

#[test]
fn annealing_with_no_time_still_gives_states_with_their_true_energies() {
    let model = glass(200);
    let cooling = Annealing::new().polish().time_limit(Duration::ZERO);
    let found = Sampler::builder(&model).seed(1).chains(32).anneal(&cooling).unwrap();
    let model = foresample::Model::from(model);
    assert_eq!(found.stop, Stop::TimeLimit);
    assert!(found.draws().all(|draw| draw.observables == model.observe(draw.state).unwrap()));
}

/// Only on Linux is the free memory known beforehand. Elsewhere this run would start to fill it.
#[cfg(target_os = "linux")]
#[test]
fn a_lack_of_memory_is_an_error_of_its_own_kind() {
    let refused = Sampler::builder(Ising::new(Graph::torus(&[4096, 4096]).unwrap(), 0.3).unwrap())
        .chains(1 << 24)
        .build();
    assert!(matches!(refused, Err(Error::OutOfMemory(text)) if text.contains("not enough memory")));
}
