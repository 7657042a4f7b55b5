//! What holds for every format: written models read back however they are saved, and damage never panics.

use foresample::io::{Content, Format, read_model_from};
use foresample::{Error, FactorGraph, Quadratic};
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};

use crate::clauses::{CNF, WCNF};
use crate::costs::WCSP;
use crate::evidence::{clamped, observe};
use crate::linear::LP;
use crate::matrices::MATRIX;
use crate::networks::UAI;
use crate::pseudo_boolean::OPB;
use crate::quadratic::{BQM, COO};
use crate::relatives::{HUGIN, XDSL, XMLBIF};
use crate::saving::{edits, mutate, savings, seeded};
use crate::{SPRINKLER, dump, factors, read};

fn samples() -> Vec<String> {
    let qubo = include_str!("../../examples/small.qubo");
    let biq_mac = "3 4\n1 1 -1.5\n1 2 2\n2 3 -0.25\n3 3 4\n";
    let (coo, qs, or_library) = (
        format!("# vartype=SPIN\n{COO}"),
        format!("# ObjectiveOffset 7\n{biq_mac}"),
        format!("1\n{biq_mac}"),
    );
    [
        UAI,
        SPRINKLER,
        qubo,
        biq_mac,
        &coo,
        BQM,
        &qs,
        &or_library,
        XMLBIF,
        HUGIN,
        XDSL,
        CNF,
        WCNF,
        MATRIX,
        LP,
        OPB,
        WCSP,
    ]
    .map(String::from)
    .into()
}

#[test]
fn every_format_survives_every_way_of_saving() {
    let of_tables = ["commas", "semicolons", "decimal commas", "quotes"];
    for text in samples() {
        let clean = read(&text);
        let has_own_syntax = matches!(
            clean.format,
            Format::Bif
                | Format::Bqm
                | Format::XmlBif
                | Format::Xdsl
                | Format::Hugin
                | Format::Lp
                | Format::Opb
        );
        for (way, bytes) in savings(&text) {
            if has_own_syntax && of_tables.contains(&way)
                || clean.format == Format::Bqm && ["upper case", "typographic minus"].contains(&way)
                || matches!(clean.format, Format::XmlBif | Format::Xdsl) && way == "typographic minus"
            {
                continue;
            }
            let file = read_model_from(&bytes[..], "in", None)
                .unwrap_or_else(|error| panic!("{}, {way}: {error}", clean.format));
            assert_eq!(dump(&file.content), dump(&clean.content), "{}, {way}", clean.format);
            assert_eq!((file.format, file.warnings), (clean.format, vec![]), "{way}");
        }
    }
}

#[test]
fn the_examples_in_the_docs_are_read() {
    let blocks = include_str!("../../docs/formats.md").split("```text\n").skip(1);
    let files = blocks.map(|rest| read(rest.split("```").next().unwrap()));
    let found = Vec::from_iter(files.map(|file| (file.format, file.labels.len(), file.warnings)));
    assert_eq!(found, [(Format::Opb, 3, vec![]), (Format::Wcsp, 2, vec![])]);
}

pub fn joined(items: impl IntoIterator<Item: ToString>, separator: &str) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(separator)
}

/// For each variable: its domain, its parents among those before it, and numbers for its table.
pub fn networks() -> impl Strategy<Value = Vec<(usize, Vec<usize>, Vec<f64>)>> {
    let variable = |at: usize| {
        let parents = subsequence(Vec::from_iter(0..at), 0..=at.min(2)).prop_shuffle();
        (1..4usize, parents, prop::collection::vec(prop_oneof![Just(0.0), 1e-9..1.0], 27))
    };
    (1..5usize).prop_flat_map(move |n| Vec::from_iter((0..n).map(variable)))
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn written_networks_read_back(network in networks()) {
        let domains = Vec::from_iter(network.iter().map(|variable| variable.0));
        let mut graph = FactorGraph::new(&domains).unwrap();
        let (mut scopes, mut tables, mut bif) = (String::new(), String::new(), String::new());
        for (child, (domain, parents, numbers)) in network.iter().enumerate() {
            let scope = [parents, &[child][..]].concat();
            let table = &numbers[..graph.table_len(&scope).unwrap()];
            graph.add_factor(&scope, table).unwrap();
            scopes += &format!("{} {}\n", scope.len(), joined(&scope, " "));
            tables += &format!("{}\n{}\n", table.len(), joined(table, " "));
            bif += &format!("variable {child} {{ type discrete [{domain}] {{ {} }}; }}\n", joined(0..*domain, ", "));
            bif += &format!("probability ({child} | {}) {{\n", joined(parents, ", "));
            for (index, row) in table.chunks(*domain).enumerate() {
                let stride = |at: usize| parents[at + 1..].iter().map(|&parent| domains[parent]).product::<usize>();
                let states = (0..parents.len()).map(|at| index / stride(at) % domains[parents[at]]);
                bif += &format!("({}) {};\n", joined(states, ", "), joined(row, ", "));
            }
            bif += "}\n";
        }
        let uai = format!("BAYES\n{0}\n{1}\n{0}\n{scopes}{tables}", domains.len(), joined(&domains, " "));
        for text in [uai, bif] {
            prop_assert_eq!(dump(&factors(&read(text))), dump(&graph));
        }
    }

    #[test]
    fn written_quadratic_models_read_back(
        linear in prop::collection::vec(-1e6..1e6, 4),
        pairs in subsequence(vec![(0, 1), (2, 0), (0, 3), (1, 2), (3, 1), (2, 3)], 0..=6),
        biases in prop::collection::vec(-1e6..1e6f64, 6),
    ) {
        let diagonal = linear.iter().enumerate().map(|(at, &bias)| ((at, at), bias));
        let terms = Vec::from_iter(diagonal.chain(pairs.iter().copied().zip(biases.clone())));
        let mut model = Quadratic::binary(4).unwrap();
        for &((u, v), bias) in &terms {
            model.add_quadratic(u, v, bias).unwrap();
        }
        let rows = |first: usize, scale: f64| {
            let row = |&((u, v), bias): &((usize, usize), f64)| {
                format!("{} {} {}", u + first, v + first, if u == v { bias } else { scale * bias })
            };
            joined(terms.iter().map(row), "\n")
        };
        let (heads, tails): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
        let json = serde_json::json!({
            "variable_labels": [0, 1, 2, 3], "variable_type": "BINARY", "offset": 0, "linear_biases": linear,
            "quadratic_biases": biases[..pairs.len()], "quadratic_head": heads, "quadratic_tail": tails,
        });
        for text in [
            format!("p qubo 0 4 4 {}\n{}", pairs.len(), rows(0, 1.0)),
            format!("4 {}\n{}", terms.len(), rows(1, 0.5)),
            format!("# vartype=BINARY\n{}", rows(0, 1.0)),
            format!("{json:#}"),
        ] {
            prop_assert_eq!(dump(&read(text).content), dump(&Content::Quadratic(model.clone())));
        }
    }

    #[test]
    fn written_evidence_reads_back(
        variables in subsequence(vec![0, 1, 2, 3], 0..=4).prop_shuffle(),
        values in prop::collection::vec(0..2usize, 4),
        cases in select(&["", "1\n"][..]),
        separator in select(&[" ", "\n"][..]),
    ) {
        let pairs = Vec::from_iter(variables.into_iter().zip(values));
        let rows = pairs.iter().map(|(variable, value)| format!("{separator}{variable} {value}"));
        prop_assert_eq!(observe(format!("{cases}{}{}", pairs.len(), joined(rows, ""))).unwrap(), clamped(&pairs));
    }

    #[test]
    fn mutated_bytes_give_a_model_or_a_parse_error(text in select(samples()), way: Index, edits in edits()) {
        let bytes = mutate(way.get(&savings(&text)).1.clone(), edits);
        for given in Format::all().map(Some).chain([None]) {
            if let Err(error) = read_model_from(&bytes[..], "in", given) {
                prop_assert!(matches!(error, Error::Parse { .. }), "{}", error);
            }
        }
    }

    #[test]
    fn mutated_evidence_is_read_or_gives_a_parse_error(
        text in select(&["1\n2 3 1 2 2\n", "2\n1 3 1\n0\n", "lawn=0.8,0.2\n", "name,state\nlawn=wet\n\"rain\" heavy\n"][..]),
        edits in edits(),
    ) {
        if let Err(error) = observe(mutate(text.into(), edits)) {
            prop_assert!(matches!(error, Error::Parse { .. }), "{}", error);
        }
    }
}
