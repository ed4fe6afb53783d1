//! Changes to the schema that bear on what is already stored.

use ldap3::{LdapResult, Mod};

use crate::support::{Client, Daemon, Outcome, PEOPLE, ResultCode};

const LAMP: &str = "cn=lamp,ou=people,dc=example,dc=com";
const CLASSES: (&str, &[&str]) = ("objectClass", &["device", "extensibleObject"]);

fn color(names: &str, rule: &str) -> String {
    format!("( color-oid NAME ( {names} ) EQUALITY {rule} SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )")
}

fn define(admin: &mut Client, definition: &str) -> LdapResult {
    admin.add_values("cn=schema", "attributeTypes", &[definition])
}

#[test]
fn a_definition_that_would_make_one_attribute_out_of_two_is_refused() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    admin.add(LAMP, &[CLASSES, ("color", &["red"]), ("colour", &["green"])]).assert_success();
    let both = color("'color' 'colour'", "caseIgnoreMatch");

    define(&mut admin, &both).assert_refused(ResultCode::UnwillingToPerform, LAMP);

    assert_eq!(admin.values(LAMP, "colour"), ["green"]);
    admin.replace(LAMP, "color", &[]).assert_success();
    define(&mut admin, &both).assert_success();
    assert_eq!(admin.values(LAMP, "color"), ["green"]);
}

#[test]
fn values_that_a_new_rule_finds_equal_are_kept_and_found() {
    let mut daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    define(&mut admin, &color("'color'", "caseExactMatch")).assert_success();
    let index = "cn=color,cn=index,cn=userRoot,cn=ldbm database,cn=plugins,cn=config";
    let settings = [("objectClass", &["nsIndex"][..]), ("nsSystemIndex", &["false"]), ("nsIndexType", &["eq"])];
    admin.add(index, &settings).assert_success();
    admin.add(LAMP, &[CLASSES, ("color", &["Red", "RED"])]).assert_success();
    assert!(admin.find(PEOPLE, "(color=red)").is_empty());

    define(&mut admin, &color("'color'", "caseIgnoreMatch")).assert_success();

    daemon.restart();
    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.values(LAMP, "color"), ["RED", "Red"]);
    admin.ldap().modify(LAMP, vec![Mod::Delete("color", ["red"].into())]).unwrap().assert_success();
    assert_eq!(admin.values(LAMP, "color").len(), 1);
    assert_eq!(admin.find(PEOPLE, "(color=red)"), [LAMP]);
}

#[test]
fn values_outlast_a_new_first_name_and_the_deletion_of_their_type() {
    let mut daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    define(&mut admin, &color("'color'", "caseIgnoreMatch")).assert_success();
    admin.add(LAMP, &[CLASSES, ("color", &["red"])]).assert_success();
    let renamed = color("'hue' 'color'", "caseIgnoreMatch");

    define(&mut admin, &renamed).assert_success();
    let deletion = Mod::Delete("attributeTypes", [renamed.as_str()].into());
    admin.ldap().modify("cn=schema", vec![deletion]).unwrap().assert_success();

    assert_eq!(admin.values(LAMP, "hue"), ["red"]);
    daemon.restart();
    assert_eq!(daemon.bind_as_root().values(LAMP, "hue"), ["red"]);
}

/// No export would hold such an entry.
#[test]
fn nothing_can_be_added_below_the_schema() {
    let daemon = Daemon::start();

    let result = daemon.bind_as_root().add("cn=lamp,cn=schema", &[CLASSES]);

    result.assert_refused(ResultCode::UnwillingToPerform, "no entries below it");
}
