//! Each limit admits what it states and refuses what lies past it, in a daemon whose memory is capped.

mod connections;
mod floods;
mod http;
mod lists;
mod memory;
mod patience;
mod requests;
mod searches;
mod turns;

use std::fs;
use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpStream};

use ldap3::LdapResult;
use rustix::process::{Pid, Resource, Rlimit, prlimit};

use crate::support::ber::{constructed, integer, sequence, string};
use crate::support::request::{self, Search, control, controls, filter};
use crate::support::{Daemon, GROUPS, Outcome, PASSWORD, PATIENCE, SUFFIX, Wire};

/// What a capped daemon may take beyond what it had at its start.
const HEADROOM: u64 = 192 << 20;
const READER: &str = "cn=reader,dc=example,dc=com";

/// As [`Daemon::with_entries`].
pub fn capped(entries: &str) -> Daemon {
    serve_capped(Daemon::stopped()).holding(entries)
}

/// With HTTP, and one thread for all clients, so that one who keeps it holds up the rest.
fn serve_capped(mut daemon: Daemon) -> Daemon {
    let mut command = daemon.serve_command();
    // The allocator would otherwise map a GiB at once, and no cap would see what is used of that.
    command.env("MIMALLOC_ARENA_EAGER_COMMIT", "0").env("TOKIO_WORKER_THREADS", "1");
    daemon.serve_with(command.args(["--listen", "http://127.0.0.1:0"]));
    daemon.hash_cheaply();
    let status = fs::read_to_string(format!("/proc/{}/status", daemon.process().id())).unwrap();
    let kib = status.lines().find_map(|line| line.strip_prefix("VmData:")?.trim().strip_suffix(" kB")).unwrap();
    limit(&daemon, Resource::Data, (kib.parse::<u64>().unwrap() << 10) + HEADROOM);
    daemon
}

fn limit(daemon: &Daemon, resource: Resource, most: u64) {
    let pid = Pid::from_raw(daemon.process().id() as i32);
    prlimit(pid, resource, Rlimit { current: Some(most), maximum: Some(most) }).unwrap();
}

/// [`READER`] can read everything but `title`.
fn with_reader(entries: &str) -> Daemon {
    let daemon =
        capped(&format!("dn: {READER}\nobjectClass: person\nsn: reader\nuserPassword: {PASSWORD}\n\n{entries}"));
    let aci = r#"(targetattr!="title")(version 3.0; acl "read"; allow (read, search) userdn="ldap:///all";)"#;
    daemon.bind_as_root().add_values(SUFFIX, "aci", &[aci]).assert_success();
    daemon
}

fn set(daemon: &Daemon, setting: &str, value: &str) {
    daemon.bind_as_root().replace("cn=config", setting, &[value]).assert_success();
}

/// A connection to one of the daemon's listeners from 127.0.0.`host`.
fn connect_from(host: u8, url: &str) -> TcpStream {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
    let stream = runtime.block_on(async {
        let socket = tokio::net::TcpSocket::new_v4()?;
        socket.bind((Ipv4Addr::new(127, 0, 0, host), 0).into())?;
        socket.connect(url.split_once("://").unwrap().1.parse().unwrap()).await?.into_std()
    });
    let stream = stream.unwrap();
    stream.set_nonblocking(false).unwrap();
    stream.set_nodelay(true).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    stream
}

fn reader_from(host: u8, daemon: &Daemon) -> Wire {
    let mut wire = Wire { socket: connect_from(host, &daemon.url()) };
    wire.ask(&request::bind(READER, PASSWORD)).assert_success();
    wire
}

/// Whether the daemon has neither sent anything that is yet to be read, nor hung up.
fn is_silent(socket: &TcpStream) -> bool {
    socket.set_nonblocking(true).unwrap();
    let peeked = socket.peek(&mut [0]);
    socket.set_nonblocking(false).unwrap();
    peeked.is_err_and(|cause| cause.kind() == ErrorKind::WouldBlock)
}

/// The Notice of Disconnection, which must come next and last.
#[track_caller]
fn notice(wire: &mut Wire) -> LdapResult {
    let notice = wire.receive().expect("a Notice of Disconnection");
    assert_eq!(notice.id, 0);
    assert!(wire.receive().is_none(), "the connection goes on");
    notice.result()
}

fn metric(daemon: &Daemon, series: &str) -> u64 {
    crate::monitoring::metric(&daemon.url_for("http"), series) as u64
}

/// An OR of `first`, and so many copies of `item`.
fn wide(first: &str, item: &str, copies: usize) -> Vec<u8> {
    constructed(0xa1, [filter(first), filter(item).repeat(copies)])
}

/// It asks for no attribute.
fn search_of_groups(filter: Vec<u8>, with: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    [Search { filter, attributes: &["1.1"], ..Search::below(GROUPS) }.encode(), controls(with)].concat()
}

fn page_of_one(cookie: &[u8]) -> Vec<u8> {
    control("1.2.840.113556.1.4.319", true, Some(&sequence([integer(1), string(cookie)])))
}

/// Groups named by their numbers, each with this many values of `attribute`.
fn groups(count: usize, attribute: &str, values: usize) -> String {
    let values: String = (0..values).map(|number| format!("{attribute}: value {number}\n")).collect();
    let classes = "objectClass: groupOfNames\nobjectClass: extensibleObject";
    (0..count).map(|number| format!("dn: cn={number},{GROUPS}\n{classes}\n{values}\n")).collect()
}
