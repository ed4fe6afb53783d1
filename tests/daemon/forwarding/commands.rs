//! Transactions, and the commands that write.

use super::*;
use crate::support::tools::Tools;

#[test]
fn a_transaction_through_a_follower_is_whole_or_nothing() {
    if !require_program("ldapmodify") {
        return;
    }
    let (leader, follower) = pair();
    let person =
        |uid| format!("dn: uid={uid},{PEOPLE}\nobjectClass: inetOrgPerson\ncn: x\nsn: x\nuserPassword: {PASSWORD}\n\n");
    let commit = |uids: [&'static str; 2]| {
        let mut command = Tools::new(&follower, "ldap").command("ldapmodify");
        command.args(["-a", "-E", "txn=commit"]).run_with_input(uids.map(person).concat())
    };

    commit(["ada", "bob"]).assert_success();
    commit(["cy", "bob"]).assert_failure("Already exists");

    follower.bind_as(&format!("uid=bob,{PEOPLE}"));
    assert_eq!(
        follower.bind_as_root().find(PEOPLE, "(uid=*)"),
        ["ada", "bob"].map(|uid| format!("uid={uid},{PEOPLE}"))
    );
    assert_alike(&leader, &follower);
}

#[test]
fn configuration_calls_of_the_api_and_repairs_work_through_a_follower() {
    let (leader, follower) = sample_pair();
    let (mut admin, engineering) = (leader.bind_as_root(), format!("cn=engineering,{GROUPS}"));

    let file = "dn: cn=config\nnsslapd-timelimit: 77\n";
    follower.command("config").args(["apply", "-"]).run_with_input(file).assert_success();
    assert_eq!(admin.values("cn=config", "nsslapd-timelimit"), ["77"]);

    follower.run("role", &["add", "night shift"]).assert_success();
    assert!(follower.run("role", &["show", "night shift"]).assert_success().contains("night shift"));
    let [here, there] = [&follower, &leader].map(|daemon| daemon.run("role", &["add", "night shift", "--json"]));
    assert!(!here.status.success() && (here.stdout, here.stderr) == (there.stdout, there.stderr));

    admin.add_values(&engineering, "member", &[&format!("uid=gone,{PEOPLE}")]).assert_success();
    let report = follower.run("doctor", &["--repair"]);
    assert!(report.assert_success().contains("uid=gone"), "{report:?}");
    assert!(!follower.bind_as_root().values(&engineering, "member").concat().contains("uid=gone"));
    assert_alike(&leader, &follower);
}
