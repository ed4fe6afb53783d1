//! OpenLDAP's tools over every transport.

use std::fs;

use crate::support::tools::{Tools, serve_everywhere};
use crate::support::{Daemon, PEOPLE, Run, SUFFIX, require_program};

#[test]
fn the_tools_work_in_the_clear() {
    use_every_tool(|daemon| Tools::new(daemon, "ldap"));
}

#[test]
fn the_tools_work_over_ldaps() {
    use_every_tool(|daemon| Tools::new(daemon, "ldaps"));
}

#[test]
fn the_tools_work_after_start_tls() {
    use_every_tool(Tools::start_tls);
}

#[test]
fn the_tools_work_over_a_unix_socket() {
    use_every_tool(|daemon| Tools::new(daemon, "ldapi"));
}

fn use_every_tool(connect: fn(&Daemon) -> Tools) {
    if !require_program("ldapsearch") {
        return;
    }
    let mut daemon = Daemon::with_base();
    daemon.stop();
    serve_everywhere(&mut daemon, &[]);
    let tools = connect(&daemon);
    let ada = format!("cn=Ada,{PEOPLE}");

    let who = tools.command("ldapwhoami").run().assert_success().replace("dn: ", "dn:").to_lowercase();
    assert_eq!(who.trim(), "dn:cn=directory manager");
    tools.modify(&format!("dn: {ada}\nchangetype: add\nobjectClass: person\nsn: Byron\n"));
    tools.modify(&format!("dn: {ada}\nchangetype: modify\nreplace: sn\nsn: King\n"));
    assert_eq!(tools.search(SUFFIX, "(cn=ada)", "sn"), format!("dn: {ada}\nsn: King\n\n"));
    for (assertion, verdict) in [("sn:king", "TRUE\n"), ("sn:byron", "FALSE\n")] {
        assert_eq!(tools.command("ldapcompare").args([&ada, assertion]).run().stdout, verdict);
    }
    tools.command("ldapdelete").arg(&ada).run().assert_success();
    assert_eq!(tools.search(SUFFIX, "(cn=ada)", "sn"), "");
}

#[test]
fn the_self_signed_certificate_lasts_over_a_restart() {
    if !require_program("ldapwhoami") {
        return;
    }
    let mut daemon = Daemon::with_base();
    let trusted = daemon.write("trusted.pem", fs::read(daemon.data_dir().join("tls/cert.pem")).unwrap());

    daemon.restart();

    Tools::start_tls(&daemon).trusting(&trusted).command("ldapwhoami").run().assert_success();
}

#[test]
fn a_given_certificate_replaces_the_self_signed_one() {
    if !require_program("ldapwhoami") {
        return;
    }
    let mut daemon = Daemon::with_base();
    daemon.stop();
    let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let trusted = daemon.write("own.pem", own.cert.pem());
    daemon.write("own.key", own.signing_key.serialize_pem());

    serve_everywhere(&mut daemon, &["--tls-cert", "own.pem", "--tls-key", "own.key"]);

    for tools in [Tools::new(&daemon, "ldaps"), Tools::start_tls(&daemon)] {
        assert!(!tools.command("ldapwhoami").run().status.success());
        tools.trusting(&trusted).command("ldapwhoami").run().assert_success();
    }
}

#[test]
fn start_tls_inside_tls_is_refused() {
    if !require_program("ldapexop") {
        return;
    }
    let mut daemon = Daemon::stopped();
    serve_everywhere(&mut daemon, &[]);

    let again = Tools::new(&daemon, "ldaps").command("ldapexop").arg("1.3.6.1.4.1.1466.20037").run();

    again.assert_failure("Operations error (1)");
}
