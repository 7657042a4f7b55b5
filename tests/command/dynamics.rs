//! `evolve`, with its files, its errors and its checkpoints.

use serde_json::Value;

use crate::{Desk, numbers};

#[test]
fn a_ring_relaxes_as_glauber_found_through_a_change_of_beta() {
    let desk = Desk::new().with("p.csv", "time,beta\n0,0.3\n2,0.8\n");
    let line =
        "evolve torus:1000 --init ones --protocol p.csv --time-range 0,6 --points 7 --runs 300 --seed 1";
    let worst = |more: &str| {
        let result = desk.json(&format!("{line} {more}"));
        let [mean, mcse] = ["mean", "mcse"].map(|key| numbers(&result["observables"]["magnetization"][key]));
        assert!(result["observables"]["magnetization"].get("exponent").is_none());
        assert_eq!(
            (numbers(&result["times"]), mean[0], mcse[0]),
            (Vec::from_iter((0..7).map(f64::from)), 1.0, 0.0)
        );
        let exact =
            |t: f64| (-t.min(2.0) * (1.0 - 0.6f64.tanh()) - (t - 2.0).max(0.0) * (1.0 - 1.6f64.tanh())).exp();
        (1..7).map(|at| (mean[at] - exact(at as f64)).abs() / mcse[at]).fold(0.0, f64::max)
    };
    assert!(worst("") < 3.0 && worst("--rule metropolis") > 10.0);
}

#[test]
fn a_quench_coarsens_and_its_files_are_the_same_on_any_threads() {
    let desk = Desk::new();
    let files = |threads| {
        let result = desk.json(&format!(
            "evolve torus:128x128 --temperature 0 --time-range 10,80 --points 4 --runs 16 --seed 1 --threads {threads} \
             --csv c.csv --film f.gif --picture p.png --report r.html"
        ));
        let slope = result["observables"]["domain_length"]["exponent"]["mean"].as_f64().unwrap();
        assert!((slope - 0.5).abs() < 0.08, "{slope}");
        assert_eq!(numbers(&result["times"]), [10.0, 20.0, 40.0, 80.0]);
        ["c.csv", "f.gif", "p.png"].map(|name| std::fs::read(desk.path(name)).unwrap())
    };
    let first = files(1);
    assert!(first == files(2) && first[1].starts_with(b"GIF89a"));
    assert!(
        desk.read("c.csv").starts_with("time,energy,energy_mcse,") && desk.read("c.csv").lines().count() == 5
    );
    assert!(desk.read("r.html").contains("<figcaption>domain_length"));
}

#[test]
fn the_domains_are_those_of_the_chosen_order() {
    // Each row of the start has stripes of width 4, and so has the first file. The second has stripes of width 1.
    let stripes = |width: usize| String::from_iter((0..64).map(|at| ["1\n", "-1\n"][at / width % 2]));
    let desk = Desk::new().with("wide.txt", &stripes(4)).with("narrow.txt", &stripes(1));
    let at_start = |options: &str| {
        let result = desk.json(&format!("evolve torus:4x16 --init wide.txt --times 0 --runs 1 {options}"));
        ["staggered_magnetization", "domain_length"]
            .map(|name| result["observables"][name]["mean"][0].as_f64())
    };
    for options in ["", "--j2 0.5", "--coupling=-1 --order abs_magnetization"] {
        assert_eq!(at_start(options), [None, Some(1.0)], "{options}");
    }
    assert_eq!(at_start("--order wide.txt"), [Some(1.0), Some(8.0)]);
    assert_eq!(at_start("--order narrow.txt")[0], Some(0.0));
    let diluted =
        desk.json("evolve torus:8x8 --dilute 0.8 --order staggered_magnetization --times 1 --runs 2");
    let has = |name: &str| diluted["observables"].get(name).is_some();
    assert!(has("staggered_magnetization") && !has("domain_length"));
    assert!(desk.fails("evolve torus:4x4 --times 1 --order overlap", 1).contains("measures each run alone"));
}

#[test]
fn exchanges_do_not_keep_the_counts_of_a_staggered_field() {
    let start =
        String::from_iter((0..16).map(|at| if at % 2 == usize::from(at < 4) { "1\n" } else { "-1\n" }));
    let desk = Desk::new().with("start.txt", &start);
    let length = |options: &str| {
        let line = format!("evolve torus:16 --coupling=-1 --init start.txt --times 0 --runs 1 {options}");
        desk.json(&line)["observables"]["domain_length"]["mean"][0].as_f64()
    };
    assert_eq!([length(""), length("--conserve")], [Some(2.0); 2]);
}

#[test]
fn a_protocol_is_read_however_it_was_saved() {
    let digest = |text: &str| {
        let result =
            Desk::new().with("p.txt", text).json("evolve torus:8x8 --times 1,3 --protocol p.txt --seed 1");
        assert_eq!(result["warnings"], Value::Array(vec![]), "{text}");
        result["digest"].clone()
    };
    let plain = digest("time,beta,field\n0,0.5,-1\n1.5,2,0.25\n");
    for text in [
        "\u{feff}Field;Temperature;Time\r\n-1;2;0\r\n0,25;0,5;1,5\r\n",
        "# time beta field\n0 5e-1 -1\n\n1.5 2 .25\n",
        "A sweep\n,time,beta,field\n0,0,0.5,-1\n1,1.5,2,0.25\n",
        "\"time\" \"beta\" \"field\"\n\"1\" 0 0.5 -1\n\"2\" 1.5 2 0.25\n",
    ] {
        assert_eq!(digest(text), plain, "{text}");
    }
    assert_ne!(digest("time,beta,field\n0,0.5,-1\n1.5,2,-0.25\n"), plain);
}

#[test]
fn bad_times_and_bad_rows_are_named() {
    for (text, cause) in [
        ("0,1\n1,2\n", "p.csv:1: a protocol needs a header"),
        ("time,speed\n0,1\n", "p.csv:1: a protocol needs the columns"),
        ("time,beta,temperature\n0,1,1\n", "p.csv:1: a protocol has `beta` or `temperature`, not both"),
        ("time,beta,beta\n0,1,1\n", "p.csv:1: the protocol has two columns `beta`"),
        ("time,beta\n", "p.csv:1: the protocol has no row"),
        ("time,beta\n0,1\n2,1\n2,3\n", "p.csv:4: the times must rise, but 2 follows 2"),
        ("time,beta\n0,hot\n1,1\n", "p.csv:2: the beta is `hot`"),
        ("time,beta\n0,1\n1\n", "p.csv:3: the beta is missing"),
        ("time,beta\n0,1\n1,2,3\n", "p.csv:3: this row has more cells"),
        ("time,temperature\n0,-1\n", "p.csv:2: the temperature is -1"),
        ("time,field\n0,nan\n", "p.csv:2: the field is NaN"),
    ] {
        let message = Desk::new().with("p.csv", text).fails("evolve torus:4x4 --times 1 --protocol p.csv", 1);
        assert!(message.contains(cause), "{message}");
    }
    let desk = Desk::new().with("h.csv", "time,field\n0,1\n").with("b.csv", "time,beta\n0,inf\n");
    for (options, cause) in [
        ("torus:4 --times 1,3,2", "entry 3 of --times: the times must rise, but 2 follows 3"),
        ("torus:4 --times -1", "entry 1 of --times"),
        ("torus:4 --time-range 5,1", "--time-range: the times must rise"),
        ("torus:4 --times 1e300", "too many updates"),
        ("torus:4 --times 1 --reference-time 2", "--reference-time is 2"),
        ("torus:4 --times 1 --model potts --protocol h.csv", "needs an Ising or max-cut model"),
        ("torus:4 --times 1 --model hardcore --protocol b.csv", "must be finite"),
        ("torus:4 --times 1 --model coloring --protocol b.csv", "a colouring has no temperature"),
        ("torus:4 --times 1 --protocol h.csv --csv h.csv", "already the model, another input"),
        ("regular:10,3 --times 1 --film f.gif", "--film needs a lattice"),
    ] {
        let message = desk.fails(&format!("evolve {options}"), 1);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn runs_that_are_stopped_again_and_again_end_as_if_they_were_not() {
    let desk = Desk::new().with("p.csv", "time,field\n0,0.1\n70.5,-0.2\n");
    let line = "evolve torus:64x64 --beta 0.5 --protocol p.csv --time-range 1,300 --points 9 --reference-time 20 --runs 12 \
                --seed 1 --csv s.csv --film f.gif --picture p.png";
    let (whole, film) = (desk.outcome(desk.json(line)), std::fs::read(desk.path("f.gif")).unwrap());
    let mut result = desk.json(&format!("{line} --checkpoint c.ck --seconds 1e-9"));
    assert_eq!(result["warning_kinds"], serde_json::json!(["too_short"]));
    for round in 1..200 {
        result = desk.json(&format!(
            "resume c.ck --seconds {} --threads {}",
            0.002 * f64::from(round),
            1 + round % 2
        ));
        if result["warnings"] == Value::Array(vec![]) {
            break;
        }
    }
    assert!(desk.outcome(result) == whole && std::fs::read(desk.path("f.gif")).unwrap() == film);
    let desk = desk.with("p.csv", "time,field\n0,0.1\n70.5,-0.3\n");
    assert!(desk.fails("resume c.ck", 1).contains("the protocol has changed"));
}

#[cfg(unix)]
#[test]
fn a_termination_keeps_the_times_that_were_reached() {
    let desk = Desk::new();
    let line =
        "evolve torus:32x32 --times 1,2,1e12 --runs 2 --checkpoint c.ck --checkpoint-every 0.01 --json";
    let child = desk.command(line).stdout(std::process::Stdio::piped()).spawn().unwrap();
    // A checkpoint that holds a state is larger than the one from before the runs began.
    let size = || desk.path("c.ck").metadata().map_or(0, |file| file.len());
    let mut sizes = std::collections::BTreeSet::new();
    crate::wait_until(|| {
        sizes.insert(size());
        sizes.iter().filter(|&&size| size > 0).count() > 1
    });
    crate::signal("TERM", &child.id().to_string());
    let result: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert!(result["interrupted"] == true && numbers(&result["times"]) == [1.0, 2.0]);
}
