//! A disk that is full or fails refuses writes, goes on serving reads, and takes writes again once it is mended.

use std::fs;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use ldap3::LdapResult;
use rustix::fs::{CWD, RenameFlags, renameat_with};

use super::is_thorough;
use crate::support::request::{self, attribute};
use crate::support::{Daemon, GROUPS, Outcome, Process, ResultCode, behind, eventually, require_program, skip};

#[test]
fn a_limit_on_the_size_of_files_refuses_writes_until_it_is_lifted() {
    let (mut daemon, mut albums) = (Daemon::with_base(), Albums::default());
    albums.add(&daemon).assert_success();
    let size = fs::metadata(daemon.data_dir().join("generation-1/journal-1")).unwrap().len();
    daemon.limit_file_size(Some(size + 500_000));
    albums.add_until_refused(&daemon, "nothing was written");
    daemon.logged("File too large");

    daemon.limit_file_size(None);
    albums.add_until_taken(&daemon);
    daemon.kill();
    daemon.serve();
    albums.assert_served(&daemon);
}

#[test]
fn a_sync_that_fails_refuses_writes_until_it_works_again() {
    if !require_program("strace") {
        return;
    }
    let (mut daemon, mut albums) = (Daemon::with_base(), Albums::default());
    daemon.stop();
    let command = daemon.serve_command();
    let swap = serve_with_fickle_syncs(&mut daemon, &command, "generation-1/journal-1");
    albums.add(&daemon).assert_success();

    swap();
    // The first is written, and its removal cannot be synced either.
    albums.add(&daemon).assert_refused(ResultCode::Other, "may or may not last");
    albums.add_until_refused(&daemon, "nothing was written: the disk has failed");
    daemon.logged("Input/output error");

    swap();
    albums.add_until_taken(&daemon);
    daemon.kill();
    daemon.serve();
    albums.assert_served(&daemon);
}

#[test]
fn a_member_whose_sync_has_failed_acknowledges_nothing_until_it_is_restarted() {
    if !require_program("strace") {
        return;
    }
    let (mut daemon, mut albums) = (Daemon::with_base(), Albums::default());
    daemon.found_cluster();
    daemon.stop();
    let command = daemon.member_command(None);
    let swap = serve_with_fickle_syncs(&mut daemon, &command, "cluster/log/0000000001.log");
    albums.add_until_taken(&daemon);

    swap();
    let in_doubt = daemon.bind_as_root().replace(GROUPS, "description", &["in doubt"]);
    in_doubt.assert_refused(ResultCode::Other, "may or may not");
    daemon.logged("until it is restarted");
    swap();
    albums.add(&daemon).assert_refused(ResultCode::Unavailable, "");
    albums.assert_served(&daemon);

    daemon.kill();
    daemon.serve_with(&mut daemon.member_command(None));
    albums.add_until_taken(&daemon);
}

/// Returns a switch that makes the syncs of this file in the data directory fail, or work again.
fn serve_with_fickle_syncs(daemon: &mut Daemon, command: &Command, file: &str) -> impl Fn() + use<> {
    // They fail below `failing`. The data directory swaps places with this link, and so goes there.
    let (data, failing) = (daemon.data_dir(), daemon.folder().join("failing"));
    symlink("failing", &failing).unwrap();
    let mut strace = Command::new("strace");
    strace.args(["-D", "-f", "-o", "/dev/null", "--trace=fdatasync", "--inject=fdatasync:error=EIO", "-P"]);
    strace.arg(failing.join(file));
    daemon.serve_with(&mut behind(strace, command));
    move || renameat_with(CWD, &data, CWD, &failing, RenameFlags::EXCHANGE).unwrap()
}

/// Linux keeps the pages that a sync has failed on, and calls them written. A start that believed them would build on
/// commits that the disk lacks. No injected error loses a page, so this looks at the calls.
#[test]
fn a_start_reads_the_newest_commits_from_the_disk_and_not_from_the_cache() {
    if !require_program("strace") {
        return;
    }
    let mut daemon = Daemon::with_base();
    daemon.found_cluster();
    daemon.stop();
    let (mut strace, trace) = (Command::new("strace"), daemon.folder().join("trace"));
    strace.args(["-D", "-f", "-y", "--trace=/fadvise,read,pread64", "-o"]).arg(&trace);
    daemon.serve_with(&mut behind(strace, &daemon.member_command(None)));

    let trace = fs::read_to_string(trace).unwrap();
    for file in ["/journal-", ".log>"] {
        let first = trace.lines().find(|call| call.contains(file)).unwrap_or_else(|| panic!("{file} is not read"));
        assert!(first.contains("POSIX_FADV_DONTNEED"), "{first}");
    }
}

#[test]
fn a_full_file_system_refuses_writes_but_not_a_start() {
    if !["unshare", "nsenter", "mount"].into_iter().all(require_program) {
        return;
    }
    let mut daemon = Daemon::stopped();
    let Some(disk) = SmallDisk::at(&daemon.data_dir()) else {
        // No package gives that right, so only the long run insists on it.
        let need = "it needs the right to make a user namespace and mount in it";
        assert!(!is_thorough(), "{need}");
        return skip(need);
    };
    let serve = |daemon: &mut Daemon| daemon.serve_with(&mut disk.running(&daemon.serve_command()));
    serve(&mut daemon);
    daemon.hash_cheaply();
    let mut albums = Albums::default();
    albums.add(&daemon).assert_success();

    disk.fill();
    albums.add_until_refused(&daemon, "nothing was written: the disk is full");
    for _ in 0..2 {
        daemon.kill();
        disk.fill();
        serve(&mut daemon);
        albums.add_until_refused(&daemon, "nothing was written: the disk is full");
    }

    fs::remove_file(&disk.filler).unwrap();
    albums.add_until_taken(&daemon);
    daemon.kill();
    serve(&mut daemon);
    albums.assert_served(&daemon);
}

/// Large entries, and which of them were acknowledged.
#[derive(Default)]
struct Albums {
    sent: usize,
    acknowledged: Vec<String>,
}

impl Albums {
    fn add(&mut self, daemon: &Daemon) -> LdapResult {
        self.sent += 1;
        let dn = format!("cn={:04},{GROUPS}", self.sent);
        let classes = attribute("objectClass", &["device", "extensibleObject"]);
        let result =
            daemon.wire_as_root().ask(&request::add(&dn, [classes, attribute("jpegPhoto", &[[0xff; 80_000]])]));
        self.acknowledged.extend((result.rc == 0).then_some(dn));
        result
    }

    #[track_caller]
    fn add_until_refused(&mut self, daemon: &Daemon, cause: &str) {
        let refusal = (0..200).map(|_| self.add(daemon)).find(|result| result.rc != 0);
        refusal.expect("a refusal").assert_refused(ResultCode::Unavailable, cause);
        self.assert_served(daemon);
    }

    #[track_caller]
    fn add_until_taken(&mut self, daemon: &Daemon) {
        eventually(|| (self.add(daemon).rc == 0).then_some(())).expect("writes work again");
        self.assert_served(daemon);
    }

    #[track_caller]
    fn assert_served(&self, daemon: &Daemon) {
        assert_eq!(daemon.bind_as_root().find(GROUPS, "(jpegPhoto=*)"), self.acknowledged);
    }
}

/// A real file system of 8 MiB, which only the commands that it runs can see.
struct SmallDisk {
    holder: Process,
    filler: PathBuf,
}

impl SmallDisk {
    /// `None` where users may have no namespaces, as in many containers.
    fn at(path: &Path) -> Option<Self> {
        fs::create_dir(path).unwrap();
        let mut unshare = Command::new("sh");
        let mount = r#"mount -t tmpfs -o size=8m,mode=700 tmpfs "$0" && echo mounted && exec sleep 600"#;
        unshare.args(["-c", r#"exec unshare --map-root-user --mount sh -c "$0" "$1""#, mount]).arg(path);
        let mut holder = Process::spawn(&mut unshare, b"");
        eventually(|| (holder.exit_status().is_some() || !holder.stdout().is_empty()).then_some(()));
        let filler = format!("/proc/{}/root{}/filler", holder.id(), path.display()).into();
        holder.exit_status().is_none().then_some(Self { holder, filler })
    }

    fn running(&self, command: &Command) -> Command {
        let mut nsenter = Command::new("nsenter");
        nsenter.args(["--user", "--mount", "--preserve-credentials", "--target", &self.holder.id().to_string()]);
        behind(nsenter, command)
    }

    fn fill(&self) {
        let mut file = fs::OpenOptions::new().create(true).append(true).open(&self.filler).unwrap();
        let refusal = io::copy(&mut io::repeat(1).take(16 << 20), &mut file).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::StorageFull);
    }
}
