//! Stored data always opens: see `tests/fixtures`.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::Command;

use flate2::read::GzDecoder;

use super::*;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/format-1").join(name)
}

fn assert_whole(daemon: &mut Daemon) {
    daemon.run("verify", &[]).assert_success();
    daemon.serve();
    let expected = io::read_to_string(GzDecoder::new(File::open(fixture("export.ldif.gz")).unwrap())).unwrap();
    assert!(daemon.run("export", &[]).assert_success() == expected);
    assert_eq!(daemon.command("config").arg("diff").arg(fixture("config.ldif.gz")).run().assert_success(), "");
    assert!(daemon.connect().values("", "vendorVersion").is_empty());
    assert_eq!(daemon.bind_as(ALICE).find(PEOPLE, "(cn=Liisa Jousimäki)"), [ALICE]);

    let large = format!("cn=large,{GROUPS}");
    daemon.bind_as_root().add_values(&large, "memberUid", &["newcomer"]).assert_success();
    daemon.restart();
    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.values(&large, "memberUid").len(), 1001);
    assert_eq!(admin.find(SUFFIX, "(badgeNumber>=7)"), [ALICE]);
}

#[test]
fn a_data_directory_of_format_1_opens_with_its_log() {
    if !require_program("tar") {
        return;
    }
    let mut daemon = Daemon::stopped();
    fs::create_dir(daemon.data_dir()).unwrap();
    let mut unpack = Command::new("tar");
    unpack.args(["--no-same-owner", "-xzf"]).arg(fixture("data.tar.gz")).current_dir(daemon.data_dir());
    unpack.run().assert_success();
    assert_whole(&mut daemon);

    let history = json(&daemon.run("history", &["--json", &format!("uid=bob,{PEOPLE}")]), 0);
    assert!(history["oldest_commit"] == 3 && history["commits"][0]["changes"][0]["operation"] == "delete", "{history}");
    let undo = daemon.run("undo", &[&history["commits"][0]["commit"].to_string()]);
    assert!(undo.assert_success().contains("cn: Bob Baker"));
}

#[test]
fn a_backup_of_format_1_restores() {
    assert_whole(&mut restored(fixture("backup.gz")));
}
