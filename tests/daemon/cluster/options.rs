use super::harness::{Member, SECRET};
use crate::support::{Daemon, Run, alder, eventually};

#[test]
fn options_that_cannot_work_are_refused_before_anything_is_made() {
    let daemon = Daemon::stopped();
    let refusals = [
        ("--join 127.0.0.1:1", SECRET, "`join` needs `cluster-listen`"),
        ("--cluster-listen 127.0.0.1:0", "", "a cluster needs a secret"),
        ("--cluster-listen 127.0.0.1:0", "changeme", "shorter than 32 characters"),
        ("--cluster-listen ldap://127.0.0.1:0", SECRET, "is not HOST:PORT"),
        ("--cluster-listen 127.0.0.1:0 --cluster-advertise :3390", SECRET, "names no one host"),
        ("--cluster-listen 127.0.0.1:0 --cluster-log-size 0", SECRET, "is in MiB"),
        ("--cluster-listen 127.0.0.1:0 --read-replica", SECRET, "cannot be the first node"),
    ];
    for (flags, secret, cause) in refusals {
        daemon.serve_command().args(flags.split(' ')).env("ALDER_CLUSTER_SECRET", secret).run().assert_failure(cause);
        assert!(!daemon.data_dir().exists(), "{flags}");
    }
}

#[test]
fn a_node_with_another_secret_is_told_so_and_both_log_it() {
    let mut first = Member::stopped(Daemon::stopped());
    first.start();
    let stranger = Member::joining(&first);
    let other_secret = "7d2e90b4f1a6c3588e4b07d9a2f6c1e3";
    stranger.member_command().env("ALDER_CLUSTER_SECRET", other_secret).run().assert_failure("it has another secret");
    assert!(!stranger.data_dir().exists());
    first.logged("it has another secret");
    assert_eq!(first.wait_until_healthy(1)["members"].as_array().unwrap().len(), 1);
}

#[test]
fn one_file_serves_the_node_and_the_command() {
    let mut node = Member::stopped(Daemon::stopped());
    node.write("etc/secret", format!("\u{feff}{SECRET}\r\n\r\n"));
    let keys =
        format!("cluster-listen = \"{}\"\ncluster-secret-file = \"secret\"\nread-replica = false\n", node.listen);
    let file = node.write("etc/alder.toml", keys);
    let mut serve = node.serve_command();
    node.serve_with(serve.arg("--config").arg(&file));

    let status = || alder().args(["cluster", "status", "--config"]).arg(&file).run();
    let table = eventually(|| Some(status()).filter(|status| status.status.success())).unwrap().stdout;
    assert!(table.contains(&node.listen.to_string()), "{table}");
    node.wait_until_healthy(1);
}
