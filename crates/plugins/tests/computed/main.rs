//! Roles and Class of Service on data in memory, where thousands of entries and random histories are cheap.
#![cfg(test)]

mod cos;
mod directory;
mod roles;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
