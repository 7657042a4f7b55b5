//! Formats that have no reader, and are refused by name. Many would otherwise pass for edge lists.

use super::Format;
use super::dimacs::problem_line;
use super::text::{Line, SAMPLE, Text, digits};
use crate::error::Result;

const TO_EDGES: &str = "convert it to an edge list";
const TO_LP: &str = "state the problem as an LP file";
const TO_UAI: &str = "convert it to UAI";
const TO_CNF: &str = "convert it to CNF or WCNF";
const TO_BIF: &str = "save it as BIF, XMLBIF, Hugin's .net or XDSL";

struct Foreign {
    name: &'static str,
    remedy: &'static str,
    /// How it may begin, in lower case and without blanks.
    starts: &'static [&'static str],
    endings: &'static [&'static str],
    /// Whether the first rows have its shape.
    has_shape: fn(&[Vec<String>]) -> bool,
}

const fn foreign(name: &'static str, remedy: &'static str, starts: &'static [&'static str]) -> Foreign {
    Foreign { name, remedy, starts, endings: &[], has_shape: |_| false }
}

const FOREIGN: [Foreign; 20] = [
    foreign(
        "XML or HTML other than XMLBIF and XDSL",
        TO_EDGES,
        &["<?xml", "<graphml", "<gexf", "<!doctype", "<html"],
    ),
    foreign("JSON other than dimod's", "save it as CSV", &["{\"", "[{", "[["]),
    foreign("GML", TO_EDGES, &["graph[", "creator\""]),
    foreign("DOT", TO_EDGES, &["graph{", "digraph{", "graphg{", "digraphg{", "strictgraph", "strictdigraph"]),
    foreign("Pajek", TO_EDGES, &["*vertices", "*network"]),
    foreign("a network of Netica's or MSBN's", TO_BIF, &["//~->[dnet", "beliefnetwork\""]),
    foreign("a file of results", "give the model that they are of", &["chain,draw,", "variable,value"]),
    Foreign { endings: &["dsl"], has_shape: is_dsl, ..foreign("GeNIe's .dsl", TO_BIF, &[]) },
    Foreign { has_shape: is_multiline, ..foreign("a multiline adjacency list of networkx", TO_EDGES, &[]) },
    Foreign { endings: &["adjlist"], ..foreign("an adjacency list of networkx", TO_EDGES, &[]) },
    Foreign {
        endings: &["g6", "s6"],
        ..foreign("graph6 or sparse6", TO_EDGES, &[">>graph6<<", ">>sparse6<<"])
    },
    foreign("a graph of LEDA's", TO_EDGES, &["leda.graph"]),
    Foreign { has_shape: is_qaplib, ..foreign("a QAPLIB file", TO_LP, &[]) },
    Foreign { has_shape: is_tsplib, ..foreign("a TSPLIB file", TO_LP, &[]) },
    Foreign {
        has_shape: is_knapsack,
        ..foreign("a quadratic knapsack in the format of Billionnet and Soutif", TO_LP, &[])
    },
    Foreign { endings: &["smt2"], ..foreign("SMT-LIB", TO_CNF, &["(set-logic", "(set-info", "(declare-"]) },
    Foreign { endings: &["fzn", "mzn"], ..foreign("MiniZinc or FlatZinc", TO_CNF, &[]) },
    Foreign { endings: &["mps"], has_shape: is_mps, ..foreign("an MPS file", TO_LP, &[]) },
    Foreign { endings: &["qplib"], has_shape: is_qplib, ..foreign("a QPLIB file", TO_LP, &[]) },
    Foreign { endings: &["fg"], has_shape: is_libdai, ..foreign("libDAI's .fg", TO_UAI, &[]) },
];

pub(super) fn refuse(text: &Text) -> Result<()> {
    let Some(first) = text.rows().next() else { return Ok(()) };
    let letters = text.content()[text.offset_of(first.text)..].chars().filter(|c| !c.is_whitespace());
    let start = String::from_iter(letters.take(16)).to_lowercase();
    let words = |row: Line| row.text.split_whitespace().take(SAMPLE).map(str::to_lowercase).collect();
    // MPS starts a comment with a star, and QPLIB with an exclamation mark.
    let rows = text.rows().filter(|row| !row.text.trim_start().starts_with(['*', '!']));
    let (rows, ending) = (Vec::from_iter(rows.take(SAMPLE).map(words)), Format::ending_of(&text.name));
    let is_it = |foreign: &&Foreign| {
        foreign.starts.iter().any(|known| start.starts_with(known))
            || foreign.endings.contains(&ending.as_str())
            || (foreign.has_shape)(&rows)
    };
    FOREIGN.iter().find(is_it).map_or(Ok(()), |Foreign { name, remedy, .. }| {
        Err(first.error(format!(
            "this looks like {name}, which cannot be read: {remedy}, or if it is an edge list, give {}",
            text.as_format(Format::EdgeList)
        )))
    })
}

/// Refuses the relatives of CNF that a problem line names.
pub(super) fn refuse_problem(text: &Text) -> Result<()> {
    let Some(line) = problem_line(text) else { return Ok(()) };
    let [_, problem, variables, clauses] = line.cells();
    let name = match problem.to_lowercase().as_str() {
        _ if digits(variables).and(digits(clauses)).is_none() => return Ok(()),
        "pcnf" | "wpcnf" => "a problem of projected model counting",
        "pwcnf" => "a problem of projected model counting or of partitioned MaxSAT",
        "gcnf" => "group-oriented CNF",
        "knf" | "cnf+" | "wcnf+" => "CNF with cardinality constraints",
        "xnf" | "xcnf" => "XNF",
        "dnf" => "a formula in DNF",
        _ => return Ok(()),
    };
    Err(line.error(format!("this is {name}, which cannot be read: {TO_CNF}")))
}

/// The network has a name before its brace, which one of Hugin's has not.
fn is_dsl(rows: &[Vec<String>]) -> bool {
    let words = Vec::from_iter(rows.iter().flatten().take(3).map(String::as_str));
    matches!(words[..], ["net", name, brace] if !name.starts_with('{') && brace.starts_with('{'))
}

/// A vertex and its number of neighbours, and then a row for each of those with a dictionary.
fn is_multiline(rows: &[Vec<String>]) -> bool {
    let is_neighbour = |row: &Vec<String>| row.get(1).is_some_and(|word| word.starts_with('{'));
    let mut rest = rows;
    while let [vertex, below @ ..] = rest {
        let [_, degree] = &vertex[..] else { return false };
        let Some(degree) = digits(degree) else { return false };
        let neighbours;
        (neighbours, rest) = below.split_at(degree.min(below.len() as u64) as usize);
        if !neighbours.iter().all(is_neighbour) {
            return false;
        }
    }
    rows.iter().any(is_neighbour)
}

/// A size, and two square matrices. Narrow ones could be edges below their count.
fn is_qaplib(rows: &[Vec<String>]) -> bool {
    let [size, below @ ..] = rows else { return false };
    let n = below.first().map_or(0, Vec::len);
    n > 4
        && counts(size) == Some(vec![n as u64])
        && below.len() > n
        && below.len() == (2 * n).min(SAMPLE - 1)
        && below.iter().all(|row| row.len() == n)
}

fn is_tsplib(rows: &[Vec<String>]) -> bool {
    let has_key =
        |key| rows.iter().filter_map(|row| row.first()).any(|word| word.split(':').next() == Some(key));
    has_key("dimension") && has_key("edge_weight_type")
}

/// A name, the number of items, their profits, and then a triangle of the profits of pairs.
fn is_knapsack(rows: &[Vec<String>]) -> bool {
    let [name, size, below @ ..] = rows else { return false };
    let Some(&[n @ (5..)]) = counts(size).as_deref() else { return false };
    let has_width = |(row, left): (&Vec<String>, u64)| row.len() as u64 == left.min(SAMPLE as u64);
    name.len() == 1 && below.len() > 4 && below.iter().zip((1..=n).rev()).all(has_width)
}

fn is_mps(rows: &[Vec<String>]) -> bool {
    rows.windows(2)
        .take(4)
        .any(|pair| pair[0] == ["rows"] && pair[1].first().is_some_and(|kind| kind.len() == 1))
}

/// A name, three letters for the kind of problem, and the sense.
fn is_qplib(rows: &[Vec<String>]) -> bool {
    let first = |at: usize| rows.get(at).and_then(|row| row.first()).map_or("", String::as_str);
    first(1).len() == 3
        && first(1).starts_with(['l', 'd', 'c', 'q'])
        && ["minimize", "maximize"].contains(&first(2))
}

fn counts(row: &[String]) -> Option<Vec<u64>> {
    row.iter().map(|word| digits(word)).collect()
}

/// The number of factors; then a factor's arity, its variables, their domains and its number of entries.
fn is_libdai(rows: &[Vec<String>]) -> bool {
    let numbers: Option<Vec<_>> = rows.iter().take(5).map(|row| counts(row)).collect();
    matches!(numbers.as_deref(), Some([factors, arity, scope, domains, entries])
        if factors.len() == 1 && entries.len() == 1 && *arity == [scope.len() as u64] && domains.len() == scope.len())
}
