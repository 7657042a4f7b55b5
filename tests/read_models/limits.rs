//! Small files that claim to be huge.

use foresample::io::{Format, read_model_from};

use crate::npz::npy;
use crate::quadratic::BQM;
use crate::reading::{gzip, xz};
use crate::relatives::{HUGIN, XDSL, XMLBIF};
use crate::{assert_refused, read};

/// A variable with `parents` binary parents, whose table is all one default.
fn wide_network(parents: usize) -> String {
    let names = Vec::from_iter((0..=parents).map(|number| format!("v{number}")));
    let declare = |name| format!("variable {name} {{ type discrete [2] {{ a, b }}; }} ");
    format!(
        "{} probability ({}) {{ default 0.5 0.5; }}",
        String::from_iter(names.iter().map(declare)),
        names.join(",")
    )
}

#[test]
fn huge_claims_are_refused() {
    for n in ["1000000000", "1000000000000", "1e30"] {
        for text in [
            format!("{n} 1\n1 2 1\n"),
            format!("{n} 1\n1 1 1\n"),
            format!("p edge {n} 1\ne 1 2\n"),
            format!("p qubo 0 {n} 1 0\n0 0 1\n"),
            format!("p cnf {n} 1\n1 0\n"),
            format!("p wcnf {n} 1\n1 1 0\n"),
            format!("MARKOV {n} 2 2"),
            format!("MARKOV 1 {n} 0"),
            format!("variable a {{ type discrete [{n}] {{ a }}; }}"),
        ] {
            assert_refused(text, "in:1", "limit");
        }
        assert_refused(format!("MARKOV 1 2 {n} 1 0"), "in:1", "truncated");
        assert_refused(format!("MARKOV 1 2 1 {n} 0"), "in:1", "truncated");
    }
    assert_refused("MARKOV 3 9999 9999 9999 1 3 0 1 2", "in:1", "limit");
    assert_refused("MARKOV 2 16384 16384 1 2 0 1 268435456 1 1", "in:1", "truncated");
    assert_refused(format!("MARKOV 9999 {} 0", "16384 ".repeat(9999)), "in:1", "limit");
    for parents in [26, 40, 100] {
        assert_refused(wide_network(parents), "in:1", "limit");
    }
    for n in ["1000000000", "18446744073709551615"] {
        assert_refused(format!("min: +1 x{n};"), "in:1", "limit");
        assert_refused(format!("* #variable= {n} #constraint= 0\nmin: +1 x1;"), "in:1", "limit");
        assert_refused(format!("* #variable= 1 #constraint= {n}\nmin: +1 x1;"), "in:1", "truncated");
        assert_refused(format!("big 1 {n} 0 9\n{n}"), "in:2", "1 to 16384");
        assert_refused(format!("big 1 2 {n} 9\n2"), "in:1", "truncated");
        assert_refused(format!("big 1 2 1 9\n2\n{n} 0"), "in:3", "truncated");
        assert_refused(format!("big 1 2 1 9\n2\n1 0 0 {n}"), "in:3", "truncated");
    }
    assert_refused("big 3 9999 1 9\n9999 9999 9999\n3 0 1 2 0 0", "in:3", "limit");
    assert_refused("big 2 16384 1 9\n16384 16384\n2 0 1 0 0", "in:3", "limit");
    assert_refused(format!("big 9999 16384 0 9\n{}", "16384 ".repeat(9999)), "in:2", "limit");
    assert_refused("h 1000000000 0\n", "in:1", "limit");
    assert_refused("1\n1000000000 1\n1 1 1\n", "in:2", "limit");
    assert_refused("# ObjectiveOffset 1\n1000000000 1\n1 1 1\n", "in:2", "limit");
    let xor = format!("x {}0\n", String::from_iter((1..=24).map(|variable| format!("{variable} "))));
    assert_refused(format!("p cnf 24 999\n{}", xor.repeat(999)), "in:2", "limit");
    assert_refused(npy("<f8", false, "99999, 99999", &[0; 8]), "in", "truncated");
    assert_refused(xz("1 2\n".repeat(1 << 18)).repeat(4096), "in", "unpack it first");
    assert_refused(gzip("1 2\n".repeat(1 << 18)).repeat(4096), "in", "unpack it first");
}

#[test]
#[cfg(target_os = "linux")]
fn refusals_are_quick_and_fit_in_a_gigabyte() {
    let mut shell = std::process::Command::new("sh");
    shell.args([
        "-c",
        "ulimit -v 1000000 && ulimit -t 10 && exec \"$0\" --exact limits::huge_claims_are_refused",
    ]);
    let output = shell.arg(std::env::current_exe().unwrap()).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let nest = format!("{}{}", "[".repeat(100_000), "]".repeat(100_000));
    assert_refused(BQM.replace("\"x\"", &nest), "in:3", "limit of 32");
    assert_eq!(read(BQM.replace("{}", &nest)).labels.len(), 3);
    let elements = format!("{}{}", "<a>".repeat(100_000), "</a>".repeat(100_000));
    for text in
        [XMLBIF.replace("<NAME>n</NAME>", &elements), XDSL.replace("<nodes>", &format!("{elements}<nodes>"))]
    {
        assert_eq!(read(text).labels.len(), 2);
    }
    let hugin = HUGIN.replace("\"A {first}\"", &nest.replace('[', "(").replace(']', ")"));
    assert_eq!(read_model_from(hugin.as_bytes(), "in", Some(Format::Hugin)).unwrap().labels.len(), 2);
}

#[test]
fn entities_do_not_multiply() {
    let entity = |at: usize| format!("<!ENTITY e{at} \"{}\">", format!("&e{};", at - 1).repeat(10));
    let declared =
        format!("<!DOCTYPE BIF [<!ENTITY e0 \"x\">{}]><BIF", String::from_iter((1..12).map(entity)));
    let text = XMLBIF.replace("<BIF", &declared).replace(">n<", ">&e11;<");
    assert_refused(text, "in:2", "entities");
}

#[test]
fn a_long_chain_of_parents_does_not_overflow_the_stack() {
    let n = 20_000;
    let link = |at| {
        let parent = if at + 1 < n { format!("| v{}", at + 1) } else { String::new() };
        format!(
            "variable v{at} {{ type discrete [1] {{ a }}; }} probability (v{at} {parent}) {{ default 1; }}\n"
        )
    };
    assert_eq!(read(String::from_iter((0..n).map(link))).labels.len(), n);
}
