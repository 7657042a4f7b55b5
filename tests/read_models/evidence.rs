//! Evidence in each of its forms.

use foresample::Result;
use foresample::io::read_evidence_from;

use crate::saving::savings;
use crate::{SPRINKLER, assert_names_cause, dump, factors, read};

/// The number of clamped variables, and the whole of the example network after that.
pub fn observe(evidence: impl AsRef<[u8]>) -> Result<(usize, String)> {
    let file = read(SPRINKLER);
    let mut graph = factors(&file);
    let clamped = read_evidence_from(evidence.as_ref(), "in", &mut graph, &file.labels);
    assert!(clamped.is_ok() || dump(&graph) == dump(&factors(&file)), "an error left variables clamped");
    Ok((clamped?, dump(&graph)))
}

pub fn clamped(pairs: &[(usize, usize)]) -> (usize, String) {
    let mut graph = factors(&read(SPRINKLER));
    for &(variable, value) in pairs {
        graph.clamp(variable, value).unwrap();
    }
    (pairs.len(), dump(&graph))
}

#[test]
fn every_form_clamps_the_same_variables() {
    for text in [
        "2 3 1 2 2",
        "2\n3 1\n2 2\n",
        "1\n2 3 1 2 2\n",
        "1\n2\n3 1\n2 2\n",
        "lawn=wet\nrain = heavy # seen\n",
        "LAWN Wet\nrain: 2\nlawn wet\n",
        "Seen today\nvariable,value\n\"lawn\",\"wet\"\nrain,heavy\n",
        "state;remark;node\nwet;a b;lawn\nheavy;;rain\n",
    ] {
        assert_eq!(observe(text).unwrap(), clamped(&[(3, 1), (2, 2)]), "{text}");
    }
    for text in ["0", "1\n0\n", "# nothing\n"] {
        assert_eq!(observe(text).unwrap(), clamped(&[]), "{text}");
    }
    assert_eq!(observe(include_str!("../../examples/sprinkler.evid")).unwrap(), clamped(&[(3, 1)]));
}

#[test]
fn evidence_survives_every_way_of_saving() {
    for text in ["2 3 1 2 2\n", "1\n2 3 1 2 2\n", "name state\nlawn wet\nrain heavy\n"] {
        for (way, bytes) in savings(text) {
            let found = observe(bytes).unwrap_or_else(|error| panic!("{text}, {way}: {error}"));
            assert_eq!(found, clamped(&[(3, 1), (2, 2)]), "{text}, {way}");
        }
    }
}

#[test]
fn a_state_that_is_a_number_is_taken_by_its_name() {
    let file = read(SPRINKLER.replace("dry, wet", "1, >=2"));
    let read = |text: &str| {
        let mut graph = factors(&file);
        read_evidence_from(text.as_bytes(), "in", &mut graph, &file.labels).map(|count| (count, dump(&graph)))
    };
    assert_eq!(read("lawn=1").unwrap(), clamped(&[(3, 0)]));
    assert_eq!(read("lawn=>=2").unwrap(), clamped(&[(3, 1)]));
    assert_names_cause(read("lawn=0").unwrap_err(), "in:1", "one of `1`, `>=2`");
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (text, place, cause) in [
        ("2\n1 3 1\n1 3 0\n", "in:1", "holds 2 cases"),
        ("2\n1 0 1\n0\n", "in:1", "2 observed variables or 2 cases"),
        ("1 1\n3 0\n", "in:1", "`variable=value`"),
        ("3 3 1 2 2\n", "in:1", "promises 3 pairs"),
        ("1\n3 3 1 2 2\n", "in:2", "promises 3 pairs"),
        ("2\n3 1\n4 0\n", "in:3", "no variable 4"),
        ("1 3 2\n", "in:1", "from 0 to 1, not 2"),
        ("1 3 0.5\n", "in:1", "whole number"),
        ("lawn=wet\nlawn=dry\n", "in:2", "two different values"),
        ("lwan=wet\nrain=none\n", "in:1", "`lwan=wet` does not start with a variable"),
        ("rain=none\nlawn=damp\n", "in:2", "one of `dry`, `wet`, not `damp`"),
    ] {
        assert_names_cause(observe(text).expect_err(text), place, cause);
    }
}
