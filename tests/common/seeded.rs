//! The settings of every property test.

use proptest::test_runner::{Config, RngSeed};

/// Tries `cases` cases, which are the same on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
