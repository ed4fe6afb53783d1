//! Each test breaks a cluster under writes to all its nodes. `Load::verify` then checks that nothing acknowledged is
//! lost, nothing refused is there, no number is given twice, the digests agree, and the history is linearizable.

use std::process::Command;

use rustix::process::Signal;

use super::harness::{ALL, Member};
use super::load::Load;
use crate::support::{Daemon, PEOPLE, Process, behind, eventually};

#[test]
fn survives_the_death_of_the_leader_and_then_of_all() {
    let (mut cluster, load) = Load::on_new_cluster();
    let (leader, followers) = cluster.roles();
    cluster.nodes[leader].kill();
    load.wait_for_writes(followers);
    cluster.nodes[leader].start();
    load.wait_for_writes(ALL);

    cluster.nodes.iter().for_each(|node| node.signal(Signal::KILL));
    for node in &mut cluster.nodes {
        eventually(|| (!node.is_running()).then_some(())).unwrap();
        node.start();
    }
    load.verify(&cluster);
}

#[test]
fn survives_a_paused_leader_and_a_paused_follower() {
    let (cluster, load) = Load::on_new_cluster();
    for is_leader in [true, false] {
        let (leader, [first, second]) = cluster.roles();
        let (paused, others) = if is_leader { (leader, [first, second]) } else { (first, [leader, second]) };
        cluster.nodes[paused].signal(Signal::STOP);
        load.wait_for_writes(others);
        cluster.nodes[paused].signal(Signal::CONT);
        load.wait_for_writes(ALL);
    }
    load.verify(&cluster);
}

#[test]
fn survives_partitions_and_broken_connections() {
    let (cluster, load) = Load::on_new_cluster();
    let (leader, followers) = cluster.roles();
    cluster.isolate(leader);
    load.wait_for_writes(followers);
    load.wait_for_refusals(leader);
    assert!(cluster.nodes[leader].bind_as_root().exists(PEOPLE));
    cluster.heal();
    load.wait_for_writes(ALL);

    // A follower that has lost only the leader can still talk to the third node, and must not split the cluster.
    let (leader, [estranged, third]) = cluster.roles();
    cluster.cut_link(leader, estranged);
    cluster.nodes[third].wait_for_status(|status| !status["leader"].is_null());
    load.wait_for_writes([third]);
    cluster.heal();

    for _ in 0..3 {
        cluster.nodes.iter().for_each(|node| node.proxy.reset());
        load.wait_for_writes(ALL);
    }
    load.verify(&cluster);
}

#[test]
fn wiped_nodes_return_with_the_same_flags_and_new_identities() {
    let (mut cluster, load) = Load::on_new_cluster();
    let ids = |status: serde_json::Value| ALL.map(|place| status["members"][place]["id"].as_str().unwrap().to_owned());
    let before = ids(cluster.wait_until_healthy());
    // The first node usually leads. It needs `--join` only on a machine too busy for it to be called in time.
    let seed = cluster.nodes[1].address();
    cluster.nodes[0].flags = vec!["--join".into(), seed];
    for wiped in [0, 2] {
        cluster.nodes[wiped].kill();
        cluster.nodes[wiped].wipe();
        cluster.nodes[wiped].start();
        load.wait_for_writes(ALL);
        cluster.wait_until_healthy();
    }
    let after = cluster.wait_until_healthy();
    assert_eq!(after["members"].as_array().unwrap().len(), 3);
    assert_eq!(ids(after).iter().filter(|id| before.contains(id)).count(), 1);
    load.verify(&cluster);
}

#[test]
fn survives_a_rolling_restart() {
    let (mut cluster, load) = Load::on_new_cluster();
    for node in ALL {
        assert!(cluster.nodes[node].stop().success());
        load.wait_for_writes(ALL.into_iter().filter(|other| *other != node));
        cluster.nodes[node].start();
        cluster.wait_until_healthy();
    }
    load.verify(&cluster);
}

#[test]
fn a_leader_with_a_full_disk_is_replaced_and_returns_by_itself() {
    let (cluster, load) = Load::on_new_cluster();
    let (leader, followers) = cluster.roles();
    cluster.nodes[leader].limit_file_size(Some(1));
    load.wait_for_refusals(leader);
    load.wait_for_writes(followers);
    cluster.nodes[leader].limit_file_size(None);
    load.verify(&cluster);
}

#[test]
fn a_node_without_room_for_the_leaders_copy_installs_it_once_there_is() {
    let mut first = Member::stopped(Daemon::with_base());
    first.stop();
    first.start();
    // The copy fits as it arrives, but not as a store.
    let (second, mut limited) = (Member::joining(&first), Command::new("prlimit"));
    limited.arg("--fsize=300000:");
    let process = Process::spawn(&mut behind(limited, &second.member_command()), b"");
    let logged = |text| eventually(|| process.stderr().contains(text).then_some(())).is_some();
    assert!(logged("File too large"), "{}", process.stderr());

    process.limit_file_size(None);
    assert!(logged("listening on"), "{}", process.stderr());
    first.wait_for_status(|status| status["members"][1].is_object() && status["digests_agree"] == true);
}
