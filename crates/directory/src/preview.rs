//! What a series of changes would do, worked out on a snapshot that nobody else sees.

use std::sync::Arc;

use alder_acl::{EntryAccess, Evaluator, Identity, Requester};
use alder_model::request::WriteRequest;
use alder_model::{LdapError, ResultCode};
use alder_storage::commit::{Change, Commit};
use alder_storage::{EntryId, StoredEntry};
use serde::{Deserialize, Serialize};

use crate::effect::{Effect, Operation};
use crate::inquiry::{Inquiry, Proposal};
use crate::{Hashes, Snapshot, State, Write, origin_of};

/// A few short records can set off a change to every member of a large group, again and again.
const MAX_CHANGES: usize = 100_000;
/// Each takes a core for a while. The root DN has no limit.
const MAX_RECORDS_WITH_PASSWORDS: usize = 16;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Preview {
    pub changes: Vec<Proposal>,
    /// Whose rights to use instead of the root DN's. Empty is anonymous.
    #[serde(rename = "as")]
    pub acting_as: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct PreviewReport {
    pub records: Vec<Record>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Record {
    pub line: u64,
    pub operation: Operation,
    pub dn: String,
    pub changes: Vec<Effect>,
    pub warnings: Vec<String>,
    pub refusal: Option<Refusal>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Refusal {
    pub code: u16,
    pub message: String,
}

impl Inquiry for Preview {
    const OID: &'static str = "2.25.92314129069745397528705701828544515753.1.5";
    type Report = PreviewReport;

    fn answer(self, snapshot: &Snapshot, asker: &Requester) -> Result<PreviewReport, LdapError> {
        let requester = self.requester(snapshot.state(), asker)?;
        let requests = self.changes.iter().map(Proposal::request).collect::<Result<Vec<_>, _>>()?;
        let with_passwords = requests.iter().filter(|request| snapshot.has_clear_passwords(request)).count();
        if with_passwords > MAX_RECORDS_WITH_PASSWORDS && !asker.is_root() {
            return Err(too_many(MAX_RECORDS_WITH_PASSWORDS, "records with clear passwords"));
        }

        let (mut current, mut records, mut change_count) = (snapshot.clone(), Vec::new(), 0);
        for (proposal, request) in self.changes.iter().zip(&requests) {
            let mut record = Record::of(proposal.line, request);
            match rehearse(request, &requester, &current) {
                Ok((next, commit, warnings)) => {
                    let changes = commit.map(|commit| commit.changes).unwrap_or_default();
                    change_count += changes.len();
                    if change_count > MAX_CHANGES {
                        return Err(too_many(MAX_CHANGES, "changes, those of plugins included"));
                    }
                    let sight = Sight::new([snapshot, &current, &next], &requester);
                    record.changes = changes.iter().filter_map(|change| sight.show(change)).collect();
                    record.warnings = warnings;
                    drop(sight);
                    current = next;
                }
                Err(refusal) => record.refusal = Some(refusal.into()),
            }
            records.push(record);
        }
        Ok(PreviewReport { records })
    }
}

impl Preview {
    fn requester(&self, state: State, asker: &Requester) -> Result<Requester, LdapError> {
        let Some(name) = &self.acting_as else { return Ok(asker.clone()) };
        if !asker.is_root() {
            let message = "insufficient access: only the root DN may preview as someone else";
            return Err(LdapError::new(ResultCode::InsufficientAccessRights, message));
        }
        let identity = match state.parse_dn(name)? {
            dn if dn.is_root() => Identity::Anonymous,
            dn if dn == state.settings().root_dn => Identity::Root(dn),
            dn if state.find(&dn).is_some() => Identity::User(dn),
            dn => return Err(LdapError::new(ResultCode::NoSuchObject, format_args!("there is no entry {dn}"))),
        };
        Ok(asker.with_identity(identity))
    }
}

/// Passwords are hashed and compared for real, so that the policy gives its true verdict.
pub(crate) fn rehearse(
    request: &WriteRequest,
    requester: &Requester,
    snapshot: &Snapshot,
) -> Result<(Snapshot, Option<Commit>, Vec<String>), LdapError> {
    let mut hashes = Hashes::default();
    loop {
        let outcome = snapshot.write(origin_of(requester), |write: &mut Write| {
            write.rehearsing(true).perform(request.clone(), requester, &mut hashes).map(|()| write.take_warnings())
        });
        if !hashes.has_open_questions() {
            return outcome;
        }
        hashes.answer_open_questions();
    }
}

/// What the requester may read in the real directory, before a record and after it. The real one counts too, so
/// that rights which are gained only in a preview, and so leave no trace, open no existing entry.
struct Sight<'a> {
    moments: [(State<'a>, Evaluator<'a>); 3],
    is_unlimited: bool,
}

impl<'a> Sight<'a> {
    fn new(snapshots: [&'a Snapshot; 3], requester: &'a Requester) -> Self {
        let moments = snapshots.map(|snapshot| (snapshot.state(), snapshot.state().evaluator(requester)));
        Self { moments, is_unlimited: requester.is_root() }
    }

    fn show(&self, change: &Change) -> Option<Effect> {
        let [.., (after, _)] = &self.moments;
        if self.is_unlimited {
            return Effect::of(change, after.schema(), |_| true);
        }
        let versions = self.visible(|state| state.data.get(EntryId(change.entry.try_into().ok()?)))?;
        // A change to the schema numbers the attributes anew.
        let mut effect = Effect::of(change, after.schema(), |attribute| {
            let name = attribute.name(after.schema());
            let reads = |(state, access): &(State, EntryAccess)| {
                state.schema().describe(name).is_ok_and(|named| access.may_read(&named))
            };
            versions.iter().all(reads)
        })?;
        effect.rule.take_if(|rule| self.visible(|state| state.find(&state.parse_dn(rule).ok()?)).is_none());
        Some(effect)
    }

    /// The rights on each version of an entry. `None` if it has no version, or a hidden one.
    fn visible(
        &self,
        find: impl Fn(State<'a>) -> Option<&'a Arc<StoredEntry>>,
    ) -> Option<Vec<(State<'a>, EntryAccess<'_, 'a>)>> {
        let mut versions = Vec::new();
        for (state, evaluator) in &self.moments {
            let Some(entry) = find(*state) else { continue };
            let access = evaluator.on(entry);
            if !state.config().serves(entry.dn()) || !access.is_visible() {
                return None;
            }
            versions.push((*state, access));
        }
        (!versions.is_empty()).then_some(versions)
    }
}

impl Record {
    fn of(line: u64, request: &WriteRequest) -> Self {
        let operation = Operation::asked_by(request);
        Self { line, operation, dn: request.dn().to_owned(), changes: Vec::new(), warnings: Vec::new(), refusal: None }
    }
}

impl From<LdapError> for Refusal {
    fn from(cause: LdapError) -> Self {
        Self { code: cause.code.number(), message: cause.message }
    }
}

fn too_many(limit: usize, what: &str) -> LdapError {
    LdapError::new(ResultCode::AdminLimitExceeded, format_args!("a preview takes at most {limit} {what}"))
}
