//! Block moves and probes, as the command has them by default.

use std::path::Path;

use serde_json::{Value, json};

use crate::Desk;

/// A desk with the small models on which single sites go wrong, and two that the tests write.
fn desk() -> Desk {
    let desk = Desk::new().with("grid.uai", &grid(12, 0.3)).with("glass.uai", &grid(8, 6.0));
    for name in ["hidden-mode.bif", "near-copy.bif", "switch.bif"] {
        let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/models").join(name);
        std::fs::copy(fixture, desk.path(name)).unwrap();
    }
    desk
}

/// An open square lattice of bits, with couplings of either sign up to `strength`, and weak fields.
fn grid(side: usize, strength: f64) -> String {
    let n = side * side;
    let pairs = (0..n).flat_map(|u| {
        [(u % side + 1 < side, u + 1), (u + side < n, u + side)].map(|(has, v)| has.then_some((u, v)))
    });
    let pairs = Vec::from_iter(pairs.flatten());
    let weight =
        |at: usize, size: f64| format!("{:.4e}", (size * ((at * at * 37 % 101) as f64 / 50.0 - 1.0)).exp());
    let mut text = format!("MARKOV\n{n}\n{}\n{}\n", "2 ".repeat(n), n + pairs.len());
    text.extend((0..n).map(|u| format!("1 {u}\n")).chain(pairs.iter().map(|(u, v)| format!("2 {u} {v}\n"))));
    text.extend((0..n).map(|at| format!("2 1 {}\n", weight(at + 7, 0.3))));
    text.extend((0..pairs.len()).map(|at| format!("4 {0} 1 1 {0}\n", weight(at, 2.0 * strength))));
    text
}

fn kinds(result: &Value) -> Vec<&str> {
    result["warning_kinds"].as_array().unwrap().iter().map(|kind| kind.as_str().unwrap()).collect()
}

fn largest_difference(a: &Value, b: &Value) -> f64 {
    let firsts = |result: &Value| {
        Vec::from_iter(result["marginals"].as_object().unwrap().values().map(|of| of[0].as_f64().unwrap()))
    };
    firsts(a).into_iter().zip(firsts(b)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn the_defaults_are_exact_where_single_sites_go_wrong() {
    let desk = desk();
    for (file, variable, share) in
        [("hidden-mode", "machine", 0.99), ("near-copy", "x0", 0.95), ("switch", "c", 0.2)]
    {
        let result = desk.json(&format!("{file}.bif --samples s.npy"));
        assert!((result["marginals"][variable][0].as_f64().unwrap() - share).abs() < 1e-12, "{file}");
        let seen = ["exact", "exact_marginals", "converged", "moves", "chain_version", "log_z", "warnings"]
            .map(|key| &result[key]);
        assert_eq!(
            json!(seen),
            json!([true, true, true, ["blocks"], 2, { "mean": 0.0, "mcse": 0.0 }, []]),
            "{file}"
        );
        assert_eq!(desk.npy("s.npy").0, [8, 1000, result["variables"].as_u64().unwrap()]);
    }
    let best = desk.json("anneal hidden-mode.bif");
    assert!((best["best_energy"].as_f64().unwrap() + 0.99f64.ln() + 25.0 * 0.997f64.ln()).abs() < 1e-9);
    assert_eq!(json!([best["exact"], best["chain_version"]]), json!([true, 2]));
    assert_eq!(desk.json("scan near-copy.bif --betas 0.5,1 --sweeps 100")["exact"], true);
}

#[test]
fn naming_the_chain_gives_single_sites() {
    let desk = desk();
    for task in ["", "anneal --no-polish", "scan --betas 1"] {
        for option in ["--moves none", "--rule gibbs", "--schedule sweep", "--engine reference"] {
            let result = desk.json(&format!("{task} near-copy.bif --sweeps 10 {option}"));
            assert_eq!(
                json!([result["moves"], result["exact"], result["chain_version"]]),
                json!([[], false, 1])
            );
        }
    }
    let digest = |options: &str| desk.json(&format!("near-copy.bif --seed 1 {options}"))["digest"].clone();
    assert_eq!(digest("--moves none"), digest("--rule metropolis --schedule random"));
    assert_eq!(desk.json("near-copy.bif --temper --sweeps 10")["moves"], json!(["tempering"]));
    assert_eq!(kinds(&desk.json("torus:4x4 --beta 0.1 --memory 5 --moves auto --seed 1")), ["unused_option"]);
    assert!(kinds(&desk.json("near-copy.bif --beta inf")).contains(&"smaller_blocks"));
    assert!(desk.fails("torus:4x4 --moves blocks", 1).contains("not a factor graph"));
    assert!(desk.fails("near-copy.bif --memory 0", 2).contains("megabytes"));
}

#[test]
fn a_model_over_the_budget_gets_blocks_and_tempering_if_it_needs_that() {
    let desk = desk();
    for (file, moves) in [("grid.uai", json!(["blocks"])), ("glass.uai", json!(["blocks", "tempering"]))] {
        let run =
            |options: &str| desk.json(&format!("{file} --seed 1 --memory 0.004 --sweeps 4000 {options}"));
        let (exact, result) = (desk.json(file), run("--samples s.npy --marginals m.csv --threads 1"));
        assert_eq!(
            json!([result["moves"], result["exact"], result["converged"]]),
            json!([moves, false, true])
        );
        assert!(largest_difference(&exact, &result) < 0.03, "{file}");
        let whole = desk.outcome(result.clone());
        assert!(desk.outcome(run("--samples s.npy --marginals m.csv --threads 2")) == whole);

        let half = format!("{file} --seed 1 --memory 0.004 --burn-in {} --sweeps 1500", result["burn_in"]);
        desk.json(&format!("{half} --samples s.npy --marginals m.csv --checkpoint run.ckpt"));
        assert!(desk.outcome(desk.json("resume run.ckpt --sweeps 2500")).1 == whole.1, "{file}");
    }
    let annealed = desk.json("anneal glass.uai --memory 0.004 --seed 1");
    assert!(annealed["exact"] == false && annealed["notes"].to_string().contains("too wide"));
    assert_eq!(annealed["digest"], desk.json("anneal glass.uai --moves none --seed 1")["digest"]);
}

#[test]
fn a_time_limit_lowers_the_budget_and_says_so() {
    let desk = Desk::new().with("wide.uai", &grid(18, 0.3));
    let hurried = desk.json("wide.uai --seconds 0.02 --seed 1");
    assert!(hurried["exact"] == false && kinds(&hurried).contains(&"smaller_blocks"));
    let patient = desk.json("wide.uai --seconds 1000");
    assert_eq!(json!([patient["exact"], patient["sweeps"]]), json!([true, 1000]));
}

#[cfg(target_os = "linux")]
#[test]
fn short_memory_gives_smaller_blocks_or_an_error() {
    let desk = Desk::new().with("wide.uai", &grid(20, 0.3));
    let limited = |options: &str| {
        let line = format!(
            "ulimit -v 400000; exec {} wide.uai --sweeps 20 --threads 1 --json {options}",
            env!("CARGO_BIN_EXE_foresample")
        );
        std::process::Command::new("sh").args(["-c", &line]).current_dir(desk.path("")).output().unwrap()
    };
    let result = crate::json(limited(""));
    assert!(result["exact"] == false && result["warnings"].to_string().contains("memory is short"));
    let refused = limited("--memory 1536");
    assert!(
        refused.status.code() == Some(1)
            && String::from_utf8_lossy(&refused.stderr).contains("not enough memory")
    );
}

#[test]
fn a_missed_mode_fails_the_verdict() {
    let desk = desk();
    let potts = "torus:32x32 --model potts --colors 20 --beta 1.71 --rule gibbs --schedule sweep";
    for line in [
        "hidden-mode.bif --moves none",
        "hidden-mode.bif --temper",
        "hidden-mode.bif --rule gibbs --schedule sweep --sweeps 70 --chains 64",
        "hidden-mode.bif --rule gibbs --schedule sweep --chains 1 --sweeps 8000",
        &format!("{potts} --chains 8 --sweeps 1500"),
        "torus:16x16 --beta 0.6 --field 0.1 --init zeros --rule gibbs --schedule sweep --chains 4",
    ] {
        let result = desk.json(&format!("{line} --seed 1"));
        assert!(
            result["converged"] == false && kinds(&result).contains(&"missed_mode"),
            "{line}: {:?}",
            kinds(&result)
        );
    }
    let scan = desk
        .json("scan torus:24x24 --model potts --colors 20 --betas 1.5,1.71 --chains 8 --sweeps 800 --seed 1");
    assert_eq!(json!([scan["points"][0]["converged"], scan["points"][1]["converged"]]), json!([true, false]));
}

#[test]
fn probes_raise_no_alarm_on_easy_models() {
    let desk = desk();
    for line in [
        "torus:32x32 --beta 0.3",
        "torus:16x16 --beta 0.44 --sweeps 8000",
        "torus:64x64 --beta 0.6 --init ones",
        "torus:16x16 --beta 0.6 --field 0.1 --init ones",
        "torus:16x16 --beta -0.35",
        "torus:16x16 --model potts --colors 20 --beta 1.3",
        "torus:16x16 --model potts --colors 3 --beta 1.5 --init zeros",
        "grid:16x16 --model hardcore --fugacity 1",
        "regular:200,4 --model coloring",
        "sk:30 --beta 3 --temper --sweeps 3000",
        "torus:8x8 --weights gaussian --field 0.2 --beta 2 --temper --sweeps 5000 --marginals m.csv",
        "grid.uai",
    ] {
        for seed in 1..4 {
            let result = desk.json(&format!("{line} --rule gibbs --schedule sweep --chains 8 --seed {seed}"));
            assert_eq!(result["converged"], true, "{line}, seed {seed}: {}", result["warnings"]);
        }
    }
}

/// Chain version 2. Never change a digest here.
#[test]
fn blocks_give_the_samples_that_they_always_have() {
    let desk = desk();
    for (line, digest) in [
        ("switch.bif", "29adcf8937bb9fc1"),
        ("hidden-mode.bif --beta 0.5", "a4da461cff6cbe1c"),
        ("grid.uai", "903b97459b483bf4"),
        ("glass.uai --beta 200", "6674a3a3d60433e5"),
        ("grid.uai --memory 0.004", "00a1a45c01ebbc74"),
        ("glass.uai --memory 0.004 --temper", "37031d4d1ff28b8d"),
        ("anneal glass.uai", "805cc70b2355bd3d"),
    ] {
        for engine in ["auto", "reference", "advance --threads 3"] {
            let result = desk.json(&format!("{line} --moves blocks --sweeps 30 --seed 5 --engine {engine}"));
            assert_eq!(result["digest"], digest, "{line}, {engine}");
        }
    }
}
