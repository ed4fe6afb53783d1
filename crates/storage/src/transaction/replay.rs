//! Repeating a commit that was made elsewhere, or earlier.

use std::collections::HashSet;
use std::sync::Arc;

use alder_model::{Description, Dn, Editor, LdapError, Value};

use super::{Applied, Transaction, TreeError};
use crate::commit::{AttributeChange, ChangeKind, Commit};
use crate::{Data, EntryId, StoredEntry};

impl Data {
    /// Applies the commit that follows this state, as it was recorded where it was made.
    pub fn replay(&self, commit: &Commit) -> Result<Self, LdapError> {
        self.replay_and_follow(commit, |_, _| {})
    }

    /// As [`Self::replay`]. `follow` sees each change with the data that it led to, and may alter the indexes.
    pub fn replay_and_follow(
        &self,
        commit: &Commit,
        mut follow: impl FnMut(&mut Self, &Applied),
    ) -> Result<Self, LdapError> {
        let diverged = || LdapError::from(TreeError::Diverged(commit.number));
        let id_of = |number: u64| u32::try_from(number).map(EntryId).map_err(|_| diverged());
        if commit.number != self.head.commit + 1 {
            return Err(diverged());
        }
        let mut transaction = Transaction::new(self.clone());
        for change in &commit.changes {
            let (id, schema) = (id_of(change.entry)?, Arc::clone(transaction.data.schema()));
            let old = transaction.data.get(id).cloned();
            let mut editor = match &old {
                Some(old) => old.edit(&schema),
                None => Editor::new(Dn::parse(&change.dn, &schema)?, &schema),
            };
            for AttributeChange { name, removed, added } in &change.attributes {
                let description = schema.describe(name)?;
                let all_removed = remove_as_spelled(&mut editor, &description, removed, old.as_deref());
                if !all_removed || !added.iter().all(|value| editor.add(&description, value)) {
                    return Err(diverged());
                }
            }
            let applied = match &change.kind {
                ChangeKind::Add { .. } if change.entry != transaction.data.head.next_entry_id => Err(diverged()),
                ChangeKind::Add { parent } => transaction.add(editor.finish(), parent.map(id_of).transpose()?),
                ChangeKind::Modify => transaction.modify(id, editor.finish()),
                ChangeKind::Rename { new_dn, new_parent } => {
                    editor.set_dn(Dn::parse(new_dn, &schema)?);
                    transaction.rename(id, editor.finish(), new_parent.map(id_of).transpose()?)
                }
                ChangeKind::Delete => transaction.delete(id),
            }?;
            follow(&mut transaction.data, &applied);
        }
        Ok(transaction.commit(commit.origin.clone()).0)
    }
}

/// False if a value is missing. A changed matching rule can have made stored values equal, and an editor removes the
/// first of those. So does the one that made the commit, unless it replaced them, which leaves no equal values.
fn remove_as_spelled(
    editor: &mut Editor,
    description: &Description,
    removed: &[Vec<u8>],
    old: Option<&StoredEntry>,
) -> bool {
    let mut had_equals = false;
    for value in removed {
        if !editor.remove(description, value) {
            return false;
        }
        had_equals |= editor.contains(description, value);
    }
    if let Some(before) = old.filter(|_| had_equals).and_then(|old| old.attribute(description)) {
        let removed: HashSet<&[u8]> = removed.iter().map(Vec::as_slice).collect();
        let kept: Vec<Value> = before.values().filter(|value| !removed.contains(value.raw)).collect();
        if kept.iter().map(|value| value.normal).collect::<HashSet<_>>().len() == kept.len() {
            editor.clear(description);
            return kept.iter().all(|value| editor.add(description, value.raw));
        }
    }
    true
}
