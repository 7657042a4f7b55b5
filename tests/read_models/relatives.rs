//! XMLBIF, Hugin's NET and XDSL, which hold what BIF holds, and the dialects of UAI.

use foresample::io::{Format, read_model_from};
use proptest::prelude::*;

use crate::properties::{joined, networks};
use crate::saving::seeded;
use crate::{assert_refused, dump, factors, labels, read};

const BIF: &str = "variable a { type discrete [2] { t, f }; }\nvariable b { type discrete [3] { x, y, z }; }\n\
    probability (a) { table 0.25, 0.75; }\nprobability (b | a) { (t) 0.1, 0.2, 0.7; (f) 0.5, 0.3, 0.2; }\n";

pub const XMLBIF: &str = r#"<?xml version="1.0"?>
<BIF VERSION="0.3"><NETWORK><NAME>n</NAME>
<VARIABLE TYPE="nature"><NAME>a</NAME><OUTCOME>t</OUTCOME><OUTCOME>f</OUTCOME></VARIABLE>
<VARIABLE><NAME>b</NAME><OUTCOME>x</OUTCOME><OUTCOME>y</OUTCOME><OUTCOME>z</OUTCOME></VARIABLE>
<DEFINITION><FOR>a</FOR><TABLE>0.25 0.75</TABLE></DEFINITION>
<DEFINITION><FOR>b</FOR><GIVEN>a</GIVEN><TABLE>0.1 0.2 0.7 <!-- f --> 0.5 0.3 0.2</TABLE></DEFINITION>
</NETWORK></BIF>
"#;

pub const HUGIN: &str = r#"net { node_size = (80 40); }
node a { label = "A {first}"; states = ("t" "f"); }
discrete node b { states = ("x" "y" "z"); } % the child
potential (a) { data = (0.25 0.75); }
potential (b | a) { data = ((0.1 0.2 0.7) (0.5 0.3 0.2)); }
"#;

pub const XDSL: &str = r#"<?xml version="1.0"?>
<smile version="1.0" id="n"><nodes>
<cpt id="a"><state id="t"/><state id="f"/><probabilities>0.25 0.75</probabilities></cpt>
<cpt id="b"><state id="x"/><state id="y"/><state id="z"/><parents>a</parents>
<probabilities>0.1 0.2 0.7 0.5 0.3 0.2</probabilities></cpt>
</nodes></smile>
"#;

#[test]
fn each_format_gives_the_network_that_bif_gives() {
    for (text, format) in [(XMLBIF, Format::XmlBif), (HUGIN, Format::Hugin), (XDSL, Format::Xdsl)] {
        let file = read(text);
        assert_eq!((file.format, labels(&file)), (format, vec!["a".into(), "b".into()]));
        assert_eq!((dump(&file.content), file.warnings), (dump(&read(BIF).content), vec![]));
    }
}

#[test]
fn faults_are_named_with_their_lines() {
    for (text, old, new, place, cause) in [
        (XMLBIF, "0.5 0.3 0.2", "0.5 0.3", "in:6", "6"),
        (XMLBIF, "<GIVEN>a", "<GIVEN>c", "in:6", "`c`"),
        (XMLBIF, "nature", "decision", "in:3", "decision"),
        (XMLBIF, "0.25", "-0.25", "in:5", "-0.25"),
        (XMLBIF, "</FOR><TABLE>0.25 0.75", "</FOR><GIVEN>b</GIVEN><TABLE>1 0 1 0 1 0", "in:", "cycle"),
        (HUGIN, "0.5 0.3 0.2", "0.5 0.3", "in:5", "6"),
        (HUGIN, "discrete node", "continuous node", "in:3", "continuous"),
        (HUGIN, "(b | a)", "(b | c)", "in:5", "`c`"),
        (XDSL, "0.5 0.3 0.2", "0.5 0.3", "in:", "6"),
        (XDSL, "<parents>a", "<parents>c", "in:4", "`c`"),
        (XDSL, "</nodes>", "<utility id=\"u\"/></nodes>", "in:6", "utility"),
    ] {
        let message =
            read_model_from(text.replace(old, new).as_bytes(), "in", None).expect_err(new).to_string();
        assert!(message.starts_with(place) && message.contains(cause), "{new}: {message}");
    }
}

#[test]
fn no_cut_goes_unnoticed() {
    for (text, format) in [(XMLBIF, Format::XmlBif), (HUGIN, Format::Hugin), (XDSL, Format::Xdsl)] {
        // Hugin's first blocks are a network in their own right, but one without its potentials.
        for len in 0..text.trim_end().len() {
            let outcome = read_model_from(&text.as_bytes()[..len], "in", Some(format));
            assert!(outcome.is_err(), "{}", &text[..len]);
        }
    }
}

#[test]
fn a_deterministic_node_is_a_table_of_zeros_and_ones() {
    let resulting = XDSL.replace("<cpt id=\"b\">", "<deterministic id=\"b\">").replace(
        "<probabilities>0.1 0.2 0.7 0.5 0.3 0.2</probabilities></cpt>",
        "<resultingstates>z x</resultingstates></deterministic>",
    );
    let table = XDSL.replace("0.1 0.2 0.7 0.5 0.3 0.2", "0 0 1 1 0 0");
    assert_eq!(dump(&read(resulting).content), dump(&read(table).content));
}

#[test]
fn pyagrums_xdsl_has_its_parents_in_the_other_order() {
    let child = |parents: &str, app: &str| {
        let node = "<cpt id='c'><state id='t'/><state id='f'/><probabilities>1 0 1 0 0 1 0 1 0 1 1 0</probabilities>";
        let end = format!(
            "<parents>{parents}</parents></cpt></nodes><extensions><genie app='{app}'/></extensions>"
        );
        read(XDSL.replace("</nodes>", &format!("{node}{end}")))
    };
    let (genies, pyagrums) = (child("a b", "GeNIe 4.1"), child("b a", "aGrUM 3.3.1"));
    assert_eq!(dump(&pyagrums.content), dump(&genies.content));
    assert!(genies.warnings.is_empty() && pyagrums.warnings[0].contains("give --format xdsl"));
}

#[test]
fn logarithms_are_read_by_the_files_name_or_on_request() {
    let (logs, plain) = ("MARKOV 1 3 1 1 0 3 0 -inf 0", read("MARKOV 1 3 1 1 0 3 1 0 1"));
    for (name, format) in [("m.LG", None), ("m.lg.gz", None), ("in", Some(Format::UaiLog))] {
        assert_eq!(
            dump(&read_model_from(logs.as_bytes(), name, format).unwrap().content),
            dump(&plain.content)
        );
    }
    assert_refused("MARKOV 1 2 1 1 0 2 -1 -2", "in:1", "uai-log");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn written_networks_read_back(network in networks()) {
        let domains = Vec::from_iter(network.iter().map(|variable| variable.0));
        let mut graph = foresample::FactorGraph::new(&domains).unwrap();
        let mut normalised = graph.clone();
        let [mut xmlbif, mut hugin, mut potentials, mut xdsl] = [const { String::new() }; 4];
        for (child, (domain, parents, numbers)) in network.iter().enumerate() {
            let scope = [parents, &[child][..]].concat();
            let table = &numbers[..graph.table_len(&scope).unwrap()];
            graph.add_factor(&scope, table).unwrap();
            let rows = table.chunks(*domain).flat_map(|row| {
                let sum: f64 = row.iter().sum();
                row.iter().map(move |count| if sum > 0.0 && (sum - 1.0).abs() > 0.02 { count / sum } else { *count })
            });
            normalised.add_factor(&scope, &Vec::from_iter(rows)).unwrap();
            let states = |open: &str, close: &str| joined((0..*domain).map(|at| format!("{open}s{at}{close}")), " ");
            let given = |open: &str, close: &str| joined(parents.iter().map(|at| format!("{open}v{at}{close}")), " ");
            let table = joined(table, " ");
            xmlbif += &format!(
                "<VARIABLE><NAME>v{child}</NAME>{}</VARIABLE><DEFINITION><FOR>v{child}</FOR>{}<TABLE>{table}</TABLE></DEFINITION>\n",
                states("<OUTCOME>", "</OUTCOME>"),
                given("<GIVEN>", "</GIVEN>"),
            );
            hugin += &format!("node v{child} {{ states = ({}); }}\n", states("\"", "\""));
            potentials += &format!("potential (v{child} | {}) {{ data = ({table}); }}\n", given("", ""));
            xdsl += &format!(
                "<cpt id='v{child}'>{}<parents>{}</parents><probabilities>{table}</probabilities></cpt>\n",
                states("<state id='", "'/>"),
                given("", ""),
            );
        }
        for (text, wanted) in [
            (format!("<BIF><NETWORK>{xmlbif}</NETWORK></BIF>"), &graph),
            (format!("net {{}}\n{hugin}{potentials}"), &normalised),
            (format!("<smile><nodes>{xdsl}</nodes></smile>"), &graph),
        ] {
            prop_assert_eq!(dump(&factors(&read(text))), dump(wanted));
        }
    }
}

#[test]
fn the_malformed_comments_of_pyagrum_are_passed_over() {
    let text = include_str!("../fixtures/files/pyagrum221.bifxml");
    let (file, well_formed) = (read(text), read(text.replace("<!- ", "<!-- ").replace("y->", "y-->")));
    assert_eq!(crate::labels(&file), ["a", "c", "b", "d"]);
    assert_eq!(crate::dump(&file.content), crate::dump(&well_formed.content));
}

#[test]
fn what_a_potential_of_hugin_s_holds_beside_its_table_is_named() {
    let expression = HUGIN.replace("data = (0.25 0.75)", "model_data = (Binomial (1, 0.75))");
    assert_refused(expression, "in:4", "`a` is given by expressions");
    let learnt = read(HUGIN.replace("0.75);", "0.75); experience = (12);"));
    assert!(learnt.notices[0].starts_with("in:4: the tables of `experience`"));
}
