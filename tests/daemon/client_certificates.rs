//! Binding with a client certificate.

use std::process::Command;

use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, CertifiedIssuer, DistinguishedName, DnType,
    IsCa, KeyIdMethod, KeyPair, RevokedCertParams, date_time_ymd,
};

use crate::support::tools::{Tools, serve_everywhere};
use crate::support::{Daemon, Outcome, Run, require_program};

#[test]
fn a_client_certificate_binds_as_the_entry_that_its_subject_names_or_that_lists_it() {
    if !require_program("ldapwhoami") {
        return;
    }
    let (mut daemon, authority) = trusting_clients();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    admin.replace(&ada, "objectClass", &["inetOrgPerson", "nsAccount"]).assert_success();
    admin
        .replace(&ada, "nsCertSubjectDN", &[r"emailAddress=ada@example.com,CN=King\, \C3\84d\C3\A4,O=Acme"])
        .assert_success();
    let who = |daemon: &Daemon, name| showing(daemon, &authority, name, "ldapwhoami").run();

    assert_eq!(who(&daemon, "King, Ädä/ada@example.com").assert_success().trim(), format!("dn:{ada}"));
    who(&daemon, "robot").assert_failure("no one account's");
    admin.replace(&ada, "nsAccountLock", &["true"]).assert_success();
    who(&daemon, "King, Ädä/ada@example.com").assert_failure("inactivated");

    daemon.stop();
    serve_everywhere(&mut daemon, &["--suffix", "o=Acme", "--tls-client-ca", "ca.pem"]);
    daemon.bind_as_root().add("cn=robot,o=Acme", &[("objectClass", &["device"])]).assert_success();
    assert_eq!(who(&daemon, "robot").assert_success().trim(), "dn:cn=robot,o=Acme");
}

#[test]
fn a_certificate_from_another_authority_gets_no_connection_and_none_at_all_is_needed() {
    if !require_program("ldapwhoami") {
        return;
    }
    let (daemon, _) = trusting_clients();

    assert!(!showing(&daemon, &authority(), "robot", "ldapwhoami").run().status.success());

    daemon.logged("invalid peer certificate");
    Tools::new(&daemon, "ldaps").command("ldapwhoami").run().assert_success();
}

#[test]
fn a_certificate_on_a_revocation_list_gets_no_connection() {
    if !require_program("ldapwhoami") {
        return;
    }
    let (mut daemon, authority) = trusting_clients();
    let revoked = RevokedCertParams {
        serial_number: SERIAL.into(),
        revocation_time: date_time_ymd(2020, 1, 1),
        reason_code: None,
        invalidity_date: None,
    };
    let list = CertificateRevocationListParams {
        this_update: date_time_ymd(2020, 1, 1),
        next_update: date_time_ymd(2040, 1, 1),
        crl_number: 1.into(),
        issuing_distribution_point: None,
        revoked_certs: vec![revoked],
        key_identifier_method: KeyIdMethod::Sha256,
    };
    daemon.write("ca.pem", authority.pem() + &list.signed_by(&authority).unwrap().pem().unwrap());
    daemon.stop();
    serve_everywhere(&mut daemon, &["--tls-client-ca", "ca.pem"]);

    assert!(!showing(&daemon, &authority, "robot", "ldapwhoami").run().status.success());

    daemon.logged("Revoked");
}

#[test]
fn a_client_authority_file_without_a_certificate_stops_the_start() {
    let daemon = Daemon::stopped();
    daemon.write("etc/ca.pem", "nothing");
    daemon.write("etc/alder.toml", "tls-client-ca = \"ca.pem\"\n");

    daemon.serve_command().args(["--config", "etc/alder.toml"]).run().assert_failure("holds no certificate");
    daemon.serve_command().env("ALDER_TLS_CLIENT_CA", "absent.pem").run().assert_failure("absent.pem");
}

/// Of every client certificate.
const SERIAL: u64 = 7;

pub type Authority = CertifiedIssuer<'static, KeyPair>;

fn authority() -> Authority {
    let mut subject = CertificateParams::default();
    subject.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    CertifiedIssuer::self_signed(subject, KeyPair::generate().unwrap()).unwrap()
}

pub fn trusting_clients() -> (Daemon, Authority) {
    let (mut daemon, authority) = (Daemon::with_base(), authority());
    daemon.stop();
    daemon.write("ca.pem", authority.pem());
    serve_everywhere(&mut daemon, &["--tls-client-ca", "ca.pem"]);
    (daemon, authority)
}

/// A tool that binds with a certificate for `cn=NAME,o=Acme`. A mail address may follow the name and a slash.
pub fn showing(daemon: &Daemon, authority: &Authority, name: &str, tool: &str) -> Command {
    let (mut subject, key) = (CertificateParams::default(), KeyPair::generate().unwrap());
    subject.serial_number = Some(SERIAL.into());
    subject.distinguished_name = DistinguishedName::new();
    subject.distinguished_name.push(DnType::OrganizationName, "Acme");
    let (name, mail) = name.split_once('/').map_or((name, None), |(name, mail)| (name, Some(mail)));
    subject.distinguished_name.push(DnType::CommonName, name);
    if let Some(mail) = mail {
        subject.distinguished_name.push(DnType::CustomDnType(vec![1, 2, 840, 113_549, 1, 9, 1]), mail);
    }
    let mut command = Tools::new(daemon, "ldaps").unbound(tool);
    command.env("LDAPTLS_CERT", daemon.write("client.pem", subject.signed_by(&key, authority).unwrap().pem()));
    command.env("LDAPTLS_KEY", daemon.write("client.key", key.serialize_pem())).args(["-QY", "EXTERNAL"]);
    command
}
