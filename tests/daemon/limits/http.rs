//! The limits of HTTP.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::{capped, connect_from, metric, set};
use crate::support::http::{Http, basic};
use crate::support::{Daemon, PASSWORD, ROOT_DN, eventually};

const JSON: &str = "Content-Type: application/json";

/// A call whose body the server has asked for and waits for, or the status line of its refusal.
fn begin_call(daemon: &Daemon, host: u8, length: usize) -> Result<TcpStream, String> {
    let (mut stream, mut status) = (connect_from(host, &daemon.url_for("http")), [0; 12]);
    let headers = format!("{JSON}\r\n{}\r\nContent-Length: {length}\r\nExpect: 100-continue", basic(ROOT_DN, PASSWORD));
    stream.write_all(format!("POST /ipa/json HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes()).unwrap();
    stream.read_exact(&mut status).unwrap();
    if status.ends_with(b"100") { Ok(stream) } else { Err(String::from_utf8_lossy(&status).into_owned()) }
}

fn begin_all(daemon: &Daemon, host: u8, length: usize) -> Vec<TcpStream> {
    let calls = (0..600).map_while(|_| begin_call(daemon, host, length).ok()).collect();
    assert_eq!(begin_call(daemon, host, length).unwrap_err(), "HTTP/1.1 503");
    calls
}

#[test]
fn connections_are_limited_for_each_address_and_in_all_and_ldap_goes_on() {
    let daemon = capped("");
    set(&daemon, "nsslapd-maxdescriptors", "256");

    let mut calls = [2, 3].map(|host| begin_all(&daemon, host, 9));

    assert_eq!(calls.each_ref().map(Vec::len), [14, 2]);
    daemon.logged("this address has 14 HTTP connections open");
    daemon.logged("the server has 16 HTTP connections open");
    daemon.bind_as_root();
    calls[0].clear();
    assert!(eventually(|| begin_call(&daemon, 3, 9).ok()).is_some());
}

#[test]
fn headers_and_bodies_are_limited_alone_and_together() {
    let daemon = capped("");
    let (http, root) = (Http::new(&daemon, "http"), basic(ROOT_DN, PASSWORD));

    let with_header = |kib: usize| http.get("/healthz", &[&format!("Padding: {}", "x".repeat(kib << 10))]).status;
    assert_eq!([31, 33].map(with_header), [200, 431]);

    let call = r#"{"method": "role_find", "params": [[], {}]}"#;
    let padded = call.to_owned() + &" ".repeat((1 << 20) - call.len());
    assert_eq!(http.post("/ipa/json", &[JSON, &root], &padded).status, 200);
    assert_eq!(begin_call(&daemon, 2, (1 << 20) + 1).unwrap_err(), "HTTP/1.1 413");

    eventually(|| (metric(&daemon, "alder_client_memory_bytes") == 0).then_some(())).unwrap();
    set(&daemon, "alderClientMemory", "8");
    let calls = [2, 3].map(|host| begin_all(&daemon, host, 1 << 20));
    assert_eq!(calls.each_ref().map(Vec::len), [4, 2]);
    assert!(begin_call(&daemon, 2, 1000).is_ok());
}

#[test]
fn a_login_may_have_16_kib_and_an_option_1000_values() {
    let daemon = capped("");
    let (http, root) = (Http::new(&daemon, "http"), basic(ROOT_DN, PASSWORD));

    let log_in = |bytes: usize| {
        let form = format!("user={ROOT_DN}&password={PASSWORD}&padding=");
        let form = form.clone() + &"x".repeat(bytes - form.len());
        http.post("/ipa/session/login_password", &["Content-Type: application/x-www-form-urlencoded"], &form).status
    };
    assert_eq!([16 << 10, (16 << 10) + 1].map(log_in), [200, 413]);

    let is_refused = |values: usize| {
        let call = serde_json::json!({ "method": "permission_find", "params": [[], { "attrs": vec!["cn"; values] }] });
        http.post("/ipa/json", &[JSON, &root], &call.to_string()).body.contains("at most 1000 values")
    };
    assert_eq!([1000, 1001].map(is_refused), [false, true]);
}
