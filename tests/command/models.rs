//! Published factor graphs and QUBOs, against their known answers.

use std::path::Path;

use serde_json::Value;

use crate::{Desk, data, json};

const EASY: [&str; 4] = ["Alchemy_11", "CSP_11", "Segmentation_11", "ObjectDetection_11"];
const HARD: [&str; 5] = ["DBN_11", "Grids_11", "Grids_12", "Promedus_24", "Pedigree_11"];

fn run(file: &Path, line: &str) -> Value {
    json(Desk::new().command(line).arg(file).arg("--json").output().unwrap())
}

/// The mean total-variation error of a run on a UAI model, and whether it says that it converged.
fn error_of(name: &str, options: &str) -> Option<(f64, bool)> {
    let result = run(&data::path(&format!("uai/{name}.uai"))?, options);
    let text = std::fs::read_to_string(data::path(&format!("uai/{name}.uai.MAR"))?).unwrap();
    let (mut exact, marginals) = (
        text.split_whitespace().skip(2).map(|word| word.parse::<f64>().unwrap()),
        result["marginals"].as_object()?,
    );
    let distance = |shares: &Value| {
        assert_eq!(exact.next(), Some(shares.as_array().unwrap().len() as f64));
        shares
            .as_array()
            .unwrap()
            .iter()
            .map(|share| (share.as_f64().unwrap() - exact.next().unwrap()).abs() / 2.0)
            .sum::<f64>()
    };
    assert_eq!(result["converged"] == false, result["warnings"].to_string().contains("not converged"));
    Some((
        marginals.values().map(distance).sum::<f64>() / marginals.len() as f64,
        result["converged"] == true,
    ))
}

#[test]
fn the_easy_models_come_out_right_with_no_alarm() {
    for (name, sweeps) in EASY.into_iter().zip([2000, 4000, 100_000, 6000]) {
        let Some((error, converged)) =
            error_of(name, &format!("--rule gibbs --schedule sweep --seed 1 --sweeps {sweeps}"))
        else {
            return;
        };
        assert!(error <= 0.01 && converged, "{name}: {error}, {converged}");
    }
}

#[test]
fn a_wrong_answer_never_comes_without_a_warning() {
    let mut wrong = 0;
    for name in EASY.into_iter().chain(HARD) {
        for options in [
            "--seed 1",
            "--seed 2 --rule gibbs --schedule sweep --sweeps 500",
            "--seed 3 --temper --sweeps 40",
        ] {
            let Some((error, converged)) = error_of(name, options) else { return };
            assert!(error <= 0.05 || !converged, "{name} {options}: {error}");
            wrong += usize::from(error > 0.05);
        }
    }
    assert!(wrong >= 10);
}

#[test]
fn tempering_solves_the_frustrated_models() {
    for name in &HARD[..3] {
        let Some((error, converged)) = error_of(name, "--temper --seed 1 --sweeps 20000") else { return };
        assert!(error <= 0.02 && converged, "{name}: {error}, {converged}");
    }
}

/// The file is read here word by word, and all 256 states are summed.
#[test]
fn chest_clinic_with_its_evidence_matches_enumeration() {
    let Some(file) = data::path("uai/ChestClinic.uai") else { return };
    let text = std::fs::read_to_string(&file).unwrap();
    let mut words = text.split_whitespace().skip(11).map(|word| word.parse::<f64>().unwrap());
    let mut list = |_| {
        let len = words.next().unwrap() as usize;
        words.by_ref().take(len).collect::<Vec<_>>()
    };
    let (scopes, tables) = (Vec::from_iter((0..8).map(&mut list)), Vec::from_iter((0..8).map(&mut list)));
    let weight = |state: usize| {
        let index = |scope: &[f64]| {
            scope.iter().fold(0, |index, &variable| 2 * index + (state >> variable as usize & 1))
        };
        scopes.iter().zip(&tables).map(|(scope, table)| table[index(scope)]).product::<f64>()
            * f64::from(state >> 6 & 1 == 0)
    };
    let total: f64 = (0..256).map(weight).sum();
    for options in ["--rule metropolis", "--rule gibbs", "--temper"] {
        let result = run(&file, &format!("{options} --seed 1 --sweeps 30000"));
        for variable in 0..8 {
            let exact = (0..256).filter(|state| state >> variable & 1 == 1).map(weight).sum::<f64>() / total;
            assert!(
                (result["marginals"][variable.to_string()][1].as_f64().unwrap() - exact).abs() < 0.01,
                "{options}: {variable}"
            );
        }
        assert!(result["log_z"]["mean"].as_f64().is_none_or(|log_z| (log_z - total.ln()).abs() < 0.01));
    }
}

#[test]
fn annealing_reaches_the_known_energies_of_qubos() {
    for (name, lowest, highest) in [
        ("bqp50_1.qubo", -5176, Some(2098)),
        ("bqp100_1.qubo", -12392, Some(7970)),
        ("bqp250_1.qubo", -44560, Some(45607)),
        ("bqp1000_1.qubo", -314_031, Some(371_438)),
        ("factoring.qubo", -767, None),
        ("be100.1.sparse", -19412, None),
    ] {
        let Some(file) = data::path(&format!("qubo/{name}")) else { return };
        for (option, energy) in
            [("", lowest)].into_iter().chain(highest.map(|highest| ("--maximize", highest)))
        {
            let found = run(
                &file,
                &format!("anneal --seed 1 --chains 64 --sweeps 4000 {option} --target-energy {energy}"),
            );
            let best = found["best_energy"].as_f64().unwrap();
            assert!(
                best == f64::from(energy) || (option.is_empty() && best < energy.into()),
                "{name} {option}: {best}"
            );
        }
    }
}

#[test]
fn impossible_evidence_gives_no_marginals() {
    let desk = Desk::new()
        .with("m.uai", "MARKOV 2 2 2 1 2 0 1 4 1 0 0 1\n")
        .with("m.evid", "2 0 0 1 1\n")
        .with("none.evid", "0\n");
    assert!(desk.fails("m.uai --marginals out.MAR", 1).contains("the evidence is impossible"));
    assert!(!desk.path("out.MAR").exists());
    assert_eq!(desk.json("m.uai --evidence none.evid")["chains"], 8);
}
