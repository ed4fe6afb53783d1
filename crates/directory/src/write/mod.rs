//! One commit in the making. Its changes obey the schema and the configuration; access is for its callers to check.

mod add;
mod modify;
mod plugins;
mod rehearsal;
mod rename;
mod request;
pub(crate) mod stamp;

use std::sync::Arc;

use alder_acl::Requester;
use alder_model::{Dn, Editor, Entry, LdapError, ResultCode, Schema};
use alder_plugins::Change;
use alder_storage::commit::{self, Cause, Commit, Origin};
use alder_storage::{Applied, BuiltIndex, Data, EntryId, IndexKinds, StoredEntry, Transaction};
use jiff::Timestamp;

use crate::snapshot::Rules;
use crate::{Snapshot, State, config};

/// An entry's attributes are found by a scan, so without a limit one request could hold up the writer for minutes.
const MAX_ATTRIBUTES: usize = 1000;

#[derive(Debug)]
pub struct Write {
    transaction: Transaction,
    initial: Data,
    rules: Rules,
    origin: Origin,
    pub(crate) manner: Manner,
    warnings: Vec<String>,
    /// The plugins whose writes are under way, the outermost first.
    causes: Vec<Cause>,
    runs_plugins: bool,
    request: Option<request::Request>,
    is_forced: bool,
    is_rehearsal: bool,
}

/// How the controls of the client's operation under way alter it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Manner {
    pub is_permissive: bool,
    pub deletes_tree: bool,
}

#[derive(Debug, thiserror::Error)]
enum WriteError {
    #[error("the backend is read-only")]
    ReadOnly,
    #[error("the server needs this entry, so it cannot be deleted or renamed")]
    Stock,
    #[error("there is already an entry of that name")]
    NameTaken,
    #[error("`{0}` holds secrets, so it cannot name an entry")]
    SecretInName(String),
    #[error("the server keeps `{0}`, so it cannot name an entry")]
    KeptInName(String),
    #[error("the entry's name needs its value of `{0}`; rename it instead")]
    RdnValueLost(String),
    #[error("an entry cannot move to another backend, or take one along")]
    OtherBackend,
    #[error("an entry cannot move below itself")]
    BelowItself,
    #[error("`cn=schema` can have no entries below it")]
    BelowSchema,
    #[error("an entry may have at most {MAX_ATTRIBUTES} attributes")]
    TooManyAttributes,
    #[error("adding to `{0}` needs a value")]
    NoValue(String),
    #[error("`{0}` would have the same value twice")]
    ValueExists(String),
    #[error("the entry has no `{0}`")]
    NoAttribute(String),
    #[error("`{0}` does not have a value that is to be deleted")]
    NoSuchValue(String),
    #[error("an increment takes exactly one amount")]
    IncrementCount,
    #[error("the amount of an increment must be an integer")]
    IncrementAmount,
    #[error("`{0}` cannot be incremented: that takes integers, with a sum that fits 128 bits")]
    NotIncrementable(String),
}

impl From<WriteError> for LdapError {
    fn from(cause: WriteError) -> Self {
        let code = match cause {
            WriteError::ReadOnly | WriteError::Stock | WriteError::BelowItself | WriteError::BelowSchema => {
                ResultCode::UnwillingToPerform
            }
            WriteError::TooManyAttributes => ResultCode::AdminLimitExceeded,
            WriteError::NameTaken => ResultCode::EntryAlreadyExists,
            WriteError::SecretInName(_) | WriteError::KeptInName(_) => ResultCode::NamingViolation,
            WriteError::RdnValueLost(_) => ResultCode::NotAllowedOnRdn,
            WriteError::OtherBackend => ResultCode::AffectsMultipleDsas,
            WriteError::NoValue(_) | WriteError::IncrementCount => ResultCode::ProtocolError,
            WriteError::ValueExists(_) => ResultCode::AttributeOrValueExists,
            WriteError::NoAttribute(_) | WriteError::NoSuchValue(_) => ResultCode::NoSuchAttribute,
            WriteError::IncrementAmount => ResultCode::InvalidAttributeSyntax,
            WriteError::NotIncrementable(_) => ResultCode::ConstraintViolation,
        };
        Self::new(code, cause)
    }
}

/// The origin of a client's request, made now.
pub fn origin_of(requester: &Requester) -> Origin {
    let source = requester.address.map_or_else(|| "ldapi".to_owned(), |address| address.to_string());
    let name = |who: &Requester| who.identity.dn().map(Dn::to_string).unwrap_or_default();
    let bound = requester.proxy.as_deref();
    Origin {
        requester: name(bound.unwrap_or(requester)),
        proxied: bound.map(|_| name(requester)),
        ..own_origin(source)
    }
}

/// The origin of what the server does by itself, made now.
pub fn own_origin(activity: impl Into<String>) -> Origin {
    Origin { time: Timestamp::now().as_microsecond(), requester: String::new(), proxied: None, source: activity.into() }
}

impl Write {
    pub(crate) fn begin(snapshot: &Snapshot, origin: Origin) -> Self {
        let transaction = Transaction::new(snapshot.data.clone());
        Self {
            transaction,
            initial: snapshot.data.clone(),
            rules: snapshot.rules.clone(),
            origin,
            manner: Manner::default(),
            warnings: Vec::new(),
            causes: Vec::new(),
            runs_plugins: true,
            request: None,
            is_forced: false,
            is_rehearsal: false,
        }
    }

    pub(crate) fn finish(self) -> (Snapshot, Option<Commit>) {
        let (data, commit) = self.transaction.commit(self.origin);
        (Snapshot { data, rules: self.rules }, commit)
    }

    /// The directory with every change so far.
    pub fn state(&self) -> State<'_> {
        State { data: self.transaction.data(), rules: &self.rules }
    }

    /// As [`Self::state`], in the form that a search needs.
    pub(crate) fn snapshot(&self) -> Snapshot {
        Snapshot { data: self.transaction.data().clone(), rules: self.rules.clone() }
    }

    pub(crate) fn changes(&self) -> &[commit::Change] {
        self.transaction.changes()
    }

    /// The present schema, in a form that does not keep `self` borrowed.
    pub fn schema(&self) -> Arc<Schema> {
        Arc::clone(self.transaction.data().schema())
    }

    pub fn now(&self) -> Timestamp {
        Timestamp::from_microsecond(self.origin.time).unwrap_or_default()
    }

    /// Has the requester told, and the log, if the write succeeds.
    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// If `work` fails, all that it did is undone, the compiled rules and its warnings included.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, LdapError>) -> Result<T, LdapError> {
        let (savepoint, rules, warnings) = (self.transaction.savepoint(), self.rules.clone(), self.warnings.len());
        work(self).inspect_err(|_| {
            self.transaction.roll_back(savepoint);
            self.rules = rules;
            self.warnings.truncate(warnings);
        })
    }

    pub fn delete(&mut self, entry: &StoredEntry) -> Result<Applied, LdapError> {
        self.require_writable(entry.dn())?;
        if config::is_stock(entry.dn()) && self.state().data.child_count(entry.dn()) == 0 {
            return Err(WriteError::Stock.into());
        }
        self.chain_for(entry.dn()).before(Change::Delete { old: entry }, self)?;
        let applied = self.transaction.delete(entry.id)?;
        self.follow(&applied)?;
        self.chain_for(entry.dn()).after_delete(&applied, self)?;
        Ok(applied)
    }

    pub fn existing(&self, id: EntryId) -> Result<Arc<StoredEntry>, LdapError> {
        let missing = || LdapError::new(ResultCode::NoSuchObject, "no such entry");
        self.transaction.data().get(id).cloned().ok_or_else(missing)
    }

    /// For what binds leave on an account. It is nobody's change: no plugin sees it, and no read-only switch stops it.
    pub(crate) fn store_unstamped(&mut self, id: EntryId, entry: Entry) -> Result<(), LdapError> {
        let applied = self.transaction.modify(id, entry)?;
        self.follow(&applied)
    }

    /// False if the schema has changed since it was built.
    pub(crate) fn install_index(&mut self, name: String, kinds: IndexKinds, index: BuiltIndex) -> bool {
        let installed = self.transaction.data_mut().install_index(index);
        Arc::make_mut(&mut self.rules.automatic_indexes).extend(installed.then_some((name, kinds)));
        installed
    }

    pub(crate) fn require_writable(&self, dn: &Dn) -> Result<(), LdapError> {
        if self.rules.config.is_read_only(dn) { Err(WriteError::ReadOnly.into()) } else { Ok(()) }
    }

    /// Adds what the server supplies.
    fn complete(&self, mut editor: Editor) -> Entry {
        editor.add_superclasses();
        if config::holds(editor.dn()) {
            config::fill_defaults(&mut editor);
        }
        stamp::modified(&mut editor, &self.origin.requester, self.now());
        editor.finish()
    }

    /// Checks the entry against the schema, has `store` apply it, and follows the change.
    fn check_and_store(
        &mut self,
        old: &Entry,
        new: Entry,
        store: impl FnOnce(&mut Transaction, Entry) -> Result<Applied, LdapError>,
    ) -> Result<Applied, LdapError> {
        let verdict = self.check(old, &new);
        // A plugin has the first word on its own configuration, and can only read it once it is applied.
        if !self.rules.chain.reads(new.dn()) {
            verdict.clone()?;
        }
        let applied = store(&mut self.transaction, new)?;
        self.follow(&applied)?;
        verdict.map(|()| applied)
    }

    /// Only the values that are new must fit their syntax.
    fn check(&self, old: &Entry, new: &Entry) -> Result<(), LdapError> {
        let (schema, settings) = (self.state().schema(), self.state().settings());
        if settings.checks_schema {
            schema.check_entry(new)?;
        }
        // The settings on `cn=config` itself are checked more closely when they are read, and with 389 DS's code.
        if settings.checks_syntax && new.dn().key() != config::CONFIG {
            for delta in old.diff(new).iter().filter(|delta| !self.is_kept_by_the_server(&delta.description)) {
                schema.check_syntax(&delta.description, delta.added.iter().map(|value| value.raw))?;
            }
        }
        Ok(())
    }

    /// Brings the rules up to date with a change.
    fn follow(&mut self, applied: &Applied) -> Result<(), LdapError> {
        self.rules.update(self.transaction.data_mut(), applied, &mut self.warnings)?;
        if applied.after.as_ref().is_some_and(|entry| config::holds(entry.dn())) {
            config::vet(self, applied)?;
        }
        Ok(())
    }
}
