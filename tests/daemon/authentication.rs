//! SASL, and the rules about protected connections.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::client_certificates::{showing, trusting_clients};
use crate::support::ResultCode::{
    ConfidentialityRequired, ConstraintViolation, InvalidCredentials, SaslBindInProgress, UnwillingToPerform,
};
use crate::support::ber::{constructed, integer, string};
use crate::support::tools::Tools;
use crate::support::{Client, Daemon, Outcome, PASSWORD, PEOPLE, Run, SUFFIX, request, require_program};

#[test]
fn plain_takes_a_dn_or_a_user_name() {
    if !require_program("ldapwhoami") {
        return;
    }
    let daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");
    for user in ["ada", "u:Ada", &format!("dn:{ada}")] {
        let who =
            Tools::start_tls(&daemon).unbound("ldapwhoami").args(["-QY", "PLAIN", "-U", user, "-w", PASSWORD]).run();
        assert_eq!(who.assert_success().trim(), format!("dn:{ada}"));
    }
}

#[test]
fn plain_is_under_the_policy_of_a_simple_bind() {
    let daemon = Daemon::with_base();
    let (mut admin, mut wire) = (daemon.bind_as_root(), daemon.wire());
    admin.add_person("ada");
    admin.replace("cn=config", "passwordLockout", &["on"]).assert_success();

    for _ in 0..3 {
        wire.ask(&plain(Some("\0ada\0wrong"))).assert_refused(InvalidCredentials, "");
    }
    wire.ask(&plain(Some("\0ada\0Secret-123"))).assert_refused(ConstraintViolation, "locked");

    admin.replace("cn=config", "nsslapd-require-secure-binds", &["on"]).assert_success();
    wire.ask(&plain(Some("\0ada\0Secret-123"))).assert_refused(ConfidentialityRequired, "TLS");
}

#[test]
fn plain_lets_nobody_in_under_another_name_an_ambiguous_one_or_without_a_password() {
    let daemon = Daemon::with_base();
    let (mut admin, mut wire) = (daemon.bind_as_root(), daemon.wire());
    admin.add_person("ada");
    admin.add_person("bob");
    let eve = admin.add_person("eve");
    admin.add_values(&eve, "uid", &["bob"]).assert_success();

    for message in ["u:eve\0ada\0Secret-123", "\0bob\0Secret-123", "\0a*\0Secret-123", "\0ada\0", "\0\0x", "ada", ""] {
        wire.ask(&plain(Some(message))).assert_refused(InvalidCredentials, "");
    }
    wire.ask(&plain(None)).assert_refused(SaslBindInProgress, "");
    wire.ask(&plain(Some("u:ada\0ada\0Secret-123"))).assert_success();
}

#[test]
fn an_aci_tells_the_ways_of_binding_apart() {
    if !require_program("ldapsearch") {
        return;
    }
    let (daemon, authority) = trusting_clients();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    admin.replace(&ada, "objectClass", &["inetOrgPerson", "nsAccount"]).assert_success();
    admin.replace(&ada, "nsCertSubjectDN", &["cn=ada,o=Acme"]).assert_success();
    show_one_entry_to_each_method(&mut admin);
    let search = || Tools::new(&daemon, "ldaps").unbound("ldapsearch");

    assert_eq!(methods_seen(search().args(["-x", "-D", &ada, "-w", PASSWORD])), ["simple"]);
    assert_eq!(methods_seen(search().args(["-QY", "PLAIN", "-U", "ada", "-w", PASSWORD])), ["sasl PLAIN"]);
    assert_eq!(methods_seen(&mut showing(&daemon, &authority, "ada", "ldapsearch")), ["ssl", "sasl EXTERNAL"]);
}

#[test]
fn a_local_user_binds_as_the_entry_with_the_same_user_and_group_number() {
    if !require_program("ldapwhoami") {
        return;
    }
    if !rustix::process::geteuid().is_root() {
        return writeln!(io::stderr(), "skipped the mapping of local users: only root can become one").unwrap();
    }
    let (daemon, _) = trusting_clients();
    fs::set_permissions(daemon.folder(), Permissions::from_mode(0o711)).unwrap();
    let (mut admin, ada) = (daemon.bind_as_root(), format!("uid=ada,{PEOPLE}"));
    let numbers = [("uidNumber", &["40001"][..]), ("gidNumber", &["40002"])];
    let account = [("objectClass", &["account", "posixAccount"][..]), ("cn", &["Ada"]), ("homeDirectory", &["/"])];
    admin.add(&ada, &[&account[..], &numbers].concat()).assert_success();
    show_one_entry_to_each_method(&mut admin);
    let as_user = |tool, group| {
        let mut command = Tools::new(&daemon, "ldapi").unbound(tool);
        command.args(["-QY", "EXTERNAL"]).uid(40001).gid(group).current_dir("/");
        command
    };

    as_user("ldapwhoami", 40002).run().assert_failure("Invalid credentials");
    admin.replace("cn=config", "nsslapd-ldapimaptoentries", &["on"]).assert_success();
    assert_eq!(as_user("ldapwhoami", 40002).run().assert_success().trim(), format!("dn:{ada}"));
    assert_eq!(methods_seen(&mut as_user("ldapsearch", 40002)), ["sasl EXTERNAL", "ldapi"]);
    as_user("ldapwhoami", 40003).run().assert_failure("Invalid credentials");

    admin.replace("cn=config", "nsslapd-ldapientrysearchbase", &["ou=groups,dc=example,dc=com"]).assert_success();
    as_user("ldapwhoami", 40002).run().assert_failure("Invalid credentials");
}

#[test]
fn a_connection_below_the_least_strength_can_only_start_tls_or_read_the_root_dse_if_that_is_spared() {
    if !require_program("ldapwhoami") {
        return;
    }
    let daemon = Daemon::with_base();
    let (mut admin, mut anonymous) = (daemon.bind_as_root(), daemon.wire());
    let root_dse = || request::Search { scope: 0, ..request::Search::below("") }.encode();

    admin.replace("cn=config", "nsslapd-minssf", &["128"]).assert_success();

    admin.delete(PEOPLE).assert_refused(UnwillingToPerform, "must be 128");
    anonymous.ask(&root_dse()).assert_refused(UnwillingToPerform, "must be 128");
    Tools::start_tls(&daemon).modify(&setting("nsslapd-minssf-exclude-rootdse", "on"));
    anonymous.ask(&request::bind("", "")).assert_success();
    assert_eq!(anonymous.search(&root_dse()).0, [""]);
    anonymous.ask(&request::Search::below(SUFFIX).encode()).assert_refused(UnwillingToPerform, "must be 128");
    anonymous.ask(&request::bind("cn=Directory Manager", PASSWORD)).assert_refused(UnwillingToPerform, "must be 128");
}

#[test]
fn the_owner_of_the_server_gets_in_whatever_the_settings() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = Daemon::with_base();
    let as_owner = |name, value| {
        let mut command = Tools::new(&daemon, "ldapi").unbound("ldapmodify");
        command.args(["-QY", "EXTERNAL"]).run_with_input(setting(name, value)).assert_success();
    };

    as_owner("nsslapd-allow-anonymous-access", "off");
    as_owner("nsslapd-require-secure-binds", "on");
    Tools::new(&daemon, "ldapi").command("ldapwhoami").run().assert_success();
    as_owner("nsslapd-localssf", "0");
    Tools::new(&daemon, "ldapi").command("ldapwhoami").run().assert_failure("Confidentiality required");
    as_owner("nsslapd-minssf", "512");
    Tools::start_tls(&daemon).command("ldapwhoami").run().assert_failure("must be 512");
    as_owner("nsslapd-minssf", "0");
}

fn plain(message: Option<&str>) -> Vec<u8> {
    let sasl = constructed(0xa3, [string("PLAIN")].into_iter().chain(message.map(string)));
    constructed(request::BIND, [integer(3), string(""), sasl])
}

fn setting(name: &str, value: &str) -> String {
    format!("dn: cn=config\nchangetype: modify\nreplace: {name}\n{name}: {value}\n")
}

fn show_one_entry_to_each_method(admin: &mut Client) {
    for method in ["simple", "ssl", "sasl EXTERNAL", "sasl PLAIN", "ldapi"] {
        let aci = format!(r#"(targetattr="*")(version 3.0; acl "x"; allow (read, search) authmethod="{method}";)"#);
        admin.add(&format!("cn={method},{SUFFIX}"), &[("objectClass", &["device"]), ("aci", &[&aci])]).assert_success();
    }
}

fn methods_seen(ldapsearch: &mut Command) -> Vec<String> {
    let found = ldapsearch.args(["-LLL", "-b", SUFFIX, "(objectClass=device)", "cn"]).run();
    found.assert_success().lines().filter_map(|line| line.strip_prefix("cn: ")).map(String::from).collect()
}
