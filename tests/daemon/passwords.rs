//! Password policy under concurrency, over restarts, and with OpenLDAP's tools.

use std::sync::Barrier;
use std::thread;

use ldap3::LdapResult;

use crate::support::ResultCode::{ConstraintViolation, InvalidCredentials, UnwillingToPerform};
use crate::support::request::{self, attribute, change};
use crate::support::tools::Tools;
use crate::support::{Client, Daemon, Outcome, PASSWORD, PEOPLE, Run, SUFFIX, require_program};

const ACCOUNT_PLUGIN: &str = "cn=Account Policy Plugin,cn=plugins,cn=config";
const ACCOUNT_SETTINGS: &str = "cn=config,cn=Account Policy Plugin,cn=plugins,cn=config";
const LONG_AGO: &str = "20200101000000Z";

#[test]
fn guesses_made_side_by_side_get_no_more_verdicts_than_the_limit() {
    let (daemon, mut admin, ada) = with_ada(&[("passwordLockout", "on"), ("alderPasswordIterations", "50000")]);

    let answers = side_by_side((0..12).map(|_| daemon.connect()), |guesser| guesser.bind(&ada, "wrong"));

    assert_eq!(answers, [[ConstraintViolation as u32; 9].as_slice(), &[InvalidCredentials as u32; 3]].concat());
    assert_eq!(admin.values(&ada, "passwordRetryCount"), ["3"]);
    daemon.logged("too many wrong passwords");
}

#[test]
fn a_lock_lasts_over_a_crash_once_a_later_write_is_acknowledged() {
    let (mut daemon, mut admin, ada) = with_ada(&[("passwordLockout", "on"), ("passwordMaxFailure", "1")]);
    daemon.connect().bind(&ada, "wrong").assert_refused(InvalidCredentials, "");
    admin.replace(PEOPLE, "description", &["later"]).assert_success();

    daemon.kill();
    daemon.serve();

    daemon.connect().bind(&ada, PASSWORD).assert_refused(ConstraintViolation, "locked");
}

#[test]
fn a_bind_leaves_the_time_and_author_of_the_last_change_alone() {
    let (daemon, mut admin, ada) = with_ada(&[("passwordLockout", "on")]);
    let before = admin.read(&ada, &["modifiersName", "modifyTimestamp"]).attrs;

    daemon.connect().bind(&ada, "wrong").assert_refused(InvalidCredentials, "");

    assert_eq!(admin.find(SUFFIX, "(passwordRetryCount=1)"), [ada.as_str()]);
    admin.replace(PEOPLE, "description", &["later"]).assert_success();
    assert_eq!(admin.read(&ada, &["modifiersName", "modifyTimestamp"]).attrs, before);
}

#[test]
fn history_lets_only_one_of_several_simultaneous_changes_to_one_password_through() {
    let (daemon, _, ada) = with_ada(&[("passwordHistory", "on"), ("alderPasswordIterations", "20000")]);

    let sessions = (0..4).map(|_| daemon.bind_as(&ada));
    let answers = side_by_side(sessions, |session| session.replace(&ada, "userPassword", &["Other-456"]));

    assert_eq!(answers, [0, 19, 19, 19]);
}

#[test]
fn a_pipelined_password_is_judged_and_stored_under_the_writes_before_it() {
    let (daemon, mut admin, ada) = with_ada(&[]);
    let mut wire = daemon.wire_as_root();
    let replace = |dn: &str, name, value| request::modify(dn, [change("replace", attribute(name, &[value]))]);
    let requests = [
        replace("cn=config", "passwordStorageScheme", "PBKDF2-SHA256"),
        replace(&ada, "userPassword", "Other-456"),
        replace("cn=config", "passwordStorageScheme", "SSHA"),
    ];

    wire.send(&(1..).zip(&requests).flat_map(|(id, request)| request::message(id, request)).collect::<Vec<_>>());

    (1..=3).for_each(|id| wire.answer(id).1.assert_success());
    assert!(admin.values(&ada, "userPassword")[0].starts_with("{PBKDF2-SHA256}"));
}

#[test]
fn simultaneous_first_binds_all_succeed_and_leave_one_new_hash() {
    let (mut daemon, mut admin, ada) = with_ada(&[("passwordStorageScheme", "SSHA"), ("passwordHistory", "on")]);
    admin.replace("cn=config", "passwordStorageScheme", &["PBKDF2-SHA512"]).assert_success();

    assert_eq!(side_by_side((0..6).map(|_| daemon.connect()), |client| client.bind(&ada, PASSWORD)), [0; 6]);

    daemon.restart();
    let mut admin = daemon.bind_as_root();
    assert!(matches!(&admin.values(&ada, "userPassword")[..], [hash] if hash.starts_with("{PBKDF2-SHA512}")));
    assert!(admin.values(&ada, "passwordHistory").is_empty());
    daemon.bind_as(&ada);
}

#[test]
fn a_bind_carries_the_older_expiry_controls_unasked() {
    let (daemon, mut admin, ada) =
        with_ada(&[("passwordExp", "on"), ("passwordMaxAge", "1h"), ("passwordWarning", "2h")]);
    let controls = || {
        let answer = daemon.wire().ask(&request::bind(&ada, PASSWORD));
        answer.ctrls.into_iter().map(|control| (control.1.ctype, control.1.val.unwrap())).collect::<Vec<_>>()
    };

    assert_eq!(controls(), [("2.16.840.1.113730.3.4.5".into(), b"7200".into())]);
    admin.replace(&ada, "passwordExpirationTime", &[LONG_AGO]).assert_success();
    assert_eq!(controls(), [("2.16.840.1.113730.3.4.4".into(), b"0".into())]);
}

#[test]
fn ldappasswd_changes_a_password_over_tls_and_names_what_is_wrong_with_one() {
    if !require_program("ldappasswd") {
        return;
    }
    let (daemon, _, ada) = with_ada(&[("passwordCheckSyntax", "on")]);
    let change = |tools: Tools, new| {
        let arguments = ["-x", "-D", &ada, "-w", PASSWORD, "-a", PASSWORD, "-s", new, "-e", "ppolicy"];
        tools.unbound("ldappasswd").args(arguments).run()
    };

    assert!(change(Tools::new(&daemon, "ldap"), "Other-456").stdout.contains("Confidentiality required"));
    let weak = change(Tools::start_tls(&daemon), "weak").stdout;
    assert!(weak.contains("at least 8 characters") && weak.contains("error=5"), "{weak}");
    change(Tools::start_tls(&daemon), "Other-456").assert_success();
    daemon.connect().bind(&ada, "Other-456").assert_success();
}

#[test]
fn a_password_that_the_server_makes_passes_the_policy() {
    if !require_program("ldappasswd") {
        return;
    }
    let (daemon, mut admin, ada) = with_ada(&[("passwordMinLength", "40"), ("passwordMinCategories", "5")]);
    let mut password = PASSWORD.to_owned();
    for checks_syntax in ["off", "on"] {
        admin.replace("cn=config", "passwordCheckSyntax", &[checks_syntax]).assert_success();

        let made = Tools::new(&daemon, "ldapi").unbound("ldappasswd").args(["-x", "-D", &ada, "-w", &password]).run();

        password = made.assert_success().trim().strip_prefix("New password: ").unwrap().to_owned();
        daemon.connect().bind(&ada, &password).assert_success();
    }
    assert!(password.chars().count() >= 40 && !password.is_ascii());
}

#[test]
fn a_local_policy_with_a_bad_or_unsupported_setting_is_refused_by_name() {
    let (_daemon, mut admin, _) = with_ada(&[]);
    for (name, value) in [("passwordMinLength", "1"), ("passwordLockout", "maybe"), ("passwordDictCheck", "on")] {
        let policy = [("objectClass", &["ldapSubEntry", "passwordPolicy"][..]), (name, &[value])];
        admin.add(&format!("cn=policy,{PEOPLE}"), &policy).assert_refused(UnwillingToPerform, name);
    }
}

#[test]
fn the_last_login_is_recorded_once_the_plugin_is_told_to() {
    let (daemon, mut admin, ada) = with_ada(&[]);
    admin.replace(ACCOUNT_PLUGIN, "nsslapd-pluginEnabled", &["on"]).assert_success();
    daemon.bind_as(&ada);
    assert!(admin.values(&ada, "lastLoginTime").is_empty());

    admin.replace(ACCOUNT_SETTINGS, "alwaysRecordLogin", &["yes"]).assert_success();
    admin.replace(&ada, "lastLoginTime", &[LONG_AGO]).assert_success();
    daemon.connect().bind(&ada, "wrong").assert_refused(InvalidCredentials, "");
    assert_eq!(admin.values(&ada, "lastLoginTime"), [LONG_AGO]);
    daemon.bind_as(&ada);

    assert!(admin.values(&ada, "lastLoginTime") >= admin.values(&ada, "createTimestamp"));
    admin
        .replace(ACCOUNT_SETTINGS, "checkAllStateAttrs", &["on"])
        .assert_refused(UnwillingToPerform, "checkAllStateAttrs");
}

#[test]
fn an_account_that_is_unused_for_too_long_cannot_bind_until_its_last_login_is_cleared() {
    let (daemon, mut admin, ada) = with_ada(&[]);
    let policy = format!("cn=inactivity,{SUFFIX}");
    let classes = ("objectClass", &["ldapSubEntry", "accountPolicy"][..]);
    admin.add(&policy, &[classes, ("accountInactivityLimit", &["86400"])]).assert_success();
    admin.replace(ACCOUNT_PLUGIN, "nsslapd-pluginEnabled", &["on"]).assert_success();
    admin.replace(&ada, "acctPolicySubentry", &[&policy]).assert_success();
    admin.replace(&ada, "lastLoginTime", &[LONG_AGO]).assert_success();

    daemon.connect().bind(&ada, PASSWORD).assert_refused(ConstraintViolation, "inactivity limit");

    admin.replace(&ada, "lastLoginTime", &[]).assert_success();
    daemon.bind_as(&ada);
    assert_eq!(admin.values(&ada, "lastLoginTime").len(), 1);
}

#[test]
fn an_account_with_its_own_idle_timeout_is_disconnected() {
    let (daemon, mut admin, ada) = with_ada(&[]);
    admin.replace(&ada, "nsIdleTimeout", &["1"]).assert_success();
    let mut wire = daemon.wire();

    wire.ask(&request::bind(&ada, PASSWORD)).assert_success();

    assert!(wire.receive().is_none());
}

/// Ada is added after the settings are made, and may change her own password.
fn with_ada(settings: &[(&str, &str)]) -> (Daemon, Client, String) {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    for (name, value) in settings {
        admin.replace("cn=config", name, &[value]).assert_success();
    }
    let own = r#"(targetattr="userPassword")(version 3.0; acl "own"; allow (write) userdn="ldap:///self";)"#;
    admin.add_values(SUFFIX, "aci", &[own]).assert_success();
    let ada = admin.add_person("ada");
    (daemon, admin, ada)
}

/// The sorted result codes of one operation on each connection.
fn side_by_side(clients: impl Iterator<Item = Client>, ask: impl Fn(&mut Client) -> LdapResult + Sync) -> Vec<u32> {
    let mut clients: Vec<_> = clients.collect();
    let start = Barrier::new(clients.len());
    let mut codes: Vec<_> = thread::scope(|scope| {
        let run = |client| {
            start.wait();
            ask(client).rc
        };
        let threads: Vec<_> = clients.iter_mut().map(|client| scope.spawn(move || run(client))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    codes.sort_unstable();
    codes
}
