//! Every number in a file is used, to its last digit, or a warning says that it was not.

use serde_json::Value;

use crate::Desk;

/// A desk with these files of `tests/fixtures/files`.
fn desk_with(names: &[&str]) -> Desk {
    let desk = Desk::new();
    for name in names {
        let fixture = format!("{}/tests/fixtures/files/{name}", env!("CARGO_MANIFEST_DIR"));
        std::fs::copy(fixture, desk.path(name)).unwrap();
    }
    desk
}

#[track_caller]
fn assert_near(found: &Value, wanted: f64) {
    assert!(found.as_f64().is_some_and(|found| (found - wanted).abs() < 1e-12), "{found} is not {wanted}");
}

fn warns(result: &Value, words: &str) -> bool {
    result["warnings"].to_string().contains(words)
}

/// The probability in the row of `m.csv` that has this `start`.
fn marginal(desk: &Desk, start: &str) -> Value {
    let text = desk.read("m.csv");
    text.lines().find_map(|row| row.strip_prefix(start)?.split(',').next()?.parse().ok()).unwrap()
}

#[test]
fn the_weights_of_literals_give_the_weighted_count() {
    for name in ["wmc.cnf", "cachet.cnf"] {
        let desk = desk_with(&[name]);
        let result = desk.json(&format!("{name} --marginals m.csv"));
        assert_near(&result["log_z"]["mean"], 0.92f64.ln());
        assert_near(&marginal(&desk, "1,1,"), 0.9 / 0.92);
        assert!(!warns(&result, name), "{result}");
    }
}

#[test]
fn an_xor_is_counted_and_a_projection_is_refused() {
    let desk = desk_with(&["xor3.cnf", "proj.cnf"]);
    for line in ["xor3.cnf", "xor3.cnf --beta inf"] {
        assert_near(&desk.json(line)["log_z"]["mean"], 3f64.ln());
    }
    assert!(desk.fails("proj.cnf", 1).contains("proj.cnf:3: projected model counting"));
}

#[test]
fn at_infinite_beta_log_z_counts_the_solutions() {
    let desk = Desk::new().with("f.cnf", "p cnf 4 2\n1 2 0\n-1 3 0\n").with("seen", "2=1\n");
    let result = desk.json("f.cnf --beta inf --seed 1 --sweeps 20 --checkpoint c");
    assert_near(&result["log_z"]["mean"], 8f64.ln());
    assert_near(&desk.json("resume c --sweeps 5")["log_z"]["mean"], 8f64.ln());
    assert_near(&desk.json("f.cnf --temperature 0 --evidence seen")["log_z"]["mean"], 6f64.ln());
    let repeated =
        desk.json("f.cnf --beta inf --seed 1 --sweeps 20 --moves blocks --rule gibbs --schedule sweep");
    assert_eq!((&repeated["digest"], &repeated["log_z"]), (&result["digest"], &result["log_z"]));
}

#[test]
fn clauses_whose_solutions_cannot_be_counted_are_still_sampled() {
    let pairs = (1..=40).flat_map(|u| (1..u).map(move |v| format!("-{u} -{v} 0\n")));
    let desk = Desk::new()
        .with("none.cnf", "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n")
        .with("wide.cnf", &format!("p cnf 40 780\n{}", String::from_iter(pairs)));
    for (name, cause) in [("none.cnf", "there are none"), ("wide.cnf", "too wide")] {
        let line = format!("{name} --beta inf --seed 1 --sweeps 5");
        let result = desk.json(&line);
        assert!(warns(&result, cause) && result["log_z"].is_null(), "{result}");
        assert_eq!(result["digest"], desk.json(&format!("{line} --moves none"))["digest"]);
    }
}

#[test]
fn a_weight_just_below_the_top_is_soft() {
    assert_eq!(desk_with(&["big.wcnf"]).json("anneal big.wcnf --seed 1")["best_energy"], 2f64.powi(53));
}

#[test]
fn hugin_s_counts_are_normalised_and_an_empty_table_is_named() {
    let desk = desk_with(&["counts.net", "nodata.net"]);
    assert!(warns(&desk.json("counts.net --marginals m.csv"), "normalised, 2 rows"));
    assert_near(&marginal(&desk, "A,a,"), 0.5);
    assert_near(&marginal(&desk, "B,u,"), 0.7);
    assert!(desk.fails("nodata.net", 1).contains("nodata.net:4: the table of `A` is empty"));
}

/// Each checkpoint is made from a file that gives the model which the second release read from the other.
#[test]
fn a_run_of_the_second_release_goes_on_with_the_model_that_it_had() {
    let network = "MARKOV 2 2 2 2 1 0 2 0 1 2 0.5 0.5 4 90 10 1 1";
    let hugin = "net {} node 0 { states = (a b); } node 1 { states = (a b); }
        potential (0) { data = (0.5 0.5); } potential (1 | 0) { data = (90 10 1 1); }";
    for (as_read, file) in [
        ("p cnf 2 1\n1 2 0\n", include_str!("../fixtures/files/wmc.cnf")),
        ("p cnf 2 1\n1 2 0\n", include_str!("../fixtures/files/cachet.cnf")),
        ("p cnf 3 1\n1 2 3 0\n", include_str!("../fixtures/files/proj.cnf")),
        ("p cnf 3 1\n1 2 0\n", include_str!("../fixtures/files/xor3.cnf")),
        (network, hugin),
    ] {
        let desk = Desk::new().with("model", as_read);
        let expected = desk.json("model --seed 1 --sweeps 25 --burn-in 0")["digest"].clone();
        desk.json("model --seed 1 --sweeps 5 --burn-in 0 --checkpoint c");
        let mut checkpoint = foresample::io::Checkpoint::read(desk.path("c")).unwrap();
        let mut header: Value = serde_json::from_slice(checkpoint.get("job").unwrap()).unwrap();
        header["job"].as_object_mut().unwrap().remove("first_pass").unwrap();
        header.as_object_mut().unwrap().remove("reads_as_released").unwrap();
        checkpoint.put("job", serde_json::to_vec(&header).unwrap()).write().unwrap();
        let desk = desk.with("model", file);
        desk.json("resume c --sweeps 10");
        assert_eq!(desk.json("resume c --sweeps 10")["digest"], expected, "{file}");
    }
}

#[test]
fn the_columns_of_fields_are_found_by_their_header() {
    let desk = desk_with(&["fields_swapped.csv"])
        .with("towns", "Alder Birch\nBirch Cedar\nCedar Alder\n")
        .with("ring", "0 1\n1 2\n2 0\n");
    let run = |graph: &str, fields: &str| {
        std::fs::write(desk.path("h"), fields).unwrap();
        let result = desk.json(&format!("anneal {graph} --fields h --seed 1 --rounds 2"));
        (result["best_energy"].as_f64().unwrap(), warns(&result, "left out: `size`"))
    };
    for fields in [
        &desk.read("fields_swapped.csv"),
        "town,field\nAlder,-0.5\nBirch,-0.25\n",
        "Pull of each town\npull;town\n-0,5;Alder\n-0,25;Birch\n",
        ",field,town\n0,-0.5,Alder\n1,-0.25,Birch\n",
        "\"town\" \"field\"\n\"1\" \"Alder\" -0.5\n\"2\" \"Birch\" -0.25\n",
    ] {
        assert_eq!(run("towns", fields), (-3.75, false), "{fields}");
    }
    assert_eq!(run("towns", "size,h,town\n7,-0.5,Alder\n9,-0.25,Birch\n"), (-3.75, true));
    std::fs::write(desk.path("h"), "field,town\nn/a,Alder\n1,Birch\n").unwrap();
    assert!(desk.fails("towns --fields h", 1).contains("h:2: the weight is `n/a`"));
    // Either column could hold the vertices here.
    assert_eq!(run("ring", "field,vertex\n2,0\n1,1\n2,2\n"), (-8.0, false));
    assert_eq!(run("ring", "pull,node\n2,0\n0,1\n"), (-5.0, false));
    assert!(
        desk.with("h", "field,town\n1,Elm\n")
            .fails("towns --fields h", 1)
            .contains("h:2: `Elm` is not a vertex")
    );
}

#[test]
fn the_columns_of_a_state_and_of_evidence_are_found_by_their_header() {
    let desk =
        Desk::new().with("towns", "Alder Birch\nBirch Cedar\n").with("plain", "Alder=1\nBirch=-1\nCedar=1\n");
    let desk = desk.with("swapped", "spin,town\n-1,Birch\n1,Alder\n1,Cedar\n");
    for option in ["--beta 0.1 --init", "--evidence"] {
        let digest = |file| {
            desk.json(&format!("towns --seed 1 --sweeps 1 --burn-in 0 --chains 8 {option} {file}"))["digest"]
                .clone()
        };
        assert_eq!(digest("swapped"), digest("plain"));
        std::fs::write(desk.path("wide"), "value,trust,node\n1,0.9,Alder\n1,0.8,Birch\n1,0.5,Cedar\n")
            .unwrap();
        assert!(warns(&desk.json(&format!("towns --sweeps 1 {option} wide")), "left out: `trust`"));
    }
}

#[test]
fn annealing_reports_and_meets_energies_that_large_penalties_would_blur() {
    let desk = desk_with(&["penalty.qubo"]);
    let (mild, negated) = (
        desk.read("penalty.qubo").replace("1e10", "1e5"),
        "p qubo 0 3 3 2\n0 0 .1\n1 1 -2\n2 2 .7\n0 1 -1e10\n1 2 -1e10\n",
    );
    let desk = desk.with("mild.qubo", &mild).with("negated.qubo", negated).with("seen", "1=0\n");
    let desk = desk.with("clauses.wcnf", "p wcnf 3 5\n0.1 -1 0\n0.7 -3 0\n2 -2 0\n1e10 1 2 0\n1e10 2 3 0\n");
    for (line, energy) in [
        ("penalty.qubo", -0.8),
        ("penalty.qubo --no-polish", -0.8),
        ("penalty.qubo --evidence seen", -0.8),
        ("mild.qubo", -0.8),
        ("negated.qubo --maximize", 0.8),
        ("clauses.wcnf --moves none", 0.8),
        ("clauses.wcnf", 0.8),
    ] {
        let result = desk.json(&format!("anneal {line} --target-energy {energy} --chains 16 --seed 1"));
        assert_near(&result["best_energy"], energy);
        assert!(result["stop"] == "target" && !warns(&result, "digits"), "{line}: {result}");
    }
}

#[test]
fn draws_have_the_energy_of_the_user_s_terms_on_every_engine() {
    let desk = desk_with(&["penalty.qubo"]).with("lowest", "1 0 1\n");
    for options in [
        "--engine reference",
        "--engine advance --threads 2",
        "--chains 32 --schedule sweep --samples s.csv",
        "--moves cluster",
    ] {
        let result =
            desk.json(&format!("penalty.qubo --beta 1000 --init lowest --sweeps 20 --seed 1 {options}"));
        assert_near(&result["observables"]["energy"]["mean"], -0.8);
    }
}

#[test]
fn terms_that_span_too_many_digits_draw_a_warning() {
    let desk = desk_with(&["penalty14.qubo"]).with("edges", "a b 0.001\nb c 1e14\n");
    for line in ["anneal penalty14.qubo", "penalty14.qubo --sweeps 5", "edges --model potts --sweeps 5"] {
        assert!(warns(&desk.json(line), "span too many digits"), "{line}");
    }
}

#[test]
fn an_output_may_not_be_named_for_another_format() {
    let desk = Desk::new();
    for line in [
        "torus:4x4 --picture f.gif",
        "torus:4x4 --report f.PDF",
        "anneal torus:4x4 --best f.npy",
        "scan torus:4x4 --betas 1 --csv f.xlsx",
        "scan torus:4x4 --betas 1 --report f.png",
        "query torus:4x4 --csv f.csv.gz",
    ] {
        assert!(desk.fails(line, 2).contains("its name must end in"), "{line}");
    }
    desk.json("anneal torus:4x4 --picture f.PNG --best best.txt --report page");
    let mut job = foresample::job::Job::new(foresample::job::Task::Sample, "torus:4x4");
    job.picture = Some(desk.path("f.gif"));
    assert!(foresample::job::Host::new().run(&job).unwrap_err().to_string().contains("end in .png"));
    assert!(!desk.path("f.gif").exists());
}
