//! Writes that mostly make sense for the directory as it is.

use super::Random;
use crate::model::plain::schema::allows;
use crate::model::plain::{Change, ChangeKind, Directory, Entry, GROUPS, Operation, Setting, parent, rdn};

const FREE: [&str; 13] = [
    "cn",
    "sn",
    "sn;lang-fr",
    "title",
    "description",
    "departmentNumber",
    "mail",
    "telephoneNumber",
    "seeAlso",
    "secretary",
    "nsRoleDN",
    "member",
    "uniqueMember",
];
const FAULTY: [(&str, &str); 6] = [
    ("mail", "å@example.com"),
    ("seeAlso", "nobody"),
    ("gidNumber", "many"),
    ("shoeSize", "44"),
    ("objectClass", "wizard"),
    ("description", ""),
];

impl Random {
    pub fn operation(&mut self, directory: &Directory) -> Operation {
        let is_crowded = directory.entries.len() > self.size;
        let adds = if is_crowded { 15 } else { 32 };
        match self.below(100) {
            chance if chance < adds => self.add(directory),
            ..36 => Operation::Delete { name: self.name(directory, |_| true), with_subtree: false },
            36..38 => Operation::Delete { name: format!("cn=n{},{GROUPS}", self.below(3)), with_subtree: false },
            38..41 => Operation::Delete { name: self.name(directory, is_unit), with_subtree: true },
            41..59 => self.rename(directory),
            59..63 => self.configure(),
            63..66 => self.unlink(directory),
            _ => self.modify(directory),
        }
    }

    /// An account with a name and a number of its own.
    pub fn account(&mut self, directory: &Directory, uid: &str, parent: &str) -> Operation {
        let mut values = self.person(directory, true, &["title", "departmentNumber", "telephoneNumber", "sn;lang-fr"]);
        values.retain(|(attribute, _)| attribute != "uid");
        values.push(("mail".into(), format!("{uid}@example.com")));
        Operation::Add { name: format!("uid={uid},{parent}"), values }
    }

    fn add(&mut self, directory: &Directory) -> Operation {
        let (mut label, mut place) = (self.label(), self.place(directory));
        let (naming, mut values) = match self.below(100) {
            ..45 => {
                let (is_account, naming) = (self.percent(85), self.pick(&["uid", "uid", "cn"]));
                let mut values = self.person(directory, is_account, &FREE[2..11]);
                values.retain(|(attribute, _)| attribute != "uid" || naming != "uid");
                (naming, values)
            }
            45..65 => {
                let classes = ["groupOfNames", "groupOfUniqueNames"];
                ("cn", self.entry(directory, &classes, &[], &["member", "member", "member", "uniqueMember"]))
            }
            65..82 => ("ou", self.entry(directory, &["organizationalUnit"], &[], &["description"])),
            82..88 => ("cn", self.entry(directory, &["nsManagedRoleDefinition"], &[], &["nsRoleScopeDN"])),
            88..94 => {
                ("cn", self.entry(directory, &["nsFilteredRoleDefinition"], &["nsRoleFilter"], &["nsRoleScopeDN"]))
            }
            _ => ("cn", self.entry(directory, &["nsNestedRoleDefinition"], &["nsRoleDN"], &["nsRoleScopeDN"])),
        };
        // Auto Membership wants groups there, and fails on anything else.
        if naming == "cn" && self.percent(20) {
            (label, place) = (format!("n{}", self.below(3)), GROUPS.to_owned());
        }
        if self.percent(6) {
            let (attribute, value) = self.pick(&FAULTY);
            values.push((attribute.into(), value.into()));
        }
        Operation::Add { name: format!("{naming}={label},{place}"), values }
    }

    fn person(&mut self, directory: &Directory, is_account: bool, optional: &[&str]) -> Vec<(String, String)> {
        if !is_account {
            return self.entry(directory, &["inetOrgPerson"], &["cn", "sn"], optional);
        }
        let required = ["cn", "sn", "uid", "homeDirectory", "uidNumber", "gidNumber"];
        self.entry(directory, &["inetOrgPerson", "posixAccount"], &required, optional)
    }

    fn entry(&mut self, directory: &Directory, classes: &[&str], all: &[&str], some: &[&str]) -> Vec<(String, String)> {
        let some: Vec<_> = some.iter().filter(|_| self.percent(40)).collect();
        let values = all.iter().chain(some).map(|it| ((*it).to_owned(), self.value_to_write(directory, it)));
        classes.iter().map(|class| ("objectClass".to_owned(), (*class).to_owned())).chain(values).collect()
    }

    fn value_to_write(&mut self, directory: &Directory, attribute: &str) -> String {
        let asks_for_a_number = matches!(attribute, "uidNumber" | "gidNumber") && self.percent(60);
        if asks_for_a_number { "-1".to_owned() } else { self.value(directory, attribute) }
    }

    fn rename(&mut self, directory: &Directory) -> Operation {
        let class = self.pick(&["organizationalunit", "posixaccount", "top"]);
        let name = self.name(directory, |entry| entry.is(class));
        let (old_type, old_label) = rdn(&name);
        let label = if self.percent(60) { self.label() } else { old_label.to_owned() };
        let place = if self.percent(65) { self.place(directory) } else { parent(&name).to_owned() };
        let naming = if self.percent(90) { old_type } else { self.pick(&["cn", "ou"]) };
        // The template reads the first `uid`, and values have no order: so there is never a second.
        let deletes_old_rdn = naming == "uid" || self.percent(60);
        Operation::Rename { to: format!("{naming}={label},{place}"), name, deletes_old_rdn }
    }

    fn configure(&mut self) -> Operation {
        let (setting, value) = match self.below(5) {
            0 => (Setting::NextNumber, self.pick(&["1000", "1005", "1020"])),
            1 => (Setting::Uniqueness, self.pick(&["on", "on", "off"])),
            2 => (Setting::ManagedEntriesOnError, self.pick(&["continue", "continue", "continue", "abort"])),
            3 => (Setting::AutoMembershipOnError, self.pick(&["continue", "abort", "abort"])),
            _ => (Setting::TitleIndex, self.pick(&["eq", "sub", "pres"])),
        };
        Operation::Configure(setting, value.to_owned())
    }

    /// Takes one end off the link between an origin and its managed entry.
    fn unlink(&mut self, directory: &Directory) -> Operation {
        let (class, link) = self.pick(&[("mepmanagedentry", "mepManagedBy"), ("meporiginentry", "mepManagedEntry")]);
        let delete = |attribute: &str, values| Change { kind: ChangeKind::Delete, attribute: attribute.into(), values };
        let changes = vec![delete(link, Vec::new()), delete("objectClass", vec![class.to_owned()])];
        Operation::Modify { name: self.name(directory, |entry| entry.is(class)), changes, is_permissive: false }
    }

    fn modify(&mut self, directory: &Directory) -> Operation {
        let class = self.pick(&["person", "person", "groupofnames", "groupofnames", "nsroledefinition", "top"]);
        let name = self.name(directory, |entry| entry.is(class));
        let entry = directory.get(&name).cloned().unwrap_or_default();
        let mut changes: Vec<_> = (0..self.pick(&[1, 1, 2, 3])).map(|_| self.change(directory, &entry)).collect();
        if self.percent(5) {
            let (attribute, value) = self.pick(&FAULTY);
            changes.push(Change { kind: ChangeKind::Add, attribute: attribute.into(), values: vec![value.into()] });
        }
        Operation::Modify { name, changes, is_permissive: self.percent(10) }
    }

    fn change(&mut self, directory: &Directory, entry: &Entry) -> Change {
        let single = ["uid", "uidNumber", "gidNumber", "nsRoleFilter", "nsRoleScopeDN"];
        let favoured = ["member", "member", "mail", "secretary", "manager"];
        let takes_any = self.percent(4);
        let attributes = FREE.into_iter().chain(single).chain(favoured).filter(|it| takes_any || allows(entry, it));
        let attribute = self.pick_any(attributes).unwrap_or("cn");
        let change = |kind, values| Change { kind, attribute: attribute.to_owned(), values };
        if attribute.ends_with("idNumber") && self.percent(30) {
            return change(ChangeKind::Increment, vec![self.pick(&["1", "7"]).to_owned()]);
        }
        if single.contains(&attribute) {
            let value = self.percent(90).then(|| self.value_to_write(directory, attribute));
            return change(ChangeKind::Replace, value.into_iter().collect());
        }
        let mut values: Vec<_> = (0..self.pick(&[1, 1, 1, 2, 4])).map(|_| self.value(directory, attribute)).collect();
        match (self.below(100), self.pick_any(entry.spellings(attribute))) {
            (..30, Some(present)) => change(ChangeKind::Delete, vec![self.respell(attribute, present)]),
            (30..33, Some(present)) => {
                values.push(self.respell(attribute, present));
                change(ChangeKind::Add, values)
            }
            (33..36, _) => change(ChangeKind::Delete, values),
            (36..39, _) => change(self.pick(&[ChangeKind::Delete, ChangeKind::Replace]), Vec::new()),
            (39..52, _) => change(ChangeKind::Replace, values),
            _ => change(ChangeKind::Add, values),
        }
    }
}

fn is_unit(entry: &Entry) -> bool {
    entry.is("organizationalunit")
}
