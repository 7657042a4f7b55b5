//! `--conserve`, in `sample` and `scan`.

use serde_json::json;

use crate::Desk;

/// The mean energy of a ring of 8 spins of which 3 are up. There are 8, 32 and 16 such states with 1, 2 and 3 runs of ups.
fn energy_of_ring(beta: f64) -> f64 {
    let levels = [(8.0, -4.0), (32.0, 0.0), (16.0, 4.0)]
        .map(|(states, energy): (f64, f64)| (states * (-beta * energy).exp(), energy));
    levels.iter().map(|(weight, energy)| weight * energy).sum::<f64>()
        / levels.iter().map(|level| level.0).sum::<f64>()
}

#[test]
fn a_run_until_converged_has_the_exact_energy_at_fixed_counts() {
    let result = Desk::new().json("torus:8 --beta 0.4 --conserve --shares 5,3 --until-converged --seed 1");
    let [mean, error] = ["mean", "mcse"].map(|key| result["observables"]["energy"][key].as_f64().unwrap());
    assert!(
        (mean - energy_of_ring(0.4)).abs() < 4.0 * error && (mean - energy_of_ring(0.5)).abs() > 4.0 * error,
        "{result}"
    );
    assert_eq!(result["observables"]["magnetization"]["mean"], -0.25);
    for (key, value) in [
        ("converged", json!(true)),
        ("conserve", json!(true)),
        ("chain_version", json!(3)),
        ("warnings", json!([])),
    ] {
        assert_eq!(result[key], value, "{key}");
    }
}

#[test]
fn a_scan_has_the_exact_energies_with_and_without_a_ladder() {
    for options in ["", "--temper"] {
        let result = Desk::new().json(&format!(
            "scan torus:8 --betas 0.2,0.6 --conserve --shares 5,3 --sweeps 4000 --seed 1 {options}"
        ));
        assert_eq!(result["converged"], true, "{result}");
        for (point, beta) in result["points"].as_array().unwrap().iter().zip([0.2, 0.6]) {
            let [mean, error] = ["mean", "mcse"].map(|key| 8.0 * point["energy"][key].as_f64().unwrap());
            assert!((mean - energy_of_ring(beta)).abs() < 4.0 * error && error < 0.05, "{point}");
        }
    }
}

#[test]
fn the_log_z_of_a_scan_sums_over_the_states_that_have_the_counts() {
    let line = "scan torus:8 --betas 0,0.2,0.6 --conserve --shares 5,3 --temper --sweeps 4000 --seed 1";
    for (point, beta) in Desk::new().json(line)["points"].as_array().unwrap().iter().zip([0.0, 0.2, 0.6]) {
        let exact = f64::ln(8.0 * f64::exp(4.0 * beta) + 32.0 + 16.0 * f64::exp(-4.0 * beta));
        let [mean, error] = ["mean", "mcse"].map(|key| point["log_z"][key].as_f64().unwrap());
        assert!((mean - exact).abs() < 4.0 * error + 1e-12 && error < 0.03, "{point}");
    }
}

#[test]
fn a_scan_of_a_constant_order_has_no_crossing_and_no_field_to_vary() {
    let line = "scan torus:4x4 --conserve --shares 3,1 --sizes 4,8 --betas 0.2,0.6 --sweeps 300 --seed 1";
    let result = Desk::new().json(line);
    assert!(result["crossing"].is_null() && result["warnings"].to_string().contains("at one value"));
    let message = Desk::new().fails("scan torus:4x4 --conserve --vary field --range 0,1", 1);
    assert!(message.contains("--vary field excludes --conserve"), "{message}");
}

#[test]
fn a_resumed_run_ends_as_a_whole_one_does() {
    let desk = Desk::new();
    let line = "torus:6x6 --model potts --beta 0.5 --conserve --shares 1,2,3 --temper --rungs 4 --burn-in 20 --seed 1";
    let whole = desk.json(&format!("{line} --sweeps 100"));
    desk.json(&format!("{line} --sweeps 60 --checkpoint run.ckpt"));
    let resumed = desk.json("resume run.ckpt --sweeps 40");
    assert!(!whole["log_z"].is_null());
    assert_eq!([&resumed["digest"], &resumed["log_z"]], [&whole["digest"], &whole["log_z"]]);
}

#[test]
fn the_line_that_repeats_a_run_has_its_shares() {
    let result = Desk::new().json("torus:6x6 --conserve --shares 0.75,0.25 --seconds 0.05");
    assert!(
        result["repeat"].as_str().unwrap().contains("--conserve")
            && result["repeat"].as_str().unwrap().contains("--shares 0.75,0.25")
    );
}

#[test]
fn a_model_without_an_energy_is_judged_by_its_marginals() {
    for model in ["hardcore", "coloring"] {
        let result =
            Desk::new().json(&format!("torus:4x4 --model {model} --conserve --until-converged --seed 1"));
        assert_eq!((&result["converged"], &result["chains"]), (&json!(true), &json!(8)), "{result}");
        assert_eq!(result["warning_kinds"], json!(["reducible"]));
    }
}

#[test]
fn a_start_that_cannot_change_and_an_engine_of_shards_are_warned_of() {
    let warnings = |options: &str| {
        Desk::new().json(&format!("torus:4x4 --conserve --seed 1 {options}"))["warnings"].to_string()
    };
    assert!(warnings("--init ones").contains("nothing can change"));
    assert!(warnings("--engine advance").contains("--engine has no effect with --conserve"));
}

#[test]
fn refusals_name_the_flag() {
    let desk = Desk::new().with("seen.txt", "0=1\n");
    for flag in ["--rule flip", "--schedule sweep", "--moves cluster"] {
        assert!(
            desk.fails(&format!("torus:4x4 --conserve {flag}"), 1)
                .contains(&format!("--conserve excludes {flag}"))
        );
    }
    assert!(desk.fails("torus:4x4 --conserve --perfect 5", 1).contains("--conserve excludes --perfect"));
    assert!(
        desk.fails("torus:4x4 --conserve --evidence seen.txt", 1).contains("--conserve excludes --evidence")
    );
    assert!(desk.fails("torus:4x4 --shares 1,1", 2).contains("--conserve"));
}

#[test]
fn every_run_of_an_evolution_has_the_counts_and_relaxes_to_their_equilibrium() {
    let line = "evolve torus:8 --beta 0.4 --conserve --shares 5,3 --times 0,0.1,40 --runs 1000 --seed 1";
    let [result, alone] = [2, 1].map(|threads| Desk::new().json(&format!("{line} --threads {threads}")));
    assert_eq!([&result["digest"], &result["chain_version"]], [&alone["digest"], &json!(3)]);
    assert_eq!(result["observables"]["magnetization"]["mean"], json!([-0.25, -0.25, -0.25]));
    for (at, beta) in [(0, 0.0), (2, 0.4)] {
        let [mean, error] =
            ["mean", "mcse"].map(|key| result["observables"]["energy"][key][at].as_f64().unwrap());
        assert!((mean - energy_of_ring(beta)).abs() < 4.0 * error && error < 0.1, "{result}");
    }
}

#[test]
fn an_evolution_exchanges_only_neighbours() {
    let desk = Desk::new().with("pairs.txt", "0 1\n2 3\n").with("start.txt", "1,1,-1,-1\n");
    let result =
        desk.json("evolve pairs.txt --beta 0 --conserve --init start.txt --times 20 --runs 8 --seed 1");
    assert_eq!(result["observables"]["energy"]["mean"], json!([-2.0]));
}
