//! Hardcore and colourings as models with an energy.

use crate::Desk;

#[test]
fn tempering_counts_the_independent_sets_and_the_colourings_of_a_ring() {
    // The 12th Lucas number, and (q - 1)^n + q - 1.
    for (model, count) in [("hardcore", 322f64), ("coloring --colors 4", 531_444.0)] {
        let desk = Desk::new();
        let result =
            desk.json(&format!("torus:12 --model {model} --temper --sweeps 5000 --seed 1 --report r.html"));
        let [mean, error] = ["mean", "mcse"].map(|key| result["log_z"][key].as_f64().unwrap());
        assert!((mean - count.ln()).abs() < 4.0 * error && error < 0.05, "{model}: {mean}, {error}");
        assert!(!desk.read("r.html").contains("NaN"), "{model}");
    }
}

#[test]
fn annealing_finds_a_largest_set_and_the_fewest_conflicts() {
    for (line, energy) in [
        ("torus:7x8 --model hardcore", -24.0),
        ("triangular:6x6 --model coloring --colors 3", 0.0),
        ("complete:7 --model coloring --colors 3", 5.0),
    ] {
        assert_eq!(
            Desk::new().json(&format!("anneal {line} --rounds 3 --seed 1"))["best_energy"],
            energy,
            "{line}"
        );
    }
}

#[test]
fn a_scan_fills_the_lattice_as_beta_rises() {
    let desk = Desk::new();
    desk.json("scan torus:6x6 --model hardcore --betas 0,6 --csv scan.csv --seed 1");
    let text = desk.read("scan.csv");
    let rows = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split(','))));
    let column = rows[0].iter().position(|&name| name == "energy").unwrap();
    let [hot, cold] = [1, 2].map(|row| rows[row][column].parse::<f64>().unwrap());
    // At fugacity 1, a share of 0.2266 of a large square lattice is occupied (Baxter, Enting and Tsang, 1980).
    assert!((hot + 0.2266).abs() < 0.01 && cold < -0.4, "{hot}, {cold}");
}
