//! Sockets that a service manager opens and passes on.

use std::net::{TcpListener, TcpStream, UdpSocket};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixListener;
use std::process::Command;

use alder_protocol::client::Client as PlainClient;
use alder_protocol::oid;
use rustix::io::{FdFlags, fcntl_dupfd_cloexec, fcntl_setfd};

use crate::support::tools::Tools;
use crate::support::{Client, Daemon, PASSWORD, PATIENCE, ROOT_DN, Run, SUFFIX, require_program, wrapped};

/// Starts `command` as systemd would. The descriptors must live until it is spawned.
fn activated(command: &Command, sockets: &[(&str, BorrowedFd)]) -> (Command, Vec<OwnedFd>) {
    let inherited: Vec<_> = sockets.iter().map(|(_, socket)| fcntl_dupfd_cloexec(socket, 10).unwrap()).collect();
    inherited.iter().for_each(|socket| fcntl_setfd(socket, FdFlags::empty()).unwrap());
    let moves: Vec<_> = (3..).zip(&inherited).map(|(to, from)| format!("{to}<&{}", from.as_raw_fd())).collect();
    let mut outer = wrapped("bash", &["-c", &format!("LISTEN_PID=$$ exec \"$@\" {}", moves.join(" ")), "-"], command);
    let names: Vec<_> = sockets.iter().map(|(name, _)| *name).collect();
    outer.env("LISTEN_FDS", sockets.len().to_string()).env("LISTEN_FDNAMES", names.join(":"));
    (outer, inherited)
}

fn listener() -> TcpListener {
    TcpListener::bind("127.0.0.1:0").unwrap()
}

fn url(scheme: &str, listener: &TcpListener) -> String {
    format!("{scheme}://{}", listener.local_addr().unwrap())
}

#[test]
fn passed_sockets_speak_what_their_names_say_and_replace_the_defaults() {
    if !require_program("ldapwhoami") {
        return;
    }
    let (mut daemon, plain, secure) = (Daemon::stopped(), listener(), listener());
    let path = daemon.folder().join("passed");
    let local = UnixListener::bind(&path).unwrap();
    let sockets = [("ldaps", secure.as_fd()), ("any.socket", local.as_fd()), ("ldap", plain.as_fd())];
    let (mut command, _open) = activated(&daemon.command("serve"), &sockets);

    daemon.serve_with(&mut command);

    assert_eq!((daemon.url(), daemon.url_for("ldaps")), (url("ldap", &plain), url("ldaps", &secure)));
    assert_eq!(daemon.urls().len(), 4, "{:?}", daemon.urls());
    for scheme in ["ldap", "ldaps", "ldapi"] {
        Tools::new(&daemon, scheme).command("ldapwhoami").run().assert_success();
    }
    daemon.stop();
    assert!(path.exists(), "the file belongs to the service manager");
}

#[test]
fn a_passed_socket_takes_the_place_of_the_listener_for_its_port_and_of_no_other() {
    let (mut daemon, passed) = (Daemon::stopped(), listener());
    let mut serve = daemon.serve_command();
    serve.args(["--listen", &format!("ldap://localhost:{}", passed.local_addr().unwrap().port())]);
    let (mut command, _open) = activated(&serve, &[("ldap", passed.as_fd())]);

    daemon.serve_with(&mut command);

    let urls = daemon.urls();
    assert!(urls.len() == 3 && urls[0] == url("ldap", &passed), "{urls:?}");
    assert_eq!(Client::connect(&urls[1]).values("", "namingContexts"), [SUFFIX]);
}

#[test]
fn a_client_that_connects_between_two_runs_is_served_by_the_second() {
    let (mut daemon, passed) = (Daemon::stopped(), listener());
    let (mut command, _open) = activated(&daemon.command("serve"), &[("ldap", passed.as_fd())]);
    daemon.serve_with(&mut command);
    daemon.stop();
    let stream = TcpStream::connect(passed.local_addr().unwrap()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();

    daemon.serve_with(&mut command);

    let mut client = PlainClient::new(stream);
    client.simple_bind(ROOT_DN, PASSWORD).unwrap();
    assert!(client.extended(oid::WHO_AM_I, None).unwrap().unwrap().ends_with(b"Manager"));
}

#[test]
fn a_socket_of_unknown_purpose_or_kind_stops_the_start() {
    let (daemon, stream, datagrams) = (Daemon::stopped(), listener(), UdpSocket::bind("127.0.0.1:0").unwrap());
    for (socket, cause) in
        [(("alder.socket", stream.as_fd()), "FileDescriptorName="), (("ldap", datagrams.as_fd()), "ListenStream=")]
    {
        let (mut command, _open) = activated(&daemon.serve_command(), &[socket]);
        command.run().assert_failure(cause);
    }
}

#[test]
fn sockets_that_were_meant_for_another_process_are_left_alone() {
    let mut daemon = Daemon::stopped();
    daemon.serve_with(daemon.serve_command().env("LISTEN_FDS", "1").env("LISTEN_PID", "1"));
    assert_eq!(daemon.urls().len(), 2);
}
