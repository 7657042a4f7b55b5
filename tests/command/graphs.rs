//! Dilution, second neighbours, the kagome lattice and the random graphs whose degrees vary.

use serde_json::{Value, json};

use crate::Desk;

/// Each model, with the digest that a run of it must keep.
const PINNED: [(&str, &str); 9] = [
    ("kagome:5x24 --coupling -1", "aaec6aea626109fc"),
    ("kagome:4x4 --j2 0.3 --moves cluster", "cc3340b90aa2379d"),
    ("torus:12x70 --j2 1 --schedule random", "7ed2a2498d23d27c"),
    ("grid:12x70 --j2 0.5 --moves cluster", "51205743c6201dfc"),
    ("triangular:9x40 --j2 -0.5 --weights signs --schedule sweep", "c2ad7bef9d8446fd"),
    ("torus:12x70 --dilute 0.8 --schedule random", "c6e7367525b6a044"),
    ("torus:12x70 --dilute 0.8 --random-field 0.5 --moves cluster", "ff208e5179743c3d"),
    ("gnm:200,500 --graph-seed 3", "fffd703ba309c2cc"),
    ("ba:200,3 --graph-seed 3", "c37fab0e0fc797ec"),
];

#[test]
fn a_seed_keeps_its_graph_and_its_samples_on_every_engine() {
    for (line, digest) in PINNED {
        for speed in ["--engine reference", "--threads 1", "--engine advance --threads 3"] {
            let result = Desk::new().json(&format!("{line} --beta 0.3 --sweeps 20 --seed 1 {speed}"));
            assert_eq!(result["digest"], digest, "{line} {speed}");
        }
    }
}

#[test]
fn info_counts_vertices_edges_and_weights() {
    for (line, expected) in [
        ("kagome:4x5", json!([60, 120, 1.0, 1.0])),
        ("kagome:4x5 --j2 0.25 --coupling -2", json!([60, 240, -2.0, -0.5])),
        ("honeycomb:4x5 --j2 3 --weights signs", json!([40, 180, -3.0, 3.0])),
        ("torus:2x2 --j2 0.25 --single-bonds", json!([4, 6, 0.25, 1.0])),
        ("torus:4x4 --j2 0 --dilute 1", json!([16, 32, 1.0, 1.0])),
        ("gnm:50,80", json!([50, 80, 1.0, 1.0])),
        ("ba:50,3", json!([50, 141, 1.0, 1.0])),
    ] {
        let info = Desk::new().json(&format!("info {line}"));
        assert_eq!(json!(["variables", "edges", "min_weight", "max_weight"].map(|key| &info[key])), expected);
    }
}

/// The labels of the vertices, from the header of a file of samples.
fn kept(desk: &Desk, model: &str) -> Vec<usize> {
    desk.json(&format!("{model} --sweeps 1 --samples s.csv"));
    desk.read("s.csv").lines().next().unwrap().split(',').filter_map(|cell| cell.parse().ok()).collect()
}

fn assert_near(estimate: &Value, exact: f64) {
    let [mean, mcse] = ["mean", "mcse"].map(|key| estimate[key].as_f64().unwrap());
    assert!((mean - exact).abs() < 4.0 * mcse && mcse < 0.03 * exact.abs(), "{estimate} is not {exact}");
}

#[test]
fn a_diluted_lattice_with_second_neighbours_agrees_with_enumeration() {
    let (desk, model) =
        (Desk::new(), "torus:4x4 --dilute 0.7 --j2 -0.4 --coupling 1.5 --field 0.3 --beta 0.3");
    let sites = kept(&desk, model);
    assert!((6..16).contains(&sites.len()));
    let [mut total, mut energies, mut spins] = [0.0; 3];
    for state in 0..1u32 << sites.len() {
        let spin = |row: usize, column: usize| {
            let vertex = sites.binary_search(&(row % 4 * 4 + column % 4));
            vertex.map_or(0.0, |vertex| f64::from(state >> vertex & 1) * 2.0 - 1.0)
        };
        let pull =
            |r, c| 1.5 * (spin(r + 1, c) + spin(r, c + 1)) - 0.6 * (spin(r + 1, c + 1) + spin(r + 1, c + 3));
        let energy: f64 = sites.iter().map(|at| -spin(at / 4, at % 4) * (pull(at / 4, at % 4) + 0.3)).sum();
        let weight = (-0.3 * energy).exp();
        total += weight;
        energies += weight * energy;
        spins += weight * (2.0 * f64::from(state.count_ones()) / sites.len() as f64 - 1.0);
    }
    let result = desk.json(&format!("{model} --sweeps 60000 --seed 1"));
    assert_near(&result["observables"]["energy"], energies / total);
    assert_near(&result["observables"]["magnetization"], spins / total);
}

#[test]
fn perfect_draws_of_hard_squares_exclude_second_neighbours() {
    let desk = Desk::new();
    desk.json("torus:6x6 --model hardcore --j2 1 --fugacity 0.1 --perfect 200 --seed 1 --samples s.npy");
    let (_, states) = desk.npy("s.npy");
    assert!(states.contains(&1));
    for (state, at) in states.chunks(36).flat_map(|state| (0..36).map(move |at| (state, at))) {
        let square =
            [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(r, c)| state[(at / 6 + r) % 6 * 6 + (at + c) % 6]);
        assert!(square.iter().sum::<i8>() <= 1);
    }
}

#[test]
fn a_file_of_fields_covers_the_vacant_sites_too() {
    let fields = String::from_iter((0..20).map(|site| if site % 3 == 0 { "50\n" } else { "-50\n" }));
    let desk = Desk::new().with("h.txt", &fields);
    let model = "grid:4x5 --dilute 0.6 --fields h.txt --rule gibbs --schedule sweep";
    let sites = kept(&desk, model);
    desk.json(&format!("{model} --sweeps 1 --samples s.npy"));
    assert!(sites.len() < 20);
    assert_eq!(
        desk.npy("s.npy").1,
        Vec::from_iter(sites.iter().map(|site| if site % 3 == 0 { 1 } else { -1 }))
    );
}

#[test]
fn a_diluted_file_keeps_its_labels_and_resumes() {
    let ring = String::from_iter((0..20).map(|at| format!("{} {}\n", 100 + at, 100 + (at + 1) % 20)));
    let (parts, whole) = (Desk::new().with("g.edges", &ring), Desk::new().with("g.edges", &ring));
    let sites = kept(&Desk::new(), "torus:20 --dilute 0.5");
    assert!(kept(&whole, "g.edges --dilute 0.5").into_iter().eq(sites.iter().map(|site| 100 + site)));
    let line = "g.edges --dilute 0.5 --seed 1 --burn-in 5 --samples s.csv";
    parts.json(&format!("{line} --sweeps 20 --checkpoint run.ckpt"));
    assert_eq!(
        parts.outcome(parts.json("resume run.ckpt --sweeps 10")),
        whole.outcome(whole.json(&format!("{line} --sweeps 30")))
    );
}

#[test]
fn scans_draw_each_size_and_sample_anew() {
    let scan = |model: &str| Desk::new().json(&format!("scan {model} --betas 0.2 --sweeps 400 --seed 1"));
    for (model, has_length) in [
        ("kagome:3x3", true),
        ("torus:3x3 --j2 0.5", true),
        ("torus:3x3 --dilute 0.8 --disorder 2", false),
        ("gnm:100,150 --disorder 2", false),
        ("ba:100,2 --disorder 2", false),
    ] {
        let result = scan(&format!("{model} --sizes 6,8"));
        assert!(!result["warnings"].to_string().contains("repeats one model"), "{model}");
        assert_eq!(result["points"][1]["size"], 8);
        assert_eq!(result["points"][1].get("correlation_length").is_some(), has_length, "{model}");
    }
    assert_eq!(scan("gnm:100,150 --sizes 20")["edges"], 30);
}

#[test]
fn what_cannot_be_made_is_an_error() {
    for (line, cause) in [
        ("kagome:4", "kagome:64x64"),
        ("kagome:0x4", "at least 1"),
        ("kagome:99999999999x99999999999", "more than the limit"),
        ("gnm:5", "gnm:N,M"),
        ("gnm:0,0", "at least one vertex"),
        ("gnm:5,11", "at most 10 edges"),
        ("gnm:18446744073709551615,18446744073709551615", "more than the limit"),
        ("gnm:1000000,99999999999", "more than the limit"),
        ("ba:5,0", "at least 1 edge"),
        ("ba:5,5", "fewer than the 5 vertices"),
        ("ba:1000000,500000", "more than the limit"),
        ("torus:4x4 --dilute 0", "--dilute is 0"),
        ("torus:4x4 --dilute 80", "at most 1"),
        ("torus:4x4 --dilute nan", "--dilute is NaN"),
        ("torus:4x4 --dilute 0.000001", "keeps none"),
        ("torus:4x4 --j2 inf", "--j2 is inf"),
        ("gnm:9,9 --j2 1", "needs a generated lattice"),
        ("f.cnf --dilute 0.5", "needs a graph"),
    ] {
        let message = Desk::new().with("f.cnf", "p cnf 2 1\n1 2 0\n").fails(&format!("info {line}"), 1);
        assert!(message.contains(cause), "{line}: {message}");
    }
}
