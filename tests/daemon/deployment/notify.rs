//! What systemd hears from the daemon, and the credential that it gives.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::process::Command;

use rustix::process::Signal;

use crate::support::{Daemon, Outcome, PATIENCE, ROOT_DN, Run, SUFFIX, eventually, wrapped};

struct Manager(UnixDatagram);

impl Manager {
    fn start(daemon: &mut Daemon, variables: &[(&str, &str)]) -> Self {
        let path = daemon.folder().join("notify");
        let socket = UnixDatagram::bind(&path).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        daemon.serve_with(daemon.serve_command().env("NOTIFY_SOCKET", path).envs(variables.iter().copied()));
        Self(socket)
    }

    fn next(&self) -> Option<String> {
        let mut message = [0; 4096];
        self.0.recv(&mut message).ok().map(|length| String::from_utf8_lossy(&message[..length]).into_owned())
    }

    /// All that was said up to a message with this line.
    fn until(&self, line: &str) -> String {
        let mut heard = String::new();
        while !heard.lines().any(|said| said == line) {
            heard += &self.next().unwrap_or_else(|| panic!("never heard {line}, only:\n{heard}"));
        }
        heard
    }

    /// What has been said and not yet heard.
    fn backlog(&self) -> String {
        self.0.set_nonblocking(true).unwrap();
        let heard = std::iter::from_fn(|| self.next()).collect();
        self.0.set_nonblocking(false).unwrap();
        heard
    }
}

#[test]
fn the_manager_hears_of_the_start_a_reload_and_the_stop() {
    let mut daemon = Daemon::stopped();
    let manager = Manager::start(&mut daemon, &[]);
    assert_eq!(manager.until("READY=1"), "STATUS=Serving\nREADY=1\n");
    assert_eq!(daemon.connect().values("", "namingContexts"), [SUFFIX]);

    daemon.signal(Signal::HUP);
    let reload = manager.until("READY=1");
    assert!(reload.starts_with("RELOADING=1\nMONOTONIC_USEC="), "{reload}");
    daemon.logged("reloaded the certificate");

    fs::remove_file(daemon.data_dir().join("tls/key.pem")).unwrap();
    daemon.signal(Signal::HUP);
    let reload = manager.until("READY=1");
    assert!(reload.contains("STATUS=Serving with the old certificate: ") && reload.contains("key.pem"), "{reload}");

    assert!(daemon.stop().success());
    assert!(!manager.until("STOPPING=1").contains("WATCHDOG"));
}

#[test]
fn a_start_that_fails_is_never_called_ready() {
    let daemon = Daemon::stopped();
    let manager = Manager(UnixDatagram::bind(daemon.folder().join("notify")).unwrap());
    let mut command = daemon.command("serve");

    command.env("NOTIFY_SOCKET", "notify").args(["--listen", "ldap://127.0.0.1:0", "--suffix", "nonsense"]);

    command.run().assert_failure("nonsense");
    assert_eq!(manager.backlog(), "");
}

#[test]
fn the_watchdog_is_fed_only_while_a_new_client_gets_an_answer() {
    let mut daemon = Daemon::start();
    daemon.bind_as_root().replace("cn=config", "nsslapd-allow-anonymous-access", &["off"]).assert_success();
    daemon.stop();
    let manager = Manager::start(&mut daemon, &[("WATCHDOG_USEC", "300000")]);
    manager.until("WATCHDOG=1");
    let (socket, hidden) = (daemon.data_dir().join("ldapi"), daemon.data_dir().join("hidden"));
    let await_misses = |count| {
        let misses =
            || daemon.log().lines().filter(|line| line.contains("no answer") && line.contains("No such")).count();
        let before = misses();
        // The daemon would wait for room in the socket if nobody read it.
        let mut heard = String::new();
        eventually(|| {
            heard += &manager.backlog();
            (misses() >= before + count).then_some(())
        })
        .expect("a missed answer");
        heard + &manager.backlog()
    };

    fs::rename(&socket, &hidden).unwrap();
    await_misses(1);
    assert_eq!(await_misses(2), "");

    fs::rename(&hidden, &socket).unwrap();
    manager.until("WATCHDOG=1");
}

fn with_credentials(daemon: &Daemon) -> Command {
    let mut command = daemon.serve_command();
    command.env_remove("ALDER_ROOT_PASSWORD").env("CREDENTIALS_DIRECTORY", daemon.folder().join("credentials"));
    command
}

#[test]
fn the_root_password_can_be_a_credential() {
    let mut daemon = Daemon::stopped();
    daemon.write("credentials/alder.root-password", "\n");
    with_credentials(&daemon).run().assert_failure("the credential alder.root-password is empty");

    daemon.write("credentials/alder.root-password", "Given-456\r\n");
    daemon.serve_with(&mut with_credentials(&daemon));

    daemon.connect().bind(ROOT_DN, "Given-456").assert_success();
    assert_eq!(daemon.stdout(), "");
}

#[test]
fn a_generated_root_password_is_kept_out_of_the_journal() {
    let mut daemon = Daemon::stopped();
    let as_journal = r#"JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/1) && export JOURNAL_STREAM && exec "$@""#;

    daemon.serve_with(&mut wrapped("sh", &["-c", as_journal, "-"], &with_credentials(&daemon)));

    let password = fs::read_to_string(daemon.data_dir().join("first-root-password")).unwrap();
    daemon.connect().bind(ROOT_DN, password.trim()).assert_success();
    daemon.logged("first-root-password");
    assert!(!(daemon.stdout() + &daemon.log()).contains(password.trim()));
}
