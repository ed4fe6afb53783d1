//! Child processes that never outlive their test, and the rule for programs that may be missing.

use std::io::{self, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::{env, fs, thread};

use rustix::process::{Pid, Resource, Rlimit, Signal, getrlimit, kill_process, prlimit};
use tempfile::TempDir;

use super::eventually;

/// A child that is killed when this is dropped. Its streams are files, so it never blocks on a full pipe.
pub struct Process {
    child: Child,
    streams: TempDir,
}

impl Process {
    pub fn spawn(command: &mut Command, input: &[u8]) -> Self {
        let streams = TempDir::with_prefix("alder-streams-").unwrap();
        let path = |name| streams.path().join(name);
        fs::write(path("stdin"), input).unwrap();
        command.stdin(fs::File::open(path("stdin")).unwrap());
        command.stdout(fs::File::create(path("stdout")).unwrap());
        command.stderr(fs::File::create(path("stderr")).unwrap());
        let child = command.spawn().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        Self { child, streams }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn limit_file_size(&self, bytes: Option<u64>) {
        let limit = Rlimit { current: bytes, ..getrlimit(Resource::Fsize) };
        prlimit(Some(Pid::from_child(&self.child)), Resource::Fsize, limit).unwrap();
    }

    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually(|| self.exit_status()).unwrap_or_else(|| panic!("the process does not end:\n{}", self.stderr()))
    }

    pub fn stdout(&self) -> String {
        self.read("stdout")
    }

    pub fn stderr(&self) -> String {
        self.read("stderr")
    }

    fn read(&self, stream: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.streams.path().join(stream)).unwrap()).into_owned()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if the child is gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Runs a command to its end.
pub trait Run {
    fn run_with_input(&mut self, input: impl AsRef<[u8]>) -> Finished;

    fn run(&mut self) -> Finished {
        self.run_with_input("")
    }
}

impl Run for Command {
    fn run_with_input(&mut self, input: impl AsRef<[u8]>) -> Finished {
        let mut process = Process::spawn(self, input.as_ref());
        Finished { status: process.wait(), stdout: process.stdout(), stderr: process.stderr() }
    }
}

#[derive(Debug)]
#[must_use]
pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// Returns the standard output.
    #[track_caller]
    pub fn assert_success(&self) -> &str {
        assert!(self.status.success(), "{}:\n{}", self.status, self.stderr);
        &self.stdout
    }

    /// The command must have given up by itself, naming `cause` on standard error.
    #[track_caller]
    pub fn assert_failure(&self, cause: &str) {
        const PANICKED: i32 = 101;
        let gave_up = self.status.code().is_some_and(|code| code != 0 && code != PANICKED);
        assert!(gave_up && self.stderr.contains(cause), "expected `{cause}`, got {}:\n{}", self.status, self.stderr);
    }
}

/// The binary under test, shielded from the developer's own `ALDER_*` variables.
pub fn alder() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_alder"));
    for (name, _) in env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("ALDER_")) {
        command.env_remove(name);
    }
    command
}

/// `command`, started by `wrapper`, with its variables and its working directory.
pub fn behind(mut wrapper: Command, command: &Command) -> Command {
    wrapper.arg(command.get_program()).args(command.get_args()).current_dir(command.get_current_dir().unwrap());
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => wrapper.env(name, value),
            None => wrapper.env_remove(name),
        };
    }
    wrapper
}

/// As [`behind`] a program with these arguments.
pub fn wrapped(program: &str, arguments: &[&str], command: &Command) -> Command {
    let mut wrapper = Command::new(program);
    wrapper.args(arguments);
    behind(wrapper, command)
}

/// Whether `name` is on the PATH. If not, the test must return: it is skipped, or fails with `CI=true`.
#[must_use]
pub fn require_program(name: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    require(env::split_paths(&path).any(|folder| folder.join(name).is_file()), name)
}

/// As [`require_program`], for a file that another package installs.
#[must_use]
pub fn require_file(path: impl AsRef<Path>) -> bool {
    require(path.as_ref().is_file(), &path.as_ref().to_string_lossy())
}

fn require(present: bool, what: &str) -> bool {
    if !present {
        assert!(!env::var("CI").is_ok_and(|ci| ci == "true"), "{what} is not installed, and CI skips nothing");
        skip(&format!("{what} is not installed"));
    }
    present
}

/// Says why the current test is about to return early.
pub fn skip(reason: &str) {
    // The harness would swallow `eprintln!`, since the test passes.
    writeln!(io::stderr(), "skipped {}: {reason}", thread::current().name().unwrap_or("a test")).unwrap();
}
