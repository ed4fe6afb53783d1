use super::*;
use crate::support::ResultCode::InsufficientAccessRights;

fn populated(suffix: &str, choice: &str) -> Daemon {
    let mut daemon = Daemon::stopped();
    let mut command = daemon.command("serve");
    daemon.serve_with(command.args(["--listen", "ldap://127.0.0.1:0", "--suffix", suffix, "--populate", choice]));
    daemon
}

#[test]
fn lint_finds_nothing_in_the_sample() {
    report(&populated(SUFFIX, "sample"), "aci lint", 0);
}

#[test]
fn the_first_acis_give_each_their_due_whatever_the_suffix_holds() {
    for suffix in [SUFFIX, r#"o=a*b (c) || \"d\" ($dn) [$dn]?%41\;,c=de"#] {
        let daemon = populated(suffix, "minimal");
        let mut root = daemon.bind_as_root();
        root.replace("cn=config", "alderPasswordIterations", &["1000"]).assert_success();
        let [ada, bob, chief, mail, other] = [
            "cn=ada,ou=people",
            "cn=bob,ou=people",
            "cn=chief,ou=people",
            "cn=mail,ou=services",
            "cn=other,ou=services",
        ]
        .map(|name| format!("{name},{suffix}"));
        for dn in [&ada, &bob, &chief, &mail, &other] {
            root.add(dn, &[("objectClass", &["person"]), ("sn", &["x"]), ("userPassword", &[PASSWORD])])
                .assert_success();
        }
        root.add_values(&format!("cn=administrators,ou=groups,{suffix}"), "member", &[&chief]).assert_success();
        root.add_values(&format!("cn=readers,ou=groups,{suffix}"), "member", &[&mail]).assert_success();

        for mut client in [daemon.connect(), daemon.bind_as(&other)] {
            assert!(client.find(suffix, "(objectClass=*)").is_empty());
        }
        for (dn, people, may_write) in [(&ada, 3, false), (&mail, 5, false), (&chief, 5, true)] {
            let mut client = daemon.bind_as(dn);
            assert_eq!(client.find(suffix, "(sn=x)").len(), people);
            assert!(client.values(dn, "userPassword").is_empty() && client.find(suffix, "(userPassword=*)").is_empty());
            let compared = client.ldap().compare(dn, "userPassword", PASSWORD).unwrap().0;
            compared.assert_refused(InsufficientAccessRights, "");
            assert_eq!(client.replace(&bob, "userPassword", &["Another-456"]).rc == 0, may_write);
            assert_eq!(client.replace(dn, "sn", &["x"]).rc == 0, may_write);
            client.replace(dn, "userPassword", &["My-own-789"]).assert_success();
        }
        report(&daemon, "aci lint", 0);
    }
}
