//! The `simulate` command, and what `info` says of the paper's condition.

use crate::Desk;

#[test]
fn a_simulation_has_the_digest_of_the_timed_sample() {
    let desk = Desk::new();
    for run in [
        "regular:64,6 --model coloring --colors 12 --time 4 --seed 3",
        "torus:5x5 --beta 0.2 --time 1 --at-least --seed 3",
    ] {
        let sampled = desk.json(run);
        for options in [
            "",
            "--engine wait --delay random",
            "--delay adversarial",
            "--delay adversarial --strategy slow-nodes",
            "--shards 3",
        ] {
            let simulated = desk.json(&format!("simulate {run} {options}"));
            assert!(
                ["digest", "updates", "time", "variables", "edges"]
                    .iter()
                    .all(|key| simulated[key] == sampled[key]),
                "{run} {options}"
            );
            let keys = ["phase1_time", "phase2_time", "messages", "bits", "longest_chain", "bound"];
            assert!(keys.iter().all(|key| simulated[key].as_f64() > Some(0.0)) != options.contains("shards"));
        }
    }
}

#[test]
fn info_gives_the_condition() {
    let info = Desk::new().json("info regular:100,4 --model coloring --colors 16 --time 10");
    assert_eq!((info["lipschitz"].as_f64(), info["uniqueness"].as_bool()), (Some(0.5), Some(true)));
    assert!((info["padded_time"].as_f64().unwrap() - 20.0 - 8.0 * 100f64.ln()).abs() < 1e-12);
    assert!(Desk::new().json("info torus:4x4 --model potts")["uniqueness"].is_null());
}

#[test]
fn what_the_network_cannot_run_is_refused() {
    for (options, cause) in [
        ("--schedule sweep", "random schedule"),
        ("--model potts --rule gibbs", "one bit"),
        ("--chains 2", "one chain"),
        ("--engine reference", "advance or wait"),
        ("--time 1e30", "too many"),
        ("--shards 0", "1 to 1024"),
    ] {
        assert!(Desk::new().fails(&format!("simulate torus:4x4 {options}"), 1).contains(cause), "{options}");
    }
}
