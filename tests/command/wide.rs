//! Annealing a wide factor graph by the search of blocks: what it finds, and that it repeats and resumes.

use std::fmt::Write;

use serde_json::json;

use crate::Desk;

/// A WCSP file in which each of 12 shops is served by one of 8 warehouses, which must be open and then has a cost.
fn warehouses() -> Desk {
    let (houses, shops) = (8, 12);
    let mut text =
        format!("warehouses {} {houses} {} 100000\n", houses + shops, houses + shops + houses * shops);
    writeln!(text, "{}{}", "2 ".repeat(houses), format!("{houses} ").repeat(shops)).unwrap();
    (0..houses).for_each(|house| writeln!(text, "1 {house} 0 1\n1 {}", 50 + house * 7 % 20).unwrap());
    for shop in houses..houses + shops {
        writeln!(text, "1 {shop} 0 {houses}").unwrap();
        (0..houses).for_each(|house| writeln!(text, "{house} {}", shop * (house * house + 11) % 59).unwrap());
        (0..houses).for_each(|house| writeln!(text, "2 {house} {shop} 0 1\n0 {house} 100000").unwrap());
    }
    Desk::new().with("w.wcsp", &text)
}

#[test]
fn the_search_of_blocks_reaches_what_elimination_proves() {
    let desk = warehouses().with("closed.csv", "variable,value\n0,0\n9,3\n");
    let objectives = ["", "--evidence closed.csv"].map(|evidence| {
        let exact = desk.json(&format!("anneal w.wcsp {evidence}"));
        let found = desk.json(&format!("anneal w.wcsp {evidence} --moves search --rounds 4 --seed 1"));
        assert_eq!((&exact["optimal"], &found["kernel"]), (&json!(true), &json!("blocks")));
        assert_eq!((&found["objective"], &found["feasible"]), (&exact["objective"], &json!(true)));
        found["objective"].as_f64().unwrap()
    });
    assert!(objectives[0] < objectives[1], "{objectives:?}");
}

#[test]
fn a_table_too_wide_to_eliminate_is_searched_by_default() {
    // Of 12 variables with 5 values each, at least 9 pairs are equal.
    let pairs = (0..12).flat_map(|a| (0..a).map(move |b| (a, b)));
    let table = "0 0 1\n1 1 1\n2 2 1\n3 3 1\n4 4 1\n";
    let factors = String::from_iter(pairs.map(|(a, b)| format!("2 {a} {b} 0 5\n{table}")));
    let desk = Desk::new().with("k.wcsp", &format!("clique 12 5 66 1000\n{}\n{factors}", "5 ".repeat(12)));
    let result = desk.json("anneal k.wcsp --memory 1 --rounds 2 --seed 1");
    assert_eq!((&result["kernel"], &result["objective"]), (&json!("blocks"), &json!(9.0)));
}

#[test]
fn a_vast_graph_is_left_to_single_site_chains_unless_it_has_a_zero() {
    // A clique of 12 variables that is too wide to eliminate, and 250,000 more that are in no table.
    let (n, pairs) = (250_012, (0..12).flat_map(|a| (0..a).map(move |b| (a, b))));
    let factors = String::from_iter(pairs.map(|(a, b)| format!("2 {a} {b} 1 2\n0 0 7\n1 2 0\n")));
    for (forbidden, is_searched) in [(1000, false), (7, true)] {
        let text =
            format!("vast {n} 5 66 {forbidden}\n{}{}\n{factors}", "5 ".repeat(12), "1 ".repeat(n - 12));
        let result =
            Desk::new().with("v.wcsp", &text).json("anneal v.wcsp --memory 1 --sweeps 1 --chains 1 --seed 1");
        assert_eq!(result["kernel"] == "blocks", is_searched, "{}", result["kernel"]);
    }
}

#[test]
fn the_search_of_blocks_is_the_same_on_any_threads_and_resumes() {
    let desk = warehouses();
    let line = "anneal w.wcsp --moves search --chains 3 --top 3 --seed 2 --samples s.csv --best best.csv";
    let whole = desk.outcome(desk.json(&format!("{line} --rounds 5 --threads 1")));
    assert_eq!(whole, desk.outcome(desk.json(&format!("{line} --rounds 5 --threads 2"))));
    desk.json(&format!("{line} --rounds 4 --checkpoint run.ckpt"));
    assert_eq!(whole, desk.outcome(desk.json("resume run.ckpt --sweeps 128")));
}

#[test]
fn the_search_of_blocks_gives_these_states_in_every_release() {
    let result = warehouses().json("anneal w.wcsp --moves search --chains 2 --rounds 6 --seed 1");
    assert_eq!((&result["digest"], &result["updates"]), (&json!("f8c5696957505c05"), &json!(415846)));
}
