//! What a directory is made of: names, entries, the schema, filters and LDIF. Nothing here does I/O.

pub mod collections;
pub mod control;
pub mod definition;
pub mod dn;
pub mod entry;
pub mod filter;
pub mod ldif;
pub mod matching;
pub mod request;
mod result;
pub mod schema;

pub use dn::Dn;
pub use entry::{Attribute, Editor, Entry, Value};
pub use filter::{Filter, Predicate};
pub use request::{RawAttribute, RawEntry, Scope};
pub use result::{LdapError, PasswordFault, PasswordWarning, ResultCode};
pub use schema::{AttrId, AttrSet, AttributeType, Description, Schema};

/// Settings under which a property test tries the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
