//! Protocols read alike however they are saved, and damage never panics.

use foresample::Error;
use foresample::internals::read_protocol;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::saving::{edits, mutate, savings, seeded};

const PROTOCOL: &str = "time temperature field\n0 2.5 -1\n1.5 0 0.25\n";

#[test]
fn a_protocol_survives_every_way_of_saving() {
    for (way, bytes) in savings(PROTOCOL) {
        let rows =
            read_protocol(&bytes[..], "in", &mut Vec::new()).unwrap_or_else(|error| panic!("{way}: {error}"));
        let rows = Vec::from_iter(rows.iter().map(|row| (row.time, row.beta, row.field)));
        assert_eq!(rows, [(0.0, Some(0.4), Some(-1.0)), (1.5, Some(f64::INFINITY), Some(0.25))], "{way}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_damaged_protocol_has_rising_times_or_gives_a_parse_error(way: Index, edits in edits()) {
        match read_protocol(&mutate(way.get(&savings(PROTOCOL)).1.clone(), edits)[..], "in", &mut Vec::new()) {
            Ok(rows) => prop_assert!(!rows.is_empty() && rows.is_sorted_by(|a, b| a.time < b.time)),
            Err(error) => prop_assert!(matches!(error, Error::Parse { .. }), "{}", error),
        }
    }
}
