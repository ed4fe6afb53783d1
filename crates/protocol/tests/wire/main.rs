//! The wire format: frames built byte by byte, and agreement with `ldap3_proto` wherever that is right.
#![cfg(test)]

mod agreement;
mod client;
mod controls;
#[path = "../../../model/tests/filters/mod.rs"]
mod filters;
mod frames;
mod framing;
mod limits;
mod mutation;
mod requests;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(4511), failure_persistence: None, ..Config::default() }
}
