//! One address floods the hashing pool, by each way that leads there. Somebody else must not wait for all of that.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread::available_parallelism;

use super::{READER, connect_from, is_silent, reader_from, set, with_reader};
use crate::console::visitor::Visitor;
use crate::support::http::{Http, basic};
use crate::support::request::{self, attribute, change, message};
use crate::support::{Daemon, Outcome, PASSWORD, skip};

const FORM: &str = "Content-Type: application/x-www-form-urlencoded";
/// A flood must be several times the turns of an address, which grow with the cores.
const FLOOD_PER_CORE: usize = 20;
const HTTP_CONNECTIONS_PER_ADDRESS: usize = 448;

fn cores() -> usize {
    available_parallelism().unwrap().get()
}

/// From here on a hash takes far longer than a request.
fn hash_slowly(daemon: &Daemon) {
    set(daemon, "alderPasswordIterations", "20000");
    daemon.bind_as_root().replace(READER, "userPassword", &[PASSWORD]).assert_success();
}

fn flood_http(daemon: &Daemon, size: usize, path: &str, headers: &[&str], body: &str) -> Vec<TcpStream> {
    let (headers, length) = (headers.join("\r\n"), body.len());
    let request = format!("POST {path} HTTP/1.1\r\n{headers}\r\nContent-Length: {length}\r\n\r\n{body}");
    let mut flood: Vec<_> = (0..size).map(|_| connect_from(2, &daemon.url_for("http"))).collect();
    flood.iter_mut().for_each(|socket| socket.write_all(request.as_bytes()).unwrap());
    // By the first answer the others are in their queue.
    flood[0].read_exact(&mut [0]).unwrap();
    flood
}

#[track_caller]
fn assert_overtaken<'a>(flood: impl ExactSizeIterator<Item = &'a TcpStream>) {
    let (all, waiting) = (flood.len(), flood.filter(|socket| is_silent(socket)).count());
    assert!(waiting > all / 8, "it has waited for all but {waiting} of a flood of {all}");
}

#[test]
fn a_bind_overtakes_a_flood_of_binds() {
    let daemon = with_reader("");
    let mut flood: Vec<_> = (0..FLOOD_PER_CORE * cores()).map(|_| reader_from(2, &daemon)).collect();
    hash_slowly(&daemon);
    flood.iter_mut().for_each(|wire| wire.send(&message(2, &request::bind(READER, "guess"))));

    reader_from(3, &daemon);

    assert_overtaken(flood.iter().map(|wire| &wire.socket));
}

#[test]
fn a_bind_and_a_login_overtake_a_flood_of_logins_to_the_api() {
    let size = FLOOD_PER_CORE * cores();
    if size > HTTP_CONNECTIONS_PER_ADDRESS {
        return skip("with so many cores, one address cannot flood the pool over HTTP");
    }
    let daemon = with_reader("");
    hash_slowly(&daemon);
    let flood = flood_http(&daemon, size, "/ipa/json", &[&basic(READER, "guess")], "");

    reader_from(3, &daemon);
    let form = format!("user={READER}&password={PASSWORD}");
    assert_eq!(Http::new(&daemon, "http").post("/ipa/session/login_password", &[FORM], &form).status, 200);

    assert_overtaken(flood.iter());
}

#[test]
fn a_sign_in_to_the_console_overtakes_a_flood_of_them() {
    let daemon = with_reader("");
    hash_slowly(&daemon);
    let mut visitor = Visitor::new(&daemon, "http");
    visitor.get("/sign-in");
    let guess = format!("name={READER}&password=guess&csrf={}", visitor.token);
    let flood = flood_http(&daemon, 60, "/sign-in", &[FORM, &visitor.cookie_header()], &guess);

    assert_eq!(visitor.sign_in(READER, PASSWORD).status, 303);

    assert_overtaken(flood.iter());
}

fn new_passwords(count: usize) -> Vec<u8> {
    let passwords: Vec<_> = (0..count).map(|number| format!("Secret-{number}")).collect();
    message(
        2,
        &request::modify("cn=other,dc=example,dc=com", [change("replace", attribute("userPassword", &passwords))]),
    )
}

/// The flood comes from the root DN at 127.0.0.1.
fn flood_of_new_passwords(connections: usize, each: usize) -> (Daemon, Vec<TcpStream>) {
    let daemon = with_reader("dn: cn=other,dc=example,dc=com\nobjectClass: person\nsn: other");
    let aci = r#"(targetattr="userPassword")(version 3.0; acl "own"; allow (write) userdn="ldap:///self";)"#;
    daemon.bind_as_root().add_values(READER, "aci", &[aci]).assert_success();
    let mut flood: Vec<_> = (0..connections).map(|_| daemon.wire_as_root().socket).collect();
    hash_slowly(&daemon);
    flood.iter_mut().for_each(|socket| socket.write_all(&new_passwords(each)).unwrap());
    (daemon, flood)
}

#[test]
fn a_new_password_overtakes_a_flood_of_them() {
    let (daemon, flood) = flood_of_new_passwords(48 * cores(), 1);

    let own = request::modify(READER, [change("replace", attribute("userPassword", &["Another-123"]))]);
    reader_from(3, &daemon).ask(&own).assert_success();

    assert_overtaken(flood.iter());
}

#[test]
fn binds_overtake_writes_with_many_passwords_on_every_thread_of_the_pool() {
    let (daemon, flood) = flood_of_new_passwords(3 * cores(), 16);

    // The first ones may come before the writes do.
    (0..5).for_each(|_| drop(reader_from(3, &daemon)));

    assert!(flood.iter().all(is_silent), "a bind has waited for a whole write");
}
