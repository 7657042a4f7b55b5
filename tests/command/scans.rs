//! Scans over temperature, size and disorder, against enumeration and known critical points.

use serde_json::Value;

use crate::Desk;

fn assert_near(estimate: &Value, exact: f64) {
    let [mean, mcse] = ["mean", "mcse"].map(|key| estimate[key].as_f64().unwrap());
    assert!((mean - exact).abs() < 4.0 * mcse && mcse < 0.05 * exact.abs(), "{estimate} is not {exact}");
}

/// The mean of `value` over the states of a 4 x 4 ferromagnet, which it takes as spins by row.
fn enumerated(beta: f64, value: impl Fn(&dyn Fn(usize, usize) -> f64) -> f64) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for state in 0..1u32 << 16 {
        let spin = |row: usize, column: usize| f64::from(state >> (row % 4 * 4 + column % 4) & 1) * 2.0 - 1.0;
        let weight = (beta * over_sites(|r, c| spin(r, c) * (spin(r + 1, c) + spin(r, c + 1)))).exp();
        (sum, total) = (sum + weight * value(&spin), total + weight);
    }
    sum / total
}

fn over_sites(term: impl Fn(usize, usize) -> f64) -> f64 {
    (0..16).map(|site| term(site / 4, site % 4)).sum()
}

#[test]
fn a_side_of_two_has_the_textbook_energy() {
    let energy = |more: &str| {
        Desk::new().json(&format!("scan torus:2x2 --betas 0.4 --seed 1 {more}"))["points"][0].clone()
    };
    assert_near(&energy("")["energy"], -1.6022);
    assert_near(&energy("--single-bonds")["energy"], -0.4255);
}

#[test]
fn every_method_matches_enumeration() {
    let moment = |power| enumerated(0.3, |spin| (over_sites(spin) / 16.0).abs().powi(power));
    let wave = enumerated(0.3, |spin| {
        let part = |phase| over_sites(|r, c| spin(r, c) * [1.0, 0.0, -1.0, 0.0][(c + phase) % 4]) / 16.0;
        part(0).powi(2) + part(1).powi(2)
    });
    let (size, square, fourth) = (moment(1), moment(2), moment(4));
    let apart = enumerated(0.3, |spin| spin(0, 0) * spin(0, 2));
    let methods = [
        ("", "abs_magnetization"),
        ("--moves none --chains 8", "abs_magnetization"),
        ("--temper --sweeps 40000", "abs_magnetization"),
        ("--coupling=-1", "staggered_magnetization"),
        ("--model potts --colors 2 --coupling 2", "order"),
    ];
    for (options, order) in methods {
        let result = Desk::new().json(&format!("scan torus:4x4 --betas 0.3,0.5 --seed 1 {options}"));
        let point = &result["points"][0];
        assert_eq!(result["order_parameter"], order);
        assert_near(&point[order], size);
        assert_near(&point["susceptibility"], 0.3 * 16.0 * (square - size * size));
        assert_near(&point["binder"], 1.0 - fourth / (3.0 * square * square));
        assert_near(&point["correlation_length"], (square / wave - 1.0).sqrt() / 2f64.sqrt());
        assert!((point["correlation"]["mean"][2].as_f64().unwrap() - apart).abs() < 0.02, "{options}");
    }
}

#[test]
fn sizes_cross_at_the_critical_point_and_are_written_as_csv() {
    let desk = Desk::new();
    let line = "scan torus:8x8 --sizes 8,16 --beta-range 0.4,0.48 --points 3 --sweeps 2000 --seed 1";
    let result = desk.json(&format!("{line} --csv t.csv --report r.html"));
    assert!((result["crossing"]["beta"].as_f64().unwrap() - 0.4407).abs() < 0.006, "{}", result["crossing"]);
    let table = desk.read("t.csv");
    let rows = Vec::from_iter(table.lines().map(|row| Vec::from_iter(row.split(','))));
    assert_eq!((rows.len(), &rows[0][..4]), (7, &["size", "beta", "temperature", "energy"][..]));
    assert_eq!(rows[6][3].parse().ok(), result["points"][5]["energy"]["mean"].as_f64());
    assert!(["size 16", "correlation function"].iter().all(|words| desk.read("r.html").contains(words)));
    assert_eq!(desk.outcome(desk.json(&format!("{line} --threads 1"))), desk.outcome(result));

    let hot = desk.json(&line.replace("0.4,0.48", "0.2,0.3"));
    assert!(hot.get("crossing").is_none() && hot["warning_kinds"][0] == "no_crossing");
}

#[test]
fn disorder_is_the_mean_of_its_samples_with_their_spread() {
    let scan = |more: String| {
        Desk::new().json(&format!(
            "scan torus:4x4 --weights signs --temper --betas 0.5,1 --sweeps 3000 --seed 1 {more}"
        ))
    };
    let energy = |result: &Value, key: &str| result["points"][1]["energy"][key].as_f64().unwrap();
    let alone = Vec::from_iter((0..6).map(|seed| energy(&scan(format!("--graph-seed {seed}")), "mean")));
    let (all, mean) = (scan("--disorder 6".into()), alone.iter().sum::<f64>() / 6.0);
    let error = (alone.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / 30.0).sqrt();
    assert!((energy(&all, "mean") - mean).abs() < 0.01 && (energy(&all, "mcse") / error - 1.0).abs() < 0.2);
    let density = all["points"][1]["overlap_distribution"]["mean"].as_array().unwrap();
    let area = density.iter().map(|bin| 2.0 * bin.as_f64().unwrap()).sum::<f64>() / density.len() as f64;
    assert!(all["order_parameter"] == "overlap" && (area - 1.0).abs() < 1e-9);
}

#[test]
fn a_stopped_scan_resumes_to_the_whole_one() {
    let (desk, line) =
        (Desk::new(), "scan torus:8x8 --sizes 8,16 --beta-range 0.4,0.48 --sweeps 2000 --seed 1");
    let whole = desk.json(line);
    assert_ne!(desk.part_of_scan(line, &whole)["points"], whole["points"]);
    let resumed = desk.json("resume run.ckpt");
    for key in ["points", "crossing", "digest", "converged"] {
        assert_eq!(resumed[key], whole[key], "{key}");
    }
}

#[test]
fn a_crossing_between_far_betas_is_within_its_error() {
    for (options, most) in [("0.2,0.8", 0.01), ("0.1,1", 0.01), ("0.3,0.6 --temper", 0.1)] {
        let line =
            format!("scan torus:4x4 --sizes 4,8,16 --points 5 --sweeps 2000 --seed 1 --beta-range {options}");
        let crossing = Desk::new().json(&line)["crossing"].clone();
        let [beta, error] = ["beta", "error"].map(|key| crossing[key].as_f64().unwrap());
        assert!((beta - 0.440687).abs() < 3.0 * error && error < most, "{options}: {crossing}");
    }
}

#[test]
fn what_cannot_be_measured_is_not_given_as_a_number() {
    let scan = |line: &str| Desk::new().json(&format!("scan {line} --sweeps 1000 --seed 3"));
    assert!(scan("torus:4 --sizes 8,16,32 --beta-range 0.05,4 --points 8").get("crossing").is_none());
    assert!(scan("torus:8x8 --model potts --coupling=-1 --betas 3")["points"][0].get("binder").is_none());
    for point in scan("honeycomb:24x24 --betas 0,0.01,0.02,0.03")["points"].as_array().unwrap() {
        assert!(point["correlation_length"]["mcse"].as_f64().unwrap() > 0.0);
    }
    let mixed = scan("torus:4 --weights signs --disorder 30 --betas 1");
    assert!(mixed["points"][0].get(mixed["order_parameter"].as_str().unwrap()).is_some());
    assert!(
        scan("torus:4x4 --coupling=-1 --sizes 4,5 --betas 0.3")["warnings"]
            .to_string()
            .contains("cannot be compared")
    );
}
