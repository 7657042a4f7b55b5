//! qbsolv, Biq Mac and dimod's two formats. The energies of COO and JSON files are those that dimod 0.12 computes.

use foresample::io::{Content, Format, ModelFile, read_graph_from, read_model, read_model_from};

use crate::{assert_refused, data, energy, labels, read};

pub const COO: &str = "2 2 0.5\n2 10 -1.25\n10 2 0.5\n7 10 2\n7 7 -3\n7 7 1\n";
pub const BQM: &str = r#"{"type": "BinaryQuadraticModel", "version": {"bqm_schema": "3.0.0"}, "use_bytes": false,
"index_type": "int32", "bias_type": "float64", "num_variables": 3, "num_interactions": 2,
"variable_labels": ["\u00e9", 3, ["x", [1, 2]]], "variable_type": "SPIN", "offset": 1.5, "info": {},
"linear_biases": [1.0, 0.5, -2.0], "quadratic_biases": [-1.5, 0.25],
"quadratic_head": [0, 1], "quadratic_tail": [1, 2]}
"#;

/// Of all states, with the first variable changing fastest.
fn energies(file: &ModelFile) -> Vec<f64> {
    let n = file.labels.len();
    (0..1 << n).map(|bits| energy(file, &Vec::from_iter((0..n).map(|at| bits >> at & 1)))).collect()
}

#[test]
fn coo_energies_equal_dimods() {
    for (vartype, format, expected) in [
        ("SPIN", Format::CooSpin, [2.75, 5.25, -5.25, -2.75, 0.25, -0.25, 0.25, -0.25]),
        ("BINARY", Format::CooBinary, [0.0, 0.5, -2.0, -1.5, 0.0, -0.25, 0.0, -0.25]),
    ] {
        let bare = read_model_from(COO.as_bytes(), "in", Some(format)).unwrap();
        for file in [read(format!("# vartype={vartype}\n{COO}")), bare] {
            assert_eq!((file.format, energies(&file)), (format, expected.into()));
            assert_eq!(labels(&file), ["2", "7", "10"]);
        }
    }
}

#[test]
fn json_energies_equal_dimods() {
    assert_eq!(energies(&read(BQM)), [0.75, 5.75, 4.25, 3.25, -3.75, 1.25, 0.75, -0.25]);
    assert_eq!(energies(&read(BQM.replace("SPIN", "BINARY"))), [1.5, 2.5, 2.0, 1.5, -0.5, 0.5, 0.25, -0.25]);
}

#[test]
fn json_labels_read_as_python_prints_them() {
    assert_eq!(labels(&read(BQM)), ["é", "3", "('x', (1, 2))"]);
    assert_eq!(labels(&read(BQM.replace("\\u00e9", "e\\u0301")))[0], "é");
    assert_eq!(
        labels(&read(BQM.replace("\\u00e9", "3").replace("[1, 2]]", "[null]]"))),
        ["'3'", "3", "('x', (None,))"]
    );
}

#[test]
fn the_example_qubo_has_the_minimum_that_it_states() {
    let file = read(include_str!("../../examples/small.qubo"));
    assert_eq!(energies(&file).into_iter().reduce(f64::min), Some(-9.5));
    assert_eq!(energy(&file, &[1, 0, 1, 0, 1]), -9.5);
}

#[test]
fn biq_mac_counts_entries_off_the_diagonal_twice() {
    let file = read("2 3\n1 1 -1\n1 2 3\n2 2 -2\n");
    assert_eq!((file.format, energies(&file)), (Format::BiqMac, vec![0.0, -1.0, -2.0, 3.0]));
    assert!(file.notices[0].contains("--format gset"));
}

#[test]
fn the_name_decides_what_the_content_leaves_open() {
    let format = |text: &str, name| read_model_from(text.as_bytes(), name, None).map(|file| file.format);
    assert_eq!(format("3 1\n1 2 3\n", "in").unwrap(), Format::Gset);
    assert_eq!(format("3 1\n1 2 3\n", "a.sparse.gz").unwrap(), Format::BiqMac);
    assert_eq!(format("3 2\n1 1 3\n1 2 3\n", "a.gset").unwrap(), Format::Gset);
    assert_eq!(format("0 0 1\n0 1 2\n", "a.edges").unwrap(), Format::EdgeList);
    assert_eq!(format("p edge 2 1\ne 1 2\n", "a.qubo").unwrap(), Format::Dimacs);
    assert!(format("0 1 2\n", "a.coo").unwrap_err().to_string().contains("--format coo-spin"));
    assert_refused("0 0 1\n0 1 2\n", "in", "--format edgelist, --format coo-spin or --format coo-binary");
    assert!(read("0 1 2.000000\n").notices[0].contains("coo-spin"));
    assert!(Format::all().all(|format| format.to_string().parse::<Format>().unwrap() == format));
}

#[test]
fn graphs_stay_graphs_and_models_are_not_graphs() {
    for text in ["Markov Bayes\nBayes Gibbs\n", "variable x {}\nnetwork x {}\n", "p q\nq qubo\n"] {
        assert!(matches!(read(text).content, Content::Graph(_)), "{text}");
    }
    let error = read_graph_from(&b"# vartype=SPIN\n0 1 1\n"[..], "in", None).unwrap_err();
    assert!(error.to_string().contains("not a graph"));
}

#[test]
fn published_qubos_load_with_the_sum_of_their_entries() {
    let beasley =
        [("bqp50_1.qubo", 50), ("bqp100_1.qubo", 100), ("bqp250_1.qubo", 250), ("bqp1000_1.qubo", 1000)];
    for (name, n) in beasley.into_iter().chain([("factoring.qubo", 127), ("be100.1.sparse", 100)]) {
        let Some(path) = data::path(&format!("qubo/{name}")) else { return };
        let text = std::fs::read_to_string(&path).unwrap();
        let rows =
            text.lines().filter_map(|line| line.split_whitespace().map(|word| word.parse().ok()).collect());
        let value = |row: Vec<f64>| match row[..] {
            [u, v, value] if u != v && name.ends_with("sparse") => 2.0 * value,
            [_, _, value] => value,
            _ => 0.0,
        };
        let sum: f64 = rows.map(value).sum();
        for file in [read_model(&path, None).unwrap(), read(&text)] {
            assert_eq!((energy(&file, &vec![1; n]), file.warnings), (sum, vec![]), "{name}");
        }
    }
}

#[test]
fn doubtful_terms_come_with_a_warning() {
    assert!(read("p qubo 0 2 0 2\n0 1 1\n1 0 1\n").warnings[0].contains("lines 2 and 3"));
    assert!(read("p qubo 0 2 0 1\n0 1 1\n1 1 1\n").warnings[0].contains("but 1 and 1 were read"));
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (text, place, cause) in [
        ("p qubo 0 2 1 1\n0 0 1\n", "in:1", "truncated"),
        ("p qubo 0 2 1\n0 0 1\n", "in:1", "expected `p qubo"),
        ("p qubo 0 2 0 1\n1 2 1\n", "in:2", "0 to 1"),
        ("p qubo 0 2 0 1\n0 1\n", "in:2", "missing"),
        ("0 0 1\np qubo 0 2 1 0\n", "in:1", "comes before"),
        ("2 3\n1 1 1\n1 2 1\n2 1 1\n", "in:4", "one triangle"),
        ("# vartype=INTEGER\n0 1 1\n", "in:1", "SPIN"),
        ("# vartype=SPIN\n# vartype=BINARY\n0 1 1\n", "in:2", "being read as coo-spin"),
        ("# vartype=SPIN\n0 1 1\n1 -2 1\n", "in:3", "whole number"),
        ("# vartype=SPIN\n", "in", "no terms"),
        ("{\n\"nodes\": []}", "in:1", "JSON other than"),
    ] {
        assert_refused(text, place, cause);
    }
    for (old, new, place, cause) in [
        ("false", "true", "in:1", "use_bytes=False"),
        ("BinaryQ", "Q", "in:1", "BinaryQuadraticModel"),
        ("s\": 3", "s\": 4", "in:2", "`num_variables` is `4`"),
        ("\"\\u00e9\"", "3", "in:3", "given twice"),
        ("\"offset\"", "\"shift\"", "in", "`offset` is missing"),
        ("0.5, -2.0", "0.5", "in:4", "has 2 items"),
        ("0.25", "NaN", "in:4", "not valid"),
        ("0.25", "1e999", "in:4", "a term is inf"),
        ("[1, 2]}", "[1, 3]}", "in:5", "below 3"),
        ("[1, 2]}\n", "[1, ", "in:5", "truncated"),
        ("2]}", "2]} {}", "in:5", "goes on"),
    ] {
        assert_refused(BQM.replace(old, new), place, cause);
    }
}
