//! The summary, the JSON object and the files.

use crate::{Desk, json};

const TOWNS: &str = "source,target,weight\nOslo,=A1,2\n=A1,\"a,\"\"b\"\"\",-1\nOslo,Oslo,5\n";

#[test]
fn the_demo_prints_a_command_that_repeats_it() {
    let desk = Desk::new();
    let demo = desk.json("--threads 32 --sweeps 2 --burn-in 0");
    let repeat =
        desk.command(demo["command"].as_str().unwrap().strip_prefix("foresample").unwrap()).output().unwrap();
    assert_eq!(json(repeat)["digest"], demo["digest"]);
    assert_eq!(demo["engine"], "advance");
}

#[test]
fn the_demo_gives_one_chain_on_one_thread_and_on_all_with_no_warning() {
    let output = Desk::new().command("--json").output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    let demo = json(output);
    assert!(demo["converged"] == true && demo["speedup"].is_f64());
    assert_eq!(demo["one_thread"]["digest"], demo["digest"]);
}

/// The digest is the one that version 0.1 printed.
#[test]
fn the_demo_with_options_is_a_short_run_of_the_papers_chain() {
    let demo = Desk::new().json("sample --model potts --burn-in 1 --sweeps 1 --picture p.png");
    assert_eq!(demo["digest"], "fa99a0f7c7ce2fc5");
}

#[test]
fn whatever_changes_the_users_data_is_a_warning_in_the_json() {
    let desk = Desk::new()
        .with("towns.csv", TOWNS)
        .with("m.uai", "MARKOV 2 2 2 1 2 0 1 4 1 2 3 4\n")
        .with("m.evid", "1 0 1\n")
        .with("two.csv", "chain,draw,0,1\n0,0,1,1\n1,0,-1,1\n");
    for (line, warning) in [
        ("info towns.csv", "loop"),
        ("anneal towns.csv", "loop"),
        ("m.uai", "using the evidence in m.evid"),
        ("grid:2 --init two.csv --chains 1", "holds 2 states"),
        ("sk:3 --model hardcore", "weights play no part"),
    ] {
        let result = desk.json(line);
        assert!(result["warnings"][0].as_str().unwrap().contains(warning), "{result}");
        assert_eq!(result["warning_kinds"][0], "input");
    }
}

#[test]
fn json_has_the_promised_keys() {
    let result = Desk::new().json("sample torus:4x5 --beta 0.2 --sweeps 30 --burn-in 7 --chains 2 --seed 9");
    for (key, value) in
        [("variables", 20), ("edges", 40), ("seed", 9), ("updates", 1480), ("threads", 1), ("waits", 0)]
    {
        assert_eq!(result[key], value, "{key}");
    }
    assert!(
        result["seconds"].is_f64() && result["resolved_in_advance"].is_u64() && result["digest"].is_string()
    );
    assert!(result["converged"] == false && result["warnings"][0].is_string());
    assert!(
        ["energy", "magnetization", "abs_magnetization"]
            .iter()
            .all(|key| result["observables"][key]["mean"].is_f64())
    );
    assert_eq!(Desk::new().json("info grid:3x3x3")["max_degree"], 6);
}

#[test]
fn files_and_results_are_the_same_on_every_engine() {
    let desk = Desk::new();
    let run = |engine: &str| {
        let result = desk
            .json(&format!("sk:30 --seed 1 --sweeps 40 --thin 3 --samples s.csv --marginals m.MAR {engine}"));
        (desk.read("s.csv"), desk.read("m.MAR"), result["digest"].clone(), result["observables"].clone())
    };
    let expected = run("--engine reference");
    for engine in ["", "--engine advance --threads 32", "--engine wait --threads 3 --no-pin", "--simd off"] {
        assert_eq!(run(engine), expected, "{engine}");
    }
}

#[test]
fn output_keeps_labels_as_text() {
    let desk = Desk::new().with("towns.csv", TOWNS);
    let output = desk
        .command("towns.csv --beta inf --init ones --sweeps 1 --samples s.csv --marginals m.csv")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("loop"));
    assert!(desk.read("s.csv").starts_with("chain,draw,Oslo,'=A1,\"a,\"\"b\"\"\"\n0,0,1,1,"));
    assert_eq!(desk.read("s.csv").lines().count(), 1 + 8);
    assert!(
        desk.read("m.csv")
            .starts_with("variable,value,probability,mcse,rhat\nOslo,-1,0,0,1\nOslo,1,1,0,1\n'=A1,-1,0,")
    );
}

#[test]
fn npy_holds_the_csv_draws_by_chain() {
    let desk = Desk::new();
    for file in ["s.csv", "s.npy"] {
        // Enough for the chains' regions to be moved twice.
        desk.json(&format!("torus:32x32 --beta 0.2 --seed 1 --chains 3 --sweeps 1100 --samples {file}"));
    }
    let mut rows: Vec<Vec<i64>> = desk
        .read("s.csv")
        .lines()
        .skip(1)
        .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    rows.sort();
    let values: Vec<i8> = rows.iter().flat_map(|row| &row[2..]).map(|&value| value as i8).collect();
    assert!(desk.npy("s.npy") == (vec![3, 1100, 1024], values));
}

#[test]
fn many_colours_widen_the_npy_values() {
    let desk = Desk::new();
    desk.json("complete:3 --model coloring --colors 1000 --seed 1 --sweeps 20 --samples s.npy");
    let values: Vec<i16> =
        npyz::NpyFile::new(std::fs::File::open(desk.path("s.npy")).unwrap()).unwrap().into_vec().unwrap();
    assert!(
        values.len() == 60
            && values.iter().any(|&value| value > 255)
            && values.iter().all(|value| (0..1000).contains(value))
    );
}

#[test]
fn marginals_are_written_in_the_uai_form() {
    let desk = Desk::new();
    desk.json("complete:3 --model hardcore --fugacity 2 --seed 1 --sweeps 20000 --marginals m.MAR");
    let numbers: Vec<f64> = desk
        .read("m.MAR")
        .strip_prefix("MAR\n3")
        .unwrap()
        .split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect();
    assert_eq!(numbers.len(), 9);
    assert!(numbers.chunks(3).all(|entry| entry[0] == 2.0 && (entry[2] - 2.0 / 7.0).abs() < 0.02));
}

#[test]
fn a_start_is_read_in_each_form() {
    let desk = Desk::new()
        .with("towns.csv", TOWNS)
        .with("list.txt", "1 -1\n-1\n")
        .with("pairs.csv", "variable,value\n=A1,-1\nOslo,1\n\"a,\"\"b\"\"\",-1\n");
    for file in ["list.txt", "pairs.csv", "first.csv"] {
        let output = if file == "list.txt" { "first.csv" } else { "again.csv" };
        desk.json(&format!("towns.csv --time 0 --init {file} --samples {output}"));
        assert!(desk.read(output).ends_with("\n0,0,1,-1,-1\n"), "{file}");
    }
}

#[test]
fn standard_input_is_a_model() {
    let desk = Desk::new().with("towns.csv", TOWNS);
    let output = desk
        .command("info - --json")
        .stdin(std::fs::File::open(desk.path("towns.csv")).unwrap())
        .output()
        .unwrap();
    assert_eq!(json(output)["edges"], 2);
}

#[test]
fn a_time_limit_reports_counts_that_repeat_the_run() {
    let desk = Desk::new();
    let timed = desk.timed("torus:16x16 --beta 0.3 --seed 1", |run| {
        run["draws"].as_u64() > Some(100) && crate::has_whole_sweeps(run)
    });
    let repeat = desk.json(&format!(
        "torus:16x16 --beta 0.3 --seed 1 --sweeps {} --burn-in {}",
        timed["sweeps"], timed["burn_in"]
    ));
    assert_eq!((&timed["digest"], &timed["observables"]), (&repeat["digest"], &repeat["observables"]));
}

#[test]
fn doubtful_runs_carry_a_warning() {
    for (line, warning) in [
        ("torus:4x4 --model coloring --colors 5", "may not reach every colouring"),
        ("complete:4 --model coloring --colors 3 --init zeros", "break the model's hard constraints"),
        ("torus:4x4 --model hardcore --beta 2", "--beta has no effect"),
        ("torus:4x4 --sweeps 3 --thin 5", "no draw"),
    ] {
        let warnings = Desk::new().json(line)["warnings"].to_string();
        assert!(warnings.contains(warning), "{line}: {warnings}");
    }
}
