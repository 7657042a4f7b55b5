//! The `query` command, and the tables of cases that it reads.

use serde_json::{Value, json};

use crate::{Desk, data, numbers};

const ASK: &str = "query lawn.bif --variables rain --cases cases.csv";

fn desk() -> Desk {
    Desk::new().with("lawn.bif", include_str!("../../examples/sprinkler.bif"))
}

#[track_caller]
fn assert_near(found: &[f64], exact: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < tolerance);
    assert!(is_near && found.len() == exact.len(), "{found:?} for {exact:?}");
}

#[test]
fn one_case_has_the_marginals_and_the_log_z_of_sample() {
    let desk = desk().with("wet.txt", "lawn=wet");
    let [asked, sampled] =
        ["query", "sample"].map(|task| desk.json(&format!("{task} lawn.bif --evidence wet.txt")));
    for variable in ["sky", "sprinkler", "rain", "lawn"] {
        assert_near(
            &numbers(&asked["marginals"][variable]),
            &numbers(&sampled["marginals"][variable]),
            1e-12,
        );
    }
    assert_near(&[asked["log_z"].as_f64().unwrap()], &[sampled["log_z"]["mean"].as_f64().unwrap()], 1e-12);
    assert_eq!(asked["exact"], true);
}

#[test]
fn an_intervention_tells_nothing_of_its_parents_and_a_joint_has_its_last_variable_fastest() {
    let result = desk().json("query lawn.bif --do sprinkler=on --variables sky,sprinkler --joint");
    assert_near(&numbers(&result["joint"]), &[0.0, 0.6, 0.0, 0.4], 1e-12);
}

#[test]
fn an_impossible_case_is_marked_in_its_row_and_the_others_are_answered() {
    let desk = Desk::new().with("cases.csv", "id,0,1\nfirst,1,\n\"a, b\",1,1\nlast,,0\n");
    desk.json("query grid:3 --model hardcore --cases cases.csv --variables 2 --csv out.csv");
    let text = desk.read("out.csv");
    let rows = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes()).into_records();
    let rows = Vec::from_iter(rows.map(Result::unwrap));
    assert_eq!(rows[0], vec!["case", "2=0", "2=1", "status", "log_z", "mcse"]);
    assert_eq!(rows[2], vec!["a, b", "", "", "impossible", "", "0.0"]);
    for (row, sets) in [(&rows[1], 2.0f64), (&rows[3], 4.0)] {
        assert_near(&[1, 2, 4].map(|column| row[column].parse().unwrap()), &[0.5, 0.5, sets.ln()], 1e-12);
    }
}

#[test]
fn cases_are_read_as_people_and_programs_save_them() {
    let marginals = |table: &str| {
        let result = desk().with("cases.csv", table).json(ASK);
        Vec::from_iter(result["cases"].as_array().unwrap().iter().map(|case| case["marginals"].clone()))
    };
    let plain = marginals("lawn,sprinkler\nwet,\n,on\n,\n");
    assert!(plain.len() == 3 && plain[0] != plain[1] && plain[1] != plain[2]);
    for table in [
        "\u{feff}Lawn;Sprinkler\r\nWET;\r\n;on\r\n;\r\n\r\n",
        "lawn\tsprinkler\nwet\t\n\ton\n\t\n",
        "lawn sprinkler\nwet ?\n* on\nNA NaN",
        ",lawn,sprinkler\n0,1.0,\n,,\n1,,1.0\n2,,\n",
        "Lawns in May\n\n\"lawn\",\"sprinkler\",\n\"wet\",\"\",\n# checked twice\n\"\",\"on\",\n\n\"\",\"\",\n",
        "chain,draw,sprinkler, lawn\n0,0, , wet \n0,1,on,\n0,2,,",
    ] {
        assert_eq!(marginals(table), plain, "{table:?}");
    }
    assert_eq!(marginals("lawn\n\nwet\n\"\"\n\n"), [2, 0, 2].map(|row| plain[row].clone()));
    assert!(marginals("lawn,sprinkler\n").is_empty());
}

#[test]
fn spins_are_given_as_files_show_them() {
    let desk = Desk::new().with("cases.csv", "0\n-1\n+1\n");
    let result = desk.json("query grid:2 --beta 0.5 --cases cases.csv --variables 1");
    let alike = 1.0 / (1.0 + (-1.0f64).exp());
    assert_near(&numbers(&result["cases"][0]["marginals"]["1"]), &[alike, 1.0 - alike], 1e-12);
    assert_near(&numbers(&result["cases"][1]["marginals"]["1"]), &[1.0 - alike, alike], 1e-12);
    let message = desk.with("cases.csv", "0\n0\n").fails("query grid:2 --cases cases.csv", 1);
    assert!(message.contains("cases.csv:2: variable `0` must be -1 or 1"), "{message}");
}

#[test]
fn a_bad_table_is_refused_with_its_line() {
    for (table, cause) in [
        ("", "cases.csv: the file is empty"),
        ("lawn,sprinklr\nwet,on\n", "cases.csv:1: the heading `sprinklr` is not a variable"),
        ("wet,on\ndry,off\n", "cases.csv:1: the heading `wet` is not a variable"),
        ("lawn,lawn\nwet,wet\n", "cases.csv:1: variable `lawn` has two columns"),
        ("lawn,,sky\nwet,,\n", "cases.csv:1: column 2 has no heading"),
        ("lawn,sky\nwet,\n\ndamp,\n", "cases.csv:4: variable `lawn` must be one of `dry`, `wet`, not `damp`"),
        ("lawn,sky\nwet\n", "cases.csv:2: this row has 1 cell, but the header has 2"),
        ("lawn,sky\nwet,clear,on\n", "cases.csv:2: this row has 3 cells"),
        ("lawn,sky\n#REF!,clear\n", "cases.csv:2: variable `lawn` must be"),
    ] {
        let message = desk().with("cases.csv", table).fails(ASK, 1);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn bad_options_are_refused_by_name() {
    let desk = desk().with("cases.csv", "lawn\nwet\n");
    for (options, cause) in [
        ("lawn.bif --variables snow", "--variables: `snow` is not a variable"),
        ("lawn.bif --variables rain,rain", "--variables: `rain` is named twice"),
        ("lawn.bif --do rain", "--do: expected `variable=value`"),
        ("lawn.bif --do rain=hail", "--do: variable `rain` must be one of"),
        ("grid:3 --do 0=1", "needs a Bayesian network"),
        ("lawn.bif --cases cases.csv --csv cases.csv", "already the model, another input"),
    ] {
        let message = desk.fails(&format!("query {options}"), 1);
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(desk.read("cases.csv"), "lawn\nwet\n");
}

#[test]
fn cases_replace_the_evidence_beside_a_model() {
    let desk = Desk::new().with("coin.uai", "BAYES 1 2 1 1 0 2 0.25 0.75").with("coin.uai.evid", "1 0 1");
    assert_eq!(desk.json("query coin.uai")["marginals"]["0"], json!([0.0, 1.0]));
    let result = desk.with("cases.csv", "0\n?\n").json("query coin.uai --cases cases.csv");
    assert_near(&numbers(&result["cases"][0]["marginals"]["0"]), &[0.25, 0.75], 1e-12);
}

#[test]
fn a_model_too_wide_is_sampled_with_a_warning() {
    let result = Desk::new().json("query complete:40 --beta 0.01 --variables 0 --sweeps 200 --memory 1");
    assert_eq!((&result["status"], &result["warning_kinds"][0]), (&json!("sampled"), &json!("too_wide")));
    assert!(result["exact"] == false && result["log_z"].is_null());
    assert_near(&numbers(&result["marginals"]["0"]), &[0.5, 0.5], 0.05);
}

#[test]
fn published_networks_have_their_known_posteriors() {
    let Some(folder) = data::path("bif") else { return };
    for (name, log_z) in
        [("alarm", -4.30379), ("win95pts", -1.93085), ("pathfinder", -4.23904), ("pigs", -4.91657)]
    {
        let read = |ending: &str| std::fs::read_to_string(folder.join(format!("{name}.{ending}"))).unwrap();
        let evidence = read("evidence");
        let (variables, values): (Vec<_>, Vec<_>) =
            evidence.lines().map(|line| line.split_once('=').unwrap()).unzip();
        let desk = Desk::new().with("case.csv", &format!("{}\n{}\n", variables.join(","), values.join(",")));
        std::fs::copy(folder.join(format!("{name}.bif.gz")), desk.path("network.bif.gz")).unwrap();
        let case = &desk.json("query network.bif.gz --cases case.csv")["cases"][0];
        let with_length = |shares: &Value| [vec![numbers(shares).len() as f64], numbers(shares)].concat();
        let found = Vec::from_iter(case["marginals"].as_object().unwrap().values().flat_map(with_length));
        let known = Vec::from_iter(
            read("posterior.MAR").split_whitespace().skip(2).map(|word| word.parse().unwrap()),
        );
        assert_near(&found, &known, 1e-5);
        assert_near(&[case["log_z"].as_f64().unwrap()], &[log_z], 1e-4);
    }
}
