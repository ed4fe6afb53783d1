//! Stored data always opens: see `tests/fixtures`.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::Command;

use flate2::read::GzDecoder;

use super::*;

fn folder(format: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../tests/fixtures/format-{format}"))
}

fn fixture(name: &str) -> PathBuf {
    folder(1).join(name)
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

fn opened_whole_with_its_log(format: u32) -> Daemon {
    let mut daemon = Daemon::stopped();
    fs::create_dir(daemon.data_dir()).unwrap();
    let mut unpack = Command::new("tar");
    unpack.args(["--no-same-owner", "-xzf"]).arg(folder(format).join("data.tar.gz")).current_dir(daemon.data_dir());
    unpack.run().assert_success();
    assert_whole(&mut daemon);

    let history = json(&daemon.run("history", &["--json", &format!("uid=bob,{PEOPLE}")]), 0);
    assert!(history["oldest_commit"] == 3 && history["commits"][0]["changes"][0]["operation"] == "delete", "{history}");
    let undo = daemon.run("undo", &[&history["commits"][0]["commit"].to_string()]);
    assert!(undo.assert_success().contains("cn: Bob Baker"));
    daemon
}

#[test]
fn a_data_directory_of_format_1_opens_with_its_log() {
    if require_program("tar") {
        opened_whole_with_its_log(1);
    }
}

#[test]
fn a_data_directory_of_format_2_opens_with_its_log_and_its_journal() {
    if require_program("tar") {
        let daemon = opened_whole_with_its_log(2);
        let history = json(&daemon.run("history", &["--json", &format!("ou=passing,{SUFFIX}")]), 0);
        assert_eq!(history["commits"].as_array().unwrap().len(), 2, "{history}");
    }
}

#[test]
fn a_backup_of_format_1_restores() {
    assert_whole(&mut restored(fixture("backup.gz")));
}
