//! Annealing under hard clauses: what the search finds, what it reports, and that it repeats and resumes.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::{Desk, data};

/// Hard clauses that put `n` people in `n` places, and a cost for each choice.
fn assignment(n: usize, cost: impl Fn(usize, usize) -> usize) -> String {
    let mut text = String::new();
    let rows = (0..n).map(|row| Vec::from_iter((0..n).map(|column| n * row + column + 1)));
    let columns = (0..n).map(|column| Vec::from_iter((0..n).map(|row| n * row + column + 1)));
    for cells in rows.chain(columns) {
        writeln!(text, "h {} 0", Vec::from_iter(cells.iter().map(usize::to_string)).join(" ")).unwrap();
        for (a, b) in (0..n).flat_map(|a| (0..a).map(move |b| (a, b))) {
            writeln!(text, "h -{} -{} 0", cells[a], cells[b]).unwrap();
        }
    }
    (0..n * n).for_each(|cell| writeln!(text, "{} -{} 0", cost(cell / n, cell % n), cell + 1).unwrap());
    text
}

/// The best assignment under these costs pairs the first person with the last place, which no simple bound shows.
fn products() -> Desk {
    Desk::new().with("p.wcnf", &assignment(9, |row, column| (row + 1) * (column + 1)))
}

fn facts(result: &Value) -> [&Value; 5] {
    ["objective", "feasible", "violations", "optimal", "stop"].map(|key| &result[key])
}

#[test]
fn an_assignment_in_hard_clauses_is_solved_and_stops_at_its_bound() {
    let cost = |row, column| if (5 * row + 2) % 12 == column { 1 } else { 10 };
    let desk = Desk::new().with("a.wcnf", &assignment(12, cost));
    let result = desk.json("anneal a.wcnf --memory 1 --seconds 600 --seed 1");
    assert_eq!(facts(&result), [&json!(12.0), &json!(true), &json!({}), &json!(true), &json!("optimal")]);
    assert_eq!((&result["moves"], &result["warnings"]), (&json!(["search"]), &json!([])));
}

#[test]
fn an_optimum_that_no_bound_proves_is_not_called_one() {
    let result = products().json("anneal p.wcnf --moves search --rounds 4 --seed 1");
    assert_eq!(facts(&result), [&json!(165.0), &json!(true), &json!({}), &json!(false), &json!("finished")]);
    let stopped = products().json("anneal p.wcnf --moves search --target-energy 170 --seconds 600 --seed 1");
    assert!(stopped["stop"] == "target" && stopped["objective"].as_f64().unwrap() <= 170.0);
}

#[test]
fn clauses_that_cannot_all_hold_give_the_least_broken_state_and_a_warning() {
    // Four pigeons in three holes, which takes a search to see, and a contradiction that is plain.
    let mut pigeons =
        String::from_iter((0..4).map(|at| format!("h {} {} {} 0\n", 3 * at + 1, 3 * at + 2, 3 * at + 3)));
    for (a, b) in (1..=12).flat_map(|a| (1..a).map(move |b| (a, b))).filter(|(a, b)| a % 3 == b % 3) {
        writeln!(pigeons, "h -{a} -{b} 0").unwrap();
    }
    let desk = Desk::new().with("pigeons.wcnf", &pigeons).with("plain.wcnf", "h 1 0\nh -1 0\n3 2 0\n");
    for file in ["pigeons.wcnf", "plain.wcnf"] {
        let result = desk.json(&format!("anneal {file} --rounds 3 --seed 1 --report r.html"));
        assert!(desk.read("r.html").contains("No state was found that meets the hard constraints"));
        assert_eq!(facts(&result)[..2], [&json!(0.0), &json!(false)]);
        let violations = result["violations"].as_object().unwrap();
        assert!(violations.len() == 1 && violations.values().all(|amount| amount == 1.0), "{violations:?}");
        assert_eq!((&result["optimal"], &result["warning_kinds"]), (&json!(false), &json!(["infeasible"])));
    }
}

#[test]
fn a_search_is_the_same_on_any_threads_and_repeats_and_resumes() {
    let desk = products();
    let line = "anneal p.wcnf --moves search --chains 5 --top 3 --seed 2 --samples s.csv --best best.csv";
    let whole = desk.outcome(desk.json(&format!("{line} --sweeps 24 --threads 1")));
    assert_eq!(whole, desk.outcome(desk.json(&format!("{line} --rounds 2 --threads 2"))));
    desk.json(&format!("{line} --rounds 1 --checkpoint run.ckpt"));
    assert_eq!(whole, desk.outcome(desk.json("resume run.ckpt --sweeps 16")));

    let timed = desk.json(&format!("{line} --seconds 600 --target-energy 165"));
    let repeat = timed["repeat"].as_str().unwrap().strip_prefix("foresample ").unwrap().to_string();
    assert_eq!(desk.outcome(timed), desk.outcome(desk.json(&repeat)));

    let changed = desk.with("p.wcnf", &assignment(9, |row, column| row + column + 1));
    assert!(changed.fails("resume run.ckpt --sweeps 1", 1).contains("has changed"));
}

#[test]
fn a_search_keeps_its_evidence_and_is_no_worse_than_its_start() {
    let desk = products().with("first.csv", "variable,value\n1,1\n");
    let result =
        desk.json("anneal p.wcnf --moves search --evidence first.csv --rounds 4 --seed 1 --best best.csv");
    assert!(result["objective"] == 201.0 && desk.read("best.csv").contains("\n1,1\n"), "{result}");
    let again = desk.json("anneal p.wcnf --moves search --init best.csv --rounds 1 --chains 1 --seed 1");
    assert!(again["feasible"] == true && again["objective"].as_f64().unwrap() <= 201.0, "{again}");
}

#[test]
fn options_of_cooling_choose_single_site_chains() {
    for options in ["--moves none", "--rule flip", "--no-polish --memory 1"] {
        let result = products().json(&format!("anneal p.wcnf --sweeps 5 --seed 1 {options}"));
        assert!(result["kernel"] != "rows" && result["beta_range"][0].is_number(), "{options}");
    }
    assert!(Desk::new().fails("anneal torus:4x4 --moves search", 1).contains("needs a factor graph"));
}

#[test]
fn every_annealing_run_gives_its_objective() {
    let cut = Desk::new().json("anneal complete:6 --model maxcut --seed 1");
    assert_eq!(facts(&cut), [&json!(9.0), &json!(true), &json!({}), &json!(false), &json!("finished")]);
    let exact = Desk::new().with("two.wcnf", "h 1 2 0\n2 -1 0\n3 -2 0\n").json("anneal two.wcnf");
    assert_eq!(facts(&exact), [&json!(2.0), &json!(true), &json!({}), &json!(true), &json!("finished")]);
}

#[test]
fn a_search_gives_these_states_in_every_release() {
    let result = products().json("anneal p.wcnf --moves search --chains 3 --rounds 2 --seed 1");
    assert_eq!(
        (&result["digest"], &result["updates"], &result["chain_version"]),
        (&json!("c3613e3a433230cc"), &json!(1152), &json!(3))
    );
}

#[test]
fn the_manual_s_knapsack_prints_what_the_manual_shows() {
    let (manual, file) =
        (include_str!("../../docs/constraints.md"), include_str!("../../examples/knapsack.lp"));
    let blocks =
        Vec::from_iter(manual.split("```text\n").skip(1).filter_map(|rest| rest.split("```").next()));
    assert!(file.ends_with(blocks[0]));
    let output = Desk::new().with("k.lp", file).command("anneal k.lp --seed 1").output().unwrap();
    let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    assert!(words(&String::from_utf8_lossy(&output.stdout)).contains(&words(blocks[1])), "{output:?}");
}

/// The chains make rounds until they reach the target, so a slow machine only takes longer.
#[test]
fn published_problems_reach_their_optima() {
    let Some(folder) = data::path("constrained") else { return };
    for (file, optimum) in [("gap12_0.lp", -1451), ("ms_03_050_002.lp.xz", 0), ("mknapcb1_0.lp", -24381)] {
        let line = format!("anneal --rounds 200 --target-energy={optimum} --seed 1 --json");
        let result = crate::json(Desk::new().command(&line).arg(folder.join(file)).output().unwrap());
        assert_eq!(facts(&result)[..2], [&json!(f64::from(optimum)), &json!(true)], "{file}");
    }
}

#[test]
fn costs_that_add_up_to_the_upper_bound_are_not_feasible() {
    // The best state of each file pays both 2 and 3.
    let wcsp = |bound: u8| format!("two 2 2 2 {bound}\n2 2\n1 0 2 0\n1 1 3 0\n");
    let wbo = |top: u8| format!("soft: {top};\n[2] +1 x1 >= 2;\n[3] +1 x2 >= 2;\n");
    for (name, text) in [("a.wcsp", &wcsp as &dyn Fn(u8) -> String), ("a.wbo", &wbo)] {
        let run =
            |bound, task: &str| Desk::new().with(name, &text(bound)).json(&format!("{task} {name} --seed 1"));
        assert_eq!(facts(&run(6, "anneal"))[..3], [&json!(5.0), &json!(true), &json!({})]);
        let beyond = run(5, "anneal");
        assert_eq!(facts(&beyond)[1..4], [&json!(false), &json!({"upper bound": 1.0}), &json!(false)]);
        assert_eq!(beyond["warning_kinds"], json!(["infeasible"]));
        let warns = |bound| run(bound, "sample")["warnings"].to_string().contains("add up to");
        assert!(warns(5) && !warns(6));
    }
}

/// The objective, feasibility and proof that a short search gives for the sections of an LP file.
fn solved(sections: &str) -> [Value; 3] {
    let result =
        Desk::new().with("a.lp", &format!("{sections}\nEnd\n")).json("anneal a.lp --rounds 9 --seed 1");
    ["objective", "feasible", "optimal"].map(|key| result[key].clone())
}

#[test]
fn huge_numbers_neither_hide_the_optimum_nor_prove_a_false_one() {
    // This upper bound is dimod's default.
    let wide = "Minimize\n10 x + y\nSubject To\n3 x + y >= 7\nx + y <= 10\nBounds\nx <= 9007199254740991\nGeneral\nx\nBinary\ny";
    assert_eq!(solved(wide)[..2], [json!(21.0), json!(true)]);
    let fraction =
        "Maximize\nx - 100 y\nSubject To\nx - 1e10 y <= 0.5\nBounds\nx <= 10\nGeneral\nx\nBinary\ny";
    assert_eq!(solved(fraction)[..2], [json!(0.0), json!(true)]);
    let square = "Minimize\n- 2000000006 x + [ 2 x ^ 2 ] / 2\nSubject To\nBounds\n1000000000 <= x <= 1000000010\nGeneral\nx";
    assert_eq!(solved(square)[2], false);

    // The cost of 9 is lost in a sum with the heavy clause. Elimination is tried in vain, and its warning is not shown.
    let heavy = assignment(9, |row, column| (row + 1) * (column + 1)) + "100000000000000000 82 0\n9 -82 0\n";
    let output = Desk::new()
        .with("h.wcnf", &heavy)
        .command("anneal h.wcnf --rounds 5 --seed 1 --json")
        .output()
        .unwrap();
    assert!(!String::from_utf8_lossy(&output.stderr).contains("single sites"));
    let result = crate::json(output);
    assert_eq!((&result["moves"], &result["stop"]), (&json!(["search"]), &json!("finished")));
}

#[test]
fn rows_with_a_big_m_are_met() {
    let each = |pattern: &str| String::from_iter((0..10).map(|at| pattern.replace('#', &at.to_string())));
    let [objective, rows, bounds, integers, bits] =
        [" + 3 x# - 29 y#", "x# - 1000000 y# <= 0\n", "x# <= 10\n", " x#", " y#"].map(each);
    let file = format!(
        "Maximize\n{objective}\nSubject To\n{rows}Bounds\n{bounds}General\n{integers}\nBinary\n{bits}"
    );
    assert_eq!(solved(&file)[..2], [json!(10.0), json!(true)]);
}

#[test]
fn a_bound_stops_single_site_chains_again_on_resuming_and_is_no_target_of_the_user() {
    let implications = (1..=60).flat_map(|a| (1..a).map(move |b| format!("1 {a} -{b} 0\n")));
    let desk = Desk::new().with("pairs.wcnf", &String::from_iter(implications));
    let first = desk.json("anneal pairs.wcnf --sweeps 100 --seed 1 --checkpoint c");
    for result in [&first, &desk.json("resume c")] {
        assert_eq!((&result["stop"], &result["warnings"]), (&json!("optimal"), &json!([])));
    }
    let missed = products().json("anneal p.wcnf --moves search --rounds 1 --target-energy 0 --seed 1");
    assert_eq!(missed["warning_kinds"], json!(["target_missed"]));
}

#[test]
fn a_search_that_has_no_time_still_leaves_its_random_start() {
    let result = products().json("anneal p.wcnf --moves search --seconds 1e-9 --seed 1");
    assert!(result["objective"].as_f64() < Some(180.0) && result["feasible"] == true, "{result}");
}
