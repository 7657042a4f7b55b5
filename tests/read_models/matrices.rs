//! Dense matrices, as text and as NumPy arrays.

use foresample::io::{Format, read_graph_from};
use proptest::prelude::*;

use crate::npz::npy;
use crate::properties::joined;
use crate::reading::edges;
use crate::saving::{edits, mutate, seeded};
use crate::{assert_refused, reading};

pub const MATRIX: &str = "0 1.5 0 -2\n1.5 0 3 0\n0 3 0 0\n-2 0 0 0\n";

#[test]
fn names_and_sizes_may_stand_around_a_matrix() {
    assert_eq!(edges(&reading::read(MATRIX)), "0-1:1.5 0-3:-2 1-2:3");
    assert_eq!(reading::read(format!("4\n{MATRIX}")).graph.edge_count(), 3);
    for text in [",a,b,c\na,0,1,0\nb,1,0,2\nc,0,2,0\n", "a b c\nc 0 2 0\na 0 1 0\nb 1 0 2\n"] {
        assert_eq!(edges(&reading::read(text)), "a-b b-c:2", "{text}");
    }
    for (text, expected) in [
        ("a,0,1,0\nb,1,0,2\nc,0,2,0\n", "a-b b-c:2"),
        ("10,20,30\n0,1,0\n1,0,2\n0,2,0\n", "10-20 20-30:2"),
        (",a,b,c\na,False,True,False\nb,True,False,True\nc,False,True,False\n", "a-b b-c"),
    ] {
        assert_eq!(edges(&reading::read(text)), expected);
    }
}

#[test]
fn a_bad_cell_does_not_turn_a_matrix_into_a_list() {
    let rows = "a,0,1,0,0,0\nb,1,0,2,0,0\nc,0,2,0,n/a,0\nd,0,0,0,0,1\ne,0,0,0,1,0\n";
    assert_refused(format!(",a,b,c,d,e\n{rows}"), "in:4", "`n/a`");
    assert_refused(joined(rows.lines().map(|row| &row[2..]), "\n"), "in:3", "`n/a`");
}

#[test]
fn arrays_of_every_plain_type_are_read() {
    let entries = [0i8, -3, -3, 0];
    for (kind, bytes) in [
        ("|i1", entries.map(i8::to_le_bytes).concat()),
        (">i2", entries.map(|entry| i16::from(entry).to_be_bytes()).concat()),
        ("<i8", entries.map(|entry| i64::from(entry).to_le_bytes()).concat()),
        ("<f4", entries.map(|entry| f32::from(entry).to_le_bytes()).concat()),
        (">f8", entries.map(|entry| f64::from(entry).to_be_bytes()).concat()),
    ] {
        assert_eq!(edges(&reading::read(npy(kind, false, "2, 2", &bytes))), "0-1:-3", "{kind}");
    }
    assert_eq!(edges(&reading::read(npy("|b1", true, "2, 2", &[0, 1, 1, 0]))), "0-1");
}

#[test]
fn other_arrays_are_refused() {
    assert_refused(npy("|i1", false, "2, 2", &[0; 3]), "in", "truncated");
    assert_refused(npy("|i1", false, "8,", &[0; 8]), "in", "square");
    assert_refused(npy("<c8", false, "1, 1", &[0; 8]), "in", "type");
    assert_refused(npy("<f8", false, "1, 1", &f64::NAN.to_le_bytes()), "in", "NaN");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn written_matrices_read_back(n in 2..7usize, weights in prop::collection::vec(-3..4i8, 36), is_fortran: bool) {
        let entry = |u: usize, v: usize| if u < v { weights[6 * u + v] } else { 0 };
        let pairs = (0..n).flat_map(|u| (0..n).map(move |v| (u, v)));
        let expected = pairs.clone().map(|(u, v)| (u, v, f64::from(entry(u, v)))).filter(|edge| edge.2 != 0.0);
        let text = joined((0..n).map(|u| joined((0..n).map(|v| entry(u, v)), ",")), "\n");
        let bytes = Vec::from_iter(pairs.map(|(u, v)| if is_fortran { entry(v, u) } else { entry(u, v) } as u8));
        for bytes in [text.into_bytes(), npy("|i1", is_fortran, &format!("{n}, {n}"), &bytes)] {
            let file = read_graph_from(&bytes[..], "in", Some(Format::Matrix)).unwrap();
            prop_assert!(file.graph.vertex_count() == n && file.graph.edges().eq(expected.clone()));
        }
    }

    #[test]
    fn a_mutated_array_is_read_or_gives_a_parse_error(edits in edits()) {
        if let Err(error) = read_graph_from(&mutate(npy("<i2", false, "2, 2", &[1; 8]), edits)[..], "in", None) {
            prop_assert!(matches!(error, foresample::Error::Parse { .. }), "{}", error);
        }
    }
}
