use std::sync::atomic::{AtomicU32, Ordering};

use futures_util::FutureExt;

use super::{RUNTIME, TestNode, eventually, three};
use crate::format::Bytes;
use crate::net::message::{Answer, Call};
use crate::repeats::Repeats;
use crate::{CallError, Outcome, Unavailable};

#[test]
fn proposals_keep_their_order_and_say_how_they_ended() {
    let alone = TestNode::with(|_| {});
    let node = alone.node();
    eventually(|| node.leading().is_some());
    let term = node.leading().unwrap();

    let items: Vec<Vec<u8>> = (0..200).map(|number| vec![number]).collect();
    let pending: Vec<_> = items.iter().map(|item| node.propose(term, item.clone())).collect();
    assert!(pending.into_iter().all(|pending| pending.wait() == Outcome::Applied));
    assert_eq!(node.propose(term, b"skip".into()).wait(), Outcome::NotWritten(Unavailable::Skipped));
    assert_eq!(node.propose(term - 1, b"stale".into()).wait(), Outcome::NotWritten(Unavailable::NotLeader));
    assert_eq!((node.confirm(term).wait(), node.confirm(term - 1).wait()), (Ok(()), Err(Unavailable::NotLeader)));
    alone.stop();
    assert_eq!(node.propose(term, b"late".into()).wait(), Outcome::NotWritten(Unavailable::Stopped));
    assert_eq!(alone.list.items(), items);
}

#[test]
fn every_node_gets_the_first_state_and_all_writes_and_a_difference_shows() {
    let first = TestNode::stopped();
    first.list.edit(|items| items.push(vec![7; 600_000]));
    first.start().unwrap();
    let nodes = three(first);
    nodes.iter().for_each(|node| node.write(node.address()));
    nodes[1].wait_for_healthy(3, 0);
    assert!(nodes.iter().all(|node| node.list.items() == nodes[0].list.items() && node.list.items().len() >= 4));

    nodes[2].list.edit(|items| items[0][0] = 8);
    eventually(|| nodes[0].status().digests_agree() == Some(false));
}

#[test]
fn without_a_majority_a_write_is_unknown_and_the_next_is_refused() {
    let nodes = three(TestNode::with(|_| {}));
    let mut leading = None;
    eventually(|| {
        leading = nodes.iter().find_map(|node| Some((node, node.node().leading()?)));
        leading.is_some()
    });
    let (leader, term) = leading.unwrap();
    let others = || nodes.iter().filter(|node| node.address() != leader.address());
    others().for_each(TestNode::stop);

    let (node, no_majority) = (leader.node(), Err(CallError::NotDone(Unavailable::NoMajority)));
    let (confirmed, outcome) = (node.confirm(term), node.propose(term, b"doubtful".into()).wait());
    assert!(confirmed.wait().is_err());
    assert_ne!(outcome, Outcome::Applied);
    eventually(|| RUNTIME.block_on(node.call_leader(b"refused".into())) == no_majority);
    assert_eq!((node.readiness(), node.figures().has_leader), (Ok(()), false));

    others().for_each(|node| node.start().unwrap());
    leader.write("again");
    let has = |item: &[u8]| leader.list.items().iter().any(|held| held == item);
    assert!(!has(b"refused") && (outcome == Outcome::Unknown || !has(b"doubtful")));
}

#[test]
fn the_log_is_trimmed_and_a_node_that_missed_it_gets_an_image() {
    let nodes = three(TestNode::with(|settings| settings.log_size = 16 << 10));
    nodes[2].stop();
    nodes[2].list.got_image.store(false, Ordering::SeqCst);
    (0..40).for_each(|number| nodes[0].write([number; 4096]));
    let log_size = |node: &TestNode| {
        let files = std::fs::read_dir(node.settings.directory.join("log")).unwrap();
        // The newest file is padded with zeros.
        let used = |bytes: Vec<u8>| bytes.iter().rposition(|byte| *byte != 0).unwrap_or(0);
        files.flatten().flat_map(|file| std::fs::read(file.path())).map(used).sum::<usize>()
    };
    eventually(|| nodes[..2].iter().all(|node| log_size(node) < 80 << 10));

    nodes[2].start().unwrap();
    nodes[2].wait_for_healthy(3, 0);
    assert!(nodes[2].list.got_image.load(Ordering::SeqCst));
}

#[test]
fn a_leader_that_cannot_apply_gives_way_and_catches_up_later() {
    let nodes = three(TestNode::with(|_| {}));
    nodes[0].list.is_disk_full.store(true, Ordering::SeqCst);
    nodes[1].write("first");
    eventually(|| nodes[0].node().readiness() == Err("the disk is full".into()));
    nodes[0].list.is_disk_full.store(false, Ordering::SeqCst);
    nodes[0].wait_for_healthy(3, 0);
}

#[test]
fn a_call_is_begun_once_however_often_and_late_it_comes() {
    let (repeats, begun) = (Repeats::default(), AtomicU32::new(0));
    let send = |term, caller, number, oldest_open| {
        let call = Call { term, caller, number, oldest_open, request: Bytes([].into()) };
        let begin = || {
            let position = begun.fetch_add(1, Ordering::SeqCst).into();
            std::future::ready(Answer::Given { bytes: Bytes([].into()), position }).boxed().shared()
        };
        match repeats.answer(&call, begin)?.now_or_never() {
            Some(Answer::Given { position, .. }) => Some(position),
            _ => None,
        }
    };
    assert_eq!([send(1, 7, 1, 1), send(1, 7, 2, 1), send(1, 7, 1, 1), send(1, 8, 1, 1)], [0, 1, 0, 2].map(Some));
    assert_eq!([send(1, 7, 3, 2), send(1, 7, 2, 1), send(1, 7, 1, 1)], [Some(3), Some(1), None]);
    assert_eq!([send(2, 7, 4, 2), send(1, 7, 3, 2)], [Some(4), None]);
}
