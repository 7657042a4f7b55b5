//! LP files.

use std::ops::RangeInclusive;

use foresample::Constrained;
use foresample::io::{Content, Format, ModelFile, read_model, read_model_from};
use proptest::prelude::*;
use proptest::sample::select;

use crate::properties::joined;
use crate::saving::seeded;
use crate::{assert_names_cause, assert_refused, data, dump, labels, read};

pub const INF: f64 = f64::INFINITY;
/// Its rows are named in capitals, so that it means the same in upper case.
pub const LP: &str = "\\ A comment\nMaximize\n obj: 3 x - 2.5 y + [ 4 x * y - y ^ 2 ] / 2 + 1\nSubject To\n A: x + y <= 4\n \
                      B: -1 <= x - y <= 2\nBounds\n -2 <= y <= 5\nBinary\n x\nGeneral\n y\nEnd\n";

pub type Row<'a> = (&'a str, &'a [(usize, f64)], RangeInclusive<f64>);

/// Integer variables within `bounds`, under `rows`.
pub fn problem(bounds: &[RangeInclusive<i32>], linear: &[(usize, f64)], rows: &[Row]) -> Constrained {
    let mut model = Constrained::integers(bounds).unwrap();
    for &(variable, weight) in linear {
        model.add_linear(variable, weight).unwrap();
    }
    for (name, terms, range) in rows {
        model.add_row(name, terms.iter().copied(), range.clone()).unwrap();
    }
    model
}

#[track_caller]
pub fn assert_states(file: &ModelFile, model: &Constrained) {
    let Content::Constrained(found) = &file.content else { panic!("{} has no constraints", file.format) };
    let unsigned_zeros = |model| dump(model).replace("-0.0,", "0.0,").replace("-0.0)", "0.0)");
    assert_eq!(unsigned_zeros(found), unsigned_zeros(model));
    assert_eq!((&file.warnings, &file.notices), (&vec![], &vec![]));
}

/// A file with these `rows` over the binary `x` and `y`. The first row is on line 4.
fn with_rows(rows: &str) -> String {
    format!("Minimize\n x + y\nSubject To\n{rows}\nBinary\n x y\nEnd\n")
}

#[test]
fn the_sense_the_offset_the_products_and_the_ranges_are_kept() {
    let rows: [Row; 2] =
        [("A", &[(0, 1.0), (1, 1.0)], -INF..=4.0), ("B", &[(0, 1.0), (1, -1.0)], -1.0..=2.0)];
    let mut model = problem(&[0..=1, -2..=5], &[(0, 3.0), (1, -2.5)], &rows);
    model
        .maximize()
        .add_offset(1.0)
        .unwrap()
        .add_quadratic(0, 1, 2.0)
        .unwrap()
        .add_quadratic(1, 1, -0.5)
        .unwrap();
    let file = read(LP);
    assert_states(&file, &model);
    assert_eq!((file.format, labels(&file)), (Format::Lp, vec!["x".into(), "y".into()]));

    let typed =
        "MAX 3x-2.5y-[-2x*y+.5y^2]+1\nst A:x+y=<4 B:2>=x-y>=-1\nbound\ny<=5\ny>=-2\nbin x\ngen y\nend";
    assert_states(&read(typed), &model);
    let wrapped = LP.replace(" + ", " \\ wrapped\n + ").replace(": ", ":\n").replace("] / 2", "\n]/2");
    assert_states(&read(wrapped), &model);
}

#[test]
fn dimods_files_may_lack_an_objective_and_rely_on_rows_for_bounds() {
    let text = "\n\nSubject To \n a: + 1 p + 1 j  = 4.0\n b:  <= 1.0\n\nBounds\n 0.0 <= j <= 9007199254740991.0\n\nBinary\n p\n\
                General\n j\nEnd";
    let rows: [Row; 2] = [("a", &[(0, 1.0), (1, 1.0)], 4.0..=4.0), ("b", &[], -INF..=1.0)];
    assert_states(&read(text), &problem(&[0..=1, 3..=4], &[], &rows));
}

#[test]
fn pulps_dummy_is_a_constant_and_its_variables_may_be_keywords() {
    let text = "\\* name *\\\nMinimize\nOBJ: __dummy\nSubject To\n_C1: bin + end + f(1,2) <= 3\n_dummy: __dummy = 0\nBounds\n \
                __dummy = 0\n 0 <= end\nGenerals\nend\nf(1,2)\nBinaries\nbin\nEnd\n";
    let rows: [Row; 2] = [("_C1", &[(0, 1.0), (1, 1.0), (2, 1.0)], -INF..=3.0), ("_dummy", &[], 0.0..=0.0)];
    assert_states(&read(text), &problem(&[0..=1, 0..=3, 0..=3], &[], &rows));
    assert_eq!(labels(&read(text)), ["bin", "end", "f(1,2)"]);
    let fixed_by_its_row = text.replace("Bounds\n __dummy = 0", "Bounds");
    assert_eq!(dump(&read(fixed_by_its_row).content), dump(&read(text).content));
}

#[test]
fn gurobis_constant_ranges_lazy_rows_and_names_are_read() {
    let text = "\\ Model m\nMinimize\n  3 x[0,-1] + 7 Constant + [ - 2 i-1 ^2 + 4 2y * Constant\n ] / 2 \nSubject To\n \
                a-b: x[0,-1] + i-1 + Rga-b = 3\n st: <= 4\nLazy Constraints 2\n R4: 2y + i-1 <= 4\nBounds\n x[0,-1] = 1\n \
                -5 <= i-1 <= 5\n Rga-b <= 2\n Constant = 1\nBinaries\n x[0,-1] 2y\nGenerals\n i-1\nEnd\n";
    let rows: [Row; 3] = [
        ("a-b", &[(0, 1.0), (1, 1.0)], 1.0..=3.0),
        ("st", &[], -INF..=4.0),
        ("R4", &[(1, 1.0), (2, 1.0)], -INF..=4.0),
    ];
    let mut model = problem(&[1..=1, -5..=5, 0..=1], &[(0, 3.0), (2, 2.0)], &rows);
    model.add_offset(7.0).unwrap().add_quadratic(1, 1, -1.0).unwrap();
    assert_states(&read(text), &model);
    assert_eq!(labels(&read(text)), ["x[0,-1]", "i-1", "2y"]);
}

#[test]
fn every_form_of_a_bound_is_read() {
    for (bounds, range) in [
        ("", 0..=9),
        ("n <= 4.5", 0..=4),
        ("n >= -2", -2..=9),
        ("-2 <= n", -2..=9),
        ("4 >= n >= 1", 1..=4),
        ("n = 3", 3..=3),
        ("n Free", -9..=9),
        ("-inf <= n <= +Infinity", -9..=9),
        ("n >= -1e+30\nn < 2", -9..=2),
    ] {
        let text = format!("Minimize\nSubject To\n -9 <= n <= 9\nBounds\n{bounds}\nGeneral\n n\nSemi\nEnd");
        assert_states(&read(text), &problem(&[range], &[], &[("row 1", &[(0, 1.0)], -9.0..=9.0)]));
    }
}

#[test]
fn a_fixed_continuous_variable_moves_to_the_right_side_with_a_notice() {
    let mut file = read(with_rows("c: x + 2 rate + 1 <= 4\nBounds\n rate = 1.25"));
    assert!(file.notices.remove(0).starts_with("in:4: the results leave out 1 continuous variable"));
    assert_states(&file, &problem(&[0..=1, 0..=1], &[(0, 1.0), (1, 1.0)], &[("c", &[(0, 1.0)], -INF..=0.5)]));
}

#[test]
fn what_no_model_can_hold_is_refused_by_name() {
    for (rows, place, cause) in [
        ("c: x + z <= 1", "in:4", "`z` is continuous"),
        ("c: x + Rgc = 1\nd: Rgc + y = 1", "in:4", "`Rgc` is continuous"),
        ("c: x + n >= 1\nGeneral\n n", "in:4", "`n` has no upper bound"),
        ("Bounds\n 2 <= x", "in:2", "`x` has no integer"),
        ("Bounds\n n <= 99999\nGeneral\n n", "in:5", "at most 16384 values"),
        ("q: [ x * y ] <= 0", "in:4", "`q` is a quadratic constraint"),
        ("i: x = 1 -> y <= 0", "in:4", "`i` is an indicator constraint"),
        ("Semi-Continuous\n s", "in:5", "semi-continuous"),
        ("SOS\n s0: S1 :: x:1 y:2", "in:5", "an SOS constraint"),
        ("General Constraints\n g: x = MAX ( y )", "in:5", "a general constraint"),
        ("PWLObj\n x: (0, 1) (1, 0)", "in:5", "piecewise-linear"),
    ] {
        assert_refused(with_rows(rows), place, cause);
    }
    assert_refused(
        "Minimize multi-objectives\n a: Priority=0\n x\nBinary\n x\nEnd",
        "in:1",
        "several objectives",
    );
    assert_refused("Minimize\n a: x\n b: - x\nBinary\n x\nEnd", "in:3", "several objectives");
    assert_refused("Minimize\n [ x * x * x ] / 2\nBinary\n x\nEnd", "in:2", "more than two factors");
    assert_refused("Minimize\n 3\nEnd", "in", "no binary or integer variable");
}

#[test]
fn a_slip_is_refused_with_its_line() {
    for (rows, place, cause) in [
        ("c: x y <= 1", "in:4", "but found `y`"),
        ("c: x + y\nd: x >= 1", "in:5", "but found `d`"),
        ("c: x <= y", "in:4", "a number on the right side"),
        ("c: x <= 1 - y\n x >= 0", "in:4", "the right side of a constraint is one number"),
        ("c: 1 <= x + y >= 0", "in:4", "on both sides"),
        ("c: 2 <= x + y <= 1", "in:4", "no such number"),
        ("c: 1e999 x <= 1", "in:4", "`1e999`"),
        ("c: 2,5 x <= 1", "in:4", "but found `x`"),
        ("c: x + <= 1", "in:4", "expected a variable"),
        ("Bounds\n x + y <= 1", "in:5", "`free`"),
        ("Bounds\n x <= 1 y", "in:5", "the end of the line"),
        ("General\n x <= 1", "in:5", "the name of a variable"),
    ] {
        assert_refused(with_rows(rows), place, cause);
    }
    assert_refused(LP.replace("/ 2", "/ 4"), "in:3", "expected 2");
    assert_refused(LP.replace("^ 2", "^ 3"), "in:3", "the power 2");
    assert_refused(format!("{LP}C: x >= 1"), "in:14", "after `End`");
    let misspelt = LP.replace("Maximize", "Maximze");
    assert_names_cause(
        read_model_from(misspelt.as_bytes(), "a.lp", None).unwrap_err(),
        "a.lp:2",
        "`Maximize`",
    );
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    for len in 0..LP.trim_end().len() {
        assert!(read_model_from(&LP.as_bytes()[..len], "cut.lp", None).is_err(), "{len}");
    }
}

#[test]
fn published_files_have_their_variables() {
    let Some(folder) = data::path("constrained") else { return };
    for (name, variables) in [
        ("mknapcb1_0.lp", 100),
        ("gap12_0.lp", 600),
        ("ms_03_050_002.lp.xz", 23),
        ("bqp_a010_t10_orig_b004_l0.0001.lp.xz", 710),
    ] {
        let file = read_model(folder.join(name), None).unwrap();
        assert_eq!((file.labels.len(), file.warnings, file.notices), (variables, vec![], vec![]), "{name}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn written_programs_read_back(
        names in select(&[["a", "b", "c"], ["x[0]", "x[1,2]", "e1"], ["max", "st", "bounds"], ["x$1#@a", "E", "free"]][..]),
        bounds in prop::collection::vec((-9..9, 0..9), 3),
        weights in prop::collection::vec(-1e6..1e6f64, 4),
        products in prop::collection::vec((0..3usize, 0..3usize, -1e-6..1e-6f64), 0..4),
        rows in prop::collection::vec((prop::collection::vec((0..3usize, -9.0..9.0f64), 0..5), 0..4usize, -9.0..9.0f64), 0..4),
        gap in select(&[" ", "\t ", "\n ", " \\ a comment\n "][..]),
    ) {
        let ranges = Vec::from_iter(bounds.iter().map(|&(low, width)| low..=low + width));
        let linear = Vec::from_iter(weights.iter().copied().enumerate().take(3));
        let mut model = problem(&ranges, &linear, &[]);
        model.add_offset(weights[3]).unwrap();
        let sum = |terms: &[(usize, f64)]| joined(terms.iter().map(|&(at, by)| format!("{by:+e} {}{gap}", names[at])), "");
        let mut text = format!("Minimize\n obj: {}{:+} + [ ", sum(&linear), weights[3]);
        for (u, v, weight) in products {
            model.add_quadratic(u, v, weight).unwrap();
            let second = if u == v { "^2".into() } else { format!(" * {}", names[v]) };
            text += &format!("{:+} {}{second}{gap}", 2.0 * weight, names[u]);
        }
        text += "]/2\nSubject To\n";
        for (number, (terms, form, limit)) in rows.into_iter().enumerate() {
            let (before, relation, range) = match form {
                0 => ("", "<=", -INF..=limit),
                1 => ("", ">=", limit..=INF),
                2 if !terms.is_empty() => ("-10 <= ", "<=", -10.0..=limit),
                _ => ("", "=", limit..=limit),
            };
            text += &format!(" r{number}:{gap}{before}{}{relation} {limit}\n", sum(&terms));
            model.add_row(&format!("r{number}"), terms, range).unwrap();
        }
        text += "Bounds\n";
        for (name, range) in names.iter().zip(&ranges) {
            text += &format!(" {} <= {name} <= {}\n", range.start(), range.end());
        }
        let file = read(text + &format!("General\n {}\nEnd\n", names.join(gap)));
        assert_states(&file, &model);
        prop_assert_eq!(labels(&file), names);
    }
}
