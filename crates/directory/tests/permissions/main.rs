//! Permissions, their ACIs and the evaluator together, on a directory in memory.
#![cfg(test)]

mod hostile;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use alder_acl::{About, Explanation, Part, Right};
use alder_directory::{Capabilities, Identity, Requester, Snapshot, Write, own_origin};
use alder_model::request::{Modification, ModifyKind};
use alder_model::{Dn, LdapError, RawAttribute, ResultCode, Schema, dn};
use alder_plugins::permissions::{NotConvertible, ObjectType, Permission, object_types};

const ADA: &str = "cn=ada,o=x";
const CONTAINER: &str = "cn=permissions,cn=pbac,o=x";

static BASE: LazyLock<Snapshot> = LazyLock::new(|| {
    let initial = Snapshot::initial(Capabilities::default()).unwrap();
    let suffix = Dn::parse("o=x", initial.schema()).unwrap();
    after(&initial, |write| {
        write.add_suffix(&suffix)?;
        add(write, "o=x", "organization", &[])?;
        ["cn=pbac,o=x", CONTAINER, ADA].into_iter().try_for_each(|name| add(write, name, "nsContainer", &[]))
    })
});

fn schema() -> &'static Schema {
    BASE.schema()
}

fn name(text: &str) -> Dn {
    Dn::parse(text, schema()).unwrap()
}

fn after(before: &Snapshot, work: impl FnOnce(&mut Write) -> Result<(), LdapError>) -> Snapshot {
    before.write(own_origin("test"), work).unwrap().0
}

fn add(write: &mut Write, dn: &str, class: &str, values: &[(&str, &str)]) -> Result<(), LdapError> {
    let pairs = [("objectClass", class)].into_iter().chain(values.iter().copied());
    let attributes: Vec<_> = pairs.map(|(name, value)| RawAttribute::new(name, [value])).collect();
    write.add(&write.state().parse_dn(dn)?, &attributes).map(drop)
}

/// It lets its members write `description`.
fn add_permission(write: &mut Write, cn: &str, values: &[(&str, &str)]) -> Result<(), LdapError> {
    let own = [("objectClass", "ipaPermissionV2"), ("ipaPermRight", "write"), ("ipaPermIncludedAttr", "description")];
    add(write, &format!("cn={cn},{CONTAINER}"), "groupOfNames", &[&own, values].concat())
}

fn change(write: &mut Write, dn: &str, kind: ModifyKind, attribute: RawAttribute) -> Result<(), LdapError> {
    let entry = write.state().find(&name(dn)).cloned().unwrap();
    write.modify(&entry, &[Modification { kind, attribute }]).map(drop)
}

/// Whether Ada may write the entry's `description`.
fn explain(snapshot: &Snapshot, dn: &str) -> Explanation {
    let (state, ada) = (snapshot.state(), Requester { identity: Identity::User(name(ADA)), ..Requester::default() });
    let description = schema().describe("description").unwrap();
    state.evaluator(&ada).on(state.find(&name(dn)).unwrap()).explain(Right::Write, About::Attribute(&description))
}

fn old_style(cn: &str) -> Permission {
    let dn = name(&format!("cn={},{CONTAINER}", dn::escape_value(cn.as_bytes())));
    Permission { dn, suffix: name("o=x"), ..Permission::default() }
}

#[test]
fn an_explanation_names_the_role_the_privilege_and_the_permission() {
    let (role, privilege) = ("cn=Helpdesk,cn=roles,cn=accounts,o=x", "cn=Care,cn=privileges,cn=pbac,o=x");
    let unassigned = after(&BASE, |write| {
        for container in ["cn=accounts,o=x", "cn=roles,cn=accounts,o=x", "cn=privileges,cn=pbac,o=x"] {
            add(write, container, "nsContainer", &[])?;
        }
        add(write, role, "nestedGroup", &[])?;
        add(write, privilege, "nestedGroup", &[("member", role)])?;
        add_permission(write, "Describe", &[("member", privilege)])
    });
    assert!(!explain(&unassigned, "o=x").allowed);

    let assigned = after(&unassigned, |write| change(write, role, ModifyKind::Add, RawAttribute::new("member", [ADA])));
    let explanation = explain(&assigned, "o=x");
    let deciding = explanation.deciding().unwrap();
    let rule = deciding.checks.iter().find(|check| check.part == Part::BindRule).unwrap();
    assert!(explanation.allowed);
    assert_eq!(deciding.aci.name(), "permission:Describe");
    assert_eq!(rule.through, [name(role), name(privilege), old_style("Describe").dn]);
}

#[test]
fn each_kind_of_drift_is_found_and_four_are_repaired() {
    let aci = |name: &str, attribute: &str| {
        format!(
            r#"(targetattr="{attribute}")(version 3.0; acl "permission:{name}"; allow (read) userdn="ldap:///all";)"#
        )
    };
    let findings = |snapshot: &Snapshot| snapshot.state().chain().examine(snapshot.state().view());
    let summary = |snapshot: &Snapshot| -> BTreeSet<_> {
        findings(snapshot).iter().map(|finding| format!("{} {}", finding.kind, finding.entry.rdn_text())).collect()
    };
    let sound = after(&BASE, |write| {
        ["edited", "doubled", "copied", "sound"].into_iter().try_for_each(|cn| add_permission(write, cn, &[]))?;
        add_permission(write, "lost", &[("ipaPermLocation", ADA)])
    });
    assert_eq!(summary(&sound), BTreeSet::new());

    let drifted = after(&sound, |write| {
        let entry = write.state().find(&old_style("edited").dn).unwrap();
        let generated = Permission::from_entry(entry, &[name("o=x")], schema()).unwrap().aci(schema()).unwrap();
        change(write, "o=x", ModifyKind::Delete, RawAttribute::new("aci", [generated]))?;
        let by_hand = [aci("edited", "cn"), aci("DOUBLED", "cn"), aci("nobody", "cn"), aci("old", "cn")];
        change(write, "o=x", ModifyKind::Add, RawAttribute::new("aci", by_hand))?;
        change(write, ADA, ModifyKind::Replace, RawAttribute::new("aci", [aci("copied", "cn"), aci("locked", "sn")]))?;
        let class = ("objectClass", "ipaPermission");
        add(write, &format!("cn=old,{CONTAINER}"), "groupOfNames", &[class])?;
        add(write, &format!("cn=bare,{CONTAINER}"), "groupOfNames", &[class])?;
        add(write, &format!("cn=locked,{CONTAINER}"), "groupOfNames", &[class, ("ipaPermissionType", "SYSTEM")])
    });
    let for_a_person = ["invalid cn=bare", "orphan o=x"];
    let repairable = ["missing cn=lost", "differs cn=edited", "duplicate cn=doubled", "misplaced cn=copied"];
    assert_eq!(summary(&drifted), for_a_person.into_iter().chain(repairable).map(String::from).collect());

    let repaired = after(&drifted, |write| findings(&drifted).iter().try_for_each(|finding| write.repair(finding)));
    assert_eq!(summary(&repaired), for_a_person.map(String::from).into());
}

#[test]
fn an_aci_that_would_grant_something_else_is_not_upgraded() {
    let upgrade = |targets: &str, rights: &str| {
        let aci = format!(r#"{targets}(version 3.0; acl "permission:p"; allow ({rights}) userdn="ldap:///all";)"#);
        old_style("p").upgraded([aci.as_bytes()], schema())
    };
    let refused = [
        ("(targetattr=objectClass)", "read", NotConvertible::AutomaticAttributes),
        ("(targetattr=member)", "selfwrite", NotConvertible::Right(Right::SelfWrite)),
        (r#"(targetattr="")"#, "add", NotConvertible::EmptyAttributeList),
        (r#"(target="ldap:///cn=($dn),o=x")"#, "add", NotConvertible::Macro),
        (r#"(targetfilter!="(cn=a)")"#, "add", NotConvertible::Negation),
        (r#"(targattrfilters="add=cn:(cn=a)")"#, "add", NotConvertible::ValueFilters),
    ];
    for (targets, rights, cause) in refused {
        assert_eq!(upgrade(targets, rights), Err(cause), "{targets}");
    }
    let all_listed = r#"(targetattr="objectClass || entryUSN || createTimestamp || modifyTimestamp")"#;
    assert_eq!(upgrade(all_listed, "read").unwrap().effective_attributes(schema()).len(), 4);
    assert_eq!(upgrade(r#"(targetfilter="cn=a")"#, "add").unwrap().filters, ["(cn=a)"]);
    assert_eq!(upgrade(r#"(targetfilter="(& (cn=a) (sn=b))")"#, "add").unwrap().filters, ["(&(cn=a)(sn=b))"]);
}

#[test]
fn types_follow_the_tree_unless_they_are_configured() {
    let configured = ObjectType::configured([&b"Host cn=*, ou=machines,o=x"[..]], schema()).unwrap();
    let types = object_types(&configured, &name("o=x"), |dn| *dn == name("cn=groups,cn=accounts,o=x"), schema());
    let targets =
        |name: &str| types.iter().filter(|kind| kind.name == name).map(ObjectType::target).collect::<Vec<_>>();
    assert_eq!(targets("user"), ["uid=*,ou=people,o=x"]);
    assert_eq!(targets("group"), ["cn=*,cn=groups,cn=accounts,o=x"]);
    assert_eq!(targets("host"), ["cn=*,ou=machines,o=x"]);
    for malformed in ["a cn=*", "a cn=b,o=x", "a cn=*,ou=*,o=x", r"a cn=\2a,o=x", "a ou=b,cn=*,o=x"] {
        assert!(ObjectType::configured([malformed.as_bytes()], schema()).is_err(), "{malformed}");
    }
}
