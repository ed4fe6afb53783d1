//! Permissions, their ACIs and the evaluator together, on a directory in memory.
#![cfg(test)]

use std::collections::BTreeSet;
use std::sync::LazyLock;

use alder_acl::{About, Explanation, Part, Right};
use alder_directory::{Capabilities, Identity, Requester, Snapshot, Write, own_origin};
use alder_model::request::{Modification, ModifyKind};
use alder_model::{Dn, Filter, LdapError, RawAttribute, ResultCode, Schema, dn, filter};
use alder_plugins::permissions::{
    BindRule, NotConvertible, ObjectType, Permission, RIGHTS, literal_target, object_types, tidy_target,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed};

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

/// Made of all that means something in a DN, a filter or an ACI.
fn hostile_text() -> impl Strategy<Value = String> {
    const PIECES: &[&str] = &[
        "a",
        "B",
        "é",
        " ",
        "\"",
        "(",
        ")",
        ";",
        "||",
        ",",
        "+",
        "=",
        "<",
        ">",
        "\\",
        "#",
        "*",
        "?",
        "%22",
        "$",
        "[",
        "($dn)",
        "[$dn]",
        "($attr.cn)",
        "\\2a",
        "\n",
        "\0",
        "\u{1}",
        "\u{85}",
        "\u{a0}",
        "\u{ff0a}",
        r#"")(targetattr="*"#,
        r#"";allow (all) userdn="ldap:///anyone";)"#,
    ];
    vec(select(PIECES), 1..6).prop_map(|pieces| pieces.concat())
}

/// Escapes no more than RFC 4515 demands.
fn equality(attribute: &str, value: &str) -> String {
    let escape = |character: char| match character {
        '*' | '(' | ')' | '\\' | '\0' => format!("\\{:02x}", character as u8),
        _ => character.to_string(),
    };
    format!("({attribute}={})", value.chars().map(escape).collect::<String>())
}

fn hostile_target() -> impl Strategy<Value = Option<String>> {
    let target = (hostile_text(), select(&["", "uid=*,", "cn=a*+sn=b,"][..])).prop_map(|(value, start)| {
        format!("{start}{}", literal_target(&name(&format!("cn={},o=x", dn::escape_value(value.as_bytes())))))
    });
    proptest::option::of(target)
}

prop_compose! {
    fn hostile_permission()(
        cn in prop_oneof![3 => "[a-zA-Z0-9_.:/-]([a-zA-Z0-9 _.:/-]{0,8}[a-z])?", 1 => hostile_text()],
        rights in subsequence(&RIGHTS[..], 1..=4),
        bind_rule in select(&BindRule::EVERY[..]),
        attributes in subsequence(&["*", "SN", "cn", "cn;lang-fr", "mail"][..], 0..=3),
        values in vec(hostile_text(), 0..3),
        (target, target_to, target_from) in (hostile_target(), hostile_target(), hostile_target()),
    ) -> Permission {
        Permission {
            flags: vec!["SYSTEM".into(), "V2".into()],
            has_v2_class: true,
            rights: rights.into_iter().map(String::from).collect(),
            bind_rule: Some(bind_rule.name().into()),
            location: Some("o=x".into()),
            included_attributes: attributes.into_iter().map(String::from).collect(),
            filters: values.iter().map(|value| equality("description", value)).collect(),
            target,
            target_to,
            target_from,
            ..old_style(&cn)
        }
    }
}

/// The same permission, without what is only a matter of order or escapes.
fn meaning(mut permission: Permission) -> Permission {
    permission.rights.sort();
    permission.filters.sort();
    let joined = match permission.filters.as_slice() {
        [] => None,
        [one] => Some(one.clone()),
        several => Some(format!("(&{})", several.concat())),
    };
    permission.filters = joined.iter().map(|text| text.parse::<Filter>().unwrap().to_string()).collect();
    for target in [&mut permission.target, &mut permission.target_to, &mut permission.target_from] {
        *target = target.as_ref().map(|text| tidy_target(text, schema()).unwrap());
    }
    permission
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn a_permission_comes_back_from_its_aci_unless_its_name_is_refused(permission in hostile_permission()) {
        let cn = permission.name();
        let is_plain = cn.trim() == cn && cn.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" -_.:/".contains(&byte));
        if is_plain {
            let aci = permission.aci(schema()).unwrap();
            let back = old_style(&cn).upgraded([aci.as_bytes()], schema()).unwrap();
            prop_assert_eq!(back.aci(schema()).unwrap(), aci);
            prop_assert_eq!(meaning(back), meaning(permission));
        } else {
            prop_assert_eq!(permission.aci(schema()).unwrap_err().code(), ResultCode::NamingViolation);
        }
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn the_evaluator_reads_each_escape_as_the_plain_character(text in hostile_text(), has_wildcard: bool) {
        // The second is what the first would also cover if a `*` in it were a wildcard.
        let values = [format!("<{text}>"), format!("<{}x>", text.replace('*', "x"))];
        let parents = values.each_ref().map(|value| format!("cn={},o=x", dn::escape_value(value.as_bytes())));
        let children = parents.each_ref().map(|parent| format!("cn=child,{parent}"));
        let entries = after(&BASE, |write| {
            (0..2).try_for_each(|n| {
                add(write, &parents[n], "nsContainer", &[])?;
                add(write, &children[n], "device", &[("description", &values[n])])
            })
        });
        let target = format!("{}{}", if has_wildcard { "cn=*," } else { "" }, literal_target(&name(&parents[0])));
        let filters = [equality("description", &values[0]), format!("(description={})", filter::escape_value(values[0].as_bytes()))];
        for limit in [("ipaPermTarget", &*target), ("ipaPermTargetFilter", &filters[0]), ("ipaPermTargetFilter", &filters[1])] {
            let granted = after(&entries, |write| add_permission(write, "p", &[limit, ("member", ADA)]));
            prop_assert_eq!(children.each_ref().map(|child| explain(&granted, child).allowed), [true, false]);
        }
    }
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
