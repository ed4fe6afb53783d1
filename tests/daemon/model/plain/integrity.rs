//! Attribute uniqueness, referential integrity and linked attributes.

use super::entry::moved;
use super::{Code, Directory, Entry, Outcome, PEOPLE, STAGED, Setting, is_within, schema};

const REFERENCES: [&str; 4] = ["member", "uniqueMember", "seeAlso", "nsRoleDN"];
const LINK: &str = "secretary";
const BACK_LINK: &str = "manager";

impl Directory {
    pub(super) fn duplicates(&mut self, name: &str, mail: &[String]) -> Vec<Code> {
        let is_checked = !mail.is_empty() && self.settings[&Setting::Uniqueness] == "on" && is_within(name, PEOPLE);
        let mut others = self.entries.iter().filter(|(other, _)| &***other != name && is_within(other, PEOPLE));
        if !(is_checked && others.any(|(_, other)| mail.iter().any(|value| other.has("mail", value)))) {
            return Vec::new();
        }
        self.note("a duplicate is refused");
        vec![Code::ConstraintViolation]
    }

    /// Below the renamed entry, duplicates from before may stay.
    pub(super) fn duplicates_after_move(&mut self, from: &str, to: &str) -> Vec<Code> {
        let checked = if is_within(from, PEOPLE) { vec![to.into()] } else { self.subtree(to) };
        let mut faults = checked.iter().map(|name| {
            let mail: Vec<_> = self.entries[name].values("mail").map(str::to_owned).collect();
            self.duplicates(name, &mail)
        });
        faults.find(|faults| !faults.is_empty()).unwrap_or_default()
    }

    /// `to` is `None` after a delete.
    pub(super) fn repair_references(&mut self, from: &str, to: Option<&str>) -> Outcome {
        let is_branch = to.is_some_and(|to| self.subtree(to).len() > 1 || self.entries[to].is("organizationalunit"));
        let to = to.filter(|to| !is_within(to, STAGED));
        if to.is_none() && is_within(from, STAGED) {
            return Ok(());
        }
        let is_affected = |value: &&str| *value == from || (is_branch && is_within(value, from));
        for (holder, old) in self.entries.clone() {
            let stale =
                REFERENCES.iter().flat_map(|it| old.values(it).filter(is_affected).map(move |value| (it, value)));
            let stale: Vec<_> = stale.collect();
            if stale.is_empty() {
                continue;
            }
            self.note(if to.is_some() { "a reference is rewritten" } else { "a reference is removed" });
            let repair = |entry: &mut Entry| {
                for (attribute, value) in stale {
                    entry.remove(attribute, value);
                    to.into_iter().for_each(|to| _ = entry.insert(attribute, &moved(value, from, to).unwrap()));
                }
            };
            self.edit(&holder, repair).inspect_err(|_| self.note("a reference cannot be removed"))?;
        }
        Ok(())
    }

    /// An entry that leaves the scope of memberOf leaves the groups that already listed its new name, too.
    pub(super) fn leave_groups(&mut self, name: &str) -> Outcome {
        for (group, entry) in self.entries.clone().into_iter().filter(|(group, _)| !is_within(group, STAGED)) {
            for attribute in ["member", "uniqueMember"].into_iter().filter(|attribute| entry.has(attribute, name)) {
                self.replace_value(&group, attribute, name, None)?;
            }
        }
        Ok(())
    }

    /// After an add or a modify.
    pub(super) fn follow_links(&mut self, holder: &str, old: &Entry) -> Outcome {
        let new = self.existing(holder)?;
        let counts = |target: &&str| is_within(holder, PEOPLE) && is_within(target, PEOPLE);
        for target in old.values(LINK).filter(counts).filter(|target| !new.has(LINK, target)) {
            if self.get(target).is_some() {
                self.edit(target, |entry| _ = entry.remove(BACK_LINK, holder))?;
            }
        }
        for target in new.values(LINK).filter(counts).filter(|target| !old.has(LINK, target)) {
            if !self.link(holder, target) {
                self.note("a link is refused");
                return Err(vec![Code::Unwilling]);
            }
        }
        Ok(())
    }

    fn link(&mut self, holder: &str, target: &str) -> bool {
        self.get(target).is_some_and(|entry| schema::allows(entry, BACK_LINK))
            && self.edit(target, |entry| _ = entry.insert(BACK_LINK, holder)).is_ok()
    }

    /// After a rename, or with `to` as `None` after a delete.
    pub(super) fn move_links(&mut self, before: &Self, from: &str, to: Option<&str>) -> Outcome {
        let now = |name: &str| if is_within(name, from) { moved(name, from, to?) } else { Some(name.to_owned()) };
        let in_scope = |name: &String| is_within(name, PEOPLE);
        for (holder, entry) in before.entries.iter().filter(|(holder, _)| is_within(holder, PEOPLE)) {
            for target in entry.values(LINK).filter(|target| is_within(target, PEOPLE)) {
                let is_agreed = before.get(target).is_some_and(|entry| entry.has(BACK_LINK, holder));
                if !is_agreed || !(is_within(holder, from) || is_within(target, from)) {
                    continue;
                }
                self.note("a link is followed");
                let (new_holder, new_target) = (now(holder).filter(in_scope), now(target).filter(in_scope));
                if let Some(new_target) = &new_target {
                    self.replace_value(new_target, BACK_LINK, holder, new_holder.as_deref())?;
                }
                let has_only_left = now(target).is_some() && new_target.is_none();
                if let Some(new_holder) = new_holder.filter(|_| !has_only_left) {
                    self.replace_value(&new_holder, LINK, target, new_target.as_deref())?;
                }
            }
        }
        let arrivals = to.filter(|to| is_within(to, PEOPLE) && !is_within(from, PEOPLE));
        for holder in arrivals.map(|to| self.subtree(to)).unwrap_or_default() {
            for target in self.existing(&holder)?.values(LINK).filter(|target| is_within(target, PEOPLE)) {
                self.link(&holder, target);
            }
        }
        Ok(())
    }

    fn replace_value(&mut self, name: &str, attribute: &str, old: &str, new: Option<&str>) -> Outcome {
        self.edit(name, |entry| {
            entry.remove(attribute, old);
            new.into_iter().for_each(|new| _ = entry.insert(attribute, new));
        })
    }
}
