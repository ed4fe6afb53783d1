//! A first start that fails leaves nothing behind, and a later one takes nothing away.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use crate::support::{Daemon, Run, SUFFIX, wrapped};

/// Each fails at a later step than the one before.
fn fail_in_every_way(serve: impl Fn() -> Command, check: impl Fn()) {
    let occupant = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = format!("ldap://{}", occupant.local_addr().unwrap());
    for arguments in [
        &["--tls-key", "missing", "--tls-cert", "missing"][..],
        &["--tls-client-ca", "missing"],
        &["--listen", &taken],
        &["--suffix", "nonsense"],
    ] {
        serve().args(["--listen", "ldap://127.0.0.1:0"]).args(arguments).run().assert_failure(arguments[1]);
        check();
    }
}

#[test]
fn no_data_directory_is_left_and_no_folder_above_it() {
    let daemon = Daemon::stopped();
    let serve = || {
        let mut command = crate::support::alder();
        command.current_dir(daemon.folder()).args(["serve", "--data-dir", "deep/down/data"]);
        command
    };
    fail_in_every_way(serve, || assert_eq!(fs::read_dir(daemon.folder()).unwrap().count(), 0));
}

#[test]
fn a_store_whose_password_nobody_saw_is_not_left() {
    let daemon = Daemon::stopped();
    let mut serve = daemon.serve_command();
    serve.env_remove("ALDER_ROOT_PASSWORD");

    wrapped("sh", &["-c", r#"exec "$@" >/dev/full"#, "-"], &serve).run().assert_failure("cannot print");

    assert!(!daemon.data_dir().exists());
}

#[test]
fn a_volume_is_left_as_it_was_found() {
    let daemon = Daemon::stopped();
    let own = daemon.write("data/schema/own.ldif", "dn: cn=schema\n");
    fail_in_every_way(
        || daemon.command("serve"),
        || assert!(fs::read_dir(daemon.data_dir()).unwrap().count() == 1 && own.exists()),
    );
}

#[test]
fn a_directory_that_has_been_served_stays() {
    let mut daemon = Daemon::with_base();
    daemon.command("serve").args(["--listen", "ldap://127.0.0.1:0"]).run().assert_failure("in use");
    daemon.stop();

    fail_in_every_way(|| daemon.command("serve"), || assert!(daemon.data_dir().join("tls/cert.pem").exists()));

    daemon.serve();
    assert!(daemon.bind_as_root().exists(SUFFIX));
}
