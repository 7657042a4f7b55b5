//! The `anneal` command.

use serde_json::{Value, json};

use crate::{Desk, data};

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn the_best_state_is_written_with_its_labels_and_has_the_reported_cut() {
    let desk = Desk::new().with("g.csv", "from,to,weight\n=A1,\"b,c\",2\n\"b,c\",d,1.5\nd,=A1,0.25\n");
    let found =
        desk.json("anneal g.csv --model maxcut --chains 5 --seed 1 --best best.csv --samples all.npy");
    assert_eq!((&found["best_cut"], &found["best_energy"]), (&json!(3.5), &json!(-3.25)));
    assert_eq!((numbers(&found["cuts"]).len(), numbers(&found["energies"]).len()), (5, 5));
    assert_eq!(
        (&found["rule"], &found["schedule"], &found["updates"]),
        (&json!("flip"), &json!("sweep"), &json!(15_000))
    );
    let sides =
        ["1\n\"b,c\",-1\nd,1", "-1\n\"b,c\",1\nd,-1"].map(|rows| format!("variable,value\n'=A1,{rows}\n"));
    assert!(sides.contains(&desk.read("best.csv")));
    assert_eq!(desk.npy("all.npy").0, [5, 1, 3]);
    assert_eq!(desk.json("anneal g.csv --model maxcut --init best.csv --sweeps 0")["best_cut"], 3.5);
}

#[test]
fn a_run_says_why_it_stopped() {
    let stop = |options: &str| {
        let found = Desk::new().json(&format!("anneal torus:8x8 --seed 1 {options}"));
        (found["stop"].as_str().unwrap().to_string(), found["warnings"].to_string())
    };
    assert_eq!(stop("--betas 0,0.5,inf"), ("finished".into(), "[]".into()));
    assert_eq!(stop("--seconds 600 --target-energy -128"), ("target".into(), "[]".into()));
    assert!(stop("--target-energy -129").1.contains("not reached"));
    let (reason, warnings) = stop("--seconds 0.05 --sweeps 99999999999");
    assert!(reason == "time" && warnings.contains("before the chains were cold"));
}

#[test]
fn bad_options_are_refused_before_the_run() {
    for (options, status, cause) in [
        ("--beta-range 3,1", 1, "must rise"),
        ("--beta-range 3", 2, "two numbers"),
        ("--betas 1,2 --cooling linear", 2, "cannot be used"),
        ("--model hardcore", 1, "energy"),
        ("--sweeps 99999999999 --best nowhere/best.csv", 1, "nowhere"),
        ("--sweeps 99999999999 --samples all.txt", 1, ".npy"),
    ] {
        let message = Desk::new().fails(&format!("anneal torus:4x4 {options}"), status);
        assert!(message.contains(cause), "{options}: {message}");
    }
}

/// The means are those of dwave-samplers 1.8 over 64 reads of 1000 sweeps, as the data's README gives them.
#[test]
fn mean_cuts_of_gset_are_no_worse_than_published() {
    let Some(folder) = data::path("gset") else { return };
    for (name, published) in [
        ("G1", 11603.0),
        ("G11", 557.9),
        ("G14", 3045.0),
        ("G22", 13325.0),
        ("G55", 10235.0),
        ("G70", 9494.0),
    ] {
        let mut files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let file = files.find(|file| file.file_stem().unwrap() == name).unwrap();
        let is_worse = |options: &str| {
            let line = format!("anneal --model maxcut --chains 64 --seed 1 --json {options}");
            let cuts = numbers(&crate::json(Desk::new().command(&line).arg(&file).output().unwrap())["cuts"]);
            let mean = cuts.iter().sum::<f64>() / 64.0;
            let variance = cuts.iter().map(|cut| (cut - mean).powi(2)).sum::<f64>() / 63.0;
            mean < published - 2.0 * (2.0 * variance / 64.0).sqrt()
        };
        assert!(!is_worse("--sweeps 1000") && is_worse("--sweeps 20"), "{name}");
    }
}
