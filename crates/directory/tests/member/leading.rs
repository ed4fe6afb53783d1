use std::sync::mpsc;

use alder_directory::{Capabilities, Directory, own_origin};
use alder_model::ResultCode;

use crate::nodes::{ADA, Nodes};

#[test]
fn a_write_of_unknown_outcome_says_so_and_may_still_be_committed() {
    let nodes = Nodes::start();
    nodes.log().has_majority = false;

    let refusal = nodes.all[0].change(ADA, "add", "title", "first").unwrap_err();

    assert!(refusal.code == ResultCode::Other && refusal.message.contains("may or may not"), "{refusal:?}");
    assert_eq!(nodes.all[0].value(ADA, "title"), "");
    let (term, batch) = nodes.log().undecided.remove(0);
    assert!(nodes.log().commit(term, &batch));
    nodes.log().has_majority = true;
    nodes.all[0].change(ADA, "add", "title", "second").unwrap();
    assert_eq!(nodes.all[2].value(ADA, "title"), "first second");
    nodes.assert_alike();
}

#[test]
fn every_node_skips_a_batch_from_another_term_or_another_base() {
    let nodes = Nodes::start();
    nodes.log().has_majority = false;
    nodes.all[0].change(ADA, "add", "title", "lost").unwrap_err();
    let (term, batch) = nodes.log().undecided.remove(0);

    assert!(!nodes.log().commit(term + 1, &batch));
    nodes.log().has_majority = true;
    nodes.all[1].change(ADA, "add", "title", "kept").unwrap();
    assert!(!nodes.log().commit(term, &batch));

    assert_eq!(nodes.all[0].value(ADA, "title"), "kept");
    nodes.assert_alike();
}

#[test]
fn a_leader_without_a_majority_gives_no_refusal_from_its_own_copy() {
    let nodes = Nodes::start();
    assert_eq!(nodes.all[0].change(ADA, "delete", "sn", "King").unwrap_err().code, ResultCode::NoSuchAttribute);

    nodes.log().has_majority = false;

    assert_eq!(nodes.all[0].change(ADA, "delete", "sn", "King").unwrap_err().code, ResultCode::Unavailable);
}

#[test]
fn work_on_a_state_that_another_leader_has_left_behind_is_dropped() {
    let nodes = Nodes::start();
    let ((started, has_started), (release, released), (answer, outcome)) =
        (mpsc::channel(), mpsc::channel::<()>(), mpsc::channel());
    nodes.all[0].directory.submit(
        own_origin("test"),
        move |write| {
            started.send(()).unwrap();
            released.recv().unwrap_err();
            let ada = write.state().data.find_key(ADA).unwrap().clone();
            write.delete(&ada).map(drop)
        },
        move |outcome| answer.send(outcome).unwrap(),
    );
    has_started.recv().unwrap();

    nodes.elect(1);
    nodes.all[1].change(ADA, "replace", "sn", "King").unwrap();
    nodes.elect(0);
    drop(release);

    assert_eq!(outcome.recv().unwrap().unwrap_err().code, ResultCode::Unavailable);
    nodes.all[0].change(ADA, "delete", "sn", "Byron").unwrap_err();
    assert_eq!(nodes.all[0].value(ADA, "sn"), "King");
    nodes.assert_alike();
}

#[test]
fn the_next_leader_carries_out_a_task() {
    let (nodes, task) = (Nodes::start(), "cn=all,cn=memberof task,cn=tasks,cn=config");
    nodes.all[0].change("cn=MemberOf Plugin,cn=plugins,cn=config", "replace", "nsslapd-pluginEnabled", "on").unwrap();
    nodes.log().is_last_batch = true;

    nodes.all[1]
        .submit(&format!("dn: {task}\nobjectClass: extensibleObject\nbasedn: {ADA}\n"))
        .recv()
        .unwrap()
        .unwrap();
    assert_eq!(nodes.all[2].value(task, "nsTaskExitCode"), "");
    nodes.elect(2);

    nodes.all[0].wait_for(task, "nsTaskExitCode", "0");
    nodes.assert_alike();
}

#[test]
fn the_store_keeps_the_marker_with_the_data_until_the_directory_is_served_alone() {
    let nodes = Nodes::start();
    nodes.all[0].change(ADA, "replace", "sn", "King").unwrap();
    let follower = &nodes.all[1];
    follower.directory.close().unwrap();
    let reopen = || Directory::open_member(&follower.folder, Capabilities::default()).unwrap();

    let (directory, replica) = reopen();
    assert_eq!(replica.durable_marker().unwrap(), b"1");
    assert_eq!(replica.image().digest(), nodes.all[0].replica.image().digest());
    assert_eq!(directory.write(own_origin("test"), |_| Ok(())).unwrap_err().code, ResultCode::UnwillingToPerform);
    drop(directory);

    drop(Directory::open(&follower.folder, Capabilities::default()).unwrap());
    assert_eq!(reopen().1.durable_marker(), None);
}
