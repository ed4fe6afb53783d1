//! Feeds on a cluster's follower.

use super::*;
use crate::forwarding::pair;
use crate::support::ROOT_DN;

#[test]
fn a_follower_feeds_each_commit_and_honours_the_cookie_of_another_node() {
    let (leader, node) = pair();
    let mut admin = leader.bind_as_root();
    let ada = node.bind_as_root().add_person("ada");
    let mut on_leader = Follower::start(&leader, ROOT_DN, sync(REFRESH_ONLY, ""));
    assert_eq!(on_leader.hear(), ["add uid=ada", "end of presents"]);
    let mut persistent = Follower::start(&node, ROOT_DN, persistent_search(15, false));
    assert_eq!(persistent.next(), "uid=ada");

    let bob = admin.add_person("bob");
    admin.replace(&bob, "sn", &["King"]).assert_success();
    admin.delete(&ada).assert_success();

    for change in ["add uid=bob", "modify uid=bob", "delete uid=ada"] {
        assert_eq!(persistent.next(), change);
    }
    let mut resumed = Follower::start(&node, ROOT_DN, sync(REFRESH_ONLY, &on_leader.cookie));
    assert_eq!(resumed.hear(), ["add uid=bob", "delete uid=ada", "end of deletes"]);
}
