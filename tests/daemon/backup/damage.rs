//! Damaged backups and stores, and writes that fail.

use std::fs;
use std::process::Command;

use super::*;

#[test]
fn a_bad_backup_is_named_and_touches_nothing() {
    let mut daemon = Daemon::with_base();
    let good = fs::read(back_up(&daemon)).unwrap();
    daemon.stop();
    let (before, mut flipped) = (everything(&daemon), good.clone());
    flipped[good.len() / 2] ^= 1;
    let cases: [(&[u8], _); 4] = [
        (&flipped, "does not match its checksum"),
        (&good[..good.len() - 12], "incomplete"),
        (b"", "incomplete"),
        (BASE_LDIF.as_bytes(), "not a backup"),
    ];
    for (bytes, cause) in cases {
        daemon.write("bad", bytes);
        daemon.run("restore", &["--replace", "bad"]).assert_failure(cause);
        let report = json(&daemon.run("verify", &["--json", "bad"]), 1);
        assert!(report["sound"] == false && report["damage"].as_str().unwrap().contains(cause), "{report}");
    }
    assert_eq!(everything(&daemon), before);

    let fresh = Daemon::stopped();
    fresh.command("restore").arg(daemon.write("bad", flipped)).run().assert_failure("checksum");
    assert!(!fresh.data_dir().exists());
    assert!(daemon.run("verify", &["alder.backup"]).assert_success().starts_with("Sound"));
    assert_eq!(daemon.run("verify", &["missing"]).status.code(), Some(2));
}

#[test]
fn verify_finds_a_damaged_store_and_a_restore_mends_it() {
    let mut daemon = Daemon::with_base();
    daemon.bind_as_root().add_person("ada");
    back_up(&daemon);
    assert_eq!(daemon.run("verify", &[]).status.code(), Some(2));
    daemon.stop();
    let before = everything(&daemon);
    assert_eq!(json(&daemon.run("verify", &["--json"]), 0)["sound"], true);

    let list = |folder: PathBuf| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let generations = list(daemon.data_dir()).filter(|path| path.to_string_lossy().contains("generation-"));
    for file in generations.flat_map(list).filter(|path| path.is_file()) {
        let mut bytes = fs::read(&file).unwrap();
        for at in 0..bytes.len() {
            if bytes[at..].starts_with(b"ou=people") {
                bytes[at] = b'O';
            }
        }
        fs::write(file, bytes).unwrap();
    }
    let report = json(&daemon.run("verify", &["--json", "data"]), 1);
    assert!(report["damage"].as_str().unwrap().contains("damaged"), "{report}");

    daemon.run("restore", &["--replace", "alder.backup"]).assert_success();
    daemon.run("verify", &[]).assert_success();
    assert_eq!(everything(&daemon), before);

    fs::remove_file(daemon.data_dir().join("current")).unwrap();
    assert!(json(&daemon.run("verify", &["--json"]), 1)["damage"].as_str().unwrap().contains("it is missing"));
    daemon.run("restore", &["alder.backup"]).assert_failure("holds data already");
}

#[test]
fn a_file_size_limit_is_an_error_and_no_death() {
    let daemon = sample();
    let (backup, export) = (back_up(&daemon), daemon.write("export.ldif", &everything(&daemon)[0]));
    let (earlier, fresh) = (fs::read(&backup).unwrap(), Daemon::stopped());
    for (subcommand, place, file) in
        [("backup", &daemon, &backup), ("restore", &fresh, &backup), ("import", &fresh, &export)]
    {
        let mut command = Command::new("sh");
        command.args([
            "-c",
            r#"ulimit -f 8 && exec "$@""#,
            "sh",
            env!("CARGO_BIN_EXE_alder"),
            subcommand,
            "--data-dir",
        ]);
        command.arg(place.data_dir()).arg(file).run().assert_failure("File too large");
    }
    assert!(fs::read(&backup).unwrap() == earlier);
    fresh.command("restore").arg(backup).run().assert_success();
}
