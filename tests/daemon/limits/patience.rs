//! A client that stalls before its request is whole loses its connection. The times are fixed, so all wait side by side.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::thread::{scope, sleep};
use std::time::Duration;

use super::{connect_from, is_silent};
use crate::support::http::{Http, basic};
use crate::support::request::{extended, who_am_i};
use crate::support::{Daemon, Outcome, PASSWORD, PATIENCE, ROOT_DN};

/// The header of a TLS record that is never finished.
const HALF_A_HANDSHAKE: &[u8] = &[0x16, 3, 1, 0x3f, 0];
const PAUSE: Duration = Duration::from_millis(500);

/// All that the daemon says before it hangs up.
fn last_words(mut socket: TcpStream) -> String {
    let mut said = Vec::new();
    let ending = socket.read_to_end(&mut said).map_err(|cause| cause.kind());
    assert!(matches!(ending, Ok(_) | Err(ErrorKind::ConnectionReset)), "the connection stays open: {ending:?}");
    String::from_utf8_lossy(&said).into_owned()
}

/// Sends `start`, and then a byte now and then, which must gain it no time.
fn trickle(mut socket: TcpStream, start: &[u8]) -> String {
    socket.write_all(start).unwrap();
    sleep(PAUSE);
    assert!(is_silent(&socket), "the daemon does not wait at all");
    for _ in 0..PATIENCE.as_millis() / PAUSE.as_millis() {
        if !is_silent(&socket) || socket.write_all(b"x").is_err() {
            return last_words(socket);
        }
        sleep(PAUSE);
    }
    panic!("the client may trickle for ever");
}

#[test]
fn handshakes_headers_and_bodies_that_never_end_are_cut_off_while_others_are_served() {
    let mut daemon = Daemon::stopped();
    let listeners = ["ldaps", "http", "https"].map(|scheme| format!("--listen={scheme}://127.0.0.1:0"));
    daemon.serve_with(daemon.serve_command().args(listeners));
    let connect = |scheme| connect_from(2, &daemon.url_for(scheme));
    let post = |path, headers: &str| {
        let head = format!("POST {path} HTTP/1.1\r\n{headers}\r\nContent-Length: 1000\r\n\r\n");
        trickle(connect("http"), head.as_bytes())
    };
    let mut idle = daemon.wire();

    scope(|scope| {
        for scheme in ["ldaps", "https"] {
            scope.spawn(move || assert_eq!(last_words(connect(scheme)), ""));
            scope.spawn(move || assert_eq!(trickle(connect(scheme), HALF_A_HANDSHAKE), ""));
        }
        scope.spawn(|| {
            let mut wire = daemon.wire();
            wire.ask(&extended("1.3.6.1.4.1.1466.20037", None)).assert_success();
            assert_eq!(trickle(wire.socket, HALF_A_HANDSHAKE), "");
        });
        scope.spawn(|| assert_eq!(last_words(connect("http")), ""));
        scope.spawn(|| assert_eq!(trickle(connect("http"), b"GET /healthz HTTP/1.1\r\nPadding: "), ""));
        scope.spawn(|| {
            let mut socket = connect("http");
            socket.write_all(b"GET /healthz HTTP/1.1\r\n\r\n").unwrap();
            assert!(last_words(socket).ends_with("ok\n"));
        });
        for (path, headers) in [
            ("/ipa/json", format!("Content-Type: application/json\r\n{}", basic(ROOT_DN, PASSWORD))),
            ("/ipa/session/login_password", "Content-Type: application/x-www-form-urlencoded".to_owned()),
            ("/sign-in", "Accept: */*".to_owned()),
        ] {
            scope.spawn(move || {
                let answer = post(path, &headers);
                assert!(answer.starts_with("HTTP/1.1 408") && answer.contains("body took too long"), "{answer}");
            });
        }
        assert_eq!(Http::new(&daemon, "https").get("/healthz", &["Accept: */*"]).status, 200);
    });

    idle.ask(&who_am_i()).assert_success();
}
