//! The programs that people run, set up as the manual's page on clients says.

mod host;
mod logins;
mod tools;

use crate::support::tools::Tools;
use crate::support::{Daemon, Outcome, Run, SUFFIX};

const PAGE: &str = include_str!("../../../docs/clients.md");
const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";
const ADAS_PASSWORD: &str = "USER-PASSWORD";

/// A new directory with its first ACIs, and the entries of the page. Needs `ldapmodify`.
fn directory() -> Daemon {
    let mut daemon = Daemon::stopped();
    let listeners = ["--listen", "ldap://127.0.0.1:0", "--listen", "ldaps://127.0.0.1:0"];
    daemon.serve_with(daemon.command("serve").args(listeners).args(["--suffix", SUFFIX, "--populate", "minimal"]));
    daemon.hash_cheaply();
    for file in ["service.ldif", "people.ldif"] {
        let mut ldapmodify = Tools::new(&daemon, "ldaps").command("ldapmodify");
        ldapmodify.arg("-a").run_with_input(recipe(&daemon, file)).assert_success();
    }
    daemon
}

/// The block of the page whose first line names `file`, pointed at `daemon`.
fn recipe(daemon: &Daemon, file: &str) -> String {
    let (_, rest) = PAGE.split_once(&format!("\n# {file}\n")).unwrap_or_else(|| panic!("the page has no {file}"));
    let block = rest.split_once("```").unwrap().0.replace("ldaps://ldap.example.com", &daemon.url_for("ldaps"));
    assert_eq!(block.matches("://").count(), block.matches("://127.0.0.1:").count(), "{file} names another server");
    block.replace("/etc/ldap/alder.pem", daemon.data_dir().join("tls/cert.pem").to_str().unwrap())
}

fn configure(daemon: &Daemon, setting: &str, value: &str) {
    daemon.bind_as_root().replace("cn=config", setting, &[value]).assert_success();
}
