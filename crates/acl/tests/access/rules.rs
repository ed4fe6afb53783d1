//! Rules that the random ACIs do not reach.

use std::sync::Arc;

use alder_acl::{CompiledAci, Policy, Requester, Right};
use alder_model::request::{Modification, ModifyKind};
use alder_model::{RawAttribute, ResultCode};
use alder_storage::Transaction;
use jiff::civil::date;

use crate::world::{SCHEMA, World, aci, dn, user};

const EVERYTHING: &str = r#"(targetattr="*")"#;
const ANYONE_READS: &str = r#"allow (read) userdn="ldap:///anyone""#;

/// Whether the rule holds, or `None` if it lets neither an allow apply nor a deny pass.
fn verdict(rule: &str, requester: &Requester) -> Option<bool> {
    let may_read = |acis: &[String]| {
        let mut world = World::new();
        world.set_acis(acis);
        let friday_noon = date(2026, 1, 2).at(12, 5, 0, 0);
        world.evaluator(requester).at(friday_noon).on(world.entry("o=x")).is_visible()
    };
    let allows = may_read(&[aci(EVERYTHING, &format!("allow (read) {rule}"))]);
    let denies = !may_read(&[aci(EVERYTHING, ANYONE_READS), aci(EVERYTHING, &format!("deny (read) {rule}"))]);
    (allows == denies).then_some(allows)
}

fn from(address: &str) -> Requester {
    Requester { address: Some(address.parse().unwrap()), ..user("") }
}

#[test]
fn addresses_match_by_wildcard_mask_and_prefix() {
    for (list, inside, outside) in [
        ("192.0.2.*", "::ffff:192.0.2.7", "192.0.3.7"),
        ("192.0", "192.0.2.7", "192.1.2.7"),
        ("192.*.2.7", "192.0.2.7", "192.0.2.8"),
        ("192.0.2.0+255.255.255.128", "192.0.2.127", "192.0.2.128"),
        ("192.0.2.64/26", "192.0.2.127", "192.0.2.63"),
        ("0.0.0.0/0", "192.0.2.7", "2001:db8::1"),
        ("192.0.2.1, 2001:db8::/33", "2001:db8:7fff::1", "2001:db8:8000::1"),
        ("::/0", "::1", "192.0.2.7"),
    ] {
        let verdicts = [inside, outside].map(|address| verdict(&format!(r#"ip="{list}""#), &from(address)));
        assert_eq!(verdicts, [Some(true), Some(false)], "{list}");
    }
}

#[test]
fn a_client_without_a_confirmed_name_fails_closed() {
    let named = |name: &str| Requester { host_name: Some(name.into()), ..from("192.0.2.7") };
    let clients = [named("Desk.Example.com."), named("desk.notexample.com"), from("192.0.2.7")];
    assert_eq!(
        clients.each_ref().map(|client| verdict(r#"dns="*.example.com""#, client)),
        [Some(true), Some(false), None]
    );
    assert_eq!(verdict(r#"dns!="desk.example.com""#, &clients[2]), None);
    assert_eq!(verdict(r#"dns="*""#, &clients[2]), Some(true));
}

#[test]
fn names_are_wanted_only_while_a_rule_needs_them() {
    let mut world = World::new();
    for (rule, is_needed) in [(r#"dns="*""#, false), (r#"not dns="*.example.com""#, true), (r#"ssf="0""#, false)] {
        world.set_acis(&[aci("", &format!("allow (add) {rule}"))]);
        assert_eq!(world.policy.needs_host_names(), is_needed, "{rule}");
    }
}

#[test]
fn time_rules_read_the_local_time() {
    let rules = [r#"timeofday="1205""#, r#"timeofday<"1205""#, r#"dayofweek="Thu,Friday""#, r#"dayofweek="sat""#];
    assert_eq!(rules.map(|rule| verdict(rule, &user(""))), [true, false, true, false].map(Some));
}

#[test]
fn without_roles_a_dynamic_group_that_reads_them_fails_closed() {
    let mut world = World::new();
    world.add("cn=ada,o=x", &[("cn", "ada")]);
    world.add("cn=g,o=x", &[("objectClass", "groupOfURLs"), ("memberURL", "ldap:///o=x??sub?(nsRole=cn=r,o=x)")]);
    world.set_acis(&[aci(EVERYTHING, ANYONE_READS), aci(EVERYTHING, r#"deny (read) groupdn="ldap:///cn=g,o=x""#)]);
    assert!(!world.may_read("cn=ada,o=x", "o", "o=x"));
    world.compute_roles();
    assert!(world.may_read("cn=ada,o=x", "o", "o=x"));
}

#[test]
fn what_a_macro_stands_for_stays_text() {
    let mut world = World::new();
    world.add("ou=a,o=x", &[]);
    world.add("cn=ada,ou=a,o=x", &[("title", "boss")]);
    for (rule, honest, crafted) in [
        ("cn=($attr.l),ou=a,o=x", "Ada", "*"),
        ("cn=($attr.l),o=x", "", "ada,ou=a"),
        ("($attr.l)", "CN=Ada, ou=a,o=x", "cn=*,o=x"),
        ("o=x??sub?(|(title=($attr.l)))", "boss", "x)(title=*"),
    ] {
        world.set_acis(&[aci(EVERYTHING, &format!(r#"allow (read) userdn="ldap:///{rule}""#))]);
        for (value, is_granted) in [(honest, !honest.is_empty()), (crafted, false)] {
            world.replace("o=x", "l", &[value]).unwrap();
            assert_eq!(world.may_read("cn=ada,ou=a,o=x", "o", "o=x"), is_granted, "{rule} with {value}");
        }
    }
}

#[test]
fn patterns_are_normalised_like_names() {
    let mut world = World::new();
    for (pattern, inside, outside) in [
        ("commonName = ADA  *, O=X", "cn=Ada Byron,o=x", "cn=Adam,o=x"),
        (r"cn=*\, Ada,o=x", r"cn=Byron\2C ada,o=x", "cn=Byron,cn=Ada,o=x"),
        (r"cn=*\*,o=x", "cn=a*,o=x", "cn=ab,o=x"),
        ("sn=*+cn=É*,o=x", "cn=éa+sn=b,o=x", "cn=ea+sn=b,o=x"),
    ] {
        world.set_acis(&[aci(EVERYTHING, &format!(r#"allow (read) userdn="ldap:///{pattern}""#))]);
        assert_eq!([inside, outside].map(|name| world.may_read(name, "o", "o=x")), [true, false], "{pattern}");
    }
}

#[test]
fn an_increment_cannot_slip_past_a_filter_on_values() {
    let mut world = World::new();
    world.replace("o=x", "uidNumber", &["5"]).unwrap();
    let writes = aci(EVERYTHING, r#"allow (write) userdn="ldap:///anyone""#);
    let never_zero =
        aci(r#"(targattrfilters="add=uidNumber:(uidNumber=0)")"#, r#"deny (write) userdn="ldap:///anyone""#);
    let to_zero = [Modification { kind: ModifyKind::Increment, attribute: RawAttribute::new("uidNumber", ["-5"]) }];
    for (acis, is_allowed) in [(vec![writes.clone()], true), (vec![writes, never_zero], false)] {
        world.set_acis(&acis);
        assert_eq!(world.evaluator(&user("")).on(world.entry("o=x")).may_modify(&to_zero), is_allowed);
    }
}

#[test]
fn a_change_compiles_only_the_acis_that_are_new() {
    let (mut world, first) = (World::new(), aci(EVERYTHING, ANYONE_READS));
    let compiled = |world: &World| Arc::clone(&world.policy.holder(&dn("o=x")).unwrap().acis()[0]);
    world.set_acis(std::slice::from_ref(&first));
    let before = compiled(&world);
    world.set_acis(&[first.clone(), aci("", ANYONE_READS)]);
    assert!(Arc::ptr_eq(&before, &compiled(&world)));

    let refusal =
        world.replace("o=x", "aci", &[first, aci("(targetattr=cn)", ANYONE_READS), "nonsense".into()]).unwrap_err();
    assert_eq!(refusal.code, ResultCode::InvalidAttributeSyntax);
    assert!(refusal.message.starts_with("invalid ACI, number 2 of the new ones: expected"), "{refusal}");
    assert_eq!(world.policy.holder(&dn("o=x")).unwrap().acis()[1].text(), aci("", ANYONE_READS));
}

#[test]
fn an_aci_that_loses_an_attribute_from_the_schema_allows_nothing_and_still_denies() {
    let mut world = World::new();
    world.replace("cn=schema", "attributeTypes", &["( 1.1.1 NAME 'pin' SUP name )"]).unwrap();
    world.set_acis(&[
        aci(r#"(targetattr="pin || sn")"#, ANYONE_READS),
        aci(r#"(targetattr="cn || l || pi*")"#, ANYONE_READS),
        aci(r#"(targetattr="pin || l")"#, r#"deny (read) userdn="ldap:///anyone""#),
    ]);
    let readable = |world: &World| ["cn", "sn", "l", "pin"].map(|attribute| world.may_read("", attribute, "o=x"));
    assert_eq!(readable(&world), [true, true, false, false]);
    world.replace("cn=schema", "attributeTypes", &[""; 0]).unwrap();
    assert_eq!(readable(&world), [true, false, false, false]);
    world.replace("o=x", "description", &["the entry can still be changed"]).unwrap();
}

#[test]
fn a_stored_deny_that_cannot_be_read_denies_everything_below_it() {
    let mut world = World::new();
    world.set_acis(&[aci(EVERYTHING, r#"allow (all) userdn="ldap:///anyone""#)]);
    for (name, text) in [("ou=a,o=x", "(version 4; allow (all)"), ("ou=b,o=x", "(version 4; DENY (read)")] {
        assert!(CompiledAci::stored(text.as_bytes(), &SCHEMA).fault().is_some());
        let mut editor = alder_model::Editor::new(dn(name), &SCHEMA);
        editor.set(alder_model::AttrId::ACI, text);
        let mut transaction = Transaction::new(world.data.clone());
        transaction.add(editor.finish(), Some(world.entry("o=x").id)).unwrap();
        world.data = transaction.data().clone();
    }
    world.policy = Policy::compile(&world.data);
    for right in [Right::Read, Right::Write, Right::Delete] {
        assert_eq!(
            ["ou=a,o=x", "ou=b,o=x"].map(|name| world.explain(&user(""), right, "ou", name).allowed),
            [true, false]
        );
    }
}
