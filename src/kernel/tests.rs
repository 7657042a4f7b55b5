//! The judge against the rules' own thresholds, over all top bits.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i8x32, i16x32, u8x32, u16x32};

use super::judge::{Judge, Noise, Verdict};
use super::{Quantum, Room};
use crate::chain::Rule;
use crate::graph::Graph;
use crate::model::Fields;
use crate::random::unit;

const SLOPES: [f64; 12] =
    [0.0, 1e-40, 1e-7, 1e-4, 3e-3, 0.02, std::f64::consts::LN_2, 0.88, 3.0, 50.0, 1e40, f64::INFINITY];

/// Whether spin -1 turns in `field`, for the least and the greatest number with these top bits.
fn outcomes(rule: Rule, slope: f64, field: f64, top: u16) -> [u8; 2] {
    let (first, ratio) = (u64::from(top) << 48, if field == 0.0 { 0.0 } else { slope * field });
    [first, first | u64::MAX >> 16]
        .map(unit)
        .map(|u| (ratio > if rule == Rule::Gibbs { u / (1.0 - u) } else { u }.ln()).into())
}

/// Checks every sure lane for every top, and gives the share of unsure ones.
fn check<S: Simd>(
    simd: S,
    (rule, slope, field, error): (Rule, f64, i16, i16),
    decide: impl Fn(u8x32<S>, Noise<S>) -> Verdict<S>,
) -> f64 {
    let mut unsure = 0;
    for first in (0..=u16::MAX).step_by(32) {
        let tops = u16x32::from_fn(simd, |lane| first + lane as u16);
        let verdict = decide(u8x32::splat(simd, 0), Noise { accept: tops, proposal: tops });
        unsure += verdict.unsure.to_bitmask().count_ones();
        // Outcomes are monotone in the top, so only where the verdict changes can one be wrong first.
        let state = |lane: usize| (verdict.unsure.test(lane), verdict.values[lane]);
        let is_edge = |&lane: &usize| {
            lane % 31 == 0 || state(lane) != state(lane - 1) || state(lane) != state(lane + 1)
        };
        for lane in (0..32).filter(is_edge).filter(|&lane| !state(lane).0) {
            for exact in [field - error, field + error] {
                let expected = outcomes(rule, slope, exact.into(), tops[lane]);
                assert_eq!(
                    expected, [verdict.values[lane]; 2],
                    "{rule:?}, slope {slope}, field {exact}, top {}",
                    tops[lane]
                );
            }
        }
    }
    f64::from(unsure) / 65536.0
}

#[test]
fn a_sure_verdict_holds_for_every_number_with_its_top_bits() {
    let star = Graph::from_edges(128, (1..128).map(|leaf| (0, leaf))).unwrap();
    let quantum = Quantum::new(&star, &Fields::Uniform(0.0), Room::WIDE).unwrap().narrowed().unwrap();
    for (rule, slope) in
        [Rule::Flip, Rule::Gibbs].into_iter().flat_map(|rule| SLOPES.map(|slope| (rule, slope)))
    {
        dispatch!(Level::new(), simd => {
            for field in [-127, -16, -15, -4, -1, 0, 1, 4, 15, 16, 127] {
                let judge = Judge::narrow(rule, slope, quantum);
                let unsure = check(simd, (rule, slope, field.into(), 0), |values, noise| {
                    judge.bytes(rule, i8x32::splat(simd, field), values, noise)
                });
                assert!(unsure < 0.02, "{rule:?}, slope {slope}, field {field}: {unsure}");
            }
            for (field, error) in [(-30_000, 9), (-2500, 0), (-300, 3), (-9, 0), (-1, 0), (0, 0), (2, 3), (700, 0), (30_000, 9)] {
                let judge = Judge::wide(slope, error.into());
                check(simd, (rule, slope, field, error), |values, noise| judge.words(rule, i16x32::splat(simd, field), values, noise));
            }
        });
    }
}
