//! Pairwise models from `.npz` files.

use serde_json::json;
use zip::CompressionMethod;

use crate::Desk;
use crate::npz::{floats, npz};

/// A desk with a square `image.npz` of five labels, whose neighbours pay their difference, up to 2.
fn with_image(side: usize) -> Desk {
    let n = side * side;
    let unary = (0..5 * n).map(|at| (at * at % 37) as f64 / 16.0);
    let along = (0..n).filter(|pixel| (pixel + 1) % side > 0).map(|pixel| [pixel, pixel + 1]);
    let edges = along.chain((side..n).map(|pixel| [pixel - side, pixel])).flatten().map(|end| end as f64);
    let table = (0..25usize).map(|at| (at / 5).abs_diff(at % 5).min(2) as f64 / 4.0);
    let arrays = [
        ("unary", floats(&format!("{n}, 5"), unary)),
        ("edges", floats(&format!("{}, 2", 2 * (n - side)), edges)),
        ("tables", floats("5, 5", table)),
    ];
    let desk = Desk::new();
    std::fs::write(desk.path("image.npz"), npz(&arrays, CompressionMethod::Deflated)).unwrap();
    desk
}

#[test]
fn a_wide_model_takes_plain_sweeps_on_the_vector_kernel() {
    let result = with_image(64).json("image.npz --sweeps 10 --seed 1");
    let chosen = ["rule", "schedule", "kernel", "moves", "chains", "chain_version"].map(|key| &result[key]);
    assert_eq!(json!(chosen), json!(["gibbs", "sweep", "values", [], 1, 1]));
}

#[test]
fn a_narrow_model_is_solved_and_single_sites_agree() {
    let desk = with_image(4);
    let (exact, sampled) = (
        desk.json("image.npz --seed 1"),
        desk.json("image.npz --temper --sweeps 4000 --marginals m.csv --seed 1"),
    );
    assert_eq!((&exact["exact_marginals"], &sampled["exact_marginals"]), (&json!(true), &json!(false)));
    let number = |result: &serde_json::Value, place: &str| result.pointer(place).unwrap().as_f64().unwrap();
    for (place, allowed) in [("/marginals/5/2", 0.01), ("/marginals/15/0", 0.01), ("/log_z/mean", 0.05)] {
        assert!((number(&exact, place) - number(&sampled, place)).abs() < allowed, "{place}");
    }
    let (solved, annealed) =
        (desk.json("anneal image.npz"), desk.json("anneal image.npz --moves none --seed 1"));
    assert_eq!((&solved["exact"], &solved["best_energy"]), (&json!(true), &annealed["best_energy"]));
}

#[test]
fn a_seed_keeps_its_samples_on_every_engine_and_through_a_checkpoint() {
    let desk = with_image(30);
    for (options, digest) in [
        ("", "626646dfce2b783d"),
        ("--schedule random", "8762145b930c8a1b"),
        ("--rule metropolis", "d4e969ef1154cee0"),
        ("--temper --rungs 4 --chains 2", "4012ccb81cee4869"),
    ] {
        let line = format!("image.npz --seed 1 --burn-in 10 {options}");
        for engine in ["--engine reference", "--threads 1", "--engine advance --threads 3"] {
            assert_eq!(
                desk.json(&format!("{line} --sweeps 20 {engine}"))["digest"],
                digest,
                "{options} {engine}"
            );
        }
        let _ = std::fs::remove_file(desk.path("run.ckpt"));
        desk.json(&format!("{line} --sweeps 5 --checkpoint run.ckpt"));
        assert_eq!(desk.json("resume run.ckpt --sweeps 15")["digest"], digest, "{options}");
    }
    for threads in [1, 3] {
        assert_eq!(
            desk.json(&format!("anneal image.npz --seed 1 --threads {threads}"))["digest"],
            "dc0c06c33e6452a4"
        );
    }
}

#[test]
fn a_simulation_runs_the_papers_chain() {
    let desk = with_image(6);
    let sampled = desk.json("image.npz --rule metropolis --schedule random --time 2 --seed 1");
    assert_eq!(desk.json("simulate image.npz --time 2 --seed 1")["digest"], sampled["digest"]);
}

#[test]
fn a_checkpoint_refuses_other_arrays() {
    let desk = with_image(30);
    desk.json("image.npz --sweeps 5 --checkpoint run.ckpt");
    std::fs::copy(with_image(31).path("image.npz"), desk.path("image.npz")).unwrap();
    assert!(desk.fails("resume run.ckpt --sweeps 5", 1).contains("model"));
}
