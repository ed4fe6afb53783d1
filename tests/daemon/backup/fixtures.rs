//! Stored data always opens: see `tests/fixtures`.

use std::fs::{self, File};
use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::path::Path;
use std::process::Command;

use flate2::read::GzDecoder;

use super::*;
use crate::plugin_tools::engineer;

/// After the first line, and the length of the first block.
const VERSION_OF_A_BACKUP: Range<usize> = 17..25;

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures").join(name)
}

fn fixture(name: &str) -> PathBuf {
    folder("format-1").join(name)
}

fn served(mut daemon: Daemon) -> Daemon {
    daemon.run("verify", &[]).assert_success();
    daemon.serve();
    daemon
}

/// `start` makes the command that serves it again.
fn assert_whole(daemon: &mut Daemon, start: fn(&Daemon) -> Command) {
    let expected = io::read_to_string(GzDecoder::new(File::open(fixture("export.ldif.gz")).unwrap())).unwrap();
    assert!(daemon.run("export", &[]).assert_success() == expected);
    assert_eq!(daemon.command("config").arg("diff").arg(fixture("config.ldif.gz")).run().assert_success(), "");
    assert!(daemon.connect().values("", "vendorVersion").is_empty());
    assert_eq!(daemon.bind_as(ALICE).find(PEOPLE, "(cn=Liisa Jousimäki)"), [ALICE]);

    // The plugins go on where they were: twelve people have numbers.
    daemon.write("maya.ldif", engineer("maya"));
    let preview = daemon.run("preview", &["maya.ldif"]);
    for change in ["uidNumber: 10013", "add cn=maya,ou=groups", "memberOf: cn=staff"] {
        assert!(preview.assert_success().contains(change), "{preview:?}");
    }

    let large = format!("cn=large,{GROUPS}");
    daemon.bind_as_root().add_values(&large, "memberUid", &["newcomer"]).assert_success();
    assert!(daemon.stop().success());
    daemon.serve_with(&mut start(daemon));
    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.values(&large, "memberUid").len(), 1001);
    assert_eq!(admin.find(SUFFIX, "(badgeNumber>=7)"), [ALICE]);
}

fn unpacked(name: &str) -> Daemon {
    let daemon = Daemon::stopped();
    fs::create_dir(daemon.data_dir()).unwrap();
    let mut unpack = Command::new("tar");
    unpack.args(["--no-same-owner", "-xzf"]).arg(folder(name).join("data.tar.gz")).current_dir(daemon.data_dir());
    unpack.run().assert_success();
    daemon
}

fn opened_whole_with_its_log(name: &str) -> Daemon {
    let mut daemon = served(unpacked(name));
    assert_whole(&mut daemon, Daemon::serve_command);

    let history = json(&daemon.run("history", &["--json", &format!("uid=bob,{PEOPLE}")]), 0);
    assert!(history["oldest_commit"] == 3 && history["commits"][0]["changes"][0]["operation"] == "delete", "{history}");
    let undo = daemon.run("undo", &[&history["commits"][0]["commit"].to_string()]);
    assert!(undo.assert_success().contains("cn: Bob Baker"));
    daemon
}

#[test]
fn a_data_directory_of_format_1_opens_with_its_log() {
    if require_program("tar") {
        opened_whole_with_its_log("format-1");
    }
}

#[test]
fn a_data_directory_of_format_2_opens_with_its_log_and_its_journal() {
    if require_program("tar") {
        let daemon = opened_whole_with_its_log("format-2");
        let history = json(&daemon.run("history", &["--json", &format!("ou=passing,{SUFFIX}")]), 0);
        assert_eq!(history["commits"].as_array().unwrap().len(), 2, "{history}");
    }
}

#[test]
fn a_backup_of_format_1_restores() {
    assert_whole(&mut served(restored(fixture("backup.gz"))), Daemon::serve_command);
}

#[test]
fn a_member_of_a_cluster_opens_with_the_write_that_only_its_log_has() {
    if require_program("tar") {
        let (mut daemon, logged) = (unpacked("cluster-1"), format!("ou=logged,{SUFFIX}"));
        daemon.serve_with(&mut daemon.member_command(None));
        daemon.logged("this node leads");
        assert!(daemon.logged("cluster: node ").contains("ea8a8449"));
        let mut admin = daemon.bind_as_root();
        eventually(|| admin.exists(&logged).then_some(())).expect("the log was not replayed");
        admin.delete(&logged).assert_success();
        assert_whole(&mut daemon, |daemon| daemon.member_command(None));
    }
}

/// So that no format is raised without a fixture of the new one.
#[test]
fn each_format_that_is_written_today_has_a_fixture() {
    let mut daemon = Daemon::stopped();
    daemon.serve_with(&mut daemon.member_command(None));
    let first_line = |name| fs::read(daemon.data_dir().join(name)).unwrap().lines().next().unwrap().unwrap();
    let store = first_line("current").replace(' ', "-");
    let cluster = first_line("cluster/identity").replace("alder cluster identity ", "cluster-");
    for name in [store, cluster] {
        assert!(folder(&name).join("data.tar.gz").is_file(), "add tests/fixtures/{name}");
    }

    let mut kept = Vec::new();
    GzDecoder::new(File::open(fixture("backup.gz")).unwrap()).read_to_end(&mut kept).unwrap();
    let version = |backup: &[u8]| backup[VERSION_OF_A_BACKUP].to_vec();
    assert_eq!(version(&fs::read(back_up(&daemon)).unwrap()), version(&kept), "add a fixture of the new backup");
}
