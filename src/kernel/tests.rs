//! The judges against the rules' own thresholds.

use fearless_simd::{Level, dispatch};

use super::acceptance::{ByLogarithm, Rows, streams};
use super::noise::fill_along;
use super::{
    Acceptance, BATCH_ROWS, ByLogistic, ByPower, ByRung, ByTable, LANES, Room, Rounding, Row, Weight,
};
use crate::chain::{Rule, SweepKey, Uniform};
use crate::graph::Graph;
use crate::model::Fields;
use crate::random::unit;

const SLOPES: [f64; 12] =
    [0.0, 1e-40, 1e-7, 1e-4, 3e-3, 0.02, std::f64::consts::LN_2, 0.88, 3.0, 50.0, 1e40, f64::INFINITY];

/// Judges many steps of spins -1 in `field`, checks each sure lane for the extremes of the field and of the bits
/// after those that it may have `read`, and gives the share of unsure ones.
fn check<J: Acceptance>(read: u32, rule: Rule, slope: f64, field: i32, rounding: Rounding) -> f64 {
    const BATCHES: usize = 48;
    let (acceptance, key, mut unsure_lanes) =
        (J::new(rule, slope / rounding.size(), rounding), SweepKey::default(), 0);
    for start in (0..BATCHES).map(|batch| (batch * BATCH_ROWS * LANES) as u32) {
        let (mut cells, mut unsure, mut noise) =
            ([[0; LANES]; BATCH_ROWS], [0; BATCH_ROWS], [Row::default(); 2 * BATCH_ROWS]);
        let step = |row, lane| key.step(start + (LANES * row + lane) as u32);
        dispatch!(Level::new(), simd => {
            for (stream, rows) in streams::<J>(rule).zip(noise.chunks_mut(BATCH_ROWS)) {
                fill_along(simd, key, stream, start, rows);
            }
            let fields = &[J::Field::row(|_| field.into()); BATCH_ROWS];
            acceptance.decide(simd, rule, Rows { cells: &mut cells, fields, errors: &[rounding.error as i16; BATCH_ROWS], unsure: &mut unsure }, &noise, step);
        });
        unsure_lanes += unsure.iter().map(|lanes| lanes.count_ones()).sum::<u32>();
        let turns_below = |field: i32| {
            let ratio = if field == 0 { 0.0 } else { slope * f64::from(field) };
            if rule == Rule::Gibbs { 1.0 / (1.0 + (-ratio).exp()) } else { ratio.exp() }
        };
        let (surely, perhaps) = (turns_below(field - rounding.error), turns_below(field + rounding.error));
        for (row, lane) in (0..BATCH_ROWS).flat_map(|row| (0..LANES).map(move |lane| (row, lane))) {
            let first = step(row, lane).bits(Uniform::ACCEPT) & !(u64::MAX >> read);
            let holds = match (unsure[row] >> lane & 1, cells[row][lane]) {
                (1, value) => value == 0,
                (_, 1) => unit(first | u64::MAX >> read) < surely,
                _ => unit(first) > perhaps,
            };
            assert!(holds, "{rule:?}, slope {slope}, field {field}, top {}", first >> 48);
        }
    }
    f64::from(unsure_lanes) / (BATCHES * BATCH_ROWS * LANES) as f64
}

#[test]
fn a_sure_outcome_holds_for_every_number_with_its_top_bits() {
    let star = Graph::from_edges(128, (1..128).map(|leaf| (0, leaf))).unwrap();
    let mut rounding = Rounding::new(&star, &Fields::Uniform(0.0), Room::WIDE).unwrap().narrowed().unwrap();
    for (rule, slope) in
        [Rule::Flip, Rule::Gibbs].into_iter().flat_map(|rule| SLOPES.map(|slope| (rule, slope)))
    {
        for field in [-126, -16, -15, -4, -1, 0, 1, 4, 15, 16, 126] {
            (rounding.error, rounding.reach) = (0, 126);
            assert!(
                check::<ByTable>(32, rule, slope, field, rounding) < 2e-4,
                "{rule:?}, slope {slope}, field {field}"
            );
        }
        for (field, error) in
            [(-30_000, 9), (-2500, 0), (-300, 3), (-9, 0), (-1, 0), (0, 0), (2, 3), (700, 0), (30_000, 9)]
        {
            (rounding.error, rounding.reach) = (error, 30_000);
            let unsure = check::<ByLogarithm>(16, rule, slope, field, rounding)
                .max(check::<ByRung>(16, rule, slope, field, rounding))
                .max(if rule == Rule::Flip {
                    check::<ByPower>(16, rule, slope, field, rounding)
                } else {
                    check::<ByLogistic>(16, rule, slope, field, rounding)
                });
            assert!(unsure < 0.02 || field.abs() < 10, "{rule:?}, slope {slope}, field {field}: {unsure}");
        }
    }
}
