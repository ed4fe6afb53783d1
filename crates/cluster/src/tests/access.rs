use super::{RUNTIME, TestNode, free_address};
use crate::net::greeting::{Hello, PROTOCOL_VERSION, Rejection};
use crate::{Admin, Secret, StartError, check_address, is_member};

#[test]
fn another_secret_gets_nothing() {
    let first = TestNode::with(|_| {});
    let mut stranger = TestNode::stopped();
    stranger.settings.secret = Secret::new("0b7e51c2d94f4a68b3c1e07d5a9f2846").unwrap();
    stranger.settings.join = vec![first.address()];
    assert!(stranger.start().unwrap_err().to_string().contains("it has another secret"));
    assert!(!is_member(&stranger.settings.directory));
    assert!(RUNTIME.block_on(Admin::connect(&first.address(), &stranger.settings.secret)).is_err());
    assert_eq!(first.status().members.len(), 1);
}

#[test]
fn a_secret_that_could_be_guessed_is_refused() {
    for weak in ["", "hunter2", &"a".repeat(64), &"0123456789".repeat(4), "abababbbabaabbbababbabaaabbabbbaaba"] {
        assert!(Secret::new(weak).is_err(), "{weak}");
    }
    let strong = "5f0c7d1e9a3b48c6a2e4f7081b9d3c5e";
    assert_eq!(Secret::new(strong).unwrap().seed(), Secret::new(&format!(" {strong}\r\n")).unwrap().seed());
}

#[test]
fn a_greeting_must_name_this_version_cluster_and_node() {
    let judge =
        |version, cluster, node| Hello { version, cluster, node, caller_address: None }.judge(Some(1), 2, 3).err();
    assert_eq!(judge(PROTOCOL_VERSION, Some(1), Some(2)), None);
    assert_eq!(judge(PROTOCOL_VERSION + 1, Some(1), Some(2)), Some(Rejection::Version(PROTOCOL_VERSION)));
    assert_eq!(judge(PROTOCOL_VERSION, Some(9), Some(2)), Some(Rejection::OtherCluster));
    assert_eq!(judge(PROTOCOL_VERSION, Some(1), Some(9)), Some(Rejection::OtherNode));
}

#[test]
fn a_node_cannot_take_the_address_of_a_living_member() {
    let first = TestNode::with(|_| {});
    let replica = TestNode::with(|settings| (settings.join, settings.read_replica) = (vec![first.address()], true));
    let ids = || first.status().members.into_iter().map(|member| member.id).collect::<Vec<_>>();
    let before = ids();
    let order = crate::net::message::Order::Admit {
        node: 1,
        member: crate::format::Member { address: replica.address(), is_read_replica: false },
        is_new: true,
    };
    super::eventually(|| {
        let refused = RUNTIME.block_on(first.admin().order(order.clone())).unwrap_err();
        refused.to_string().contains("check `cluster-advertise`")
    });
    assert_eq!(ids(), before);
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let mut node = TestNode::stopped();
    node.settings.read_replica = true;
    assert!(matches!(node.start(), Err(StartError::ReplicaAlone)));
    node.settings.listen = free_address();
    node.settings.join = vec![node.address()];
    assert!(node.start().unwrap_err().to_string().contains("names no node but this one"));
    assert!(matches!(node.settings.own_address(([0, 0, 0, 0], 3390).into()), Err(StartError::NoAddress(_))));
}

#[test]
fn addresses_are_compared_in_one_form() {
    assert_eq!(check_address(" LDAP1.Example.com:03390").unwrap(), "ldap1.example.com:3390");
    assert_eq!(check_address("[2001:DB8:0::1]:1").unwrap(), "[2001:db8::1]:1");
    assert_eq!(check_address(":3390").unwrap(), "0.0.0.0:3390");
    for bad in ["ldap1", "ldap://ldap1:389", "::1:3390", "a b:1", "a:70000", "a:"] {
        assert!(check_address(bad).is_err(), "{bad}");
    }
}
