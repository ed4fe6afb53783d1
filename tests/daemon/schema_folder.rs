//! Schema files that are dropped into a folder while the daemon runs.

use ldap3::LdapResult;

use crate::support::{Client, Daemon, Outcome, PEOPLE, ResultCode, eventually};

/// As 389 DS writes it: the class before its attribute, words for OIDs, and folded lines.
const BADGE_LDIF: &str = "\
dn: cn=schema
objectClass: top
objectClass: subschema
objectClasses: ( badge-oid NAME 'badge' SUP top STRUCTURAL MUST ( cn $ badgeN
 umber ) X-ORIGIN 'user defined' )
attributeTypes: ( badgeNumber-oid NAME 'badgeNumber' EQUALITY integerMatch
  SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 SINGLE-VALUE )
";

/// The same, as OpenLDAP reads it.
const BADGE_SCHEMA: &str = "\
# Badges
objectidentifier Badges 1.3.6.1.4.1.32473.7

attributetype ( Badges:1 NAME 'badgeNumber'
\tEQUALITY integerMatch
\tSYNTAX 1.3.6.1.4.1.1466.115.121.1.27 SINGLE-VALUE )

objectclass ( Badges:2 NAME 'badge'
\tSUP top STRUCTURAL
\tMUST ( cn $ badgeNumber ) )
";

fn add_badge(admin: &mut Client, name: &str, number: &str) -> LdapResult {
    admin.add(&format!("cn={name},{PEOPLE}"), &[("objectClass", &["badge"]), ("badgeNumber", &[number])])
}

#[track_caller]
fn await_badges(admin: &mut Client) {
    eventually(|| (add_badge(admin, "first", "1").rc == 0).then_some(())).expect("the file never took effect");
}

fn takes_effect_and_lasts(file: &str, content: &str) {
    let mut daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    add_badge(&mut admin, "first", "1").assert_refused(ResultCode::ObjectClassViolation, "badge");

    daemon.write(&format!("data/schema/{file}"), content);

    await_badges(&mut admin);
    daemon.restart();
    let mut admin = daemon.bind_as_root();
    add_badge(&mut admin, "second", "two").assert_refused(ResultCode::InvalidAttributeSyntax, "badgeNumber");
    add_badge(&mut admin, "second", "10").assert_success();
    assert_eq!(admin.find(PEOPLE, "(badgeNumber>=2)"), [format!("cn=second,{PEOPLE}")]);
    assert!(admin.values("cn=schema", "objectClasses").iter().any(|class| class.contains("NAME 'badge'")));
}

#[test]
fn a_389_ds_file_takes_effect_and_lasts() {
    takes_effect_and_lasts("60badge.ldif", BADGE_LDIF);
}

#[test]
fn an_openldap_file_takes_effect_and_lasts() {
    takes_effect_and_lasts("badge.schema", BADGE_SCHEMA);
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    takes_effect_and_lasts("BADGE.SCHEMA", &format!("\u{feff}{}", BADGE_SCHEMA.replace('\n', "\r\n")));
}

#[test]
fn a_bad_file_is_logged_and_changes_nothing_until_it_is_mended() {
    let mut daemon = Daemon::with_base();
    let types = daemon.bind_as_root().values("cn=schema", "attributeTypes");

    daemon.write("data/schema/badge.schema", BADGE_SCHEMA.replace("cn $", "noSuchType $"));

    assert!(daemon.logged("noSuchType").contains("badge.schema"));
    daemon.restart();
    let mut admin = daemon.bind_as_root();
    assert!(admin.values("cn=schema", "attributeTypes") == types, "half of the file took effect");

    daemon.write("data/schema/badge.schema", BADGE_SCHEMA);
    await_badges(&mut admin);
}

#[test]
fn the_folder_may_be_elsewhere_and_is_read_before_the_daemon_is_ready() {
    let mut daemon = Daemon::with_base();
    daemon.stop();
    daemon.write("elsewhere/badge.schema", BADGE_SCHEMA);

    daemon.serve_with(daemon.serve_command().env("ALDER_SCHEMA_DIR", "elsewhere"));

    add_badge(&mut daemon.bind_as_root(), "first", "1").assert_success();
}
