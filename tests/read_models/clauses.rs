//! CNF and WCNF.

use foresample::io::{Format, read_model_from};
use proptest::prelude::*;

use crate::properties::joined;
use crate::saving::seeded;
use crate::{assert_refused, energy, read};

pub const CNF: &str = "c three clauses\np cnf 3 3\n1 -2 0\n2 3 0\n-1 -2 -3 0\n";
pub const WCNF: &str = "p wcnf 3 3 9\n9 1 -2 0\n4 2 3 0\n2 -1 -2 -3 0\n";

#[test]
fn every_spelling_gives_the_same_energies() {
    for (first, second) in [
        (CNF, "p cnf 3 3\n1\n-2 0 2 3 0 -1 -2\n-3 0\n%\n0\n"),
        (WCNF, "c newer\nh 1 -2 0\n4 2 3 0\n2 -1 -2 -3 0\n"),
    ] {
        assert_eq!(crate::dump(&read(first).content), crate::dump(&read(second).content));
    }
    assert_eq!([[0, 0, 0], [1, 1, 1], [1, 0, 1]].map(|state| energy(&read(WCNF), &state)), [4.0, 2.0, 0.0]);
    assert_eq!(energy(&read(WCNF), &[0, 1, 0]), f64::INFINITY);
}

#[test]
fn without_a_header_the_name_or_the_signs_tell_weights_from_literals() {
    let named = |name| {
        read_model_from(&b"1 2 0\n1 -2 0\n"[..], name, None)
            .map(|file| (file.format, file.warnings.len()))
            .unwrap()
    };
    assert_eq!(["a.cnf", "a.wcnf", "a"].map(named), [(Format::Cnf, 0), (Format::Wcnf, 0), (Format::Wcnf, 1)]);
    assert_eq!(read("-1 2 0\n1 3 0\n").format, Format::Cnf);
}

#[test]
fn faults_are_named_with_their_lines() {
    assert_refused(CNF.replace("2 3 0", "2 4 0"), "in:4", "out of range");
    assert_refused(CNF.replace("2 3 0", "2 x 0"), "in:4", "integer");
    assert_refused(CNF.replace("2 3 0\n", ""), "in:2", "truncated");
    assert_refused(&WCNF[..WCNF.len() - 3], "in:4", "truncated");
    assert_refused(format!("p cnf 25 1\nx {} 0\n", joined(1..=25, " ")), "in:2", "limit");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_energy_is_the_weight_of_the_broken_clauses(
        clauses in prop::collection::vec((1..9u32, prop::collection::vec((1..=4usize, any::<bool>()), 1..5)), 1..8),
        state in prop::collection::vec(0..2 as foresample::Value, 4),
    ) {
        let literal = |&(variable, is_true): &(usize, bool)| format!("{}{variable}", if is_true { "" } else { "-" });
        let rows = clauses.iter().map(|(weight, literals)| format!("{weight} {} 0\n", joined(literals.iter().map(literal), " ")));
        let file = read(format!("p wcnf 4 {}\n{}", clauses.len(), joined(rows, "")));
        let holds = |&(variable, is_true): &(usize, bool)| (state[variable - 1] == 1) == is_true;
        let broken = clauses.iter().filter(|clause| !clause.1.iter().any(holds)).map(|clause| clause.0);
        prop_assert_eq!(energy(&file, &state), f64::from(broken.sum::<u32>()));
    }
}
