//! How many LDAP connections there may be, and how slow.

use std::thread::sleep;
use std::time::Duration;

use rustix::process::Resource;

use super::{capped, connect_from, is_silent, limit, metric, notice, set};
use crate::support::ResultCode::{Busy, Unavailable};
use crate::support::request::{self, attribute, change, message, who_am_i};
use crate::support::{Daemon, Outcome, PEOPLE, Run, Wire, eventually};

/// A connection that is served, or the cause of its refusal.
fn open(daemon: &Daemon, host: u8) -> Result<Wire, String> {
    let mut wire = Wire { socket: connect_from(host, &daemon.url()) };
    wire.send(&message(1, &who_am_i()));
    let response = wire.receive().expect("an answer or a notice");
    if response.id == 1 {
        return Ok(wire);
    }
    response.result().assert_refused(Busy, "which is its limit");
    Err(response.result().text)
}

fn open_all(daemon: &Daemon, host: u8) -> Vec<Wire> {
    (0..500).map_while(|_| open(daemon, host).ok()).collect()
}

/// Those that have set the daemon up may still be closing.
fn await_open_connections(daemon: &Daemon, count: u64) {
    eventually(|| (metric(daemon, "alder_open_connections") == count).then_some(())).unwrap();
}

#[test]
fn connections_are_limited_for_each_address_and_in_all() {
    let daemon = capped("");
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=config", "alderConnectionsPerAddress", &["5"]).assert_success();
    admin.replace("cn=config", "nsslapd-conntablesize", &["9"]).assert_success();
    await_open_connections(&daemon, 1);

    let mut first = open_all(&daemon, 2);
    assert_eq!(first.len(), 5);
    for _ in 0..20 {
        assert!(open(&daemon, 2).err().unwrap().contains("this address has 5"));
    }
    let second = open_all(&daemon, 3);
    assert_eq!(second.len(), 3);
    assert!(open(&daemon, 4).err().unwrap().contains("the server has 9"));

    assert_eq!(metric(&daemon, r#"alder_refusals_total{limit="connections_per_address"}"#), 21);
    assert_eq!(metric(&daemon, r#"alder_refusals_total{limit="connections"}"#), 2);
    daemon.logged("nsslapd-conntablesize");
    let lines = daemon.log().matches("alderConnectionsPerAddress").count();
    assert!((1..10).contains(&lines), "{lines} lines tell of 21 refusals");

    first.pop();
    first.push(eventually(|| open(&daemon, 2).ok()).expect("a closed connection frees its place"));
    for setting in ["alderConnectionsPerAddress", "nsslapd-conntablesize"] {
        admin.replace("cn=config", setting, &["-1"]).assert_success();
    }
    assert!(open(&daemon, 2).is_ok());
}

#[test]
fn a_flood_leaves_files_for_the_store_the_probes_and_the_owner() {
    let mut daemon = capped("");
    let mut admin = daemon.bind_as_root();
    await_open_connections(&daemon, 1);
    limit(&daemon, Resource::Nofile, 128);

    // Of 128 files, 64 are the server's own and 8 are for HTTP. One address gets seven eighths of the rest.
    let floods = [2, 3].map(|host| open_all(&daemon, host));
    assert_eq!(floods.each_ref().map(Vec::len), [49, 6]);

    admin.add_person("ada");
    assert_eq!(metric(&daemon, "alder_open_connections"), 56);
    let change = "dn: cn=config\nnsslapd-maxdescriptors: 100\n";
    daemon.command("config").args(["apply", "-"]).run_with_input(change).assert_success();
    assert!(!daemon.log().contains("cannot accept"));

    daemon.restart();
    assert_eq!(open_all(&daemon, 2).len(), 39, "the setting lowers the system's limit");
}

#[test]
fn a_client_that_trickles_a_request_is_cut_off_and_one_that_makes_headway_is_not() {
    let daemon = capped("");
    set(&daemon, "nsslapd-ioblocktimeout", "2000");
    let [mut trickling, mut steady, mut idle] = [(); 3].map(|()| daemon.wire_as_root());
    let photo = change("replace", attribute("searchGuide;binary", &[vec![0xff; 1900 << 10]]));
    let request = message(1, &request::modify(PEOPLE, [photo]));

    let (mut bytes, mut pieces) = (request.chunks(1).take(600), request.chunks(64 << 10));
    while pieces.len() > 0 || is_silent(&trickling.socket) {
        if is_silent(&trickling.socket) {
            trickling.send(bytes.next().expect("the client may trickle for ever"));
        }
        steady.send(pieces.next().unwrap_or_default());
        sleep(Duration::from_millis(100));
    }

    notice(&mut trickling).assert_refused(Unavailable, "did not finish its request within `nsslapd-ioblocktimeout`");
    assert_eq!(steady.receive().map(|response| response.id), Some(1));
    idle.ask(&who_am_i()).assert_success();
}
