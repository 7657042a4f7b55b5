//! Scans in a field, along a field or a fugacity, with a chosen order parameter and with log Z, against exact values.

use serde_json::Value;

use crate::Desk;

fn assert_near(estimate: &Value, exact: f64) {
    let [mean, mcse] = ["mean", "mcse"].map(|key| estimate[key].as_f64().unwrap());
    let is_precise = mcse < 0.05 * exact.abs().max(0.5);
    assert!((mean - exact).abs() <= 4.0 * mcse + 1e-10 && is_precise, "{estimate} is not {exact}");
}

/// Every state of a torus with its weight. A state is a list of values, row by row.
struct Enumerated(Vec<(Vec<usize>, f64)>);

impl Enumerated {
    fn new(sites: u32, values: usize, log_weight: impl Fn(&[usize]) -> f64) -> Self {
        let state = |code: usize| Vec::from_iter((0..sites).map(|at| code / values.pow(at) % values));
        let weighed = |state: Vec<usize>| {
            Some(log_weight(&state).exp()).filter(|&weight| weight > 0.0).map(|weight| (state, weight))
        };
        Self((0..values.pow(sites)).map(state).filter_map(weighed).collect())
    }

    fn ising(coupling: f64, field: f64, beta: f64) -> Self {
        Self::new(16, 2, |state| {
            let bonds = 2.0 * pairs(state, 4, |a, b| a == b) - 32.0;
            beta * (coupling * bonds + field * 16.0 * mean_spin(state, |_| false))
        })
    }

    fn hard_squares(fugacity: f64) -> Self {
        Self::new(16, 2, |state| match pairs(state, 4, |a, b| a + b == 2) {
            0.0 => fugacity.ln() * state.iter().sum::<usize>() as f64,
            _ => f64::NEG_INFINITY,
        })
    }

    fn z(&self) -> f64 {
        self.0.iter().map(|(_, weight)| weight).sum()
    }

    fn mean(&self, value: impl Fn(&[usize]) -> f64) -> f64 {
        self.0.iter().map(|(state, weight)| weight * value(state)).sum::<f64>() / self.z()
    }

    fn variance(&self, value: impl Fn(&[usize]) -> f64) -> f64 {
        self.mean(|state| value(state).powi(2)) - self.mean(&value).powi(2)
    }

    /// Checks log Z, and the entropy as minus the mean logarithm of a state's probability.
    fn check_thermodynamics(&self, point: &Value) {
        let z = self.z();
        let entropy: f64 = self.0.iter().map(|(_, weight)| -weight / z * (weight / z).ln()).sum();
        assert_near(&point["log_z"], z.ln());
        assert_near(&point["entropy"], entropy / self.0[0].0.len() as f64);
    }
}

/// The number of edges of a square torus whose ends are such that `holds`.
fn pairs(state: &[usize], side: usize, holds: impl Fn(usize, usize) -> bool) -> f64 {
    let edges = (0..side * side)
        .flat_map(|at| [(at, (at + side) % (side * side)), (at, at / side * side + (at + 1) % side)]);
    edges.filter(|&(u, v)| holds(state[u], state[v])).count() as f64
}

fn mean_spin(state: &[usize], is_turned: impl Fn(usize) -> bool) -> f64 {
    let spins =
        state.iter().enumerate().map(|(at, &value)| if (value == 1) != is_turned(at) { 1.0 } else { -1.0 });
    spins.sum::<f64>() / state.len() as f64
}

fn staggered(state: &[usize]) -> f64 {
    mean_spin(state, |at| (at / 4 + at) % 2 == 1).abs()
}

fn run(line: &str) -> Value {
    Desk::new().json(&format!("{line} --seed 1 --threads 1"))
}

#[test]
fn a_ring_in_a_field_has_the_transfer_matrix_s_connected_quantities() {
    let (beta, field) = (0.5f64, 0.1);
    let (sinh, across) = ((beta * field).sinh(), (-4.0 * beta).exp());
    let (root, cosh) = ((sinh * sinh + across).sqrt(), (beta * field).cosh());
    let decay = (cosh - root) / (cosh + root);
    for order in ["", "--order magnetization"] {
        let result = run(&format!("scan torus:24 --field 0.1 --betas 0.5 --moves none {order}"));
        let point = &result["points"][0];
        assert_near(&point["magnetization"], sinh / root);
        assert_near(&point["connected_susceptibility"], beta * cosh * across / root.powi(3));
        assert_near(&point["connected_correlation_length"], decay.sqrt() / (1.0 - decay));
        assert!(point["susceptibility"].is_object() && point["correlation_length"].is_object());
    }
    // On a longer ring, the longest wave alone would leave an error larger than the length.
    let length = &run("scan torus:64 --field 0.1 --betas 0.5")["points"][0]["connected_correlation_length"];
    assert_near(length, decay.sqrt() / (1.0 - decay));
    assert!(length["mcse"].as_f64().unwrap() < 0.1, "{length}");
    assert!(run("scan torus:24 --betas 0.5 --sweeps 100")["points"][0].get("magnetization").is_none());
}

#[test]
fn a_uniform_field_leaves_a_crossing_only_to_a_staggered_order() {
    let scan =
        |options: &str| run(&format!("scan torus:8x8 --sizes 4,8,16 --points 5 --sweeps 500 {options}"));
    for options in ["--field 0.05 --beta-range 0.3,0.6", "--vary field --range -0.1,0.1 --beta 0.4"] {
        let result = scan(options);
        assert!(
            result.get("crossing").is_none() && result["warnings"].to_string().contains("a uniform field")
        );
    }
    // Müller-Hartmann and Zittartz's line, cosh(beta h) = sinh(2 beta)^2, is right to about 1%.
    let critical = 1.6f64.sinh().powi(2).acosh() / 0.8;
    for (range, sign) in [("2.6,3.4", 1.0), ("-3.4,-2.6", -1.0)] {
        let result = scan(&format!("--coupling=-1 --beta 0.8 --vary field --range {range}"));
        let crossing = &result["crossing"];
        let [field, error] = ["field", "error"].map(|key| crossing[key].as_f64().unwrap());
        assert!((field - sign * critical).abs() < 0.01 * critical + 2.0 * error && error < 0.1, "{crossing}");
        assert!(crossing["beta"] == 0.8 && crossing["mcse"].as_f64() > Some(0.0));
    }
}

#[test]
fn a_scan_of_the_field_matches_enumeration() {
    let exact = [-0.2, 0.0, 0.2].map(|field| (field, Enumerated::ising(1.0, field, 0.3)));
    for options in ["", "--moves none", "--temper"] {
        let result = run(&format!(
            "scan torus:4x4 --beta 0.3 --vary field --range -0.2,0.2 --points 3 --sweeps 5000 {options}"
        ));
        for (point, (field, exact)) in result["points"].as_array().unwrap().iter().zip(&exact) {
            let spin = |state: &[usize]| mean_spin(state, |_| false);
            assert!(point["field"] == *field && point["beta"] == 0.3 && point["converged"] == true);
            assert_near(&point["magnetization"], exact.mean(spin));
            assert_near(&point["connected_susceptibility"], 0.3 * 16.0 * exact.variance(spin));
            if options == "--temper" {
                exact.check_thermodynamics(point);
            }
        }
    }
}

#[test]
fn a_scan_of_the_fugacity_matches_enumeration() {
    let exact = [0.5, 1.0, 1.5].map(|fugacity| (fugacity, Enumerated::hard_squares(fugacity)));
    for options in ["--sweeps 2000", "--temper"] {
        let result = run(&format!(
            "scan torus:4x4 --model hardcore --vary fugacity --range 0.5,1.5 --points 3 {options}"
        ));
        assert!(result["order_parameter"] == "staggered_magnetization" && result["vary"] == "fugacity");
        for (point, (fugacity, exact)) in result["points"].as_array().unwrap().iter().zip(&exact) {
            let share = |state: &[usize]| state.iter().sum::<usize>() as f64 / 16.0;
            assert_eq!(point["fugacity"], *fugacity);
            assert_near(&point["occupancy"], exact.mean(share));
            assert_near(&point["compressibility"], 16.0 * exact.variance(share));
            assert_near(&point["staggered_magnetization"], exact.mean(staggered));
            assert_near(&point["susceptibility"], 16.0 * exact.variance(staggered));
            if options == "--temper" {
                exact.check_thermodynamics(point);
            }
        }
    }
}

#[test]
fn a_ladder_gives_log_z_and_the_entropy_at_each_beta() {
    let colorings = |beta: f64| Enumerated::new(9, 3, |state| -beta * pairs(state, 3, |a, b| a == b));
    type Exact<'a> = &'a dyn Fn(f64) -> Enumerated;
    let models: [(&str, [f64; 3], Exact); 3] = [
        ("torus:4x4 --field 0.1", [0.0, 0.6, 0.3], &|beta| Enumerated::ising(1.0, 0.1, beta)),
        ("torus:4x4 --model hardcore", [0.6, 0.8, 1.0], &|beta| Enumerated::hard_squares(beta.exp())),
        ("torus:3x3 --model coloring --colors 3", [0.5, 1.0, 3.0], &colorings),
    ];
    for (model, betas @ [a, b, c], exact) in models {
        let result = run(&format!("scan {model} --temper --betas {a},{b},{c}"));
        (0..3).for_each(|at| exact(betas[at]).check_thermodynamics(&result["points"][at]));
    }
}

#[test]
fn tempered_samples_of_hardcore_and_of_colourings_have_log_z() {
    let sets = run("torus:4x4 --model hardcore --fugacity 0.7 --temper --sweeps 5000");
    assert_near(&sets["log_z"], Enumerated::hard_squares(0.7).z().ln());
    // A ring of n vertices has (q - 1)^n + (q - 1) proper colourings if n is even.
    assert_near(&run("torus:6 --model coloring --colors 4 --temper --sweeps 5000")["log_z"], 732f64.ln());
}

#[test]
fn the_kagome_antiferromagnet_keeps_its_entropy() {
    let result = run("scan kagome:6x6 --coupling=-1 --temper --betas 3 --sweeps 3000");
    assert_near(&result["points"][0]["entropy"], 0.50183);
}

#[test]
fn a_varied_scan_resumes_repeats_and_is_the_same_on_any_threads() {
    let line = "scan torus:4x4 --random-field 0.5 --beta 0.4 --vary field --range 0,1 --points 3 --sizes 4,6 --disorder 2 \
                --sweeps 1000 --seed 1";
    let desk = Desk::new();
    let whole = desk.json(&format!("{line} --threads 1 --csv t.csv --report r.html"));
    let stopped = desk.part_of_scan(&format!("{line} --threads 1"), &whole);
    let repeat = stopped["repeat"].as_str().unwrap().strip_prefix("foresample ").unwrap();
    for other in [desk.json("resume run.ckpt --threads 2"), desk.json(repeat)] {
        assert_eq!((&other["points"], &other["digest"]), (&whole["points"], &whole["digest"]));
    }
    let (table, page) = (desk.read("t.csv"), desk.read("r.html"));
    assert!(table.starts_with("size,field,beta,") && table.lines().nth(5).unwrap().starts_with("6,0.5,0.4,"));
    assert!(
        page.contains("connected_correlation_length over the side")
            && page.contains("correlation function, size 6")
    );
}

#[test]
fn an_order_parameter_can_be_named() {
    let edges = String::from_iter(
        (0..8).map(|at| format!("{at} {} {}\n", (at + 1) % 8, if at == 0 { -0.1 } else { 1.0 })),
    );
    let desk = Desk::new().with("ring.txt", &edges);
    let scan = |order: &str| {
        desk.json(&format!("scan ring.txt --betas 0.5 --sweeps 200 --seed 1 --threads 1 {order}"))
    };
    let plain = scan("");
    assert_eq!(plain["order_parameter"], "overlap");
    for name in ["magnetization", "abs_magnetization", "staggered_magnetization", "overlap"] {
        let result = scan(&format!("--order {name}"));
        assert!(result["order_parameter"] == name && result["points"][0][name].is_object());
        assert_eq!(result["digest"], plain["digest"]);
        let sampled = desk.json(&format!("ring.txt --order {name} --threads 1"));
        assert!(sampled["order_parameter"] == name && sampled["observables"][name].is_object());
    }
    let sets = run("torus:4x4 --model hardcore --order staggered_magnetization --sweeps 20000");
    assert_near(
        &sets["observables"]["staggered_magnetization"],
        Enumerated::hard_squares(1.0).mean(staggered),
    );
}

#[test]
fn a_file_gives_each_vertex_its_sign_by_label() {
    let is_turned = |at: usize| at / 4 % 2 == 1;
    let rows = (0..16).rev().map(|at| format!("{},{at}\n", if is_turned(at) { -1 } else { 1 }));
    let desk = Desk::new().with("stripes.csv", &format!("sign,vertex\n{}", String::from_iter(rows)));
    let exact = Enumerated::ising(1.0, 0.0, 0.2).mean(|state| mean_spin(state, is_turned).abs());
    let options = "--order stripes.csv --seed 1 --threads 1 --sweeps 4000";
    let scanned = desk.json(&format!("scan torus:4x4 --betas 0.2 {options}"));
    assert_near(&scanned["points"][0]["staggered_magnetization"], exact);
    let sampled = desk.json(&format!("torus:4x4 --beta 0.2 {options}"));
    assert_near(&sampled["observables"]["staggered_magnetization"], exact);
}

#[test]
fn a_study_that_cannot_be_made_is_refused_with_its_cause() {
    let desk = Desk::new()
        .with("good.csv", "1\n-1\n1\n")
        .with("half.txt", "0 1\n1 0.5\n2 1\n")
        .with("short.txt", "0 1\n2 -1\n")
        .with("stranger.txt", "0 1\n1 1\n7 -1\n");
    for (line, cause) in [
        ("torus:3 --order half.txt", "half.txt:2: the sign is"),
        ("torus:3 --order short.txt", "has no sign"),
        ("torus:3 --order stranger.txt", "stranger.txt:3:"),
        ("torus:4 --order good.csv", "the file has 3 signs"),
        ("torus:3 --order staggered", "neither a file nor one of"),
        ("torus:3 --order staggered_magnetization", "two sublattices"),
        ("torus:3 --order overlap --chains 1", "two chains"),
        ("torus:4 --model potts --order overlap", "needs spins"),
        ("torus:4 --model hardcore --order magnetization", "for hardcore"),
        ("scan torus:3 --betas 1 --order good.csv --sizes 3,4", "one graph"),
        ("scan torus:3 --betas 1 --order good.csv --csv good.csv", "another input"),
        ("scan torus:4 --vary fugacity --range 1,2", "--model hardcore"),
        ("scan torus:4 --model hardcore --vary fugacity --range 0,2", "above 0"),
        ("scan torus:4 --model hardcore --vary fugacity --range 1,2 --fugacity 3", "excludes"),
        ("scan torus:4 --model potts --vary field --range 0,1", "spins"),
        ("scan torus:4 --vary field --range 0,1 --field 1", "excludes --field"),
        ("scan torus:4 --vary field --range 0,1 --beta inf", "finite"),
    ] {
        let message = desk.fails(line, 1);
        assert!(message.contains(cause), "{line}: {message}");
    }
}
