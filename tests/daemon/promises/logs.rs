//! The lines of each log in JSON.

use alder_protocol::oid;

use super::masks::masked_json;
use super::{Snapshots, assert_kept};
use crate::support::http::{Http, basic};
use crate::support::request::{self, Search, attribute, change, control, controls, filter};
use crate::support::{Daemon, GROUPS, PASSWORD, PEOPLE, ROOT_DN, SUFFIX};

fn requests() -> Vec<Vec<u8>> {
    let (ada, staff) = (format!("uid=ada,{PEOPLE}"), format!("cn=administrators,{GROUPS}"));
    let replace = |name, value: &str| change("replace", attribute(name, &[value]));
    let as_ada = controls([control(oid::PROXIED_AUTHORIZATION, true, Some(format!("dn:{ada}").as_bytes()))]);
    let search = Search { filter: filter("(|(uid=ada)(host=*a*))"), attributes: &["cn"], ..Search::below(SUFFIX) };
    vec![
        request::bind(ROOT_DN, PASSWORD),
        request::modify("cn=config", [replace("alderPasswordIterations", "1000"), replace("alderSlowSearchTime", "0")]),
        request::add(
            &ada,
            [attribute("objectClass", &["inetOrgPerson"]), attribute("cn", &["Ada"]), attribute("sn", &["King"])],
        ),
        [
            request::modify(
                &ada,
                [replace("userPassword", PASSWORD), change("add", attribute("jpegPhoto", &[[0xff]]))],
            ),
            as_ada,
        ]
        .concat(),
        request::modify(&staff, [replace("member", &ada)]),
        search.encode(),
        request::compare(&ada, "sn", "King"),
        request::rename(&ada, "uid=ada", Some(SUFFIX.as_bytes())),
        request::delete(&ada),
        request::who_am_i(),
    ]
}

#[test]
fn the_lines_of_each_log_are_as_they_were() {
    let mut daemon = Daemon::stopped();
    let logs = ["--log-format=json", "--access-log=stderr", "--audit-log=stderr"];
    let listeners = ["--listen=ldap://127.0.0.1:0", "--listen=http://127.0.0.1:0"];
    daemon.serve_with(daemon.command("serve").args(logs).args(listeners).args(["--suffix", SUFFIX]));
    let mut wire = daemon.wire();
    requests().iter().for_each(|request| drop(wire.search(request)));
    let headers = [&basic(ROOT_DN, PASSWORD), "Content-Type: application/json"];
    Http::new(&daemon, "http").post("/ipa/json", &headers, r#"{"method": "role_show", "params": [["x"], {}]}"#);
    daemon.logged(r#""op":"http""#);
    assert!(daemon.stop().success());

    let mut lines: Vec<_> = daemon.log().lines().map(masked_json).collect();
    // Of the error log only the form is promised, and not what it says.
    lines.retain(|line| line["log"] != "error" || line["message"] == "ready");
    lines.sort_by_key(|line| (line["conn"].as_u64(), line["op"].to_string(), line.to_string()));
    let mut snapshots = Snapshots::new();
    for line in lines {
        *snapshots.entry(line["log"].as_str().unwrap().to_owned()).or_default() += &format!("{line}\n");
    }
    assert_kept("logs", &snapshots);
}
