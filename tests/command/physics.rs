//! Cluster moves, perfect draws, and the options and observables of spin models.

use serde_json::{Value, json};

use crate::Desk;

fn mean(result: &Value, name: &str) -> f64 {
    result["observables"][name]["mean"].as_f64().unwrap()
}

/// Each run of chain version 2, with its moves and the digest that it must keep.
const PINNED: [(&str, &[&str], &str); 7] = [
    ("torus:12x70 --beta 0.44 --moves cluster --sweeps 20", &["cluster"], "0aaf4e540257ca54"),
    ("triangular:9x9 --model potts --beta 0.6 --moves cluster --sweeps 20", &["cluster"], "e2e405ddb80295ff"),
    ("sk:20 --random-field 0.5 --moves cluster --sweeps 20", &["cluster"], "0c25d43d9812ec7c"),
    ("honeycomb:4x4 --model potts --beta=-1 --moves cluster --sweeps 20", &["cluster"], "57cb6949ab2cb766"),
    (
        "torus:6x6 --weights signs --temper --moves cluster --sweeps 20",
        &["cluster", "houdayer", "tempering"],
        "e454dced7f6376bc",
    ),
    ("torus:8x8 --beta 0.3 --perfect 20", &["perfect"], "bbb08d6dad1d7cd4"),
    ("torus:8x8 --model potts --beta 0.3 --perfect 20", &["perfect"], "8540a18794abab7f"),
];

#[test]
fn a_seed_keeps_its_samples_on_every_engine() {
    for (line, moves, digest) in PINNED {
        for speed in ["--engine reference", "--threads 1", "--engine advance --threads 3"] {
            let result = Desk::new().json(&format!("{line} --seed 1 {speed}"));
            let found = [&result["moves"], &result["digest"], &result["chain_version"]];
            assert_eq!(found, [&json!(moves), &json!(digest), &json!(2)], "{line} {speed}");
        }
    }
}

#[test]
fn a_resumed_run_is_the_whole_run() {
    for (line, ..) in PINNED {
        let (parts, whole, line) = (Desk::new(), Desk::new(), format!("{line} --seed 1 --samples s.csv"));
        let line = if line.contains("--perfect") { line } else { line + " --burn-in 5" };
        parts.json(&format!("{line} --checkpoint run.ckpt"));
        let expected = whole.json(&line.replace(" 20", " 30"));
        assert_eq!(
            parts.outcome(parts.json("resume run.ckpt --sweeps 10")),
            whole.outcome(expected),
            "{line}"
        );
    }
}

#[test]
fn perfect_draws_are_exact_or_refused() {
    let desk = Desk::new();
    let result = desk.json("torus:16x16 --beta 0.3 --perfect 400 --seed 1 --samples s.npy");
    assert_eq!(
        [&result["exact"], &result["converged"], &result["burn_in"]],
        [&json!(true), &json!(true), &json!(0)]
    );
    assert_eq!(desk.npy("s.npy").0, [1, 400, 256]);
    // Onsager's energy.
    assert!((mean(&result, "energy") / 256.0 + 0.7045).abs() < 0.02);
    let message = desk.fails("torus:16x16 --beta 0.8 --perfect 5 --perfect-limit 100 --samples s.npy", 1);
    assert!(message.contains("100 sweeps") && message.contains("--perfect-limit"), "{message}");
    assert_eq!(desk.npy("s.npy").0, [1, 400, 256]);
}

#[test]
fn each_model_has_its_order_parameter() {
    let run = |line: &str| Desk::new().json(&format!("torus:8x8 {line} --moves cluster --seed 1"));
    assert!(mean(&run("--model potts --beta 2"), "order") > 0.98);
    assert!(mean(&run("--model potts --beta 0"), "order") < 0.2);
    let opposed = run("--coupling=-1");
    assert!(mean(&opposed, "staggered_magnetization") > 0.98 && mean(&opposed, "abs_magnetization") < 0.02);
    assert!(mean(&run("--chains 2"), "overlap") > 0.98);
    assert!(run("--chains 1")["observables"].get("overlap").is_none());
}

#[test]
fn temperature_and_coupling_stand_for_beta() {
    let digest = |options: &str| Desk::new().json(&format!("torus:6x6 {options} --seed 1"))["digest"].clone();
    assert_eq!(digest("--temperature 4"), digest("--beta 0.25"));
    assert_eq!(digest("--beta 0.5 --coupling 0.5"), digest("--beta 0.25"));
    assert_ne!(digest("--beta 0.5"), digest("--beta 0.25"));
}

#[test]
fn fields_are_read_in_order_or_by_label() {
    let desk =
        Desk::new().with("list.txt", "9\n-9\n9\n9\n").with("named.csv", "vertex,h\n1,-9\n0,9\n3,9\n2,9\n");
    for file in ["list.txt", "named.csv"] {
        let result = desk.json(&format!("grid:4 --fields {file} --rule gibbs --seed 1"));
        assert!((mean(&result, "energy") + 35.0).abs() < 0.1, "{file}");
    }
    let faults = [
        ("1\n2\n3\n", "4 vertices, but the file has 3"),
        ("0,1\n7,1\n2,1\n", "bad.txt:2"),
        ("0,1\n1,1\n0,2\n", "given twice"),
        ("0,n/a\n1,1\n2,1\n", "bad.txt:1"),
        ("0,1\n1\n2,1\n", "bad.txt:2"),
        ("1\n2\nx\n4\n", "bad.txt:3"),
    ];
    for (content, cause) in faults {
        let message = Desk::new().with("bad.txt", content).fails("grid:4 --fields bad.txt", 1);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn perfect_draws_get_on_between_frequent_checkpoints() {
    let (desk, line) = (Desk::new(), "torus:4x4 --beta 0.3 --perfect 10000 --seed 1");
    assert_eq!(
        desk.json(&format!("{line} --checkpoint c --checkpoint-every 0.0001"))["digest"],
        desk.json(line)["digest"]
    );
    assert_eq!(desk.json("resume c --seconds 1")["warning_kinds"][0], "unused_option");
}
