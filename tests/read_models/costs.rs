//! WCSP files.

use foresample::FactorGraph;
use foresample::io::{Format, read_model, read_model_from};
use proptest::prelude::*;
use proptest::sample::subsequence;

use crate::properties::joined;
use crate::saving::seeded;
use crate::{assert_refused, data, dump, energy, factors, read};

/// A constant, a table that is shared, a second use of it, and a table that forbids a value.
pub const WCSP: &str =
    "small 3 3 4 100\n2 3 3\n0 7 0\n-2 0 1 5 2\n0 1 3\n1 2 0\n2 0 2 5 -1\n1 2 0 1\n0 100\n";

#[test]
fn the_energy_is_the_cost_and_the_upper_bound_forbids() {
    let mut graph = FactorGraph::new(&[2, 3, 3]).unwrap();
    graph.add_energies(&[], &[7.0]).unwrap().add_energies(&[0, 1], &[5.0, 3.0, 5.0, 5.0, 5.0, 0.0]).unwrap();
    graph.repeat_factor(1, &[0, 2]).unwrap().add_energies(&[2], &[f64::INFINITY, 0.0, 0.0]).unwrap();
    for text in [WCSP.into(), WCSP.replace("0 100", "0 99999999999999999999999")] {
        let file = read(text);
        assert_eq!(dump(&factors(&file)), dump(&graph));
        assert_eq!((energy(&file, &[0, 1, 2]), energy(&file, &[1, 2, 2])), (15.0, 7.0));
        assert_eq!((file.format, file.warnings), (Format::Wcsp, vec![]));
    }
}

#[test]
fn equal_tables_count_once_towards_the_limit() {
    let text = format!("wide 2 1000 100 9\n1000 1000\n{}", "2 0 1 0 1\n5 5 9\n".repeat(100));
    assert_eq!(read(text).labels.len(), 2);
}

#[test]
fn what_may_differ_from_the_authors_meaning_draws_a_warning() {
    let warnings = |text: &str| read(text).warnings.join("\n");
    let twice = "twice 1 2 1 9\n2\n1 0 0 2\n1 3\n1 4\n";
    assert!(warnings(twice).starts_with("in:3: this cost function gives a tuple two costs"));
    assert_eq!(energy(&read(twice), &[1]), 4.0);
    // The cost is one below the upper bound, though the two are the same float.
    let rounded = "big 1 2 1 18014398509481984\n2\n1 0 0 1\n1 18014398509481983\n";
    assert!(warnings(rounded).starts_with("in:4: a cost here has too many digits"));
    assert!(energy(&read(rounded), &[1]).is_finite());
}

#[test]
fn what_is_wrong_or_has_no_table_is_refused_with_its_line() {
    for (old, new, place, cause) in [
        ("2 3 3\n", "2 -3 3\n", "in:2", "variable 1 has an interval domain"),
        ("2 3 3\n", "2 0 3\n", "in:2", "variable 1 has 0 values"),
        ("0 7 0", "3 0 1 2 -1 salldiff var 1", "in:3", "`salldiff` is a global"),
        ("0 7 0", "2 0 1 -1 >= 1 5", "in:3", "`>=` is a global or arithmetic"),
        ("0 1 3", "0 3 3", "in:5", "gives variable 1 the value 3"),
        ("0 1 3", "0 1 -3", "in:5", "0 or more"),
        ("0 1 3", "0 1 2.5", "in:5", "a whole number"),
        ("2 0 2 5 -1", "2 0 2 5 -2", "in:7", "shared table 2, but the file has defined 1"),
        ("2 0 2 5 -1", "2 1 2 5 -1", "in:7", "differ from those of shared table 1"),
        ("2 0 2 5 -1", "2 0 0 5 -1", "in:7", "variable 0 twice"),
        ("2 0 2 5 -1", "2 0 3 5 -1", "in:7", "variable 3"),
        ("3 4 100", "3 5 100", "in:1", "promises 5 cost functions"),
        ("3 4 100", "3 3 100", "in:8", "goes on"),
        ("0 100\n", "0\n", "in:9", "truncated"),
    ] {
        assert_refused(WCSP.replace(old, new), place, cause);
    }
}

#[test]
fn its_ending_tells_a_file_whose_name_is_a_number() {
    let text = WCSP.replace("small", "505").replace("2 3 3\n", "2\n3\n3\n");
    let file = read_model_from(text.as_bytes(), "505.wcsp", None).unwrap();
    assert_eq!(dump(&file.content), dump(&read(WCSP).content));
}

#[test]
fn published_files_have_their_variables() {
    let Some(folder) = data::path("constrained") else { return };
    for (name, variables) in [("cap131.wcsp", 100), ("505.wcsp.xz", 240), ("scen06.wcsp.xz", 100)] {
        let file = read_model(folder.join(name), None).unwrap();
        assert_eq!((file.labels.len(), file.warnings, file.notices), (variables, vec![], vec![]), "{name}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn written_tables_read_back(
        domains in prop::collection::vec(1..4usize, 3),
        functions in prop::collection::vec(
            (subsequence(vec![0, 1, 2], 0..=3).prop_shuffle(), 0..4u32, prop::collection::vec(prop::option::of(0..5u32), 27)),
            0..6,
        ),
    ) {
        const UPPER_BOUND: u32 = 3;
        let mut graph = FactorGraph::new(&domains).unwrap();
        let mut text = format!("random 3 3 {} {UPPER_BOUND}\n{}\n", functions.len(), joined(&domains, " "));
        let mut dearest = 0;
        for (scope, default, costs) in functions {
            let costs = &costs[..graph.table_len(&scope).unwrap()];
            dearest += costs.iter().map(|cost| cost.unwrap_or(default)).filter(|&cost| cost < UPPER_BOUND).max().unwrap_or(0);
            let energy = |cost: u32| if cost < UPPER_BOUND { cost.into() } else { f64::INFINITY };
            graph.add_energies(&scope, &Vec::from_iter(costs.iter().map(|cost| energy(cost.unwrap_or(default))))).unwrap();
            text += &format!("{} {} {default} {}\n", scope.len(), joined(&scope, " "), costs.iter().flatten().count());
            for (index, cost) in costs.iter().enumerate().rev().filter_map(|(index, cost)| Some((index, (*cost)?))) {
                let stride = |at: usize| scope[at + 1..].iter().map(|&later| domains[later]).product::<usize>();
                let values = (0..scope.len()).map(|at| index / stride(at) % domains[scope[at]]);
                text += &format!("{} {cost}\n", joined(values, " "));
            }
        }
        let ceiling = format!("ceiling: {:?}", (dearest >= UPPER_BOUND).then_some(f64::from(UPPER_BOUND)));
        prop_assert_eq!(dump(&factors(&read(text))), dump(&graph).replace("ceiling: None", &ceiling));
    }
}
