//! `cn=config` accepts nothing in silence.

use crate::support::{Daemon, Outcome, PASSWORD, PEOPLE, ROOT_DN, ResultCode, request};

const CONFIG: &str = "cn=config";

#[test]
fn an_unknown_setting_is_refused_by_name() {
    let daemon = Daemon::start();
    let mut admin = daemon.bind_as_root();

    admin
        .replace(CONFIG, "nsslapd-sizelimt", &["10"])
        .assert_refused(ResultCode::UnwillingToPerform, "nsslapd-sizelimt");

    assert!(admin.values(CONFIG, "nsslapd-sizelimt").is_empty());
}

#[test]
fn a_bad_value_is_refused_and_the_old_one_stays() {
    let daemon = Daemon::start();
    let mut admin = daemon.bind_as_root();
    for (name, bad, default) in [("nsslapd-sizelimit", "many", "2000"), ("nsslapd-schemacheck", "perhaps", "on")] {
        admin.replace(CONFIG, name, &[bad]).assert_refused(ResultCode::OperationsError, name);
        assert_eq!(admin.values(CONFIG, name), [default]);
    }
}

#[test]
fn a_setting_that_only_tunes_389_ds_is_kept_with_a_warning() {
    let mut daemon = Daemon::start();

    daemon.bind_as_root().replace(CONFIG, "nsslapd-threadnumber", &["24"]).assert_success();

    daemon.logged("nsslapd-threadnumber");
    daemon.restart();
    assert_eq!(daemon.bind_as_root().values(CONFIG, "nsslapd-threadnumber"), ["24"]);
}

#[test]
fn a_new_root_password_holds_at_once_and_is_stored_hashed() {
    let daemon = Daemon::start();
    let mut admin = daemon.bind_as_root();

    admin.replace(CONFIG, "nsslapd-rootpw", &["Changed-456"]).assert_success();

    admin.bind(ROOT_DN, PASSWORD).assert_refused(ResultCode::InvalidCredentials, "");
    admin.bind(ROOT_DN, "Changed-456").assert_success();
    assert!(admin.values(CONFIG, "nsslapd-rootpw")[0].starts_with("{PBKDF2-SHA512}"));
}

#[test]
fn an_idle_connection_is_closed_unless_it_is_the_root_dns() {
    let daemon = Daemon::start();
    let mut admin = daemon.bind_as_root();
    admin.replace(CONFIG, "nsslapd-idletimeout", &["1"]).assert_success();
    let (mut silent, mut halfway) = (daemon.wire(), daemon.wire());

    halfway.send(&request::message(1, &request::who_am_i())[..5]);

    assert!(silent.receive().is_none());
    assert!(halfway.receive().is_none());
    assert!(admin.exists(CONFIG));
}

#[test]
fn a_backend_that_took_over_a_subtree_gives_it_back() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let backend = "cn=people,cn=ldbm database,cn=plugins,cn=config";
    let classes = ("objectClass", &["extensibleObject", "nsBackendInstance"][..]);
    admin.add(backend, &[classes, ("nsslapd-suffix", &[PEOPLE])]).assert_success();
    assert!(!admin.exists(PEOPLE), "it has no mapping yet");

    admin.delete(&format!("cn=index,{backend}")).assert_success();
    admin.delete(backend).assert_success();

    assert!(admin.exists(PEOPLE));
}
