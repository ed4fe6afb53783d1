use super::harness::{Cluster, Member};
use crate::monitoring::get;
use crate::support::{Daemon, Outcome, PEOPLE, ResultCode, eventually};

/// Goes on through an election, which a busy machine may cause at any time.
#[track_caller]
fn describe(node: &Member, text: &str) {
    let mut admin = node.bind_as_root();
    eventually(|| (admin.replace(PEOPLE, "description", &[text]).rc == 0).then_some(())).expect("writes do not work");
}

#[track_caller]
fn succeed(node: &Member, arguments: &[&str]) -> String {
    let finished = eventually(|| Some(node.admin(arguments)).filter(|finished| finished.status.success()));
    finished.unwrap_or_else(|| panic!("{:?}", node.admin(arguments))).stdout
}

#[track_caller]
fn wait_for_page(node: &Member, path: &str, status: u16, text: &str) {
    let page = || get(&node.url_for("http"), path);
    let found = eventually(|| Some(page()).filter(|(found, body)| *found == status && body.contains(text)));
    assert!(found.is_some(), "{:?}", page());
}

#[test]
fn status_transfer_and_remove_work_through_any_node() {
    let mut cluster = Cluster::around(Daemon::with_base());
    let [first, second, third] = &mut cluster.nodes[..] else { panic!() };
    let table = succeed(third, &["status"]);
    assert!(table.contains("The digests agree.") && table.contains(&second.address()), "{table}");
    assert_eq!((table.matches(" leader ").count(), table.matches(" follower ").count()), (1, 2), "{table}");

    assert_eq!(succeed(third, &["transfer", &second.address()]), format!("{} leads\n", second.address()));
    wait_for_page(second, "/metrics", 200, "alder_cluster_role{role=\"leader\"} 1");
    wait_for_page(third, "/metrics", 200, "alder_cluster_lag_entries 0");

    first.kill();
    let status = second.admin(&["status", "--quick"]);
    assert!(status.status.code() == Some(1) && status.stdout.contains("cannot talk to"), "{status:?}");
    succeed(second, &["remove", &first.address()]);
    succeed(second, &["remove", &third.address()]);
    describe(second, "alone");
    assert_eq!(second.wait_until_healthy(1)["members"].as_array().unwrap().len(), 1);
    wait_for_page(third, "/readyz", 503, "was removed from the cluster");
    third.logged("was removed from the cluster");
    second.admin(&["remove", &second.address()]).assert_failure("the cluster's only voter");
}

#[test]
fn the_last_node_serves_reads_and_can_be_recovered() {
    let mut cluster = Cluster::around(Daemon::with_base());
    let [first, second, survivor] = &mut cluster.nodes[..] else { panic!() };
    describe(survivor, "before");
    first.kill();
    second.kill();
    survivor.admin(&["recover", "--yes"]).assert_failure("stop this node first");
    survivor.kill();
    survivor.start();

    let mut admin = survivor.bind_as_root();
    assert_eq!(admin.values(PEOPLE, "description"), ["before"]);
    survivor.logged("no majority can be reached");
    admin.replace(PEOPLE, "description", &["refused"]).assert_refused(ResultCode::Unavailable, "majority");
    wait_for_page(survivor, "/metrics", 200, "alder_cluster_has_leader 0");
    wait_for_page(survivor, "/readyz", 200, "");

    assert!(survivor.stop().success());
    survivor.admin(&["recover"]).assert_failure("--yes");
    survivor.admin(&["recover", "--yes"]).assert_success();
    survivor.start();
    assert_eq!(survivor.bind_as_root().values(PEOPLE, "description"), ["before"]);
    describe(survivor, "after");

    first.start();
    first.logged("belongs to another cluster");
    first.kill();
    first.wipe();
    first.flags = vec!["--join".into(), survivor.address(), "--read-replica".into()];
    first.start();
    assert_eq!(first.bind_as_root().values(PEOPLE, "description"), ["after"]);
    wait_for_page(first, "/metrics", 200, "alder_cluster_role{role=\"read-replica\"} 1");
}
