//! The ACI language and its evaluator, on directories in memory.
#![cfg(test)]

mod agreement;
mod audits;
mod explanations;
mod model;
mod reference;
mod rules;
mod syntax;
mod world;

fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
