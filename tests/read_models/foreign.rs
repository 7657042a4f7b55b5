//! Formats that have no reader.

use foresample::io::{Format, read_model_from};

use crate::read;

#[test]
fn each_is_refused_by_name() {
    for (bytes, name) in [
        (&b"NAME small\nROWS\n N COST\nCOLUMNS\n X COST 1\nENDATA\n"[..], "MPS"),
        (b"QPLIB_0001\nQBN\nminimize\n2\n1\n2 1 -1\n", "QPLIB"),
        (b"DIMODBQM\x02\x00\x10\x00\x00\x00{}", "dimod"),
        (b"1\n\n2\n0 1\n2 2\n2\n0 1.5\n3 2\n", "libDAI"),
        (b"11\np edge 3 2\n\x00\x80\x40", "binary"),
        (b"net Wet\n{\n node A\n {\n  TYPE = CPT;\n };\n};\n", "GeNIe"),
        (include_bytes!("../fixtures/files/multiline.adjlist"), "multiline adjacency list"),
        (b"NAME: two\nDIMENSION : 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n", "TSPLIB"),
        (b"r_5\n5\n1 2 3 4 5\n1 2 3 4\n1 2 3\n1 2\n1\n\n0\n9\n1 2 3 4 5\n", "knapsack"),
        (b"max: 3x + 2y;\nc1: x + y <= 4;\nint x, y;\n", "lp_solve"),
        (b"(set-logic QF_LIA)\n(declare-const x Int)\n", "SMT-LIB"),
        (format!("5\n{}", "0 1 2 3 4\n".repeat(10)).as_bytes(), "QAPLIB"),
        (b">>graph6<<Dhc\n", "graph6"),
        (b"LEDA.GRAPH\nvoid\nvoid\n-2\n", "LEDA"),
        (b"p pcnf 2 1 1\nvp 1 0\n1 2 0\n", "projected"),
        (b"p knf 2 1\nk 2 1 2 0\n", "cardinality"),
        (b"p dnf 2 1\n1 2 0\n", "DNF"),
        (b"\x89HDF\r\n\x1a\n\0", "HDF5"),
        (b"\x80\x04\x95\x02\0", "pickle"),
    ] {
        let message = read_model_from(bytes, "in", None).expect_err(name).to_string();
        assert!(message.contains(name), "{message}");
    }
}

#[test]
fn an_edge_list_may_hold_their_words() {
    assert_eq!(read("min max\nmax rows\nrows n\n").format, Format::EdgeList);
    assert_eq!(read("0 1 {}\n1 2 {}\n").format, Format::EdgeList);
    assert!(read_model_from(&b"a b\n"[..], "graph.lp", Some(Format::EdgeList)).is_ok());
}
