//! `cn=monitor` is stored bare, to hold ACIs. A read of it gets a snapshot of its own with the figures written in, so
//! filters and access control need no special case, and other reads pay nothing.

use std::num::NonZero;
use std::thread::available_parallelism;

use alder_model::LdapError;
use alder_model::matching::time;
use jiff::Timestamp;
use rustix::process::{Resource, getrlimit};

use super::{ACTIVITY, MONITOR};
use crate::{Snapshot, State, Write, own_origin};

/// Every search asks this of its base, so a quick look comes before the parser.
pub fn is_named_by(name: &str, state: State) -> bool {
    let end = name.trim_end().as_bytes().last_chunk::<7>();
    end.is_some_and(|end| end.eq_ignore_ascii_case(b"monitor"))
        && state.parse_dn(name).is_ok_and(|dn| dn.key() == MONITOR)
}

impl Snapshot {
    pub(crate) fn with_figures(&self) -> Result<Self, LdapError> {
        Ok(self.write(own_origin("monitor"), fill_in)?.0)
    }
}

fn fill_in(write: &mut Write) -> Result<(), LdapError> {
    let Some(entry) = write.state().data.find_key(MONITOR).cloned() else { return Ok(()) };
    let (schema, figures) = (write.schema(), ACTIVITY.figures());
    let mut editor = entry.edit(&schema);
    for (name, value) in [
        ("version", concat!("Alder/", env!("CARGO_PKG_VERSION")).to_owned()),
        ("threads", available_parallelism().map_or(1, NonZero::get).to_string()),
        ("currentConnections", figures.connections.to_string()),
        ("totalConnections", figures.total_connections.to_string()),
        ("dTableSize", getrlimit(Resource::Nofile).current.unwrap_or(i32::MAX as u64).to_string()),
        ("opsInitiated", figures.begun.to_string()),
        ("opsCompleted", figures.completed().to_string()),
        ("entriesSent", figures.entries_sent.to_string()),
        ("bytesSent", figures.bytes_sent.to_string()),
        ("currentTime", time::format(Timestamp::now())),
        ("startTime", time::format(figures.started)),
        ("nBackends", write.state().config().backends.len().to_string()),
    ] {
        editor.replace(&schema.describe(name)?, &[value]);
    }
    write.store_unstamped(entry.id, editor.finish())
}
