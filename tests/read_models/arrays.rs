//! Pairwise models in NumPy's archives.

use foresample::io::{Content, read_model_from};
use proptest::prelude::*;
use zip::CompressionMethod::{Deflated, Stored};

use crate::npz::{floats, npy, npz};
use crate::saving::{edits, mutate, seeded};
use crate::{assert_refused, dump, energy, labels, read};

type Arrays = Vec<(&'static str, Vec<u8>)>;

/// A path of three variables, whose second edge points backwards.
fn path() -> Arrays {
    vec![
        ("unary", floats("3, 2", [0.0, 1.0, 0.0, 2.0, 0.0, 4.0])),
        ("edges", npy("|i1", false, "2, 2", &[0, 1, 2, 1])),
        ("tables", floats("2, 2", [0.0, 8.0, 16.0, 0.0])),
    ]
}

fn with(name: &'static str, array: Vec<u8>) -> Vec<u8> {
    let mut arrays = path();
    arrays.retain(|&(other, _)| other != name);
    arrays.push((name, array));
    npz(&arrays, Stored)
}

#[test]
fn every_way_to_save_the_arrays_gives_the_same_model() {
    let singles = [0f32, 16.0, 8.0, 0.0].map(f32::to_be_bytes).concat();
    for bytes in [
        npz(&path(), Stored),
        npz(&path(), Deflated),
        with("tables", npy(">f4", true, "2, 2", &singles)),
        with("tables", floats("2, 2, 2", [0.0, 8.0, 16.0, 0.0].repeat(2))),
        with("edges", npy("|u1", true, "2, 2", &[0, 2, 1, 1])),
        with("edges", floats("2, 2", [0.0, 1.0, 2.0, 1.0])),
    ] {
        let file = read(bytes);
        assert_eq!([[0, 1, 0], [1, 0, 0], [0, 0, 1]].map(|state| energy(&file, &state)), [18.0, 17.0, 20.0]);
        assert_eq!((labels(&file), file.warnings), (vec!["0".into(), "1".into(), "2".into()], vec![]));
    }
}

#[test]
fn labels_name_the_variables_and_other_arrays_give_a_warning() {
    let letters = ['a', 'b', 'é'].map(|letter| u32::from(letter).to_le_bytes()).concat();
    assert_eq!(labels(&read(with("labels", npy("<U1", false, "3,", &letters)))), ["a", "b", "é"]);
    assert_eq!(labels(&read(with("labels", npy("|i1", false, "3,", &[7, 5, 9])))), ["7", "5", "9"]);
    assert_eq!(read(with("picture", floats("1,", [0.0]))).warnings, ["in: the model does not use picture"]);
}

#[test]
fn a_dense_tensor_warns_of_tables_that_are_left_out() {
    let dense = |lower: [f64; 4]| {
        let tables = floats("2, 2, 2, 2", [[0.0; 4], [1.0, 2.0, 3.0, 4.0], lower, [0.0; 4]].concat());
        read(npz(&[("unary", floats("2, 2", [0.0; 4])), ("tables", tables)], Stored))
    };
    for (lower, warnings) in [([0.0; 4], 0), ([1.0, 3.0, 2.0, 4.0], 0), ([1.0, 2.0, 3.0, 4.0], 1)] {
        assert_eq!((energy(&dense(lower), &[0, 1]), dense(lower).warnings.len()), (2.0, warnings));
    }
}

#[test]
fn an_error_names_the_array_and_the_place() {
    for (name, array, cause) in [
        ("unary", floats("3, 2", [0.0, 0.0, 0.0, f64::NAN, 0.0, 0.0]), "unary[1, 1] is NaN"),
        ("unary", floats("6,", [0.0; 6]), "unary has the shape (6)"),
        ("unary", floats("3, 2", [0.0; 5]), "unary: "),
        ("unary", floats("99999999999, 99999999999", [0.0]), "unary: "),
        ("edges", floats("2, 2", [0.0, 1.0, 3.0, 1.0]), "edges[1, 0] is 3"),
        ("edges", floats("2, 2", [0.0, 1.5, 2.0, 1.0]), "edges[0, 1] is 1.5"),
        ("edges", floats("2, 2", [0.0, 1.0, 1.0, 1.0]), "edges[1] joins variable 1 to itself"),
        ("tables", floats("3, 2, 2", [0.0; 12]), "tables has the shape (3, 2, 2)"),
        ("tables", floats("2, 2", [0.0, 0.0, f64::NEG_INFINITY, 0.0]), "tables[1, 0] is -inf"),
        ("tables", npy("<c16", false, "2, 2", &[0; 64]), "tables: "),
        ("labels", npy("|i1", false, "3,", &[7, 5, 7]), "labels: entries 0 and 2"),
        ("labels", npy("|i1", false, "2,", &[7, 5]), "labels: it must list 3"),
    ] {
        assert_refused(with(name, array), "in", cause);
    }
    assert_refused(npz(&path()[..2], Stored), "in", "holds unary, edges, but");
    assert_refused(&npz(&path(), Stored)[..300], "in", "truncated or damaged");
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_archive_is_refused_or_keeps_its_energies(edits in edits(), is_packed in any::<bool>()) {
        let whole = npz(&path(), if is_packed { Deflated } else { Stored });
        if let Ok(file) = read_model_from(&mutate(whole.clone(), edits)[..], "in", None)
            && matches!(file.content, Content::Pairwise(_))
        {
            prop_assert_eq!(dump(&file.content), dump(&read(whole).content));
        }
    }

    #[test]
    fn a_damaged_array_is_refused_or_gives_a_model(edits in edits(), which in 0..3usize) {
        let (name, array) = path().swap_remove(which);
        match read_model_from(&with(name, mutate(array, edits))[..], "in", None) {
            Ok(file) => prop_assert!(!energy(&file, &vec![0; labels(&file).len()]).is_nan()),
            Err(error) => prop_assert!(error.to_string().starts_with("in: "), "{}", error),
        }
    }
}
