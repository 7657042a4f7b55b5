//! Models that are stored by their terms: long clauses, integers that do not count from 0, and how they are described.

use serde_json::json;

use crate::{Desk, numbers};

fn literals(variables: impl Iterator<Item = i32>) -> String {
    variables.map(|variable| format!("{variable} ")).collect()
}

/// So many hard `clauses` over `length` variables each, of which every true one costs 1.
fn long(clauses: i32, length: i32) -> Desk {
    let hard = (0..clauses).map(|at| format!("h {}0\n", literals(at * length + 1..=(at + 1) * length)));
    let soft = (1..=clauses * length).map(|variable| format!("1 -{variable} 0\n"));
    Desk::new().with("long.wcnf", &String::from_iter(hard.chain(soft)))
}

#[test]
fn clauses_too_long_for_tables_are_annealed() {
    for (clauses, length) in [(1, 30), (17, 20)] {
        let result = long(clauses, length).json("anneal long.wcnf --rounds 3 --seed 1");
        assert_eq!((&result["objective"], &result["feasible"]), (&json!(f64::from(clauses)), &json!(true)));
    }
}

#[test]
fn a_long_clause_has_its_exact_marginals_and_energy() {
    let (desk, free) = (long(1, 30), 1.0 / (1.0 + 3f64.exp()));
    // The clause only takes away the state of zeros, which would have 23% of the weight.
    let exact = free / (1.0 - (1.0 - free).powi(30));
    let result = desk.json("sample long.wcnf --beta 3 --sweeps 4000 --seed 1");
    assert_eq!((&result["converged"], &result["warnings"]), (&json!(true), &json!([])));
    let shares = result["marginals"].as_object().unwrap().values().map(|shares| numbers(shares)[1]);
    assert!((shares.sum::<f64>() / 30.0 - exact).abs() < 0.1 * (exact - free));

    let scan = desk.json("scan long.wcnf --betas 2,3 --sweeps 500 --seed 1");
    let energy = &scan["points"][1]["energy"];
    assert!((energy["mean"].as_f64().unwrap() - exact).abs() < 0.25 * (exact - free), "{scan}");
    let curves = desk.json("evolve long.wcnf --beta 3 --times 30 --runs 400 --seed 1");
    assert!((numbers(&curves["observables"]["energy"]["mean"])[0] - 30.0 * exact).abs() < 0.2, "{curves}");
    assert!(desk.fails("query long.wcnf", 1).contains("too long for them"));
    assert!(desk.fails("sample long.wcnf --moves blocks", 1).contains("too long for tables"));
}

#[test]
fn a_run_under_long_clauses_is_the_same_on_any_threads_and_resumes() {
    let (desk, line) = (long(2, 26), "sample long.wcnf --burn-in 5 --seed 1 --samples s.csv");
    let whole = desk.outcome(desk.json(&format!("{line} --sweeps 40 --threads 1")));
    assert_eq!(whole, desk.outcome(desk.json(&format!("{line} --sweeps 40 --threads 2 --engine advance"))));
    desk.json(&format!("{line} --sweeps 20 --checkpoint run.ckpt"));
    assert_eq!(whole, desk.outcome(desk.json("resume run.ckpt --sweeps 20")));
}

#[test]
fn a_long_clause_changes_no_weight_of_the_rest_of_a_formula() {
    // Evidence makes the long clause hold, so both readings of each formula have the same energies.
    let weighted = "c p weight 1 0.3 0\nc p weight -1 0.9 0\nc MUST MULTIPLY BY 3\nx 1 -2 3 0\n-3 4 0\n";
    let soft = "-2.5 1 -2 0\n0.5 -1 3 0\nh 2 4 0\n1 0\n";
    for (header, rest, hard) in [("p cnf 30", weighted, ""), ("p wcnf 30", soft, "h ")] {
        let count = rest.lines().filter(|line| !line.starts_with('c')).count() + 1;
        let formula = |last| format!("{header} {count}\n{rest}{hard}{}0\n", literals(5..=last));
        let desk = Desk::new().with("short", &formula(5)).with("long", &formula(30));
        for state in 0..16 {
            let values =
                (1..=30).map(|at| format!("{at}={}\n", if at > 4 { 1 } else { state >> (at - 1) & 1 }));
            std::fs::write(desk.path("state.txt"), String::from_iter(values)).unwrap();
            let [short, long] = ["short", "long"].map(|file| {
                let result = desk.json(&format!("anneal {file} --evidence state.txt --sweeps 1 --chains 1"));
                result["objective"]
                    .as_f64()
                    .filter(|_| result["feasible"] == true)
                    .map(|energy| (1e9 * energy).round())
            });
            assert_eq!(short, long, "{header}, {state}");
        }
    }
}

const SHIFTED: &str = "Maximize\n obj: year - 2 debt + 3 pick\nSubject To\n gap: year - debt + pick <= 40006\n\
                       some: pick + other >= 1\nBounds\n -5 <= debt <= -2\n 40000 <= year <= 40003\nGeneral\n debt year\n\
                       Binary\n pick other\nEnd\n";

#[test]
fn integers_are_shown_and_read_as_their_own_numbers() {
    let desk = Desk::new().with("m.lp", SHIFTED).with("seen.txt", "debt=-3\n").with("wrong.txt", "debt=2\n");
    let result = desk.json("anneal m.lp --sweeps 200 --seed 1 --top 1 --best best.csv --samples s.npy");
    assert_eq!(result["objective"], 40013.0);
    assert!(desk.read("best.csv").contains("year,40000\ndebt,-5\npick,1\n"));
    assert_eq!(result["top"][0]["state"]["debt"], -5);
    let starts_at = |file: &str, numbers: &str| {
        desk.json(&format!("sample m.lp --init {file} --chains 1 --time 0 --samples start.csv"));
        assert!(desk.read("start.csv").contains(&format!("\n0,0,{numbers},")), "{file}");
    };
    starts_at("best.csv", "40000,-5,1");
    starts_at("s.npy", "40000,-5,1");
    assert_eq!(desk.json("anneal m.lp --sweeps 200 --seed 1 --evidence seen.txt")["objective"], 40011.0);
    assert!(desk.fails("anneal m.lp --evidence wrong.txt", 1).contains("from -5 to -2"));

    desk.json(
        "sample m.lp --beta 50 --evidence seen.txt --sweeps 2 --seed 1 --samples s.csv --marginals m.csv",
    );
    assert!(desk.read("s.csv").contains("\n0,0,40002,-3,1,") && desk.read("m.csv").contains("\ndebt,-3,1,"));
    starts_at("s.csv", "40002,-3,1");
}

#[test]
fn info_counts_the_variables_and_the_rows_of_any_constrained_model() {
    let info = Desk::new().with("m.lp", &SHIFTED.replace("<= 40006", "= 7")).json("info m.lp");
    assert_eq!([&info["model"], &info["sense"]], ["constrained", "maximize"]);
    assert_eq!([&info["variables"], &info["binary_variables"]], [4, 2]);
    let rows = json!({ "rows": 2, "soft": 0, "longest": 3, "equations": 1, "inequalities": 0, "clauses": 1 });
    assert_eq!(info["constraints"], rows);
}
