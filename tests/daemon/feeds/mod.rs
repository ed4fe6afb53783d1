//! Content synchronisation and persistent search.

mod cluster;
mod persistent;
mod refresh;
mod session;
mod slapd;
mod stream;

use crate::support::ber::{Element, boolean, enumerated, integer, sequence, string};
use crate::support::request::{self, Search, control, controls, filter, message};
use crate::support::{Daemon, Outcome, PASSWORD, PEOPLE, SUFFIX, Wire};

const SYNC: &str = "1.3.6.1.4.1.4203.1.9.1.1";
const PERSISTENT_SEARCH: &str = "2.16.840.1.113730.3.4.3";
const REFRESH_ONLY: i64 = 1;
const REFRESH_AND_PERSIST: i64 = 3;
const FEED_ID: usize = 7;

const READER: &str = "cn=reader,dc=example,dc=com";
const AUDITORS: &str = "cn=auditors,ou=groups,dc=example,dc=com";

/// [`READER`] can read the names of those who are not secret. [`AUDITORS`], a group without members, can read all.
fn daemon_with_reader() -> Daemon {
    let daemon = Daemon::with_entries(&format!(
        "dn: {READER}\nobjectClass: person\nsn: reader\nuserPassword: {PASSWORD}\n\n\
         dn: {AUDITORS}\nobjectClass: groupOfNames\n\n"
    ));
    let public = format!(
        r#"(targetattr="objectClass||uid||cn||sn")(targetfilter="(!(title=secret))")(version 3.0; acl "public"; allow (read,search) userdn="ldap:///{READER}";)"#
    );
    let all = format!(r#"(targetattr="*")(version 3.0; acl "all"; allow (read,search) groupdn="ldap:///{AUDITORS}";)"#);
    daemon.bind_as_root().add_values(SUFFIX, "aci", &[&public, &all]).assert_success();
    daemon
}

fn sync(mode: i64, cookie: &str) -> Vec<u8> {
    let cookie = (!cookie.is_empty()).then(|| string(cookie));
    control(SYNC, true, Some(&sequence([enumerated(mode)].into_iter().chain(cookie))))
}

fn persistent_search(change_types: i64, changes_only: bool) -> Vec<u8> {
    control(PERSISTENT_SEARCH, true, Some(&sequence([integer(change_types), boolean(changes_only), boolean(true)])))
}

/// A search for every person below [`PEOPLE`].
fn people(control: Vec<u8>) -> Vec<u8> {
    [Search { filter: filter("(objectClass=person)"), ..Search::below(PEOPLE) }.encode(), controls([control])].concat()
}

/// A client that follows [`people`], and puts what it hears into short lines.
struct Follower {
    wire: Wire,
    cookie: String,
}

impl Follower {
    fn start(daemon: &Daemon, dn: &str, control: Vec<u8>) -> Self {
        let mut wire = daemon.wire();
        wire.ask(&request::bind(dn, PASSWORD)).assert_success();
        wire.send(&message(FEED_ID as i64, &people(control)));
        Self { wire, cookie: String::new() }
    }

    /// The entries up to the next message that has a cookie or ends the search, and then that message.
    fn hear(&mut self) -> Vec<String> {
        let mut lines = vec![self.next()];
        while lines.last().is_some_and(|line| line.contains('=') || line.starts_with("present ")) {
            lines.push(self.next());
        }
        lines
    }

    fn next(&mut self) -> String {
        let response = self.wire.receive().expect("the daemon hung up");
        assert_eq!(response.id, FEED_ID);
        let (parts, control) = (response.operation.children(), response.controls.first().map(Element::children));
        let fields = control.as_ref().map(|control| Element::parse(&control[1].content).children());
        if response.is_entry() {
            let name = short(&parts[0]);
            let (Some(control), Some(fields)) = (control, fields) else { return name };
            return match (control[0].text().as_str(), fields[0].number()) {
                ("1.3.6.1.4.1.4203.1.9.1.2", state) => {
                    format!("{} {name}", ["present", "add", "modify", "delete"][state])
                }
                ("2.16.840.1.113730.3.4.7", 8) => {
                    format!("rename {} to {name}", fields.get(1).map_or("?".into(), short))
                }
                ("2.16.840.1.113730.3.4.7", kind) => format!("{} {name}", ["", "add", "delete", "", "modify"][kind]),
                (other, _) => panic!("an entry has the control {other}"),
            };
        }
        let (line, cookie) = if response.operation.tag == 0x79 {
            let info = Element::parse(&parts[1].content);
            match info.tag {
                0x80 => ("cookie", info),
                0xa1 => ("end of deletes", info.children().remove(0)),
                0xa2 => ("end of presents", info.children().remove(0)),
                _ => return format!("present {}", info.children()[0].children().len()),
            }
        } else {
            let Some(mut fields) = fields else { return format!("result {}", response.result().rc) };
            response.result().assert_success();
            (if fields.len() == 2 { "end of deletes" } else { "end of presents" }, fields.remove(0))
        };
        self.cookie = cookie.text();
        line.to_owned()
    }
}

fn short(dn: &Element) -> String {
    dn.text().replace(&format!(",{PEOPLE}"), "")
}
