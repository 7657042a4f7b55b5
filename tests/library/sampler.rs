//! The sampler as an embedding program sees it.

use foresample::{
    Coloring, Control, Engine, Error, Graph, Hardcore, Init, Ising, Potts, Rule, Sampler, Schedule,
};

fn torus(side: usize) -> Ising {
    Ising::new(Graph::torus(&[side, side]).unwrap(), 0.3).unwrap()
}

#[test]
fn a_cancelled_run_goes_on_to_the_same_draws() {
    let (model, control) = (torus(100), Control::new());
    let builder = Sampler::builder(&model).seed(1).thin(3).chains(2).engine(Engine::Advance).threads(2);
    let (mut whole, mut pieced) = (Vec::new(), Vec::new());
    builder.clone().build().unwrap().observe(300, |draw| whole.push((draw.index, draw.observables))).unwrap();

    let (mut sampler, mut stops) = (builder.control(&control).build().unwrap(), 0);
    while let Err(error) = sampler.observe(300 - sampler.sweeps(), |draw| {
        pieced.push((draw.index, draw.observables));
        control.cancel();
    }) {
        assert!(matches!(error, Error::Cancelled));
        control.reset();
        stops += 1;
    }
    assert!(stops > 0);
    assert_eq!(pieced, whole);
    assert_eq!(control.updates(), 2 * 300 * 10_000);
}

#[test]
fn a_drawn_seed_repeats_the_run() {
    let mut first = Sampler::builder(torus(8)).build().unwrap();
    let mut second = Sampler::builder(torus(8)).seed(first.seed()).build().unwrap();
    first.run(5).and(second.run(5)).unwrap();
    assert_eq!(first.state(), second.state());
    assert_ne!(first.seed(), Sampler::builder(torus(8)).build().unwrap().seed());
}

#[test]
fn sharded_engines_start_the_workers_asked_for_or_one_a_vertex() {
    let threads = |engine, side| {
        Sampler::builder(torus(side)).engine(engine).threads(32).build().unwrap().stats().threads
    };
    assert_eq!(
        [threads(Engine::Advance, 8), threads(Engine::Wait, 3), threads(Engine::Reference, 8)],
        [32, 9, 1]
    );
}

#[test]
fn auto_keeps_a_small_model_on_one_thread() {
    let mut sampler = Sampler::builder(torus(4)).threads(32).build().unwrap();
    sampler.run(200_000).unwrap();
    assert_eq!(sampler.stats().threads, 1);
}

#[test]
fn random_starts_meet_hard_constraints() {
    let graph = Graph::random_regular(200, 5, 0).unwrap();
    for model in [Hardcore::new(graph.clone(), 9.0).unwrap().into(), Coloring::new(graph, 4).unwrap().into()]
    {
        let model: foresample::Model = model;
        let sampler = Sampler::builder(&model).seed(1).chains(4).build().unwrap();
        assert!((0..4).all(|chain| model.observe(sampler.chain_state(chain)).unwrap().violations == 0));
    }
}

#[test]
fn chains_that_may_miss_states_are_warned_of() {
    let warnings = |colors| {
        Sampler::builder(Coloring::new(Graph::torus(&[4, 4]).unwrap(), colors).unwrap())
            .build()
            .unwrap()
            .warnings()
            .len()
    };
    assert_eq!([warnings(5), warnings(6)], [1, 0]);
    let flip = Sampler::builder(torus(4)).rule(Rule::Flip).schedule(Schedule::Sweep).build().unwrap();
    assert!(flip.warnings()[0].contains("not ergodic"));
}

#[test]
fn bad_settings_are_typed_errors() {
    let (ring, builder) = (Graph::torus(&[5]).unwrap(), || Sampler::builder(torus(2)));
    for (error, cause) in [
        (Ising::new(ring.clone(), f64::NAN).err(), "beta is NaN"),
        (torus(2).with_fields(&[0.0]).err(), "4 fields"),
        (torus(2).with_field(f64::INFINITY).err(), "field"),
        (Hardcore::new(ring.clone(), -1.0).err(), "fugacity"),
        (Potts::new(ring.clone(), 0, 1.0).err(), "colours"),
        (builder().chains(0).build().err(), "chains"),
        (builder().threads(0).build().err(), "thread"),
        (builder().thin(0).build().err(), "thin"),
        (builder().init(Init::States(vec![vec![0, 1, 2, 0]])).build().err(), "variable 2"),
        (builder().init(Init::States(vec![])).build().err(), "0 values"),
        (builder().build().unwrap().run(u64::MAX).err(), "too many"),
        (builder().build().unwrap().run_for_time(f64::NAN, |_| {}).err(), "time"),
        (Sampler::builder(Potts::new(ring.clone(), 3, 1.0).unwrap()).rule(Rule::Flip).build().err(), "flip"),
    ] {
        assert!(matches!(&error, Some(Error::Invalid(message)) if message.contains(cause)), "{error:?}");
    }
    assert!(matches!(Sampler::builder(Coloring::new(ring, 2).unwrap()).build(), Err(Error::Infeasible(_))));
}

#[test]
fn a_sampler_moves_to_another_thread() {
    let mut sampler = Sampler::builder(torus(8)).engine(Engine::Advance).threads(2).build().unwrap();
    assert_eq!(
        std::thread::spawn(move || sampler.run(3).map(|()| sampler.sweeps())).join().unwrap().unwrap(),
        3
    );
}
