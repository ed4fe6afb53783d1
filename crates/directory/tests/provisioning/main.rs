//! Managed Entries and Auto Membership below the protocol: their commits, their findings, and the runner of tasks.
#![cfg(test)]

mod commits;
mod findings;
mod tasks;

use alder_directory::{Capabilities, Identity, Requester, Snapshot, Write, own_origin};
use alder_model::{Dn, LdapError, ldif};

/// Each person gets a private group, and joins `cn=staff`.
const BASE: &str = "
dn: o=x
objectClass: organization

dn: ou=groups,o=x
objectClass: organizationalUnit

dn: cn=staff,o=x
objectClass: groupOfNames

dn: cn=template,o=x
objectClass: mepTemplateEntry
mepRDNAttr: cn
mepStaticAttr: objectClass: groupOfNames
mepMappedAttr: cn: $uid
mepMappedAttr: description: $sn

dn: cn=private,cn=Managed Entries,cn=plugins,cn=config
objectClass: extensibleObject
originScope: o=x
originFilter: objectClass=person
managedBase: ou=groups,o=x
managedTemplate: cn=template,o=x

dn: cn=staff,cn=Auto Membership Plugin,cn=plugins,cn=config
objectClass: autoMemberDefinition
autoMemberScope: o=x
autoMemberFilter: objectClass=person
autoMemberGroupingAttr: member:dn
autoMemberDefaultGroup: cn=staff,o=x
";

fn base() -> Snapshot {
    let initial = Snapshot::initial(Capabilities::default()).unwrap();
    let with_suffix = initial.write(own_origin("test"), |write| write.add_suffix(&write.state().parse_dn("o=x")?));
    after(&with_suffix.unwrap().0, BASE)
}

fn person(uid: &str) -> String {
    format!("dn: uid={uid},o=x\nobjectClass: inetOrgPerson\ncn: c\nsn: {uid}\n\n")
}

/// Performs the records of an LDIF text as the root DN.
fn perform(write: &mut Write, text: &str) -> Result<(), LdapError> {
    let root = Requester { identity: Identity::Root(write.state().settings().root_dn.clone()), ..Requester::default() };
    ldif::Reader::new(text.as_bytes())
        .try_for_each(|record| write.perform(record.unwrap().request, &root, &mut Default::default()))
}

#[track_caller]
fn after(snapshot: &Snapshot, text: &str) -> Snapshot {
    snapshot.write(own_origin("test"), |write| perform(write, text)).unwrap().0
}

/// As an import would leave it.
#[track_caller]
fn after_unseen(snapshot: &Snapshot, text: &str) -> Snapshot {
    snapshot.write(own_origin("test"), |write| write.without_plugins(|write| perform(write, text))).unwrap().0
}

#[track_caller]
fn values(snapshot: &Snapshot, dn: &str, attribute: &str) -> Vec<String> {
    let entry = snapshot.data().find(&Dn::parse(dn, snapshot.schema()).unwrap());
    let values = entry.into_iter().flat_map(|entry| entry.values_named(attribute, snapshot.schema()));
    values.map(|value| value.text().unwrap().to_owned()).collect()
}
