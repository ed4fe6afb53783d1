//! What the RFCs and the manual say that the directory does, as plainly as it can be put: a map of entries, a scan for
//! every question, and a copy for every rollback. It uses no code of the product.
//!
//! The plugins are set up as `../server.rs` configures them.

mod entry;
mod filter;
mod integrity;
mod operations;
mod provisioning;
mod reading;
pub mod schema;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub use entry::{Entry, is_within, parent, rdn};
pub use filter::{Filter, Test};
pub use reading::{Scope, Search, Tree, role_filters};

pub const TOP: &str = "ou=all,dc=example,dc=com";
/// The scope of uniqueness, links, Auto Membership and Managed Entries.
pub const PEOPLE: &str = "ou=people,ou=all,dc=example,dc=com";
pub const GROUPS: &str = "ou=groups,ou=all,dc=example,dc=com";
/// The base of the managed entries.
pub const PRIVATE: &str = "ou=private,ou=all,dc=example,dc=com";
/// Excluded from memberOf and referential integrity.
pub const STAGED: &str = "ou=staged,ou=all,dc=example,dc=com";
pub const FIXED: [&str; 5] = [TOP, PEOPLE, GROUPS, PRIVATE, STAGED];

#[derive(Debug, Clone)]
pub enum Operation {
    Add { name: String, values: Vec<(String, String)> },
    Modify { name: String, changes: Vec<Change>, is_permissive: bool },
    Rename { name: String, to: String, deletes_old_rdn: bool },
    Delete { name: String, with_subtree: bool },
    Configure(Setting, String),
}

#[derive(Debug, Clone)]
pub struct Change {
    pub kind: ChangeKind,
    pub attribute: String,
    pub values: Vec<String>,
}

/// In the order of their numbers on the wire.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ChangeKind {
    Add,
    Delete,
    Replace,
    Increment,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Setting {
    NextNumber,
    Uniqueness,
    ManagedEntriesOnError,
    AutoMembershipOnError,
    TitleIndex,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Code {
    NoSuchAttribute = 16,
    ConstraintViolation = 19,
    ValueExists = 20,
    InvalidSyntax = 21,
    NoSuchObject = 32,
    Unwilling = 53,
    ClassViolation = 65,
    NotLeaf = 66,
    NotAllowedOnRdn = 67,
    AlreadyExists = 68,
}

/// A refusal lists all that is wrong, since the server may tell any of it.
pub type Outcome = Result<(), Vec<Code>>;

fn refuse_any(faults: Vec<Code>) -> Outcome {
    if faults.is_empty() { Ok(()) } else { Err(faults) }
}

#[derive(Debug, Clone, Default)]
pub struct Directory {
    /// Without what is computed for a reader.
    pub entries: BTreeMap<Rc<str>, Rc<Entry>>,
    pub settings: BTreeMap<Setting, String>,
    /// Whether a plugin's failure was passed over in this operation.
    has_warning: bool,
    /// The rules that this operation has set off, even if they were undone.
    events: BTreeSet<&'static str>,
    /// Nothing says in which order the entries of a subtree are taken.
    goes_backwards: bool,
}

#[derive(Debug, Clone)]
pub struct Prediction {
    pub outcome: Outcome,
    pub has_warning: bool,
    pub events: BTreeSet<&'static str>,
    pub after: Directory,
}

impl Directory {
    pub fn new(settings: impl IntoIterator<Item = (Setting, String)>) -> Self {
        let unit = |name| Entry::of(&[("objectClass", "top"), ("objectClass", "organizationalUnit"), rdn(name)]);
        let entries = FIXED.into_iter().map(|name| (name.into(), unit(name).into())).collect();
        Self { entries, settings: settings.into_iter().collect(), ..Self::default() }
    }

    /// `None` if the outcome depends on the order in which a subtree is taken.
    pub fn predict(&self, operation: &Operation) -> Option<Prediction> {
        let going = |goes_backwards| {
            let mut after = Self { goes_backwards, ..self.clone() };
            let outcome = after.attempt(|directory| directory.perform(operation));
            let (has_warning, events) = (std::mem::take(&mut after.has_warning), std::mem::take(&mut after.events));
            Prediction { outcome, has_warning, events, after }
        };
        let forwards = going(false);
        if matches!(operation, Operation::Rename { .. } | Operation::Delete { with_subtree: true, .. }) {
            let backwards = going(true);
            let is_same = (&forwards.outcome, forwards.has_warning) == (&backwards.outcome, backwards.has_warning);
            return (is_same && forwards.after.entries == backwards.after.entries).then_some(forwards);
        }
        Some(forwards)
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name).map(|entry| &**entry)
    }

    fn existing(&self, name: &str) -> Result<Entry, Vec<Code>> {
        self.get(name).cloned().ok_or(vec![Code::NoSuchObject])
    }

    fn subtree(&self, base: &str) -> Vec<Rc<str>> {
        let mut names: Vec<_> = self.entries.keys().filter(|name| is_within(name, base)).cloned().collect();
        if self.goes_backwards {
            names.reverse();
        }
        names
    }

    fn put(&mut self, name: &str, entry: Entry) {
        self.entries.insert(name.into(), entry.into());
    }

    /// A plugin's write, which obeys the schema.
    fn edit(&mut self, name: &str, change: impl FnOnce(&mut Entry)) -> Outcome {
        let mut entry = self.existing(name)?;
        change(&mut entry);
        refuse_any(schema::faults(&entry))?;
        self.put(name, entry);
        Ok(())
    }

    /// All of `work`, or none of it.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let before = self.clone();
        work(self).inspect_err(|_| *self = Self { events: std::mem::take(&mut self.events), ..before })
    }

    fn note(&mut self, event: &'static str) {
        self.events.insert(event);
    }
}
