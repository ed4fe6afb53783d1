//! Logging in to a machine: SSSD, nslcd and sudo.

use super::host::Host;
use super::{ADA, ADAS_PASSWORD, configure, directory};
use crate::support::{Daemon, Outcome};

#[test]
fn sssd_resolves_a_user_with_groups_and_sudo_rules_and_checks_the_password() {
    if !Host::is_possible() {
        return;
    }
    let daemon = directory();
    let host = with_sssd(&daemon);

    assert_knows_ada(&host);
    // SSSD fetches the rules in the background.
    host.wait_for("sudo -l -U ada | grep /usr/bin/journalctl");
}

#[test]
fn sssd_has_a_reset_password_changed_under_the_policy() {
    if !Host::is_possible() {
        return;
    }
    let daemon = directory();
    configure(&daemon, "passwordMustChange", "on");
    configure(&daemon, "passwordCheckSyntax", "on");
    daemon.bind_as_root().replace(ADA, "userPassword", &["Reset-123"]).assert_success();
    let host = with_sssd(&daemon);

    host.pam("authenticate acct_mgmt", &["Reset-123"]).assert_failure("new one required");
    let refused = host.pam("chauthtok", &["Reset-123", "short", "short"]);
    assert!(!refused.status.success() && refused.stdout.contains("at least 8 characters"), "{refused:?}");
    host.pam("chauthtok", &["Reset-123", "Chosen-456", "Chosen-456"]).assert_success();

    host.pam("authenticate acct_mgmt", &["Chosen-456"]).assert_success();
    daemon.connect().bind(ADA, "Chosen-456").assert_success();
}

#[test]
fn sssd_keeps_out_a_locked_account_that_shows_no_password() {
    if !Host::is_possible() {
        return;
    }
    let daemon = directory();
    daemon.bind_as_root().replace(ADA, "nsAccountLock", &["true"]).assert_success();

    with_sssd(&daemon).pam("acct_mgmt", &[]).assert_failure("Permission denied");
}

#[test]
fn nslcd_resolves_a_user_with_groups_and_checks_the_password_and_sudo_finds_a_rule() {
    if !Host::is_possible() {
        return;
    }
    let daemon = directory();
    let host = Host::boot(&daemon, "nslcd --debug", "ldap", &["/etc/nslcd.conf", "/etc/sudo-ldap.conf"]);
    host.wait_for("getent passwd ada");

    assert_knows_ada(&host);
    let rules = host.run("sudo -l -U ada");
    assert!(rules.assert_success().contains("(root) /usr/bin/journalctl"), "{rules:?}");
}

fn with_sssd(daemon: &Daemon) -> Host {
    let host = Host::boot(daemon, "sssd --interactive --logger=stderr", "sss", &["/etc/sssd/sssd.conf"]);
    host.wait_for("test -S /var/lib/sss/pipes/private/pam && getent passwd ada");
    host
}

fn assert_knows_ada(host: &Host) {
    assert_eq!(host.run("getent passwd 10001").assert_success(), "ada:*:10001:10001:Ada Archer:/home/ada:/bin/bash\n");
    assert_eq!(host.run("id -G ada").assert_success(), "10001 5001\n");
    assert_eq!(host.run("getent group operators").assert_success(), "operators:*:5001:ada\n");
    assert_eq!(host.run("getent passwd nobody-here").status.code(), Some(2));

    host.pam("authenticate acct_mgmt", &[ADAS_PASSWORD]).assert_success();
    host.pam("authenticate", &["Wrong-123"]).assert_failure("Authentication failure");
}
