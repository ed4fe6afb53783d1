//! The audit log: a line for each entry that a commit changed. It knows only commits, not how they came about.

use alder_directory::Snapshot;
use alder_directory::effect::{Effect, Value, Values};
use alder_storage::commit::Commit;
use serde::Serialize;

use crate::logging::{self, AUDIT};

/// Of the values that one change brings to an attribute, and of those that it takes. The rest are only counted.
const MAX_BYTES_OF_VALUES: usize = 16 << 10;

#[derive(Serialize)]
struct Changed<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    secret: bool,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    removed: &'a [Value],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    added: &'a [Value],
    #[serde(skip_serializing_if = "Option::is_none")]
    omitted: Option<usize>,
}

/// The commits that switch the log on and off are both in it.
pub fn record(before: &Snapshot, commit: &Commit, after: &Snapshot) {
    if !logging::logs_changes(&before.settings().logs) && !logging::logs_changes(&after.settings().logs) {
        return;
    }
    for effect in commit.changes.iter().filter_map(|change| Effect::of(change, after.schema(), |_| true)) {
        let changes: Vec<_> = effect.attributes.iter().map(Changed::of).collect();
        tracing::info!(
            target: AUDIT,
            commit = commit.number,
            source = commit.origin.source,
            who = commit.origin.requester,
            acting_as = commit.origin.proxied,
            op = effect.operation.name(),
            dn = effect.dn,
            new_dn = effect.new_dn,
            plugin = effect.plugin,
            rule = effect.rule,
            json.changes = serde_json::to_string(&changes).ok().filter(|_| !changes.is_empty()),
        );
    }
}

impl<'a> Changed<'a> {
    fn of(all: &'a Values) -> Self {
        let (removed, added) = (first_of(&all.removed), first_of(&all.added));
        let omitted = Some(all.removed.len() + all.added.len() - removed.len() - added.len()).filter(|left| *left > 0);
        Self { name: &all.name, secret: all.secret, removed, added, omitted }
    }
}

fn first_of(values: &[Value]) -> &[Value] {
    let mut bytes = 0;
    let fits = |(Value::Text(text) | Value::Binary { base64: text }): &&Value| {
        bytes += text.len() + 1;
        bytes <= MAX_BYTES_OF_VALUES
    };
    &values[..values.iter().take_while(fits).count()]
}
