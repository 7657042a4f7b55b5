//! What model counters and SAT solvers add to CNF.

use foresample::Value;
use proptest::prelude::*;

use crate::properties::joined;
use crate::saving::seeded;
use crate::{assert_refused, energy, read};

/// The weighted count of a formula in two variables, and the number of remarks on it.
fn count(text: &str) -> (f64, usize) {
    let file = read(text);
    let weights = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|state| (-energy(&file, &state)).exp());
    ((1e9 * weights.iter().sum::<f64>()).round() / 1e9, file.warnings.len() + file.notices.len())
}

#[test]
fn each_dialect_gives_its_count_and_warns_of_what_it_guesses() {
    for (lines, wanted) in [
        ("c t mc", (3.0, 0)),
        ("c p show 1 0\nc p show 2 0", (3.0, 0)),
        ("c weights 0.9 0.1 0.2 0.8", (0.92, 0)),
        ("c p weight 1 9/10 0\nc p weight -1 1e-1 0", (1.9, 0)),
        ("c p weight 1 0 0\nc p weight -1 5 0", (5.0, 0)),
        ("c p weight 1 0.9 0", (1.9, 1)),
        ("c p weight -1 3 0", (5.0, 1)),
        ("w 1 0.9\nw 2 -1", (1.9, 0)),
        ("w 1 0.9", (0.95, 1)),
        ("w 1 2\nw -1 3", (7.0, 0)),
        ("w 1 0.9 0", (2.8, 1)),
        ("c MUST MULTIPLY BY 2**3", (24.0, 0)),
        ("c MUST MULTIPLY BY 5 0", (15.0, 0)),
        ("c t mc\nc ind 1 0", (3.0, 1)),
        ("c t mc\nc red 1 -2 0\nc p optshow 1 0", (3.0, 1)),
        ("c t mc\nc weights 1 2 3", (3.0, 1)),
        ("c t mc\nc offset 4", (3.0, 1)),
        ("c t mc\nc weights are not given\nc p cnf 9 9", (3.0, 0)),
    ] {
        assert_eq!(count(&format!("p cnf 2 1\n{lines}\n1 2 0\n")), wanted, "{lines}");
        assert_eq!(count(&format!("p cnf 2 1\n1 2 0\n{lines}\n")), wanted, "{lines}");
    }
    assert_eq!(count("p wcnf 2 1\nw 1 0.4 0\nw -1 0.6 0\n1 2 0\n"), (1.4, 0));
}

#[test]
fn weights_may_lie_beyond_the_range_of_a_float() {
    let file = read(format!("p cnf 1 0\nc p weight 1 1e-400 0\nc p weight -1 1{} 0\n", "0".repeat(500)));
    for (value, tens) in [(1, 400.0), (0, -500.0)] {
        assert!((energy(&file, &[value]) - tens * 10f64.ln()).abs() < 1e-9);
    }
    assert!(read("p wcnf 1 1\n9007199254740993 1 0\n").warnings[0].contains("rounded to 9007199254740992"));
}

#[test]
fn what_cannot_be_read_is_named_with_its_line() {
    for (line, cause) in [
        ("c p show 1 0", "projected"),
        ("vp 2 0", "projected"),
        ("c p show 3 0", "1 to 2"),
        ("c p weight 3 0.5 0", "1 to 2"),
        ("c p weight 1 -0.5 0", "0 or more"),
        ("c p weight 1 1/0 0", "0 or more"),
        ("c p weight 1 0.5 + 2i 0", "one real weight"),
        ("w 1 1.5", "Cachet"),
        ("e 1 2 0", "QDIMACS"),
        ("r 0.5 1 0", "stochastic"),
        ("k 2 1 2 0", "cardinality"),
    ] {
        assert_refused(format!("p cnf 2 1\n{line}\n1 2 0\n"), "in:2", cause);
        assert_refused(format!("p cnf 2 1\n1 2 0\n{line}\n"), "in:3", cause);
    }
    assert_refused("p cnf 1 0\nw 1 0.5\nw 1 0.6\n", "in:3", "two weights");
    assert_refused("p wcnf 2 1\nx 3 1 2 0\n", "in:2", "XOR");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn an_xor_allows_the_states_with_an_odd_number_of_true_literals(
        literals in prop::collection::vec((1..=4usize, any::<bool>()), 0..6),
        state in prop::collection::vec(0..2 as Value, 5),
        gap in "( )?",
    ) {
        // The fifth variable keeps the clause from being false in every state.
        let literals = [literals, vec![(5, true)]].concat();
        let literal = |&(variable, is_true): &(usize, bool)| format!("{}{variable}", if is_true { "" } else { "-" });
        let file = read(format!("p cnf 5 1\nx{gap}{} 0\n", joined(literals.iter().map(literal), " ")));
        let holding = literals.iter().filter(|&&(variable, is_true)| (state[variable - 1] == 1) == is_true).count();
        prop_assert_eq!(energy(&file, &state), if holding % 2 == 1 { 0.0 } else { f64::INFINITY });
    }
}
