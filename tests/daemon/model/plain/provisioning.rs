//! Numeric assignment, Managed Entries and Auto Membership.

use super::{Code, Directory, Entry, GROUPS, Outcome, PEOPLE, PRIVATE, Setting, is_within};

const NUMBERED: [&str; 2] = ["uidNumber", "gidNumber"];
const MAGIC: &str = "-1";

fn is_origin(name: &str, entry: &Entry) -> bool {
    is_within(name, PEOPLE) && entry.is("posixaccount")
}

/// The name and the values that the template gives.
fn mapped(name: &str, origin: &Entry) -> (String, [(&'static str, String); 4]) {
    let [uid, number] = ["uid", "gidNumber"].map(|source| origin.first(source).unwrap().to_owned());
    let (managed, description) = (format!("cn={uid},{PRIVATE}"), format!("Group of {uid}"));
    (managed, [("cn", uid), ("gidNumber", number), ("description", description), ("mepManagedBy", name.to_owned())])
}

impl Directory {
    pub(super) fn assign_number(&mut self, entry: &mut Entry) {
        let asking: Vec<_> = NUMBERED.into_iter().filter(|attribute| entry.has(attribute, MAGIC)).collect();
        if asking.is_empty() || !entry.is("posixaccount") {
            return;
        }
        let is_taken = |number: &u64| {
            let number = number.to_string();
            self.entries.values().any(|it| NUMBERED.iter().any(|kind| it.has(kind, &number)) && it.is("posixaccount"))
        };
        let next = self.settings[&Setting::NextNumber].parse().unwrap();
        let number = (next..).find(|number| !is_taken(number)).unwrap();
        self.note(if number == next { "a number is assigned" } else { "a number is skipped" });
        self.settings.insert(Setting::NextNumber, (number + 1).to_string());
        for attribute in asking {
            entry.remove(attribute, MAGIC);
            entry.insert(attribute, &number.to_string());
        }
    }

    pub(super) fn protect_managed_entry(&mut self, name: &str) -> Outcome {
        if !self.get(name).is_some_and(|entry| entry.is("mepmanagedentry")) {
            return Ok(());
        }
        self.note("a managed entry is protected");
        Err(vec![Code::Unwilling])
    }

    /// Without one, nothing says which of an entry's attributes are mapped.
    pub(super) fn has_origin(&self, managed: &str) -> bool {
        let origin = self.get(managed).and_then(|entry| entry.first("mepManagedBy"));
        origin.is_some_and(|name| self.get(name).is_some_and(|entry| is_origin(name, entry)))
    }

    pub(super) fn make_managed_entry(&mut self, name: &str) -> Outcome {
        let origin = self.existing(name)?;
        if !is_origin(name, &origin) {
            return Ok(());
        }
        let (managed, values) = mapped(name, &origin);
        let classes = ["posixGroup", "mepManagedEntry"].map(|class| ("objectClass", class.to_owned()));
        let values: Vec<_> = classes.into_iter().chain(values).map(|(it, value)| (it.to_owned(), value)).collect();
        self.tolerate(Setting::ManagedEntriesOnError, |directory| {
            directory.add(&managed, &values).map_err(|_| vec![Code::Unwilling])?;
            directory.note("a managed entry is made");
            directory.link_origin(name, &managed)
        })
    }

    pub(super) fn origin_modified(&mut self, name: &str) -> Outcome {
        let origin = self.existing(name)?;
        let is_followed = is_origin(name, &origin) && origin.first("mepManagedEntry").is_some();
        if is_followed { self.update_managed_entry(name, name) } else { Ok(()) }
    }

    pub(super) fn origin_moved(&mut self, old: &str, new: &str) -> Outcome {
        let origin = self.existing(new)?;
        if origin.first("mepManagedEntry").is_none() {
            self.make_managed_entry(new)
        } else if is_origin(new, &origin) {
            self.update_managed_entry(old, new)
        } else if is_origin(old, &origin) {
            let managed = self.managed_entry_of(&origin, [old, new]);
            self.tolerate(Setting::ManagedEntriesOnError, |directory| {
                directory.edit(new, |entry| {
                    entry.clear("mepManagedEntry");
                    entry.remove("objectClass", "mepOriginEntry");
                })?;
                managed.map_or(Ok(()), |managed| directory.delete_managed_entry(&managed))
            })
        } else {
            Ok(())
        }
    }

    pub(super) fn origin_deleted(&mut self, name: &str, origin: &Entry) -> Outcome {
        match self.managed_entry_of(origin, [name, name]).filter(|_| is_origin(name, origin)) {
            Some(managed) => self.tolerate(Setting::ManagedEntriesOnError, |it| it.delete_managed_entry(&managed)),
            None => Ok(()),
        }
    }

    /// Both ends must name each other.
    fn managed_entry_of(&self, origin: &Entry, names: [&str; 2]) -> Option<String> {
        let managed = origin.first("mepManagedEntry")?;
        names.contains(&self.get(managed)?.first("mepManagedBy")?).then(|| managed.to_owned())
    }

    fn update_managed_entry(&mut self, old: &str, new: &str) -> Outcome {
        let origin = self.existing(new)?;
        let (managed, values) = mapped(new, &origin);
        self.tolerate(Setting::ManagedEntriesOnError, |directory| {
            let present = directory.managed_entry_of(&origin, [old, new]).ok_or(vec![Code::NoSuchObject])?;
            if present != managed {
                directory.rename(&present, &managed, true)?;
                directory.note("a managed entry is renamed");
            }
            directory.edit(&managed, |entry| values.iter().for_each(|(it, value)| entry.set(it, value)))?;
            directory.link_origin(new, &managed)
        })
    }

    fn delete_managed_entry(&mut self, name: &str) -> Outcome {
        self.delete(name).inspect(|()| self.note("a managed entry is deleted"))
    }

    fn link_origin(&mut self, origin: &str, managed: &str) -> Outcome {
        self.edit(origin, |entry| {
            entry.insert("objectClass", "mepOriginEntry");
            entry.set("mepManagedEntry", managed);
        })
    }

    pub(super) fn place_in_groups(&mut self, name: &str) -> Outcome {
        let entry = self.existing(name)?;
        let is_in_sales = entry.spellings("departmentNumber").any(|value| value.starts_with("sales"));
        let is_intern = entry.spellings("title").any(|value| value.contains("intern"));
        // `ou=groups` can have no members, so this fails the making of a managed entry halfway.
        let is_doomed = entry.values("gidNumber").any(|number| number.ends_with(['3', '7']));
        let group = if is_origin(name, &entry) {
            format!("cn={},{GROUPS}", if is_in_sales && !is_intern { "n1" } else { "n0" })
        } else if is_within(name, PRIVATE) && entry.is("posixgroup") {
            if is_doomed { GROUPS.to_owned() } else { format!("cn=n2,{GROUPS}") }
        } else {
            return Ok(());
        };
        if self.get(&group).is_none() {
            return Ok(());
        }
        self.note("an entry is placed");
        self.tolerate(Setting::AutoMembershipOnError, |directory| {
            directory.edit(&group, |group| _ = group.insert("member", name)).map_err(|_| vec![Code::Unwilling])
        })
    }

    fn tolerate(&mut self, on_error: Setting, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let (before, mut has_written) = (self.entries.clone(), false);
        let watched = |directory: &mut Self| work(directory).inspect_err(|_| has_written = directory.entries != before);
        let Err(faults) = self.attempt(watched) else { return Ok(()) };
        if self.settings[&on_error] == "abort" {
            self.note("a plugin's failure aborts");
            return Err(faults);
        }
        self.note(if has_written { "a plugin's work is undone alone" } else { "a plugin's failure is passed over" });
        self.has_warning = true;
        Ok(())
    }
}
