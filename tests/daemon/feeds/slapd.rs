//! OpenLDAP's `slapd` as a consumer, with the configuration that the manual gives.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use ldap3::{LdapConn, Scope, SearchEntry};
use rustix::process::Signal;

use super::READER;
use crate::support::tools::serve_everywhere;
use crate::support::{Client, Daemon, GROUPS, Outcome, PASSWORD, PEOPLE, Process, ROOT_DN, SUFFIX};
use crate::support::{eventually, require_file};

const SLAPD: &str = "/usr/sbin/slapd";
const MANUAL: &str = include_str!("../../../docs/change-feeds.md");

#[test]
fn slapd_converges_as_a_reader_with_an_aci() {
    converges(READER, "refreshAndPersist");
}

#[test]
fn slapd_converges_as_the_root_dn() {
    converges(ROOT_DN, "refreshAndPersist");
}

#[test]
fn slapd_converges_when_it_polls() {
    converges(READER, "refreshOnly interval=00:00:00:01");
}

fn converges(reader: &str, mode: &str) {
    if !require_file(SLAPD) {
        return;
    }
    let mut daemon =
        Daemon::with_entries(&format!("dn: {READER}\nobjectClass: person\nsn: r\nuserPassword: {PASSWORD}"));
    let mut admin = restart(&mut daemon);
    admin.add_values(SUFFIX, "aci", &[example("aci: ").trim_start_matches("aci: ")]).assert_success();
    let [ada, bob, cy, di, eve] = ["ada", "bob", "cy", "di", "eve"].map(|uid| admin.add_person(uid));
    let unit = |name: &str| format!("ou={name},{PEOPLE}");
    admin.add(&unit("team"), &[("objectClass", &["organizationalUnit"])]).assert_success();
    admin.rename(&ada, "uid=ada", Some(&unit("team"))).assert_success();
    let mut consumer = Consumer::start(&daemon, reader, mode);
    consumer.assert_converges(&mut admin);

    admin.rename(&unit("team"), "ou=crew", None).assert_success();
    admin.rename(&bob, "uid=robert", Some(&unit("crew"))).assert_success();
    admin.replace(&cy, "mail", &["cy@example.com"]).assert_success();
    admin.delete(&di).assert_success();
    admin
        .add(&format!("cn=staff,{GROUPS}"), &[("objectClass", &["groupOfNames"]), ("member", &[&cy])])
        .assert_success();
    consumer.assert_converges(&mut admin);

    let mut admin = restart(&mut daemon);
    admin.rename(&unit("crew"), "ou=band", None).assert_success();
    admin.delete(&eve).assert_success();
    let fay = admin.add_person("fay");
    consumer.assert_converges(&mut admin);

    consumer.stop();
    admin.rename(&format!("uid=ada,{}", unit("band")), "uid=augusta", Some(PEOPLE)).assert_success();
    admin.delete(&format!("uid=robert,{}", unit("band"))).assert_success();
    admin.delete(&unit("band")).assert_success();
    admin.delete(&fay).assert_success();
    admin.add_person("fay");
    admin.replace(&cy, "mail", &[]).assert_success();
    let mut admin = restart(&mut daemon);
    let mut consumer = Consumer::start(&daemon, reader, mode);
    consumer.assert_converges(&mut admin);

    // Two entries swap their names.
    consumer.stop();
    admin.rename(&cy, "uid=aside", None).assert_success();
    admin.rename(&fay, "uid=cy", None).assert_success();
    admin.rename(&format!("uid=aside,{PEOPLE}"), "uid=fay", None).assert_success();
    let mut consumer = Consumer::start(&daemon, reader, mode);
    consumer.assert_converges(&mut admin);

    // A change to the rules makes it refresh the whole content.
    let classes = ["nsManagedRoleDefinition", "ldapSubEntry"];
    admin.add(&format!("cn=role,{SUFFIX}"), &[("objectClass", &classes)]).assert_success();
    admin.delete(&cy).assert_success();
    consumer.assert_converges(&mut admin);

    consumer.stop();
    admin.delete(&format!("cn=role,{SUFFIX}")).assert_success();
    admin.delete(&fay).assert_success();
    admin.add_person("fay");
    Consumer::start(&daemon, reader, mode).assert_converges(&mut admin);
}

/// The socket keeps its name, where the port would not.
fn restart(daemon: &mut Daemon) -> Client {
    assert!(daemon.stop().success());
    serve_everywhere(daemon, &[]);
    daemon.bind_as_root()
}

/// The manual's example that starts with these words.
fn example(start: &str) -> String {
    let lines = MANUAL.lines().skip_while(|line| !line.trim_start().starts_with(start));
    lines.map_while(|line| line.strip_prefix("    ")).collect::<Vec<_>>().join("\n")
}

struct Consumer {
    process: Process,
    url: String,
}

impl Consumer {
    fn start(daemon: &Daemon, reader: &str, mode: &str) -> Self {
        let folder: PathBuf = daemon.folder().join("slapd");
        fs::create_dir_all(&folder).unwrap();
        let configuration = example("include ")
            .replace("/var/lib/ldap", folder.to_str().unwrap())
            .replace("ldaps://alder.example.com", &daemon.url_for("ldapi"))
            .replace(READER, reader)
            .replace("PASSWORD", PASSWORD)
            .replace("refreshAndPersist", mode)
            .replace("\"10 +\"", "\"1 +\"");
        let url = format!("ldapi://{}", folder.join("socket").to_str().unwrap().replace('/', "%2F"));
        let mut command = Command::new(SLAPD);
        command.arg("-f").arg(daemon.write("slapd.conf", configuration + "\n")).args(["-h", &url, "-d", "sync"]);
        Self { process: Process::spawn(&mut command, b""), url }
    }

    fn stop(&mut self) {
        self.process.signal(Signal::TERM);
        self.process.wait();
    }

    #[track_caller]
    fn assert_converges(&self, provider: &mut Client) {
        let expected = content(provider.ldap()).unwrap();
        let copy = || content(&mut LdapConn::new(&self.url).ok()?);
        if eventually(|| copy().filter(|copy| *copy == expected)).is_none() {
            let copy = copy().unwrap_or_default();
            let (lacking, extra): (Vec<_>, Vec<_>) =
                (expected.difference(&copy).collect(), copy.difference(&expected).collect());
            panic!("slapd lacks {lacking:#?} and has {extra:#?}:\n{}", self.process.stderr());
        }
    }
}

/// A line for each value. ManageDsaIT shows the placeholders that `slapd` makes for missing parents.
fn content(server: &mut LdapConn) -> Option<BTreeSet<String>> {
    let server = server.with_controls(ldap3::controls::ManageDsaIt);
    let (found, _) =
        server.search(SUFFIX, Scope::Subtree, "(objectClass=*)", ["*", "entryUUID"]).ok()?.success().ok()?;
    let mut lines = BTreeSet::new();
    for SearchEntry { dn, attrs, .. } in found.into_iter().map(SearchEntry::construct) {
        for (name, values) in attrs {
            lines.extend(values.iter().map(|value| format!("{dn} {name}: {value}")));
        }
    }
    Some(lines)
}
