use ldap3::controls::RawControl;
use ldap3::{LdapConn, Mod};

use super::*;
use crate::support::tools::Tools;

const OIDS: [&str; 2] = ["1.3.6.1.4.1.4203.1.10.2", "1.3.6.1.4.1.4203.666.5.2"];
const NO_OPERATION: u32 = 16654;

fn no_op<'a>(client: &'a mut Client, oid: &str, value: Option<&[u8]>) -> &'a mut LdapConn {
    client.ldap().with_controls(RawControl { ctype: oid.into(), crit: false, val: value.map(Vec::from) })
}

#[test]
fn a_no_op_gives_the_verdict_and_moves_nothing() {
    let daemon = sample();
    let (mut admin, mut alice, before) = (daemon.bind_as_root(), daemon.bind_as(ALICE), everything(&daemon));
    let task = "cn=fix,cn=memberOf task,cn=tasks,cn=config";
    let replace = |name, value| vec![Mod::Replace(name, [value].into())];

    for oid in OIDS {
        assert!(admin.values("", "supportedControl").contains(&oid.into()));
        let parameters = vec![("objectClass", ["extensibleObject"].into()), ("basedn", [SUFFIX].into())];
        let results = [
            no_op(&mut admin, oid, None).add(task, parameters),
            no_op(&mut admin, oid, None).modify(ALICE, replace("uidNumber", "-1")),
            no_op(&mut admin, oid, None).modifydn(ALICE, "uid=alicia", true, None),
            no_op(&mut admin, oid, None).delete(ALICE),
            no_op(&mut alice, oid, None).modify(ALICE, replace("userPassword", "Another-456")),
        ];
        assert_eq!(results.map(|result| result.unwrap().rc), [NO_OPERATION; 5]);

        let results = [
            no_op(&mut alice, oid, None).delete(ALICE),
            no_op(&mut admin, oid, None).modifydn(ALICE, "uid=bob", true, Some(GROUPS)),
            no_op(&mut admin, oid, Some(b"x")).delete(ALICE),
        ];
        assert_eq!(results.map(|result| result.unwrap().rc), [50, 19, 2]);
    }
    let start = ldap3::exop::Exop { name: Some("1.3.6.1.1.21.1".into()), val: None };
    let identifier = admin.ldap().extended(start).unwrap().0.val;
    let controls = [("1.3.6.1.1.21.2", identifier), (OIDS[0], None)];
    let controls = controls.map(|(oid, val)| RawControl { ctype: oid.into(), crit: true, val });
    let within = admin.ldap().with_controls(controls.to_vec()).delete(ALICE).unwrap();
    within.assert_refused(ResultCode::UnwillingToPerform, "No-Op");

    assert!(!admin.exists(task));
    assert_eq!(everything(&daemon), before);
}

#[test]
fn the_tools_of_openldap_can_ask_for_a_no_op() {
    if !require_program("ldapadd") {
        return;
    }
    let daemon = sample();
    let tools = Tools::new(&daemon, "ldap");

    let finished = tools.command("ldapadd").args(["-e", "!noop"]).run_with_input(engineer("maya"));

    assert!(finished.stderr.contains("16654"), "{finished:?}");
    let mut admin = daemon.bind_as_root();
    assert!(!admin.exists(MAYA));
    assert_eq!(admin.values(NUMBERS, "dnaNextValue"), ["10013"]);
}

#[test]
fn a_no_op_password_modify_leaves_the_password() {
    let mut daemon = Daemon::stopped();
    tools::serve_everywhere(&mut daemon, &[]);
    let mut admin = Client::connect(&daemon.url_for("ldapi"));
    admin.bind(ROOT_DN, PASSWORD).assert_success();
    admin.add(SUFFIX, &[("objectClass", &["domain"])]).assert_success();
    admin.add(PEOPLE, &[("objectClass", &["organizationalUnit"])]).assert_success();
    let ada = admin.add_person("ada");

    let request = ldap3::exop::PasswordModify { user_id: Some(&ada), old_pass: None, new_pass: Some("Another-456") };
    assert_eq!(no_op(&mut admin, OIDS[0], None).extended(request).unwrap().1.rc, NO_OPERATION);
    daemon.bind_as(&ada);
}
