//! Writes that are sent to a follower, and what it makes of the commits that come back.

mod accounts;
mod commands;
mod requester;
mod rules;
mod stopped;

use crate::support::*;

/// A leader that serves [`BASE_LDIF`], and its follower.
pub fn pair() -> (Daemon, Daemon) {
    with_follower(Daemon::with_base())
}

pub fn with_follower(mut leader: Daemon) -> (Daemon, Daemon) {
    leader.found_cluster();
    let follower = leader.follower();
    (leader, follower)
}

/// The sample directory, in which the plugins are at work.
fn sample_pair() -> (Daemon, Daemon) {
    let mut leader = Daemon::stopped();
    leader.serve_with(leader.command("serve").args(["--listen", "ldap://127.0.0.1:0", "--populate", "sample"]));
    leader.hash_cheaply();
    with_follower(leader)
}

#[track_caller]
fn wait_for(client: &mut Client, dn: &str, attribute: &str, values: &[&str]) {
    let arrived = eventually(|| (client.exists(dn) && client.values(dn, attribute) == values).then_some(()));
    assert!(arrived.is_some(), "`{attribute}` of {dn} stays {:?}", client.values(dn, attribute));
}

#[track_caller]
fn assert_alike(leader: &Daemon, follower: &Daemon) {
    let everything = |daemon: &Daemon| {
        let mut lines: Vec<_> = daemon.run("export", &[]).assert_success().lines().map(str::to_owned).collect();
        lines.sort();
        lines
    };
    assert_eq!(everything(leader), everything(follower));
}
