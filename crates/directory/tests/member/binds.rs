use alder_directory::Binding;
use alder_model::ResultCode;

use crate::nodes::{ADA, Node, Nodes};

const COUNT: &str = "passwordRetryCount";

fn with_lockout(most: &str) -> Nodes {
    let nodes = Nodes::start();
    for (name, value) in
        [("passwordLockout", "on"), ("passwordMaxFailure", most), ("nsslapd-enable-upgrade-hash", "off")]
    {
        nodes.all[0].change("cn=config", "replace", name, value).unwrap();
    }
    nodes
}

fn bind(node: &Node, password: &str) -> ResultCode {
    match node.directory.bind(node.directory.snapshot().state().parse_dn(ADA).ok(), password.into()) {
        Binding::Done(outcome) => outcome.map_or_else(|refusal| refusal.code, |_| ResultCode::Success),
        Binding::Slow(_) => panic!("the directory holds no slow hash"),
    }
}

#[test]
fn failures_that_the_nodes_count_apart_add_up_to_a_lock() {
    let nodes = with_lockout("6");
    nodes.log().has_majority = false;
    for node in nodes.all.iter().chain(&nodes.all) {
        assert_eq!(bind(node, "wrong"), ResultCode::InvalidCredentials);
    }
    assert!(nodes.all.iter().all(|node| node.value(ADA, COUNT) == "2"));

    nodes.elect(1);

    for node in &nodes.all {
        node.wait_for(ADA, COUNT, "6");
        assert_eq!(bind(node, "right"), ResultCode::ConstraintViolation);
    }
}

#[test]
fn no_failure_is_lost_or_counted_twice_when_all_nodes_count_at_once() {
    let nodes = with_lockout("1000");

    std::thread::scope(|scope| {
        for node in &nodes.all {
            scope.spawn(|| (0..100).for_each(|_| assert_eq!(bind(node, "wrong"), ResultCode::InvalidCredentials)));
        }
    });

    nodes.all.iter().for_each(|node| node.wait_for(ADA, COUNT, "300"));
    nodes.all.iter().for_each(|node| node.change(ADA, "replace", "sn", "King").unwrap());
    assert!(nodes.all.iter().all(|node| node.value(ADA, COUNT) == "300"));
}

#[test]
fn a_write_to_a_follower_finds_what_the_binds_before_it_have_left() {
    let nodes = with_lockout("3");
    bind(&nodes.all[2], "wrong");

    nodes.all[2].change(ADA, "delete", COUNT, "1").unwrap();

    assert!(nodes.all.iter().all(|node| node.value(ADA, COUNT).is_empty()));
}
