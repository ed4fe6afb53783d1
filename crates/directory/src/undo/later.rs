//! What has happened since a commit.

use std::collections::{HashMap, HashSet};

use alder_model::{Dn, LdapError, ResultCode};
use alder_storage::commit::{ChangeKind, Commit};

use crate::State;
use crate::history::log::Log;
use crate::history::trail::names;

#[derive(Default)]
pub struct Later {
    /// Old and new names, the latest first.
    renames: Vec<(Dn, Dn)>,
    /// The keys of the names that were given up, by a rename or a delete.
    vacated: HashSet<String>,
    /// By entry, the latest commit that renamed it.
    renamed: HashMap<u64, u64>,
    /// By entry, the latest commit that changed each of its attributes.
    modified: HashMap<u64, Vec<(String, u64)>>,
}

impl Later {
    /// The commit with this number, and what came after it.
    pub fn find(number: u64, log: &Log, state: State) -> Result<(Commit, Self), LdapError> {
        let (mut later, head) = (Self::default(), state.data.head().commit);
        let missing = |message: String| Err(LdapError::new(ResultCode::NoSuchObject, message));
        if !(1..=head).contains(&number) {
            return missing(format!("there is no commit {number}; the latest is {head}"));
        }
        for commit in log.backwards() {
            match commit? {
                commit if commit.number == number => return Ok((commit, later)),
                commit => later.step_back(commit, state),
            }
        }
        let extent = log.oldest()?.map_or_else(|| "is empty".to_owned(), |oldest| format!("starts at commit {oldest}"));
        missing(format!("commit {number} is no longer in the log, which {extent}"))
    }

    fn step_back(&mut self, commit: Commit, state: State) {
        for change in commit.changes.into_iter().rev() {
            match change.kind {
                ChangeKind::Add { .. } => {}
                ChangeKind::Modify => {
                    let known = self.modified.entry(change.entry).or_default();
                    for attribute in change.attributes {
                        if known.iter().all(|(name, _)| *name != attribute.name) {
                            known.push((attribute.name, commit.number));
                        }
                    }
                }
                ChangeKind::Delete | ChangeKind::Rename { .. } => {
                    let Some((old, new)) = names(&change, state) else { continue };
                    self.vacated.insert(old.key().to_owned());
                    if change.kind != ChangeKind::Delete {
                        self.renamed.entry(change.entry).or_insert(commit.number);
                        self.renames.push((old, new));
                    }
                }
            }
        }
    }

    /// What has become of a name through renames, its ancestors' too.
    pub fn follow(&self, name: &Dn) -> Dn {
        if !self.has_vacated(name) {
            return name.clone();
        }
        self.renames.iter().rfold(name.clone(), |name, (old, new)| name.moved(old, new).unwrap_or(name))
    }

    /// For the name of an entry that has not had it meanwhile.
    pub fn follow_parent(&self, name: &Dn) -> Dn {
        name.rdn().under(&self.follow(&name.parent()))
    }

    pub fn has_vacated(&self, name: &Dn) -> bool {
        name.ancestor_keys().any(|key| self.vacated.contains(key))
    }

    pub fn rename_of(&self, entry: u64) -> Option<u64> {
        self.renamed.get(&entry).copied()
    }

    /// The latest commit that changed an attribute whose name passes the test.
    pub fn change_to(&self, entry: u64, counts: impl Fn(&str) -> bool) -> Option<u64> {
        self.modified.get(&entry)?.iter().find(|(name, _)| counts(name)).map(|(_, commit)| *commit)
    }
}
