//! Passwords, and what binds leave on accounts.

use ldap3::exop::{PasswordModify, PasswordModifyResp};

use super::*;

#[test]
fn a_password_that_is_made_through_a_follower_works_there_at_once() {
    let (leader, follower) = pair();
    let mut admin = follower.bind_as_root();
    admin.replace("cn=config", "alderPlainPasswordModify", &["on"]).assert_success();
    let ada = admin.add_person("ada");

    let made = admin.ldap().extended(PasswordModify { user_id: Some(&ada), old_pass: None, new_pass: None }).unwrap();

    made.1.assert_success();
    let password = made.0.parse::<PasswordModifyResp>().gen_pass;
    for daemon in [&follower, &leader] {
        daemon.connect().bind(&ada, &password).assert_success();
        daemon.connect().bind(&ada, PASSWORD).assert_refused(ResultCode::InvalidCredentials, "");
    }
}

#[test]
fn a_bind_on_a_follower_upgrades_the_hash_everywhere() {
    let (leader, follower) = pair();
    let mut admin = leader.bind_as_root();
    admin.replace("cn=config", "passwordStorageScheme", &["SSHA"]).assert_success();
    let ada = admin.add_person("ada");
    follower.bind_as_root().replace("cn=config", "passwordStorageScheme", &["SSHA512"]).assert_success();

    follower.bind_as(&ada);

    eventually(|| admin.values(&ada, "userPassword")[0].starts_with("{SSHA512}").then_some(())).unwrap();
}

#[test]
fn failed_binds_add_up_over_the_nodes_and_lock_without_a_majority_too() {
    let (mut leader, follower) = pair();
    let mut admin = follower.bind_as_root();
    admin.replace("cn=config", "passwordLockout", &["on"]).assert_success();
    let [ada, bob] = ["ada", "bob"].map(|uid| admin.add_person(uid));
    let fail = |daemon: &Daemon, dn| daemon.connect().bind(dn, "no").assert_refused(ResultCode::InvalidCredentials, "");
    let assert_locked = |daemon: &Daemon, dn| {
        wait_for(&mut daemon.bind_as_root(), dn, "passwordRetryCount", &["3"]);
        daemon.connect().bind(dn, PASSWORD).assert_refused(ResultCode::ConstraintViolation, "locked");
    };

    [&follower, &leader, &follower].into_iter().for_each(|daemon| fail(daemon, &ada));
    [&follower, &leader].into_iter().for_each(|daemon| assert_locked(daemon, &ada));

    leader.kill();
    follower.bind_as(&bob);
    (0..3).for_each(|_| fail(&follower, &bob));
    assert_locked(&follower, &bob);
    admin.replace(&bob, "sn", &["King"]).assert_refused(ResultCode::Unavailable, "nothing was written");
    assert_eq!(admin.values(&bob, "sn"), ["bob"]);
}
