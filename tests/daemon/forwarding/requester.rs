//! The leader judges a forwarded write by its client's connection, not by that between the nodes.

use super::*;
use crate::support::request::{attribute, change, control, controls};
use crate::support::tools::Tools;

fn allow(admin: &mut Client, attribute: &str, rule: &str) {
    let aci = format!(r#"(targetattr="{attribute}")(version 3.0; acl "{attribute}"; allow (write) {rule};)"#);
    admin.add_values(SUFFIX, "aci", &[&aci]).assert_success();
}

#[test]
fn access_rules_see_the_identity_address_method_and_strength_of_the_client() {
    let mut leader = Daemon::with_base();
    leader.found_cluster();
    let mut follower = Daemon::stopped();
    follower.serve_with(follower.member_command(Some(&leader)).args(["--listen", "ldapi://"]));
    let mut admin = follower.bind_as_root();
    let [ada, bob] = ["ada", "bob"].map(|uid| admin.add_person(uid));
    allow(&mut admin, "title", r#"userdn="ldap:///self""#);
    allow(&mut admin, "l", r#"ip="127.0.0.1""#);
    allow(&mut admin, "st", r#"authmethod="simple""#);
    allow(&mut admin, "street", r#"ssf>="128""#);

    let mut own = follower.bind_as(&ada);
    for allowed in ["title", "l", "st"] {
        own.replace(&ada, allowed, &["x"]).assert_success();
    }
    assert_eq!(leader.bind_as_root().values(&ada, "modifiersName"), [ada.as_str()]);
    for refusal in [own.replace(&bob, "title", &["x"]), own.replace(&ada, "street", &["x"])] {
        refusal.assert_refused(ResultCode::InsufficientAccessRights, "");
    }
    follower.connect().replace(&ada, "st", &["y"]).assert_refused(ResultCode::InsufficientAccessRights, "");

    if !require_program("ldapmodify") {
        return;
    }
    let modify = |tools: Tools, name: &str| {
        let ldif = format!("dn: {ada}\nchangetype: modify\nreplace: {name}\n{name}: z\n");
        tools.unbound("ldapmodify").args(["-x", "-D", &ada, "-w", PASSWORD]).run_with_input(ldif)
    };
    modify(Tools::start_tls(&follower), "street").assert_success();
    // A local socket has no address, whereas the connection to the leader has the one that is allowed.
    modify(Tools::new(&follower, "ldapi"), "l").assert_failure("Insufficient access");
}

#[test]
fn writes_that_a_client_does_not_wait_for_keep_their_order_and_their_controls() {
    let (_leader, follower) = pair();
    let (mut wire, device) = (follower.wire_as_root(), format!("cn=device,{PEOPLE}"));
    let step = |number: usize| {
        let [old, new] = [number, number + 1].map(|number| attribute("serialNumber", &[number.to_string()]));
        request::modify(&device, [change("delete", old), change("add", new)])
    };
    let add = request::add(&device, [attribute("objectClass", &["device"]), attribute("serialNumber", &["0"])]);
    let no_op = [step(30), controls([control("1.3.6.1.4.1.4203.1.10.2", true, None)])].concat();
    let requests = [add].into_iter().chain((0..30).map(step)).chain([no_op]);

    wire.send(&requests.zip(1..).flat_map(|(request, id)| request::message(id, &request)).collect::<Vec<_>>());

    (1..=31).for_each(|id| wire.answer(id).1.assert_success());
    wire.answer(32).1.assert_refused(ResultCode::NoOperation, "would have succeeded");
    assert_eq!(follower.bind_as_root().values(&device, "serialNumber"), ["30"]);
}
