//! The sample directories that Debian's 389-ds-base installs, imported and then used with OpenLDAP's tools.

use std::fs;
use std::path::Path;

use crate::support::tools::{Tools, serve_everywhere};
use crate::support::{Daemon, Run, SUFFIX, require_file, require_program};

#[test]
fn example_ldif_is_served() {
    serve_sample("Example.ldif", SUFFIX);
}

#[test]
fn example_roles_ldif_is_served() {
    serve_sample("Example-roles.ldif", SUFFIX);
}

#[test]
fn european_ldif_is_served() {
    serve_sample("European.ldif", "o=Çéliné Ändrè");
}

#[test]
fn ace_ldif_is_served() {
    serve_sample("Ace.ldif", "o=Ace Industry,c=US");
}

fn serve_sample(name: &str, suffix: &str) {
    let file = Path::new("/usr/share/dirsrv/data").join(name);
    if !require_program("ldapsearch") || !require_file(&file) {
        return;
    }
    // The samples hold their passwords in the clear, and this first start makes hashing them cheap.
    let mut daemon = Daemon::start();
    daemon.stop();
    daemon.command("import").args(["--suffix", suffix]).arg(&file).run().assert_success();
    serve_everywhere(&mut daemon, &[]);
    let original = fs::read_to_string(&file).unwrap();
    let count = |ldif: &str, name: &str| ldif.lines().filter(|line| line.starts_with(name)).count();

    for (turn, tools) in
        [Tools::new(&daemon, "ldap"), Tools::new(&daemon, "ldaps"), Tools::start_tls(&daemon)].iter().enumerate()
    {
        let served = tools.search(suffix, "(|(objectClass=*)(objectClass=ldapSubEntry))", "aci");
        assert_eq!(count(&served, "dn:"), count(&original, "dn:"));
        assert_eq!(count(&served, "aci:"), count(&original, "aci:"));

        let people = tools.search(suffix, "(objectClass=person)", "1.1");
        let dn_line = people.lines().next().expect("a person");
        tools.modify(&format!("{dn_line}\nchangetype: modify\nreplace: description\ndescription: turn {turn}\n"));
        assert_eq!(tools.search(suffix, &format!("(description=turn {turn})"), "1.1").trim(), dn_line);
    }
}
