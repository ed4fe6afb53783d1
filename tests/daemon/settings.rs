//! `cn=config` accepts nothing in silence.

use crate::support::{Daemon, Outcome, PASSWORD, ROOT_DN, ResultCode};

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
