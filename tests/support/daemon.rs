//! A daemon with a temporary folder of its own.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::{fs, thread};

use rustix::process::Signal;
use tempfile::TempDir;

use super::{
    BASE_LDIF, Client, Finished, Outcome, PASSWORD, Process, ROOT_DN, Run, SUFFIX, Wire, alder, eventually, request,
};

/// A data directory, and the `alder serve` that may be running on it. Both go when this is dropped.
pub struct Daemon {
    // Declared before the folder, so that it dies before its files are removed.
    process: Option<Process>,
    folder: TempDir,
}

impl Daemon {
    /// Serves an empty [`SUFFIX`].
    pub fn start() -> Self {
        let mut daemon = Self::stopped();
        daemon.serve();
        daemon.hash_cheaply();
        daemon
    }

    /// Imports `ldif` into [`SUFFIX`], and serves it.
    pub fn with_ldif(ldif: &str) -> Self {
        let mut daemon = Self::stopped();
        daemon.command("import").args(["--suffix", SUFFIX]).arg(daemon.write("seed.ldif", ldif)).run().assert_success();
        daemon.serve();
        daemon.hash_cheaply();
        daemon
    }

    /// Serves [`BASE_LDIF`].
    pub fn with_base() -> Self {
        Self::with_entries("")
    }

    /// Serves [`BASE_LDIF`] and these entries, added over LDAP. They are LDIF without folds or base64.
    pub fn with_entries(entries: &str) -> Self {
        Self::start().holding(entries)
    }

    /// Adds what [`Self::with_entries`] does.
    pub fn holding(self, entries: &str) -> Self {
        let mut wire = self.wire_as_root();
        for entry in BASE_LDIF.split_terminator("\n\n").chain(entries.split_terminator("\n\n")) {
            let lines: Vec<_> = entry.lines().map(|line| line.split_once(": ").unwrap()).collect();
            let attributes = lines[1..]
                .chunk_by(|a, b| a.0 == b.0)
                .map(|lines| request::attribute(lines[0].0, &lines.iter().map(|line| line.1).collect::<Vec<_>>()));
            wire.ask(&request::add(lines[0].1, attributes)).assert_success();
        }
        self
    }

    /// Starts nothing. The data directory does not exist yet.
    pub fn stopped() -> Self {
        Self { process: None, folder: TempDir::with_prefix("alder-").unwrap() }
    }

    /// `alder SUBCOMMAND --data-dir DIR`, with the root password in its environment.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = alder();
        command.arg(subcommand).arg("--data-dir").arg(self.data_dir());
        command.env("ALDER_ROOT_PASSWORD", PASSWORD).current_dir(self.folder());
        command
    }

    /// Runs a subcommand on this data directory to its end.
    pub fn run(&self, subcommand: &str, arguments: &[&str]) -> Finished {
        self.command(subcommand).args(arguments).run()
    }

    /// `alder serve` on a free port. A data directory that exists keeps its own suffixes.
    pub fn serve_command(&self) -> Command {
        let mut command = self.command("serve");
        command.args(["--listen", "ldap://127.0.0.1:0"]);
        if !self.data_dir().exists() {
            command.args(["--suffix", SUFFIX, "--populate", "none"]);
        }
        command
    }

    pub fn serve(&mut self) {
        self.serve_with(&mut self.serve_command());
    }

    /// Starts `command` as the daemon, and waits until it is ready.
    pub fn serve_with(&mut self, command: &mut Command) {
        assert!(!self.is_running(), "the daemon is already running");
        let process = self.process.insert(Process::spawn(command, b""));
        let is_ready = |log: String| log.split(|c: char| !c.is_alphanumeric()).any(|word| word == "ready");
        let started = eventually(|| match process.exit_status() {
            Some(_) => Some(false),
            None => is_ready(process.stderr()).then_some(true),
        });
        assert_eq!(started, Some(true), "the daemon did not start");
    }

    /// Sends SIGTERM, and waits for the exit.
    pub fn stop(&mut self) -> ExitStatus {
        self.end(Signal::TERM)
    }

    /// Sends SIGKILL, and waits for the exit.
    pub fn kill(&mut self) {
        self.end(Signal::KILL);
    }

    pub fn signal(&self, signal: Signal) {
        self.process().signal(signal);
    }

    /// Stops cleanly and serves again, on another port.
    pub fn restart(&mut self) {
        let status = self.stop();
        assert!(status.success(), "the daemon stopped with {status}");
        self.serve();
    }

    /// Makes every write past this size in a file fail, as a full disk would. `None` lifts the limit.
    pub fn limit_file_size(&self, bytes: Option<u64>) {
        self.process().limit_file_size(bytes);
    }

    pub fn is_running(&mut self) -> bool {
        self.process.as_mut().is_some_and(|process| process.exit_status().is_none())
    }

    /// The standard error of the latest start.
    pub fn log(&self) -> String {
        self.process().stderr()
    }

    /// The standard output of the latest start.
    pub fn stdout(&self) -> String {
        self.process().stdout()
    }

    /// Waits for a line of the log that holds `text`, and returns it.
    #[track_caller]
    pub fn logged(&self, text: &str) -> String {
        let line = eventually(|| self.log().lines().find(|line| line.contains(text)).map(str::to_owned));
        line.unwrap_or_else(|| panic!("the log never said `{text}`"))
    }

    /// The URL of each listener.
    pub fn urls(&self) -> Vec<String> {
        let url = |line: &str| Some(line.split_once("listening on ")?.1.split([' ', '"']).next()?.to_owned());
        self.log().lines().filter_map(url).collect()
    }

    /// The URL of the first listener with this scheme.
    pub fn url_for(&self, scheme: &str) -> String {
        let url = self.urls().into_iter().find(|url| url.starts_with(&format!("{scheme}://")));
        url.unwrap_or_else(|| panic!("nothing listens for {scheme}"))
    }

    pub fn url(&self) -> String {
        self.url_for("ldap")
    }

    /// A place for the test's own files. It holds the data directory.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn data_dir(&self) -> PathBuf {
        self.folder().join("data")
    }

    /// Writes a file below [`Self::folder`], and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    /// An anonymous connection.
    pub fn connect(&self) -> Client {
        Client::connect(&self.url())
    }

    #[track_caller]
    pub fn bind_as(&self, dn: &str) -> Client {
        let mut client = self.connect();
        client.bind(dn, PASSWORD).assert_success();
        client
    }

    #[track_caller]
    pub fn bind_as_root(&self) -> Client {
        self.bind_as(ROOT_DN)
    }

    /// An anonymous connection for hand-built messages.
    pub fn wire(&self) -> Wire {
        Wire::connect(&self.url())
    }

    #[track_caller]
    pub fn wire_as_root(&self) -> Wire {
        let mut wire = self.wire();
        wire.ask(&request::bind(ROOT_DN, PASSWORD)).assert_success();
        wire
    }

    /// A hash of full strength is slow by design, and most tests bind often.
    pub fn hash_cheaply(&self) {
        let mut admin = self.bind_as_root();
        admin.replace("cn=config", "alderPasswordIterations", &["1000"]).assert_success();
        admin.replace("cn=config", "nsslapd-rootpw", &[PASSWORD]).assert_success();
    }

    pub fn process(&self) -> &Process {
        self.process.as_ref().expect("the daemon was never started")
    }

    fn end(&mut self, signal: Signal) -> ExitStatus {
        assert!(self.is_running(), "the daemon is not running");
        let process = self.process.as_mut().unwrap();
        process.signal(signal);
        process.wait()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if let Some(process) = self.process.as_ref().filter(|_| thread::panicking()) {
            eprintln!("The daemon's log:\n{}", process.stderr());
        }
    }
}
