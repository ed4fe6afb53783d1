//! The form of a permission, without a script.

use super::visitor::{assert_page, between};
use super::{Visitor, sample};
use crate::support::http::Answer;
use crate::support::{Client, GROUPS, Outcome, PEOPLE, SUFFIX};

const CONTAINER: &str = "cn=permissions,cn=pbac,dc=example,dc=com";
pub const OLD_ACI: &str = concat!(
    r#"(targetattr="mobile")(version 3.0; acl "permission:Old"; allow (write) "#,
    r#"groupdn="ldap:///cn=Old,cn=permissions,cn=pbac,dc=example,dc=com";)"#,
);

/// They are called Old, Locked and Managed.
pub fn add_special_permissions(admin: &mut Client) {
    for dn in [&format!("cn=pbac,{SUFFIX}"), CONTAINER] {
        admin.add(dn, &[("objectClass", &["nsContainer"])]).assert_success();
    }
    let classes = ("objectClass", &["groupOfNames", "ipaPermission"][..]);
    admin.add(&format!("cn=Old,{CONTAINER}"), &[classes]).assert_success();
    admin.add_values(SUFFIX, "aci", &[OLD_ACI]).assert_success();
    admin.add(&format!("cn=Locked,{CONTAINER}"), &[classes, ("ipaPermissionType", &["SYSTEM"])]).assert_success();
    let managed: [(&str, &[&str]); 4] = [
        ("objectClass", &["groupOfNames", "ipaPermission", "ipaPermissionV2"]),
        ("ipaPermissionType", &["SYSTEM", "V2", "MANAGED"]),
        ("ipaPermRight", &["read"]),
        ("ipaPermDefaultAttr", &["cn", "mail"]),
    ];
    admin.add(&format!("cn=Managed,{CONTAINER}"), &managed).assert_success();
}

/// The fields that are given take the place of the usual ones.
fn submit(visitor: &mut Visitor, fields: &[(&str, &str)]) -> Answer {
    let usual = [("name", "P"), ("audience", "permission"), ("right", "write"), ("attribute", "mail")];
    let usual = usual.into_iter().filter(|(name, _)| fields.iter().all(|(own, _)| own != name));
    visitor.post("/permissions/edit", &usual.chain(fields.iter().copied()).collect::<Vec<_>>())
}

fn version_of(visitor: &mut Visitor, name: &str) -> String {
    let form = visitor.get(&format!("/permissions/edit?of={name}")).body;
    between(&form, r#"name="version" value=""#, "\"").next().unwrap().to_owned()
}

fn stored(admin: &mut Client, name: &str, attributes: &[&str]) -> Vec<String> {
    attributes.iter().map(|attribute| admin.values(&format!("cn={name},{CONTAINER}"), attribute).join(" ")).collect()
}

#[test]
fn type_filter_subtree_and_target_group_are_independent() {
    let (daemon, mut admin) = sample();
    let mut alice = Visitor::signed_in(&daemon, "alice");
    let (unit, sales, users) = (format!("ou=x,{PEOPLE}"), format!("cn=sales,{GROUPS}"), format!("uid=*,{PEOPLE}"));
    admin.add(&unit, &[("objectClass", &["organizationalUnit"])]).assert_success();
    let cases = [
        (["user", "", "", "(l=Cork)"], [PEOPLE, &users, "(l=Cork)"]),
        (["user", SUFFIX, "", ""], [SUFFIX, &users, ""]),
        (["user", &unit, "", ""], [&unit, &format!("uid=*,{unit}"), ""]),
        (["group", "", "sales", ""], [GROUPS, &sales, ""]),
        (["", GROUPS, "sales", "(cn=s*)"], [GROUPS, &sales, "(cn=s*)"]),
        (["", "", "sales", ""], [SUFFIX, &sales, ""]),
        (["", PEOPLE, "", ""], [PEOPLE, "", ""]),
        (["", "", "", ""], [SUFFIX, "", ""]),
    ];
    assert_eq!(submit(&mut alice, &[]).status, 303);
    for (number, (typed, expected)) in cases.iter().enumerate() {
        let fields: Vec<_> = ["type", "subtree", "target_group", "filters"].into_iter().zip(*typed).collect();
        let (name, version) = (format!("N{number}"), version_of(&mut alice, "P"));
        // A new permission, and one that has been all the earlier cases.
        for (name, more) in
            [(name.as_str(), vec![("name", name.as_str())]), ("P", vec![("of", "P"), ("version", &version)])]
        {
            let answer = submit(&mut alice, &[fields.clone(), more].concat());
            assert_eq!(answer.status, 303, "{typed:?}: {:?}", between(&answer.body, "error", "</p>").last());
            let found = stored(&mut admin, name, &["ipaPermLocation", "ipaPermTarget", "ipaPermTargetFilter"]);
            assert_eq!(found, expected, "{name} with {typed:?}");
        }
    }
    let form = alice.get("/permissions/edit?of=N2");
    assert_page(&form, 200, r#"<option value="user" selected>"#);
    assert_page(&form, 200, &format!(r#"value="{unit}""#));
}

#[test]
fn a_refusal_stands_beside_its_field_and_a_preview_writes_nothing() {
    let (daemon, mut admin) = sample();
    let mut alice = Visitor::signed_in(&daemon, "alice");
    let faults = [
        ("name", "a<b"),
        ("name", "a:b"),
        ("audience", "few"),
        ("other_attributes", "shoeSize"),
        ("type", "planet"),
        ("subtree", "nonsense"),
        ("subtree", "ou=absent,dc=example,dc=com"),
        ("filters", "(a=b"),
        ("target_group", "absent"),
        ("member_of", "absent"),
        ("target", "nonsense"),
        ("moved_to", "nonsense"),
        ("right", ""),
    ];
    for (field, text) in faults {
        let answer = submit(&mut alice, &[(field, text)]);
        let shown: Vec<_> = between(&answer.body, r#" id="error-"#, "\"").collect();
        assert_eq!((answer.status, shown), (422, vec![field]), "{text}");
    }
    assert_page(&submit(&mut alice, &[("preview", "1")]), 200, "permission:P&#34;;allow (write)");
    let mut bob = Visitor::signed_in(&daemon, "bob");
    assert_page(&submit(&mut bob, &[]), 422, "Insufficient access");
    assert!(!bob.get("/permissions").body.contains("New permission"));
    assert!(!admin.exists(CONTAINER));

    assert_eq!(submit(&mut alice, &[]).status, 303);
    assert_page(&submit(&mut alice, &[]), 422, "already exists");
    let version = version_of(&mut alice, "P");
    admin.replace(&format!("cn=P,{CONTAINER}"), "ipaPermRight", &["read"]).assert_success();
    assert_page(&submit(&mut alice, &[("of", "P"), ("version", &version)]), 422, "Somebody has changed");
    assert_eq!(stored(&mut admin, "P", &["ipaPermRight"]), ["read"]);
}

#[test]
fn managed_and_locked_permissions_keep_their_limits() {
    let (daemon, mut admin) = sample();
    add_special_permissions(&mut admin);
    let mut alice = Visitor::signed_in(&daemon, "alice");
    let version = version_of(&mut alice, "Managed");
    let fields = [("of", "Managed"), ("version", &version), ("attribute", "cn"), ("attribute", "title")];
    assert_eq!(submit(&mut alice, &fields).status, 303);
    let found = stored(&mut admin, "Managed", &["ipaPermRight", "ipaPermIncludedAttr", "ipaPermExcludedAttr"]);
    assert_eq!(found, ["read", "title", "mail"]);

    assert_page(&alice.get("/permissions/edit?of=Locked"), 403, "locked by its flags");
    assert_eq!(alice.post("/permissions/privileges/edit", &[("name", "V")]).status, 303);
    for (field, members) in [("privilege", format!("cn=V,cn=privileges,cn=pbac,{SUFFIX}")), ("remove", String::new())] {
        assert_eq!(
            alice.post("/permissions/show", &[("of", "Locked"), ("kind", "privilege"), (field, "V")]).status,
            303
        );
        assert_eq!(stored(&mut admin, "Locked", &["member"]), [members]);
    }
    assert_page(&alice.post("/permissions/delete", &[("of", "Locked")]), 422, "only force deletes it");
    assert_eq!(alice.post("/permissions/delete", &[("of", "Locked"), ("force", "on")]).status, 303);
    assert_page(&alice.get("/permissions/show?of=Locked"), 404, "not found");
}
