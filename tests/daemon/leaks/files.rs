//! Whatever the program makes is its owner's alone, even if it inherits a umask that would share it.

use std::fs;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{BASE_LDIF, Daemon, Outcome, PEOPLE, Run, SUFFIX, alder, eventually, wrapped};

/// The same command under umask 000.
fn careless(command: &Command) -> Command {
    wrapped("sh", &["-c", r#"umask 000 && exec "$@""#, "sh"], command)
}

/// All below the folder, with its mode. A socket is left out: its folder guards it, and clients must be able to write it.
fn modes(folder: &Path) -> Vec<(PathBuf, u32)> {
    let mut found = Vec::new();
    for item in fs::read_dir(folder).into_iter().flatten().flatten() {
        let Some(facts) = item.metadata().ok().filter(|facts| !facts.file_type().is_socket()) else { continue };
        found.push((item.path(), facts.permissions().mode() & 0o777));
        found.extend(modes(&item.path()));
    }
    found
}

/// `expected` are parts of paths that must be among them. The test's own files are in `given`.
#[track_caller]
fn assert_private(daemon: &Daemon, expected: &[&str]) {
    let mut made = modes(daemon.folder());
    made.retain(|(path, _)| !path.starts_with(daemon.folder().join("given")));
    for part in expected {
        assert!(made.iter().any(|(path, _)| path.to_string_lossy().contains(part)), "no {part} in {made:?}");
    }
    let shared = made.iter().filter(|(_, mode)| mode & 0o077 != 0);
    assert_eq!(shared.map(|(path, mode)| format!("{mode:o} {}", path.display())).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_files_of_servers_and_commands_are_private() {
    let mut daemon = Daemon::stopped();
    let logs = ["--access-log=access.log", "--audit-log=audit.log", "--slow-log=slow.log"];
    daemon.serve_with(&mut careless(daemon.member_command(None).args(logs).args(["--listen", "ldaps://127.0.0.1:0"])));
    let mut follower = Daemon::stopped();
    follower.serve_with(&mut careless(&follower.member_command(Some(&daemon))));
    // As logrotate leaves it.
    fs::remove_file(daemon.folder().join("access.log")).unwrap();
    let mut admin = daemon.bind_as_root();
    eventually(|| (admin.exists(PEOPLE) && daemon.folder().join("access.log").exists()).then_some(()));
    admin.replace(PEOPLE, "description", &["changed"]).assert_success();

    daemon.write("given/export.ldif", BASE_LDIF);
    daemon.write("given/config.ldif", format!("dn: cn=config\nobjectClass: olcGlobal\n\ndn: olcDatabase={{1}}mdb,cn=config\nobjectClass: olcMdbConfig\nolcDatabase: {{1}}mdb\nolcSuffix: {SUFFIX}\n"));
    for line in [
        "backup --data-dir data alder.backup",
        "restore --data-dir new/restored alder.backup",
        "import --data-dir imported given/export.ldif",
        "passwd --data-dir imported --generate",
        "migrate --data-dir migrated --from-openldap given/config.ldif given/export.ldif",
    ] {
        let mut command = alder();
        command.args(line.split(' ')).current_dir(daemon.folder()).env("ALDER_ROOT_PASSWORD", "Secret-123");
        careless(&command).run().assert_success();
    }

    let own = ["tls/key.pem", "cluster/identity", "cluster/log/", "journal-", "checkpoint-", "schema"];
    let others = ["access.log", "audit.log", "slow.log", "alder.backup", "restored/", "imported/", "migrated/"];
    assert_private(&daemon, &[&own[..], &others].concat());
    assert_private(&follower, &["cluster/identity", "checkpoint-"]);
    assert!(daemon.stop().success());
    assert_private(&daemon, &own);
}

#[test]
fn man_pages_are_for_everybody_to_read_and_for_their_owner_to_write() {
    let place = Daemon::stopped();
    careless(alder().args(["generate", "man-pages", "man"]).current_dir(place.folder())).run().assert_success();
    let made = modes(place.folder());
    assert!(made.len() > 1 && made.iter().all(|(_, mode)| [0o644, 0o755].contains(mode)), "{made:?}");
}
