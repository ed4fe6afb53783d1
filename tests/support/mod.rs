//! Runs the real daemon on loopback, in a temporary folder, and talks to it.

pub mod ber;
pub mod browser;
mod client;
mod daemon;
mod follower;
pub mod http;
pub mod plugin;
mod process;
pub mod request;
pub mod tools;
mod wire;

use std::ops::Range;
use std::thread::sleep;
use std::time::{Duration, Instant};

pub use alder_model::ResultCode;
pub use client::{Client, Outcome};
pub use daemon::Daemon;
pub use process::{Finished, Process, Run, alder, behind, require_file, require_program, skip, wrapped};
pub use wire::{Response, Wire};

pub const SUFFIX: &str = "dc=example,dc=com";
pub const PEOPLE: &str = "ou=people,dc=example,dc=com";
pub const GROUPS: &str = "ou=groups,dc=example,dc=com";
pub const ROOT_DN: &str = "cn=Directory Manager";
/// The password of the root DN and of every person.
pub const PASSWORD: &str = "Secret-123";

/// The suffix, with [`PEOPLE`] and [`GROUPS`] below it.
pub const BASE_LDIF: &str = "\
dn: dc=example,dc=com
objectClass: domain
dc: example

dn: ou=people,dc=example,dc=com
objectClass: organizationalUnit
ou: people

dn: ou=groups,dc=example,dc=com
objectClass: organizationalUnit
ou: groups

";

/// How long anything may take before it counts as hung. No test measures speed.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `probe` yields a value, or gives up after [`PATIENCE`].
pub fn eventually<T>(mut probe: impl FnMut() -> Option<T>) -> Option<T> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let found = probe();
        if found.is_some() || Instant::now() > deadline {
            return found;
        }
        sleep(Duration::from_millis(10));
    }
}

/// Those of a random test, which has `rounds` unless the environment asks for a long run.
pub fn seeds(rounds: u64) -> Range<u64> {
    let setting = |name, default| match std::env::var(name) {
        Ok(text) => text.parse().unwrap_or_else(|_| panic!("{name} must be a number")),
        Err(_) => default,
    };
    let first = setting("ALDER_TEST_SEED", 1);
    first..first + setting("ALDER_TEST_ROUNDS", rounds)
}
