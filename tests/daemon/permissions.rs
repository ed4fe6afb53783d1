//! Permissions beside other plugins, and at the edges that the scenarios leave out.

use ldap3::LdapResult;

use crate::support::{Client, Daemon, GROUPS, Outcome, PEOPLE, ResultCode, SUFFIX};

const CONTAINERS: &str = "\
dn: cn=pbac,dc=example,dc=com
objectClass: nsContainer

dn: cn=permissions,cn=pbac,dc=example,dc=com
objectClass: nsContainer

";
const CONTAINER: &str = "cn=permissions,cn=pbac,dc=example,dc=com";
const PERMISSION: &str = "cn=Describe,cn=permissions,cn=pbac,dc=example,dc=com";
const CLASSES: (&str, &[&str]) = ("objectClass", &["groupOfNames", "ipaPermissionV2"]);

fn add_permission(client: &mut Client, values: &[(&str, &[&str])]) -> LdapResult {
    let own = [CLASSES, ("ipaPermRight", &["write"]), ("ipaPermIncludedAttr", &["description"])];
    client.add(PERMISSION, &[&own, values].concat())
}

fn grant(admin: &mut Client, holder: &str, targets: &str, rule: &str) {
    let aci = format!(r#"{targets}(version 3.0; acl "test"; {rule} userdn="ldap:///all";)"#);
    admin.add_values(holder, "aci", &[&aci]).assert_success();
}

fn generated(admin: &mut Client, holder: &str) -> Vec<String> {
    admin.values(holder, "aci").into_iter().filter(|aci| aci.contains("permission:")).collect()
}

#[test]
fn a_managed_entry_is_no_way_to_an_aci_that_its_requester_could_not_write() {
    let daemon = Daemon::with_entries(&format!(
        "{CONTAINERS}\
dn: cn=template,{SUFFIX}
objectClass: mepTemplateEntry
mepRDNAttr: cn
mepStaticAttr: objectClass: groupOfNames
mepStaticAttr: objectClass: ipaPermissionV2
mepStaticAttr: ipaPermissionType: SYSTEM
mepStaticAttr: ipaPermissionType: V2
mepStaticAttr: ipaPermBindRuleType: permission
mepStaticAttr: ipaPermRight: write
mepStaticAttr: ipaPermLocation: {GROUPS}
mepMappedAttr: cn: $cn
mepMappedAttr: ipaPermIncludedAttr: $description

dn: cn=permissions,cn=Managed Entries,cn=plugins,cn=config
objectClass: extensibleObject
originScope: {PEOPLE}
originFilter: objectClass=device
managedBase: {CONTAINER}
managedTemplate: cn=template,{SUFFIX}

"
    ));
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=Managed Entries,cn=plugins,cn=config", "alderOnError", &["abort"]).assert_success();
    grant(&mut admin, PEOPLE, r#"(targetattr="*")"#, "allow (add, write)");
    let mut ada = daemon.bind_as(&admin.add_person("ada"));
    let (origin, values) =
        (format!("cn=Describe,{PEOPLE}"), [("objectClass", &["device"][..]), ("description", &["owner"])]);

    ada.add(&origin, &values).assert_refused(ResultCode::UnwillingToPerform, "right to write `aci`");
    assert!(!admin.exists(PERMISSION));
    admin.add(&origin, &values).assert_success();
    ada.replace(&origin, "description", &["member"])
        .assert_refused(ResultCode::InsufficientAccessRights, "right to write `aci`");
    assert_eq!(admin.values(PERMISSION, "ipaPermIncludedAttr"), ["owner"]);

    grant(&mut admin, GROUPS, r#"(targetattr="aci")"#, "allow (write)");
    ada.replace(&origin, "description", &["member"]).assert_success();
    assert!(matches!(&generated(&mut admin, GROUPS)[..], [aci] if aci.starts_with(r#"(targetattr = "member")"#)));
}

#[test]
fn referential_integrity_keeps_the_members_of_a_locked_permission_for_anybody() {
    let daemon = Daemon::with_entries(CONTAINERS);
    let mut admin = daemon.bind_as_root();
    let plugin = "cn=referential integrity postoperation,cn=plugins,cn=config";
    admin.replace(plugin, "nsslapd-pluginEnabled", &["on"]).assert_success();
    grant(&mut admin, PEOPLE, "", "allow (delete)");
    let (ada, bob) = (admin.add_person("ada"), admin.add_person("bob"));
    let classes = ("objectClass", &["groupOfNames", "ipaPermission"][..]);
    admin.add(PERMISSION, &[classes, ("ipaPermissionType", &["SYSTEM"]), ("member", &[&ada, &bob])]).assert_success();

    daemon.bind_as(&ada).delete(&bob).assert_success();
    assert_eq!(admin.values(PERMISSION, "member"), [ada]);
}

#[test]
fn a_deny_on_some_values_of_aci_stops_a_permission() {
    let daemon = Daemon::with_entries(CONTAINERS);
    let mut admin = daemon.bind_as_root();
    grant(&mut admin, SUFFIX, r#"(targetattr="*")"#, "allow (all)");
    grant(&mut admin, PEOPLE, r#"(targattrfilters="add=aci:(aci=*anyone*)")"#, "deny (write)");
    let mut ada = daemon.bind_as(&admin.add_person("ada"));
    let mut add_at = |location| {
        add_permission(&mut ada, &[("ipaPermBindRuleType", &["anonymous"]), ("ipaPermLocation", &[location])])
    };

    add_at(PEOPLE).assert_refused(ResultCode::InsufficientAccessRights, "`aci`");
    add_at(GROUPS).assert_success();
}

#[test]
fn a_rename_cannot_make_a_container_of_permissions() {
    let daemon = Daemon::with_entries("dn: cn=pbac,dc=example,dc=com\nobjectClass: nsContainer\n\n");
    let (mut admin, drafts) = (daemon.bind_as_root(), "cn=drafts,cn=pbac,dc=example,dc=com");
    let draft = format!("cn=Draft,{drafts}");
    admin.add(drafts, &[("objectClass", &["nsContainer"])]).assert_success();
    admin.add(&draft, &[("objectClass", &["groupOfNames", "ipaPermission"])]).assert_success();

    admin.rename(drafts, "cn=permissions", None).assert_refused(ResultCode::UnwillingToPerform, "cannot move into");
    admin.delete(&draft).assert_success();
    admin.rename(drafts, "cn=permissions", None).assert_success();
}

#[test]
fn a_permission_located_at_itself_can_be_renamed_and_deleted() {
    let daemon = Daemon::with_entries(CONTAINERS);
    let (mut admin, renamed) = (daemon.bind_as_root(), format!("cn=Annotate,{CONTAINER}"));
    add_permission(&mut admin, &[("ipaPermLocation", &[PERMISSION])]).assert_success();

    admin.rename(PERMISSION, "cn=Annotate", None).assert_success();
    assert_eq!(admin.values(&renamed, "ipaPermLocation"), [renamed.as_str()]);
    assert!(matches!(&generated(&mut admin, &renamed)[..], [aci] if !aci.contains("Describe")));
    admin.delete(&renamed).assert_success();
}

#[test]
fn an_asterisk_in_the_new_name_of_a_location_is_no_wildcard() {
    let daemon = Daemon::with_entries(CONTAINERS);
    let mut admin = daemon.bind_as_root();
    let from = format!(r"cn=\2a,cn=*,{GROUPS}");
    add_permission(&mut admin, &[("ipaPermLocation", &[GROUPS]), ("ipaPermTargetFrom", &[&from])]).assert_success();

    admin.rename(GROUPS, "ou=*", None).assert_success();
    let clause = r#"(target_from = "ldap:///cn=\2a,cn=*,ou=\2a,dc=example,dc=com")"#;
    assert!(matches!(&generated(&mut admin, "ou=*,dc=example,dc=com")[..], [aci] if aci.contains(clause)));
}
