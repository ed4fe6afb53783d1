//! `cn=config` as a file: showing it, and working out the writes that make it agree with one.

mod step;

use alder_acl::Requester;
use alder_model::ldif::Record;
use alder_model::request::WriteRequest;
use alder_model::{AttrId, Attribute, Entry, LdapError, RawAttribute, RawEntry, ResultCode, Schema};

use crate::account::Hashes;
use crate::export::ParentsFirst;
use crate::import::Note;
use crate::tasks::is_task;
use crate::{Snapshot, Write, config, origin_of};

/// Writes that have all succeeded on a private copy of the directory. With none, the file and the server agree.
#[derive(Debug, Default)]
pub struct Plan {
    /// In an order that works. Passwords are hashed.
    pub steps: Vec<Record>,
    pub warnings: Vec<Note>,
}

impl Snapshot {
    /// The entries of `cn=config`, parents first, with only what an administrator can set.
    pub fn show_config(&self, with_secrets: bool) -> Vec<RawEntry> {
        let schema = self.schema();
        let show = |entry: &Entry| {
            let raw = |found: Attribute| RawAttribute::new(found.name(schema), found.values().map(|value| value.raw));
            let shown = settable(entry, schema).map(raw).filter(|found| with_secrets || !holds_secrets(found, schema));
            RawEntry { dn: entry.dn().to_string(), attributes: shown.collect() }
        };
        ParentsFirst::new(self.data.clone(), |dn| config::holds(dn) && !is_task(dn)).map(|entry| show(&entry)).collect()
    }

    /// The error has a line for each record that is refused. This checks passwords, so it belongs on the hashing pool.
    pub fn plan_config(&self, records: Vec<Record>, requester: &Requester) -> Result<Plan, LdapError> {
        let (mut plan, mut trial, mut waiting) = (Plan::default(), self.clone(), records);
        // A record may need a later one, as a mapping needs its backend, so those that fail are tried again while any
        // other succeeds.
        loop {
            let count = waiting.len();
            let attempt = |record| plan.add(&record, &mut trial, self, requester).err().map(|cause| (record, cause));
            let failed: Vec<_> = waiting.into_iter().filter_map(attempt).collect();
            if failed.is_empty() {
                // Records can undo each other, as when a file deletes an entry and adds it again.
                return Ok(if has_same_config(self, &trial) { Plan::default() } else { plan });
            }
            if failed.len() == count {
                return Err(refusal(&failed));
            }
            waiting = failed.into_iter().map(|(record, _)| record).collect();
        }
    }
}

impl Plan {
    /// Makes every write, as part of one commit.
    pub fn perform(&self, write: &mut Write, requester: &Requester) -> Result<(), LdapError> {
        self.steps.iter().try_for_each(|step| {
            perform(&step.request, write, requester).map_err(|cause| refusal(&[(step.clone(), cause)]))
        })
    }

    fn add(
        &mut self,
        record: &Record,
        trial: &mut Snapshot,
        original: &Snapshot,
        requester: &Requester,
    ) -> Result<(), LdapError> {
        let Some(request) = step::still_to_do(record.request.clone(), trial, original)? else { return Ok(()) };
        let (next, _, warnings) = trial
            .write(origin_of(requester), |write| perform(&request, write, requester).map(|()| write.take_warnings()))?;
        // A setting that is deleted comes back with its default, so only the outcome tells whether anything changed.
        if !matches!(request, WriteRequest::Modify(_)) || !has_same_config(trial, &next) {
            self.warnings.extend(warnings.iter().map(|warning| Note::new(record.line, request.dn(), warning)));
            self.steps.push(Record { line: record.line, request });
            *trial = next;
        }
        Ok(())
    }
}

/// `passwordHistory` goes by its values: on an account they are old hashes, and in a policy a switch. So does an
/// attribute whose name only suggests a secret.
pub fn holds_secrets(RawAttribute { name, values }: &RawAttribute, schema: &Schema) -> bool {
    let Ok(named) = schema.describe(name) else { return false };
    let is_switch = |value: &[u8]| value.eq_ignore_ascii_case(b"on") || value.eq_ignore_ascii_case(b"off");
    let may_be_a_switch = named.id == AttrId::PASSWORD_HISTORY || !schema.attribute(named.id).is_secret;
    schema.masks(&named) && values.iter().any(|value| !(may_be_a_switch && is_switch(value)))
}

/// Its passwords are hashed already, so it has no question for the hashing pool.
fn perform(request: &WriteRequest, write: &mut Write, requester: &Requester) -> Result<(), LdapError> {
    write.perform(request.clone(), requester, &mut Hashes::default())
}

fn refusal(failed: &[(Record, LdapError)]) -> LdapError {
    let note = |(Record { line, request }, cause): &(Record, LdapError)| {
        // Faults in settings start with the entry's name, which the note has already.
        let message = cause.message.strip_prefix(&format!("{}: ", request.dn())).unwrap_or(&cause.message);
        Note::new(*line, request.dn(), message).to_string()
    };
    let code = failed.first().map_or(ResultCode::Other, |(_, cause)| cause.code);
    LdapError::new(code, failed.iter().map(note).collect::<Vec<_>>().join("\n"))
}

fn has_same_config(old: &Snapshot, new: &Snapshot) -> bool {
    let covers = |entry: &Entry, other: &Entry| {
        let is_in_other = |found: Attribute| step::has_same_values(Some(found), other.attribute(&found.description()));
        settable(entry, old.schema()).all(is_in_other)
    };
    let mut is_same = true;
    old.data.diff(&new.data, |before, after| {
        for entry in before.into_iter().chain(after) {
            let versions = old.data.find(entry.dn()).zip(new.data.find(entry.dn()));
            is_same &= versions.is_some_and(|(old, new)| covers(old, new) && covers(new, old));
        }
    });
    is_same
}

/// Without the timestamps and ids.
fn settable<'a>(entry: &'a Entry, schema: &'a Schema) -> impl Iterator<Item = Attribute<'a>> {
    entry.attributes_where(|id| !schema.attribute(id).definition.no_user_modification)
}
