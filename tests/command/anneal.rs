//! The `anneal` command.

use serde_json::json;

use crate::{Desk, data, numbers};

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
    assert_eq!(stop("--sweeps 0 --rounds 999999999999999 --seconds 0.05 --no-polish").0, "time");
    let (reason, warnings) = stop("--seconds 0.05 --sweeps 99999999999");
    assert!(reason == "time" && warnings.contains("before the chains were cold"));
}

#[test]
fn bad_options_are_refused_before_the_run() {
    for (options, status, cause) in [
        ("--beta-range 3,1", 1, "must rise"),
        ("--beta-range 3", 2, "two numbers"),
        ("--betas 1,2 --cooling linear", 2, "cannot be used"),
        ("--model maxcut --maximize", 2, "smallest cut"),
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
            let line = format!("anneal --model maxcut --chains 64 --no-polish --seed 1 --json {options}");
            let cuts = numbers(&crate::json(Desk::new().command(&line).arg(&file).output().unwrap())["cuts"]);
            let mean = cuts.iter().sum::<f64>() / 64.0;
            let variance = cuts.iter().map(|cut| (cut - mean).powi(2)).sum::<f64>() / 63.0;
            mean < published - 2.0 * (2.0 * variance / 64.0).sqrt()
        };
        assert!(!is_worse("--sweeps 1000") && is_worse("--sweeps 20"), "{name}");
    }
}

#[test]
fn the_defaults_find_the_optimum_past_penalties_small_terms_and_domain_walls() {
    let desk = Desk::new()
        .with("pairs.qubo", include_str!("../fixtures/models/pairs.qubo"))
        .with("small.coo", include_str!("../fixtures/models/small-fields.coo"));
    for (model, lowest) in [
        ("pairs.qubo", -50),
        ("small.coo", -191_009),
        ("torus:100", -100),
        ("torus:100 --model potts", -100),
        ("torus:40x40", -3200),
    ] {
        for seed in 0..10 {
            assert_eq!(
                desk.json(&format!("anneal {model} --seed {seed}"))["best_energy"],
                f64::from(lowest),
                "{model}"
            );
        }
    }
    assert!(desk.json("anneal torus:100 --seed 1 --no-polish")["best_energy"].as_f64() > Some(-100.0));
}

#[test]
fn a_warm_start_never_comes_back_worse() {
    let (desk, model) = (Desk::new(), "anneal torus:12x12 --weights gaussian --seed 1");
    let first = desk.json(&format!("{model} --rounds 3 --best best.csv"));
    let again =
        |more: &str| desk.json(&format!("{model} --init best.csv --sweeps 5 {more}"))["best_energy"].as_f64();
    assert!(
        first["chains"] == 64
            && again("") <= first["best_energy"].as_f64()
            && again("--no-polish") > again("")
    );
}

#[test]
fn the_top_has_distinct_states_and_a_cut_stands_for_its_mirror_image() {
    let top = |line: &str| Desk::new().json(&format!("anneal {line} --top 30 --seed 1"));
    let (magnet, cuts) = (top("complete:6"), top("complete:4 --model maxcut"));
    assert_eq!([&magnet, &cuts].map(|found| found["top"].as_array().unwrap().len()), [2, 3]);
    assert_eq!(magnet["top"][0]["state"], json!({ "0": -1, "1": -1, "2": -1, "3": -1, "4": -1, "5": -1 }));
    assert!(cuts["top"][2]["cut"] == 4.0 && cuts["notes"][0].as_str().unwrap().contains("only 3 of the 30"));
    let raw = top("sk:12 --no-polish --chains 9 --betas 0.1");
    assert_eq!(
        raw["top"].as_array().unwrap().iter().map(|entry| entry["count"].as_u64().unwrap()).sum::<u64>(),
        9
    );
    assert_eq!(raw["top"][0]["energy"], raw["best_energy"]);
}

#[test]
fn broken_hard_clauses_are_named() {
    let desk = Desk::new().with(
        "a.wcnf",
        "h 1 2 3 0\nh 4 5 6 0\nh -1 -4 -7 0\nh -7 -8 -9 0\nh -9 -10 -11 0\n3 -1 0\n2 -2 0\n4 -3 0\n",
    );
    let raw = desk.json("anneal a.wcnf --moves none --init zeros --sweeps 0 --no-polish");
    assert_eq!(raw["broken_constraints"], json!([["1", "2", "3"], ["4", "5", "6"]]));
    assert!(raw["warnings"][0].as_str().unwrap().contains("breaks 2 constraints: (1 2 3) (4 5 6)"));
    let polished = desk.json("anneal a.wcnf --moves none --init zeros --seed 1");
    assert_eq!((&polished["broken_constraints"], &polished["best_energy"]), (&json!([]), &json!(2.0)));
}

#[test]
fn rounds_reach_the_published_optima() {
    let Some(folder) = data::path("") else { return };
    for (file, options, key, best) in [
        ("biqmac/t2g20_5555", "--model maxcut --rounds 12", "best_cut", 24_838_942),
        ("biqmac/ising3.0-300_5555", "--model maxcut --rounds 3", "best_cut", 8_493_173),
        ("qoblib/labs005.qs.xz", "--rounds 2", "best_energy", 2),
        ("qoblib/keller4.qs.xz", "--rounds 2", "best_energy", -11),
    ] {
        let output =
            Desk::new().command(&format!("anneal {options} --seed 1 --json")).arg(folder.join(file)).output();
        assert_eq!(crate::json(output.unwrap())[key], f64::from(best), "{file}");
    }
}

/// The pilot and polishing of chain version 2. Never change a line.
#[test]
fn a_seed_keeps_its_results() {
    for (line, digest) in [
        ("torus:12x12 --weights gaussian --rounds 9 --chains 5", "2549b3e037ea4905"),
        ("sk:40 --sweeps 3 --chains 6", "c274aade4a8531ad"),
        (
            "regular:90,3 --model potts --weights gaussian --rounds 3 --chains 3 --sweeps 5",
            "804ca269233a1aa4",
        ),
        ("regular:300,4 --model maxcut --no-polish --sweeps 20", "7c8100cba7806444"),
    ] {
        for engine in ["auto", "reference", "advance --threads 3"] {
            assert_eq!(
                Desk::new().json(&format!("anneal {line} --seed 5 --engine {engine}"))["digest"],
                digest,
                "{line}"
            );
        }
    }
}
