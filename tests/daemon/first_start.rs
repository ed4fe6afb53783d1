//! What `alder serve` makes of a data directory that does not exist yet.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use crate::support::ResultCode::InvalidCredentials;
use crate::support::{Daemon, Outcome, PASSWORD, ROOT_DN, Run, SUFFIX, require_program};

fn serve(daemon: &Daemon, arguments: &[&str]) -> Command {
    let mut command = daemon.command("serve");
    command.args(["--listen", "ldap://127.0.0.1:0"]).args(arguments);
    command
}

fn serve_without_password(daemon: &mut Daemon, arguments: &[&str]) {
    daemon.serve_with(serve(daemon, arguments).env_remove("ALDER_ROOT_PASSWORD"));
}

fn printed_password(daemon: &Daemon) -> String {
    let stdout = daemon.stdout();
    stdout.lines().find_map(|line| line.trim().strip_prefix("Root password: ")).expect("a password").to_owned()
}

#[test]
fn a_generated_root_password_is_printed_once_and_lasts() {
    let (mut daemon, mut other) = (Daemon::stopped(), Daemon::stopped());
    serve_without_password(&mut daemon, &[]);
    serve_without_password(&mut other, &[]);
    let password = printed_password(&daemon);
    assert!(password.len() >= 16 && password != printed_password(&other));
    assert!(!daemon.log().contains(&password));

    daemon.stop();
    serve_without_password(&mut daemon, &[]);

    assert_eq!(daemon.stdout(), "");
    daemon.connect().bind(ROOT_DN, &password).assert_success();
}

#[test]
fn the_printed_ldapsearch_line_works_when_pasted() {
    if !require_program("ldapsearch") {
        return;
    }
    for (suffix, arguments) in [(SUFFIX, &[][..]), ("o=Ada's $HOME", &["--suffix", "o=Ada's $HOME"])] {
        let mut daemon = Daemon::stopped();
        serve_without_password(&mut daemon, arguments);
        let stdout = daemon.stdout();
        let line = stdout.lines().find(|line| line.trim().starts_with("ldapsearch ")).expect("an ldapsearch line");
        assert!(line.contains(&daemon.url()), "{line}");

        let pasted = Command::new("sh").args(["-c", &format!("exec {line}")]).run();

        assert!(pasted.assert_success().contains(&format!("dn: {suffix}\n")), "{pasted:?}");
    }
}

#[test]
fn a_password_file_is_read_without_its_line_ending() {
    for ending in ["", "\n", "\r\n"] {
        let mut daemon = Daemon::stopped();
        let file = daemon.write("password", format!("two words {ending}"));
        let mut command = daemon.serve_command();

        daemon.serve_with(command.env_remove("ALDER_ROOT_PASSWORD").env("ALDER_ROOT_PASSWORD_FILE", file));

        daemon.connect().bind(ROOT_DN, "two words ").assert_success();
        assert!(!daemon.stdout().contains("two words"));
    }
}

#[test]
fn a_missing_empty_or_garbled_password_file_stops_the_start() {
    let daemon = Daemon::stopped();
    daemon.write("empty-file", "\n");
    daemon.write("latin-1", b"caf\xe9");
    daemon.write("unmarked-utf-16", "a\0b\0");
    daemon.write("cut-utf-16", b"\xff\xfea\0b");
    for (file, cause) in [
        ("missing-file", "missing-file"),
        ("empty-file", "is empty"),
        ("latin-1", "is not UTF-8"),
        ("unmarked-utf-16", "save it as UTF-8"),
        ("cut-utf-16", "not valid UTF-16"),
    ] {
        let mut command = daemon.serve_command();
        command.env_remove("ALDER_ROOT_PASSWORD").env("ALDER_ROOT_PASSWORD_FILE", file).run().assert_failure(cause);
    }
}

#[test]
fn no_password_reaches_the_log_or_the_disk_in_the_clear() {
    let mut daemon = Daemon::stopped();
    daemon.serve_with(&mut serve(&daemon, &["--populate", "minimal", "--log-level", "debug"]));
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    admin.replace(&ada, "userPassword", &["Changed-456"]).assert_success();
    admin.replace("cn=config", "nsslapd-rootpw", &["Rooted-789"]).assert_success();
    admin.replace(&ada, "description", &["No secret"]).assert_success();
    admin.bind(&ada, "Mistyped-000").assert_refused(InvalidCredentials, "");
    admin.bind(&ada, "Changed-456").assert_success();
    daemon.stop();

    assert!(holds(&daemon.data_dir(), "No secret"), "the store is not plain enough for this test");
    for password in [PASSWORD, "Changed-456", "Rooted-789", "Mistyped-000"] {
        assert!(!(daemon.log() + &daemon.stdout()).contains(password), "{password} was printed");
        assert!(!holds(&daemon.data_dir(), password), "{password} is on disk");
    }
}

fn holds(path: &Path, text: &str) -> bool {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().any(|item| holds(&item.unwrap().path(), text));
    }
    path.is_file() && String::from_utf8_lossy(&fs::read(path).unwrap()).contains(text)
}

#[test]
fn other_users_cannot_read_the_data_directory() {
    let daemon = Daemon::start();
    assert_eq!(fs::metadata(daemon.data_dir()).unwrap().permissions().mode() & 0o077, 0);
}

#[test]
fn populate_chooses_what_the_suffix_holds() {
    let suffix = "dc=alder,dc=test";
    let populated = |choice| {
        let mut daemon = Daemon::stopped();
        daemon.serve_with(&mut serve(&daemon, &["--suffix", suffix, "--populate", choice]));
        assert_eq!(daemon.connect().values("", "namingContexts"), [suffix]);
        (daemon.bind_as_root(), daemon)
    };

    assert!(!populated("none").0.exists(suffix));

    let (mut admin, _daemon) = populated("minimal");
    assert!(admin.exists(&format!("ou=people,{suffix}")) && admin.exists(&format!("ou=groups,{suffix}")));
    assert!(admin.find(suffix, "(objectClass=person)").is_empty());

    let (mut admin, _daemon) = populated("sample");
    assert!(!admin.find(suffix, "(objectClass=person)").is_empty());
    assert!(!admin.find(suffix, "(member=*)").is_empty());
}

#[test]
fn a_later_start_populates_nothing() {
    let mut daemon = Daemon::with_base();
    daemon.stop();

    daemon.serve_with(&mut serve(&daemon, &["--populate", "sample"]));

    assert!(daemon.bind_as_root().find(SUFFIX, "(objectClass=person)").is_empty());
}
