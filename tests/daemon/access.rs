//! Access control beyond the scenarios: the guide's example, the log, and rules about the connection.

use std::process::Command;

use ldap3::controls::RawControl;
use ldap3::{Scope, SearchEntry};

use crate::support::tools::serve_everywhere;
use crate::support::{BASE_LDIF, Daemon, Outcome, PASSWORD, ResultCode, Run, SUFFIX, require_program};

const GUIDE: &str = include_str!("../../docs/access-control.md");
const LOG_LEVEL: &str = "nsslapd-errorlog-level";

fn blocks_of_the_guide(language: &str) -> impl Iterator<Item = &'static str> {
    GUIDE.split("```").filter_map(move |block| block.strip_prefix(language)).map(str::trim_start)
}

fn allow_reading(daemon: &Daemon, rule: &str) {
    let aci = format!(r#"(targetattr="*")(version 3.0; acl "readers"; allow (read, search) {rule};)"#);
    daemon.bind_as_root().replace(SUFFIX, "aci", &[&aci]).assert_success();
}

#[test]
fn the_example_in_the_guide_goes_as_it_says() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = Daemon::with_base();
    daemon.bind_as_root().replace("cn=config", LOG_LEVEL, &["262144"]).assert_success();

    for step in blocks_of_the_guide("ldif") {
        let (user, outcome) = step.lines().next().unwrap().strip_prefix("# As ").unwrap().split_once(": ").unwrap();
        let finished = Command::new("ldapmodify")
            .args(["-x", "-H", &daemon.url(), "-D", user, "-w", PASSWORD])
            .run_with_input(step);
        match outcome {
            "success" => drop(finished.assert_success()),
            refusal => finished.assert_failure(refusal),
        }
    }

    assert!(daemon.bind_as_root().exists("uid=ada,ou=accounts,dc=example,dc=com"));
    daemon.logged(blocks_of_the_guide("text").next().unwrap().trim_end());
}

#[test]
fn decisions_are_logged_only_on_request_and_without_values() {
    let daemon = Daemon::with_base();
    let (mut admin, mut stranger) = (daemon.bind_as_root(), daemon.connect());
    let mut try_writing = |attribute| {
        stranger.replace(SUFFIX, attribute, &["confidential"]).assert_refused(ResultCode::InsufficientAccessRights, "");
    };

    try_writing("street");
    admin.replace("cn=config", LOG_LEVEL, &["16512"]).assert_success();
    try_writing("description");

    daemon.logged(r#"deny write of description on "dc=example,dc=com" for anonymous: no ACI allows it"#);
    assert!(!daemon.log().contains("street") && !daemon.log().contains("confidential"));
}

#[test]
fn log_levels_without_effect_are_kept_with_a_warning() {
    let daemon = Daemon::start();
    let mut admin = daemon.bind_as_root();
    for effective in ["0", "16384", "278656"] {
        let answer = admin.replace("cn=config", LOG_LEVEL, &[effective]);
        assert_eq!((answer.rc, answer.text.as_str()), (0, ""), "{effective}");
    }

    let answer = admin.replace("cn=config", LOG_LEVEL, &["8321"]);

    assert!(answer.text.contains("1 + 8192 in it has no effect"), "{answer}");
    assert_eq!(admin.values("cn=config", LOG_LEVEL), ["8321"]);
}

#[test]
fn a_dns_rule_sees_the_name_of_a_client_that_connected_before_it_was_written() {
    let daemon = Daemon::with_base();
    let mut client = daemon.connect();
    assert!(client.find(SUFFIX, "(dc=*)").is_empty());

    allow_reading(&daemon, r#"dns="localhost""#);
    assert_eq!(client.find(SUFFIX, "(dc=*)"), [SUFFIX]);
    allow_reading(&daemon, r#"dns="*.example.com""#);
    assert!(client.find(SUFFIX, "(dc=*)").is_empty());
}

#[test]
fn an_ssf_rule_tells_tls_from_a_plain_connection() {
    if !require_program("ldapsearch") {
        return;
    }
    let mut daemon = Daemon::with_base();
    allow_reading(&daemon, r#"ssf>="128""#);
    daemon.stop();
    serve_everywhere(&mut daemon, &[]);

    let finds = |scheme| {
        let mut search = Command::new("ldapsearch");
        search.env("LDAPTLS_CACERT", daemon.data_dir().join("tls/cert.pem"));
        let finished = search.args(["-x", "-LLL", "-H", &daemon.url_for(scheme), "-b", SUFFIX, "(dc=*)"]).run();
        finished.assert_success().contains("dc: example")
    };
    assert_eq!(["ldap", "ldaps"].map(finds), [false, true]);
}

#[test]
fn an_import_refuses_a_bad_aci_and_enforces_a_good_one() {
    let with_aci = |right| {
        let aci =
            format!(r#"(targetattr="*")(version 3.0; acl "n"; allow (search, {right}) userdn="ldap:///anyone";)"#);
        BASE_LDIF.replace("ou: people\n", &format!("ou: people\naci: {aci}\n"))
    };
    let stopped = Daemon::stopped();
    let refused = stopped.command("import").arg(stopped.write("bad.ldif", with_aci("look"))).run();
    refused.assert_failure("line 5 (ou=people,dc=example,dc=com): value 1 of `aci` is invalid: expected a right");

    assert_eq!(Daemon::with_ldif(&with_aci("read")).connect().find(SUFFIX, "(ou=*)"), ["ou=people,dc=example,dc=com"]);
}

#[test]
fn effective_rights_do_not_reveal_which_hidden_attributes_an_entry_has() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    let aci =
        r#"(targetattr="objectClass || uid")(version 3.0; acl "names"; allow (read, search) userdn="ldap:///all";)"#;
    admin.replace(SUFFIX, "aci", &[aci]).assert_success();

    let control =
        RawControl { ctype: "1.3.6.1.4.1.42.2.27.9.5.2".into(), crit: true, val: Some(format!("dn:{ada}").into()) };
    let found =
        daemon.bind_as(&ada).ldap().with_controls(control).search(&ada, Scope::Base, "(uid=*)", [""; 0]).unwrap();
    let entry = SearchEntry::construct(found.0.into_iter().next().unwrap());
    let mut listed: Vec<_> = entry.attrs["attributeLevelRights"][0].split(", ").collect();
    listed.sort_unstable();
    assert_eq!(listed, ["objectClass:rs", "uid:rs"]);
}
