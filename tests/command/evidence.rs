//! `--evidence` on models other than factor graphs.

use crate::Desk;

/// A path whose vertices count from 1.
const PATH: &str = "4 3\n1 2 1\n2 3 1\n3 4 1\n";

#[test]
fn spins_are_given_by_label_as_samples_show_them() {
    // Between ends of 1 and -1, the inner spins have the energies -1, -1, -1 and 3.
    let (low, high) = (0.5f64.exp(), (-1.5f64).exp());
    let exact = (3.0 * high - 3.0 * low) / (3.0 * low + high);
    for text in ["1=1\n4=-1\n", "1 +1\n4 -1\n", "vertex,value\n1,1\n4,-1\n"] {
        let desk = Desk::new().with("path.txt", PATH).with("ends", text);
        let result = desk.json(
            "path.txt --format gset --evidence ends --beta 0.5 --sweeps 20000 --seed 1 --samples s.npy",
        );
        let energy = &result["observables"]["energy"];
        assert!((energy["mean"].as_f64().unwrap() - exact).abs() < 4.0 * energy["mcse"].as_f64().unwrap());
        assert_eq!((&result["model"], &result["edges"]), (&"ising".into(), &3.into()));
        assert!(desk.npy("s.npy").1.chunks(4).all(|state| (state[0], state[3]) == (1, -1)));
    }
}

#[test]
fn annealing_cuts_and_colours_around_the_evidence() {
    let desk = Desk::new().with("alike", "0=1\n1=1\n").with("colors", "0=2\n1=0\n");
    let found = desk.json("anneal torus:6 --model maxcut --evidence alike --top 1 --seed 1");
    assert_eq!(found["best_cut"], 4.0);
    assert!(found["top"][0]["state"]["0"] == 1 && found["top"][0]["state"]["1"] == 1);
    let found = desk.json("anneal complete:3 --model coloring --colors 3 --evidence colors --top 1 --seed 1");
    assert_eq!(found["top"][0]["state"], serde_json::json!({ "0": 2, "1": 0, "2": 1 }));
}

#[test]
fn potts_keeps_its_name_and_its_order_parameter() {
    let desk = Desk::new().with("seen", "0=2\n");
    let result = desk.json("torus:4x4 --model potts --beta 9 --evidence seen --seed 1");
    assert_eq!(result["model"], "potts");
    assert_eq!(result["observables"]["order"]["mean"], 1.0);
}

#[test]
fn a_checkpoint_resumes_under_its_evidence_and_under_no_other() {
    for model in ["ising", "qubo", "potts --moves none", "potts", "ising --temper"] {
        let [whole, cut] = [(); 2].map(|()| Desk::new().with("seen", "0=1\n7=1\n"));
        let line = format!(
            "torus:5x5 --model {model} --evidence seen --beta 0.3 --seed 1 --burn-in 30 --samples s.csv"
        );
        cut.json(&format!("{line} --sweeps 100 --checkpoint c"));
        let resumed = cut.outcome(cut.json("resume c --sweeps 60"));
        assert!(resumed == whole.outcome(whole.json(&format!("{line} --sweeps 160"))), "{line}");
        assert!(cut.with("seen", "0=1\n8=1\n").fails("resume c --sweeps 1", 1).contains("model"));
    }
    let desk = Desk::new().with("seen", "0=1\n7=-1\n");
    desk.json("anneal sk:20 --evidence seen --maximize --sweeps 5 --top 1 --seed 1 --checkpoint c");
    let best = &desk.json("resume c --sweeps 100")["top"][0]["state"];
    assert!(best["0"] == 1 && best["7"] == -1);
}

#[test]
fn bad_evidence_names_its_line_and_its_cause() {
    for (model, text, cause) in [
        ("ising", "0=1\n2=0\n", "seen:2: variable `2` must be -1 or 1, not `0`"),
        ("qubo", "0=-1\n", "seen:1: variable `0` must be from 0 to 1"),
        ("qubo", "0=1,0\n", "seen:1: variable `0` must be from 0 to 1"),
        ("potts", "0=3\n", "seen:1: variable `0` must be from 0 to 2"),
        ("ising", "0=1\n9=1\n", "seen:2: `9=1` does not start with a variable"),
        ("ising", "0=1\n0=-1\n", "seen:2: variable `0` is given two different values"),
        ("qubo", "2 0 1 3 0\n", "seen:1: variable `2` must be from 0 to 1"),
        ("hardcore", "0=1\n", "a hardcore model takes no evidence"),
        ("potts --moves cluster", "0=1\n", "--evidence"),
    ] {
        let message =
            Desk::new().with("seen", text).fails(&format!("torus:3x3 --model {model} --evidence seen"), 1);
        assert!(message.contains(cause), "{message}");
    }
}
