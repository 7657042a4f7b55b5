//! OPB and WBO files.

use foresample::io::{Content, Format, read_model_from};
use foresample::job::{Job, Task};
use proptest::prelude::*;

use crate::linear::{INF, Row, assert_states, problem};
use crate::properties::joined;
use crate::saving::seeded;
use crate::{assert_names_cause, assert_refused, labels, read};

pub const OPB: &str = "* #variable= 4 #constraint= 2\n* a comment\nmin: +2 x1 -3 ~x2 +4 x1 x3 ;\n+1 x1 +2 ~x3 >= 2 ;\n\
                       -1 x2 +1 x3 = 0 ;\n";

/// The objective of `statements` in `state`, to which further constraints hold the variables.
fn objective_at(statements: &str, state: &[bool]) -> f64 {
    let pins = state.iter().zip(1..).map(|(&value, number)| format!("+1 x{number} = {};", u8::from(value)));
    let file = read(format!("{statements}\n{}", joined(pins, "\n")));
    let Content::Constrained(model) = file.content else { panic!("{} has no constraints", file.format) };
    let mut job = Job::new(Task::Anneal, model);
    (job.seed, job.threads, job.chains, job.rounds) = (Some(1), Some(1), Some(1), Some(1));
    let best = job.run().unwrap().judgement.unwrap();
    assert!(best.is_feasible);
    best.objective
}

#[test]
fn negated_literals_move_into_the_offset_and_the_ranges() {
    let rows: [Row; 2] =
        [("row 1", &[(0, 1.0), (2, -2.0)], 0.0..=INF), ("row 2", &[(1, -1.0), (2, 1.0)], 0.0..=0.0)];
    let mut model = problem(&vec![0..=1; 4], &[(0, 2.0), (1, 3.0)], &rows);
    model.add_offset(-3.0).unwrap().add_quadratic(0, 2, 4.0).unwrap();
    let file = read(OPB);
    assert_states(&file, &model);
    assert_eq!((file.format, labels(&file).join(" ")), (Format::Opb, "x1 x2 x3 x4".into()));
    assert_states(&read("min:2*x1 - 3 ~x2\n+4 x1*x3;x1 +2~x3>=+2;\n-x2 +x3 +0 x4=0;"), &model);
}

#[test]
fn variables_count_from_0_if_it_occurs() {
    assert_eq!(labels(&read("+1 x0 +1 x2 <= 1;")), ["x0", "x1", "x2"]);
}

#[test]
fn a_cost_of_the_top_is_hard() {
    let hard = problem(&[0..=1], &[], &[("row 1", &[(0, 1.0)], 1.0..=INF)]);
    assert_states(&read("soft: 5;\n[5] +1 x1 >= 1;"), &hard);
}

#[test]
fn a_slip_is_refused_with_its_line() {
    for (old, new, place, cause) in [
        ("x3 ;", "x3", "in:4", "expected `;`, but found `>=`"),
        ("= 0 ;", "= 0", "in:5", "truncated"),
        ("-1 x2 +1 x3 = 0 ;", "", "in:1", "promises 2 constraints"),
        ("= 0 ;", "= 0 ;\n+1 x1 >= 0;", "in:6", "beyond the 2 constraints"),
        ("-1 x2", "-1 x5", "in:5", "beyond the 4 variables"),
        ("-1 x2", "-1 y", "in:5", "a variable such as `x1`"),
        ("-1 x2", "-1", "in:5", "a variable such as `x1`"),
        ("-1 x2", "-1 x2 x4", "in:5", "a product of literals"),
        (">= 2", "> 2", "in:4", "but found `>`"),
        (">= 2", ">= 9007199254740993", "in:4", "limit of 2^53"),
        (">= 2", ">= 9007199254740991", "in:4", "add up to more than the limit"),
        ("* a comment", "max: +1 x1;", "in:3", "a second objective"),
    ] {
        assert_refused(OPB.replace(old, new), place, cause);
    }
    assert_names_cause(read_model_from(&b"min: ;"[..], "a.wbo", None).unwrap_err(), "a.wbo", "no variable");
}

#[test]
fn a_file_with_a_header_that_is_cut_anywhere_is_refused() {
    for len in 0..OPB.trim_end().len() {
        assert!(read_model_from(&OPB.as_bytes()[..len], "cut.opb", None).is_err(), "{len}");
    }
}

fn literals(most: usize) -> impl Strategy<Value = Vec<(usize, bool)>> {
    prop::collection::vec((0..4usize, any::<bool>()), 1..=most)
}

fn spelt(&(variable, value): &(usize, bool)) -> String {
    format!("{}x{}", if value { "" } else { "~" }, variable + 1)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn products_of_any_length_have_their_value(
        terms in prop::collection::vec((-9..9, literals(4)), 0..12),
        is_maximum: bool,
        state: [bool; 4],
    ) {
        let written = terms.iter().map(|(weight, literals)| format!("{weight:+} {}", joined(literals.iter().map(spelt), " ")));
        let text = format!("{}: {} ;", if is_maximum { "max" } else { "min" }, joined(written, " "));
        let holding = terms.iter().filter(|(_, literals)| literals.iter().all(|&(at, value)| state[at] == value));
        prop_assert_eq!(objective_at(&text, &state), f64::from(holding.map(|term| term.0).sum::<i32>()));
    }

    #[test]
    fn a_broken_soft_constraint_costs_its_weight_once(
        rows in prop::collection::vec((1..9, literals(4), -4..4, 0..3usize, -4..8), 0..6),
        state: [bool; 4],
    ) {
        let (mut text, mut cost) = ("soft: ;".to_string(), 0);
        for (weight, literals, coefficient, relation, limit) in rows {
            let terms = joined(literals.iter().map(|literal| format!("{coefficient:+} {}", spelt(literal))), " ");
            text += &format!("\n[{weight}] {terms} {} {limit};", [">=", "<=", "="][relation]);
            let sum = coefficient * literals.iter().filter(|&&(at, value)| state[at] == value).count() as i32;
            cost += if [sum >= limit, sum <= limit, sum == limit][relation] { 0 } else { weight };
        }
        prop_assert_eq!(objective_at(&text, &state), f64::from(cost));
    }
}
