//! The four writes of RFC 4511, each with the plugins in the order of their chain.

use super::entry::moved;
use super::{
    Change, ChangeKind, Code, Directory, Entry, Operation, Outcome, STAGED, is_within, parent, rdn, refuse_any, schema,
};

impl Directory {
    pub(super) fn perform(&mut self, operation: &Operation) -> Outcome {
        match operation {
            Operation::Add { name, values } => self.add(name, values),
            Operation::Modify { name, changes, is_permissive } => self.modify(name, changes, *is_permissive),
            Operation::Rename { name, to, deletes_old_rdn } => {
                let protection = self.protect_managed_entry(name);
                both(protection, self.rename(name, to, *deletes_old_rdn))
            }
            Operation::Delete { name, with_subtree: false } => self.delete_for_client(name),
            Operation::Delete { name, with_subtree: true } => self.delete_tree(name),
            Operation::Configure(setting, value) => {
                self.settings.insert(*setting, value.clone());
                Ok(())
            }
        }?;
        self.give_members_their_class();
        Ok(())
    }

    pub(super) fn add(&mut self, name: &str, values: &[(String, String)]) -> Outcome {
        self.existing(parent(name))?;
        if self.get(name).is_some() {
            return Err(vec![Code::AlreadyExists]);
        }
        let (mut entry, mut faults) = (Entry::default(), Vec::new());
        for (attribute, value) in values {
            faults.extend((!entry.insert(attribute, value)).then_some(Code::ValueExists));
        }
        entry.insert(rdn(name).0, rdn(name).1);
        let mail: Vec<_> = entry.values("mail").map(str::to_owned).collect();
        self.store(name, entry, &mail, faults)?;
        self.make_managed_entry(name)?;
        self.place_in_groups(name)
    }

    fn modify(&mut self, name: &str, changes: &[Change], is_permissive: bool) -> Outcome {
        let mut entry = self.existing(name)?;
        let touches = |attributes: &[&str]| changes.iter().any(|change| attributes.contains(&&*change.attribute));
        let is_strict = |it: &Change| !(is_permissive && matches!(it.kind, ChangeKind::Add | ChangeKind::Delete));
        let mut faults: Vec<_> =
            changes.iter().filter_map(|it| apply(it, &mut entry).filter(|_| is_strict(it))).collect();
        if !entry.has(rdn(name).0, rdn(name).1) {
            faults.push(Code::NotAllowedOnRdn);
        }
        if touches(&["cn", "gidNumber", "description"]) && self.has_origin(name) {
            self.note("a managed entry is protected");
            faults.push(Code::Unwilling);
        }
        let written = changes.iter().filter(|it| it.attribute == "mail" && it.kind != ChangeKind::Delete);
        let mail = written.flat_map(|change| &change.values).map(|value| schema::normal("mail", value));
        let mail: Vec<_> = mail.filter(|value| entry.has("mail", value)).collect();
        self.store(name, entry, &mail, faults)?;
        if touches(&["uid", "gidNumber"]) { self.origin_modified(name) } else { Ok(()) }
    }

    /// What an add and a modify share. `mail` is what the request writes of it.
    fn store(&mut self, name: &str, mut entry: Entry, mail: &[String], mut faults: Vec<Code>) -> Outcome {
        let old = self.get(name).cloned().unwrap_or_default();
        schema::add_superclasses(&mut entry);
        self.assign_number(&mut entry);
        let breaches = schema::faults(&entry);
        self.put(name, entry);
        faults.extend(if breaches.is_empty() { self.duplicates(name, mail) } else { breaches });
        refuse_any(faults)?;
        self.follow_links(name, &old)
    }

    pub(super) fn rename(&mut self, name: &str, to: &str, deletes_old_rdn: bool) -> Outcome {
        let mut entry = self.existing(name)?;
        let obstacles = [
            (to != name && is_within(to, name), Code::Unwilling),
            (self.get(parent(to)).is_none(), Code::NoSuchObject),
            (to != name && self.get(to).is_some(), Code::AlreadyExists),
        ];
        refuse_any(obstacles.into_iter().filter(|(holds, _)| *holds).map(|(_, code)| code).collect())?;
        if deletes_old_rdn {
            entry.remove(rdn(name).0, rdn(name).1);
        }
        entry.insert(rdn(to).0, rdn(to).1);
        refuse_any(schema::faults(&entry))?;

        let before = self.clone();
        self.put(name, entry);
        let moves: Vec<_> =
            self.subtree(name).iter().map(|old| (old.to_string(), moved(old, name, to).unwrap())).collect();
        for (old, new) in &moves {
            let entry = self.entries.remove(old.as_str()).unwrap();
            self.entries.insert(new.as_str().into(), entry);
        }
        if moves.len() > 1 {
            self.note("a subtree moves");
        }
        refuse_any(self.duplicates_after_move(name, to))?;
        if name != to {
            self.repair_references(name, Some(to))?;
            if is_within(to, STAGED) && !is_within(name, STAGED) {
                moves.iter().try_for_each(|(_, new)| self.leave_groups(new))?;
            }
            self.move_links(&before, name, Some(to))?;
        }
        moves.iter().try_for_each(|(old, new)| self.origin_moved(old, new))
    }

    fn delete_for_client(&mut self, name: &str) -> Outcome {
        let protection = self.protect_managed_entry(name);
        both(protection, self.delete(name))
    }

    pub(super) fn delete(&mut self, name: &str) -> Outcome {
        let entry = self.existing(name)?;
        if self.subtree(name).len() > 1 {
            return Err(vec![Code::NotLeaf]);
        }
        let before = self.clone();
        self.entries.remove(name);
        self.repair_references(name, None)?;
        self.move_links(&before, name, None)?;
        self.origin_deleted(name, &entry)
    }

    /// One entry may be free to go only after another.
    fn delete_tree(&mut self, top: &str) -> Outcome {
        self.existing(top)?;
        loop {
            let (names, mut faults) = (self.subtree(top), Vec::new());
            for name in &names {
                if self.subtree(name).len() == 1 {
                    faults.extend(self.attempt(|it| it.delete_for_client(name)).err().into_iter().flatten());
                }
            }
            match self.subtree(top).len() {
                0 => return Ok(()),
                left if left < names.len() => self.note("a subtree is deleted"),
                _ => {
                    faults.sort_by_key(|code| *code as u32);
                    faults.dedup();
                    return Err(faults);
                }
            }
        }
    }
}

fn both(first: Outcome, second: Outcome) -> Outcome {
    refuse_any([first, second].into_iter().filter_map(Result::err).flatten().collect())
}

/// Does as much of the change as it can.
fn apply(Change { kind, attribute, values }: &Change, entry: &mut Entry) -> Option<Code> {
    let fails_for_any = |step: fn(&mut Entry, &str, &str) -> bool, entry: &mut Entry| {
        values.iter().filter(|value| !step(entry, attribute, value)).count() > 0
    };
    match kind {
        ChangeKind::Add => fails_for_any(Entry::insert, entry).then_some(Code::ValueExists),
        ChangeKind::Replace => {
            entry.clear(attribute);
            fails_for_any(Entry::insert, entry).then_some(Code::ValueExists)
        }
        ChangeKind::Delete if values.is_empty() => (!entry.clear(attribute)).then_some(Code::NoSuchAttribute),
        ChangeKind::Delete => fails_for_any(Entry::remove, entry).then_some(Code::NoSuchAttribute),
        ChangeKind::Increment => {
            let Some(number) = entry.first(attribute) else { return Some(Code::NoSuchAttribute) };
            let sum = number.parse::<i64>().unwrap() + values[0].parse::<i64>().unwrap();
            entry.set(attribute, &sum.to_string());
            None
        }
    }
}
