//! What scenarios cannot show of the plugins: messages, the log, crashes and imports.

mod auto_membership;
mod chain;
mod managed_entries;

use ldap3::LdapResult;

use crate::support::plugin::{AUTO_MEMBERSHIP, MANAGED_ENTRIES};
use crate::support::{Client, PEOPLE};

const TEMPLATE: &str = "cn=template,dc=example,dc=com";
const PRIVATE: &str = "cn=private,cn=Managed Entries,cn=plugins,cn=config";
const STAFF_RULES: &str = "cn=staff,cn=Auto Membership Plugin,cn=plugins,cn=config";
const STAFF: &str = "cn=staff,ou=groups,dc=example,dc=com";

/// Each person gets a group of their own name.
const PRIVATE_GROUPS: &str = "\
dn: cn=template,dc=example,dc=com
objectClass: mepTemplateEntry
mepRDNAttr: cn
mepStaticAttr: objectClass: groupOfNames
mepMappedAttr: cn: $uid
mepMappedAttr: description: Group of $sn

dn: cn=private,cn=Managed Entries,cn=plugins,cn=config
objectClass: extensibleObject
originScope: dc=example,dc=com
originFilter: objectClass=person
managedBase: ou=groups,dc=example,dc=com
managedTemplate: cn=template,dc=example,dc=com

";

/// Each person joins [`STAFF`].
const STAFF_GROUP: &str = "\
dn: cn=staff,ou=groups,dc=example,dc=com
objectClass: groupOfNames

dn: cn=staff,cn=Auto Membership Plugin,cn=plugins,cn=config
objectClass: autoMemberDefinition
autoMemberScope: dc=example,dc=com
autoMemberFilter: objectClass=person
autoMemberGroupingAttr: member:dn
autoMemberDefaultGroup: cn=staff,ou=groups,dc=example,dc=com

";

fn person(uid: &str) -> String {
    format!("uid={uid},{PEOPLE}")
}

fn try_to_add_person(client: &mut Client, uid: &str) -> LdapResult {
    client.add(&person(uid), &[("objectClass", &["inetOrgPerson"]), ("cn", &[uid]), ("sn", &[uid])])
}

/// The operation must stand, with a message that holds `warning`.
#[track_caller]
fn assert_warned(result: &LdapResult, warning: &str) {
    assert!(result.rc == 0 && result.text.contains(warning), "expected success with `{warning}`, got {result}");
}
