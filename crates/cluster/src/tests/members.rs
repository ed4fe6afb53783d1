use std::process::Command;
use std::sync::Arc;

use super::{RUNTIME, TestNode, eventually, free_address, three};
use crate::{Role, StartError, former_cluster, recover};

#[test]
fn a_read_replica_never_votes_until_it_is_started_as_a_voter() {
    let first = TestNode::with(|_| {});
    let mut replica = TestNode::with(|settings| (settings.join, settings.read_replica) = (vec![first.address()], true));
    replica.write("through the replica");
    first.wait_for_healthy(1, 1);
    assert_eq!(replica.node().figures().role, Role::ReadReplica);
    let transfer = || RUNTIME.block_on(first.admin().transfer(Some(&replica.address()))).unwrap_err();
    eventually(|| transfer().to_string().contains("has no vote"));

    for (is_replica, voters) in [(false, 2), (true, 1)] {
        replica.stop();
        replica.settings.read_replica = is_replica;
        replica.start().unwrap();
        first.wait_for_healthy(voters, 2 - voters);
    }
}

#[test]
fn the_lead_is_transferred_and_members_are_removed_dead_or_alive() {
    let [first, second, third] = three(TestNode::with(|_| {}));
    let admin = second.admin();
    eventually(|| {
        RUNTIME.block_on(admin.transfer(Some(&third.address()))).is_ok() && third.node().figures().role == Role::Leader
    });

    first.stop();
    let remove = |name: &str| RUNTIME.block_on(admin.remove(name)).unwrap_or_else(|cause| cause.to_string());
    eventually(|| remove("nobody:1").contains("no member has the address"));
    // Until then the leader takes the stopped node for alive.
    std::thread::sleep(crate::timing::LEASE);
    eventually(|| remove(&second.address()).contains("which is no majority"));

    for leaving in [&first, &third] {
        eventually(|| remove(&leaving.address()).contains("no member has the address"));
    }
    second.write("alone");
    second.wait_for_healthy(1, 0);
    first.start().unwrap();
    for removed in [first, third] {
        eventually(|| removed.node().readiness().is_err_and(|why| why.contains("was removed")));
    }
}

#[test]
fn a_wiped_first_node_finds_its_cluster_and_returns_as_another() {
    let [mut first, second, _third] = three(TestNode::with(|_| {}));
    first.write("before");
    let id_of =
        |node: &TestNode| second.status().members.into_iter().find(|own| own.address == node.address()).unwrap().id;
    let former_id = id_of(&first);
    first.stop();
    first.list = Arc::default();
    assert!(matches!(first.start(), Err(StartError::StoreReplaced(_))));

    std::fs::remove_dir_all(&first.settings.directory).unwrap();
    eventually(|| {
        first.settings.join = former_cluster(&first.settings).unwrap().into_iter().collect();
        !first.settings.join.is_empty()
    });
    first.start().unwrap();
    second.wait_for_healthy(3, 0);
    assert_ne!(id_of(&first), former_id);
    assert_eq!(first.list.items()[0], b"before");
}

#[test]
fn a_member_may_move_to_another_address() {
    let [first, mut second, _third] = three(TestNode::with(|_| {}));
    second.stop();
    second.settings.listen = free_address();
    second.start().unwrap();
    second.write("moved");
    first.wait_for_healthy(3, 0);
}

#[test]
fn a_recovered_node_goes_on_alone_and_shuts_out_the_former_members() {
    let [first, second, third] = three(TestNode::with(|_| {}));
    second.write("kept");
    [&third, &second, &first].into_iter().for_each(TestNode::stop);
    recover(&second.settings.directory).unwrap();
    second.start().unwrap();
    second.write("after");
    assert_eq!(second.list.items()[0], b"kept");

    first.start().unwrap();
    let of_second = first.status().members.into_iter().find(|member| member.address == second.address()).unwrap();
    assert!(of_second.report.unwrap_err().contains("belongs to another cluster"));
    let _new = TestNode::joining(&second);
    second.wait_for_healthy(2, 0);
}

#[test]
fn a_copy_of_a_running_member_is_turned_away() {
    let first = TestNode::with(|_| {});
    let second = TestNode::joining(&first);
    first.wait_for_healthy(2, 0);
    second.stop();
    let mut twin = TestNode::stopped();
    twin.list = Arc::new(second.list.copy());
    let copied = Command::new("cp").arg("-r").args([&second.settings.directory, &twin.settings.directory]).status();
    assert!(copied.unwrap().success());
    second.start().unwrap();
    first.wait_for_healthy(2, 0);

    twin.start().unwrap();
    eventually(|| twin.node().readiness().is_err_and(|why| why.contains("is a copy of")));
    assert!(first.status().members.iter().any(|member| member.address == second.address()));
}
