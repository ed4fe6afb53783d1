//! Marked passwords, hashes and keys go in by every way, and come out in no log, error, metric, report or page.

use std::fs;

use alder_protocol::oid;
use base64::prelude::{BASE64_STANDARD, Engine};
use ldap3::Mod;
use serde_json::json;

use crate::console::visitor::Visitor;
use crate::support::ber::{constructed, element, integer, sequence, string};
use crate::support::http::{Http, basic};
use crate::support::request::{
    self, BIND, Search, add, attribute, change, control, controls, extended, filter, modify,
};
use crate::support::{BASE_LDIF, Client, Daemon, GROUPS, Outcome, PEOPLE, ROOT_DN, Run, SUFFIX};

/// Every secret holds it.
const MARK: &str = "Zq7marked";
const HASH: &str = "{SSHA}Zq7markedZq7markedZq7markedZq7marked";
const CLUSTER_SECRET: &str = "Zq7marked-6f1d0c7be2a94c3f8d5e7a1b9c0d2e4f";
const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";
const RADIUS: &str = "cn=radius,cn=config";
const SCHEMA: &str = "dn: cn=schema\n\
    attributeTypes: ( 1.1.1 NAME 'radiusSecret' EQUALITY caseExactIA5Match SYNTAX 1.3.6.1.4.1.1466.115.121.1.26 )\n\
    attributeTypes: ( 1.1.2 NAME 'doorCode' SUP radiusSecret SINGLE-VALUE )\n";
/// Built in, custom, derived from a custom one, and undefined.
const NAMES: [&str; 6] = ["userPassword", "userPKCS12", "radiusSecret", "radiusSecret;x", "doorCode", "apiToken"];

/// All that was said, with who said it.
#[derive(Default)]
struct Heard(Vec<(String, String)>);

impl Heard {
    fn note(&mut self, source: impl ToString, text: impl ToString) {
        self.0.push((source.to_string(), text.to_string()));
    }

    fn run(&mut self, daemon: &Daemon, line: &str) {
        let (subcommand, arguments) = line.split_once(' ').unwrap_or((line, ""));
        let finished = daemon.run(subcommand, &arguments.split_terminator(' ').collect::<Vec<_>>());
        assert!(!finished.stderr.contains("Usage:"), "{line}: {}", finished.stderr);
        self.note(line, finished.stdout + &finished.stderr);
    }

    /// `witnesses` show that the secrets were handled at all.
    #[track_caller]
    fn assert_no_secret(&self, more: &[&str], witnesses: &[&str]) {
        // The mark in base64 at each of the three offsets, in hexadecimal, and as Rust prints bytes.
        let encoded = (0..3).map(|skip| BASE64_STANDARD.encode(&MARK[skip..skip + 6]));
        let numbers = ["5a71376d61".to_owned(), "90, 113, 55, 109".to_owned(), MARK.to_owned(), "{PBKDF2".to_owned()];
        let forms = encoded.chain(numbers).chain(more.iter().map(|secret| (*secret).to_owned()));
        let forms: Vec<_> = forms.map(|form| form.to_lowercase()).collect();
        let lines = self.0.iter().flat_map(|(source, text)| text.lines().map(move |line| (source, line)));
        let leaks = lines.filter(|(_, line)| forms.iter().any(|form| line.to_lowercase().contains(form)));
        assert_eq!(leaks.map(|(source, line)| format!("{source}: {line}")).collect::<Vec<_>>(), [""; 0]);
        for witness in witnesses {
            assert!(self.0.iter().any(|(_, text)| text.contains(witness)), "nothing said `{witness}`");
        }
    }
}

/// A cluster's leader and a follower that forwards to it, both logging all that they can.
fn talkative_cluster() -> (Daemon, Daemon) {
    let flags = ["--log-level=debug", "--access-log=stderr", "--audit-log=stderr", "--listen=http://127.0.0.1:0"];
    let mut leader = Daemon::with_base();
    assert!(leader.stop().success());
    leader.write("data/schema/secrets.ldif", SCHEMA);
    leader.serve_with(leader.member_command(None).args(flags).env("ALDER_CLUSTER_SECRET", CLUSTER_SECRET));
    let mut admin = leader.bind_as_root();
    for (name, value) in [
        ("alderSlowSearchTime", "0"),
        ("nsslapd-errorlog-level", "128"),
        ("alderPlainPasswordModify", "on"),
        ("passwordHistory", "on"),
    ] {
        admin.replace("cn=config", name, &[value]).assert_success();
    }
    let mut follower = Daemon::stopped();
    let mut join = follower.member_command(Some(&leader));
    follower.serve_with(join.args(flags).env("ALDER_CLUSTER_SECRET", CLUSTER_SECRET));
    (leader, follower)
}

/// Three people share a custom secret, which is to be unique, and Ada may write her own entry.
fn plant_secrets(admin: &mut Client) {
    for dn in ["ada", "bob", "cy"].map(|uid| format!("uid={uid},{PEOPLE}")) {
        let classes = ("objectClass", &["account", "extensibleObject"][..]);
        admin.add(&dn, &[classes, ("userPassword", &[HASH]), ("radiusSecret", &[MARK])]).assert_success();
    }
    admin.replace(ADA, "userPassword", &[&format!("{MARK}-1")]).assert_success();
    let unique = "cn=attribute uniqueness,cn=plugins,cn=config";
    let settings = [("uniqueness-attribute-name", "radiusSecret"), ("nsslapd-pluginEnabled", "on")];
    let changes = settings.map(|(name, value)| Mod::Replace(name, [value].into()));
    admin.ldap().modify(unique, changes.into()).unwrap().assert_success();
    admin.add(RADIUS, &[("objectClass", &["extensibleObject"]), ("doorCode", &[MARK])]).assert_success();
    admin.replace("cn=config", "passwordCheckSyntax", &["on"]).assert_success();
    let own = r#"(targetattr="*")(version 3.0; acl "own"; allow (all) userdn="ldap:///self";)"#;
    admin.add_values(PEOPLE, "aci", &[own]).assert_success();
}

/// Most of them are refused, each for another reason.
fn requests() -> Vec<Vec<u8>> {
    let (mut requests, invalid) = (Vec::new(), format!("{MARK}é"));
    for name in NAMES {
        let values =
            [vec![MARK], vec![MARK, MARK], vec![&invalid], vec![HASH, "{SSHA}Zq7marked"], vec!["{X}Zq7marked"]];
        for values in values {
            requests.extend(request::CHANGES.map(|kind| modify(ADA, [change(kind, attribute(name, &values))])));
            let classes = attribute("objectClass", &["account"]);
            requests.push(add(format!("uid=new,{PEOPLE}"), [classes, attribute(name, &values)]));
        }
        let item = filter(&format!("({name}={MARK})"));
        let asserted = controls([control(oid::ASSERTION, true, Some(&item))]);
        let matched = controls([control(oid::MATCHED_VALUES, true, Some(&sequence([item.clone()])))]);
        requests.push(request::compare(ADA, name, MARK));
        requests.push([request::delete(GROUPS), asserted].concat());
        requests
            .push([Search { filter: item, attributes: &["1.1"], ..Search::below(SUFFIX) }.encode(), matched].concat());
    }
    for (old, new) in [(MARK, "Zq7marked-2"), ("Zq7marked-1", "Zq7marked-1"), ("Zq7marked-1", "zq7marked")] {
        let fields = sequence([element(0x80, ADA), element(0x81, old), element(0x82, new)]);
        requests.push(extended(oid::PASSWORD_MODIFY, Some(&fields)));
    }
    requests
        .extend([oid::PASSWORD_MODIFY, oid::JSON_API, oid::CONFIGURE].map(|oid| extended(oid, Some(MARK.as_bytes()))));
    for credentials in [format!("\0ada\0{MARK}"), format!("\0{MARK}\0{MARK}"), MARK.to_owned()] {
        requests.push(constructed(
            BIND,
            [integer(3), string(""), constructed(0xa3, [string("PLAIN"), string(credentials)])],
        ));
    }
    requests.extend([ADA, ROOT_DN, MARK].map(|name| request::bind(name, MARK)));
    requests
}

fn browse(heard: &mut Heard, daemon: &Daemon) {
    let mut root = Visitor::signed_in(daemon, ROOT_DN);
    for dn in [ADA, "cn=config", RADIUS] {
        for page in ["entry", "edit", "history", "delete"] {
            let path = format!("/directory/{page}?dn={dn}");
            let answer = root.get(&path);
            assert!(answer.status < 500, "{answer:?}");
            heard.note(path, answer.body);
        }
    }
    let passwords = [("dn", ADA), ("new_password", MARK), ("repeated_password", "Zq7marked-3")];
    heard.note("a new password", root.post("/directory/password", &passwords).body);
    heard.note("a sign-in", Visitor::new(daemon, "http").sign_in("ada", MARK).body);
    let (http, call) = (Http::new(daemon, "http"), json!({ "method": "role_find", "params": [[], {}] }).to_string());
    heard.note("a call", http.post("/ipa/json", &[&basic("ada", MARK), "Content-Type: application/json"], &call).body);
    heard.note("a cookie", http.get("/directory", &[&format!("Cookie: alder_session={MARK}")]).body);
    heard.note("the metrics", http.get("/metrics", &["Accept: */*"]).body);
}

#[test]
fn no_secret_comes_out_of_a_running_cluster() {
    let ((mut leader, mut follower), mut heard) = (talkative_cluster(), Heard::default());
    plant_secrets(&mut follower.bind_as_root());
    let mut own = follower.wire();
    own.ask(&request::bind(ADA, format!("{MARK}-1"))).assert_success();
    for mut wire in [own, leader.wire_as_root()] {
        requests().iter().for_each(|request| heard.note("an answer", wire.search(request).1));
    }
    // The log says what is wrong with a malformed request.
    let mut broken = leader.wire();
    broken.send(&request::message(1, &constructed(BIND, [string(MARK), element(0x80, MARK)])));
    heard.note("a notice", broken.receive().unwrap().result());
    // An undo has to print the values that it puts back, but a conflict need not.
    let set_code = |code| leader.bind_as_root().replace(ADA, "doorCode", &[code]).assert_success();
    ["Zq7marked-4", "Zq7marked-5"].into_iter().for_each(set_code);
    let last = crate::plugin_tools::json(&leader.run("history", &["--json", ADA]), 0)["commits"][0]["commit"].clone();
    set_code("Zq7marked-6");
    browse(&mut heard, &leader);

    leader.write("change.ldif", format!("dn: {ADA}\nchangetype: modify\nreplace: doorCode\ndoorCode: {MARK}\n"));
    leader.write("config.ldif", format!("dn: cn=config\nnsslapd-rootpw: {MARK}\n\ndn: cn=x,cn=config\nobjectClass: extensibleObject\ndoorCode: {MARK}\n"));
    for line in ["history --limit 1000", "preview change.ldif", "doctor", &format!("undo {last}"), "status"] {
        heard.run(&leader, line);
        heard.run(&leader, &format!("{line} --json"));
    }
    for line in ["config show", "config diff config.ldif", "config apply config.ldif", "passwd"] {
        heard.run(&leader, line);
    }
    heard.run(&leader, &format!("history -H {} -D {ADA} -w {MARK}-wrong {ADA}", leader.url()));

    let key = fs::read_to_string(leader.data_dir().join("tls/key.pem")).unwrap();
    for daemon in [&mut follower, &mut leader] {
        daemon.stop();
        heard.note("a log", daemon.log() + &daemon.stdout());
    }
    let witnesses =
        ["slow conn=", "audit commit=", "acl: ", "must be unique", "is not a valid", "`radiusSecret` has a"];
    heard.assert_no_secret(&key.lines().skip(1).take(1).collect::<Vec<_>>(), &witnesses);
}

#[test]
fn no_secret_comes_out_of_a_command_that_refuses_its_input() {
    let (daemon, mut heard) = (Daemon::stopped(), Heard::default());
    daemon.write("schema/secrets.ldif", SCHEMA);
    let entry =
        |lines: &str| format!("dn: uid=x,{PEOPLE}\nobjectClass: account\nobjectClass: extensibleObject\n{lines}\n\n");
    let faults = [
        "userPassword:: Zq7marked!",
        "userPassword Zq7marked",
        "userPassword: {SSHA}\nZq7marked",
        "userPassword: {UNKNOWN}Zq7marked",
        "userPassword: Zq7marked\nuserPassword: Zq7marked",
        "radiusSecret: Zq7markedé",
        "doorCode: Zq7marked\ndoorCode: Zq7marked-2",
        "apiToken: Zq7marked",
    ];
    let entries =
        faults.iter().enumerate().map(|(number, lines)| entry(lines).replace("uid=x", &format!("uid={number}")));
    daemon.write("init/bad.ldif", BASE_LDIF.to_owned() + &entries.collect::<String>());
    daemon.write("old/dse.ldif", format!("dn: cn=config\nnsslapd-rootpw: {HASH}\nnsslapd-keyPassword: {MARK}\n\ndn: cn=agreement,cn=config\nobjectClass: top\nnsDS5ReplicaCredentials: {MARK}\n"));
    daemon.write("old/schema/.keep", "");
    daemon.write("slapd.ldif", format!("dn: cn=config\nobjectClass: olcGlobal\n\ndn: olcDatabase={{1}}mdb,cn=config\nobjectClass: olcMdbConfig\nolcDatabase: {{1}}mdb\nolcSuffix: {SUFFIX}\nolcRootDN: cn=admin,{SUFFIX}\nolcRootPW: {MARK}\nolcSyncrepl: rid=1 credentials={MARK}\n"));
    daemon.write("alder.toml", format!("cluster-secret = \"{MARK}\"\n"));
    daemon.write("broken.toml", format!("root-password = {MARK}\n"));
    daemon.write("key.pem", format!("-----BEGIN PRIVATE KEY-----\n{MARK}\n-----END PRIVATE KEY-----\n"));
    daemon.write("secret", format!("{MARK}\n{MARK}\n"));
    for line in [
        "import --schema-dir schema init/bad.ldif",
        "migrate --dry-run --verbose --stock-schema schema --from-389 old init/bad.ldif",
        "migrate --dry-run --json --schema-dir schema --from-openldap slapd.ldif init/bad.ldif",
        "serve --config alder.toml",
        "serve --config broken.toml",
        "serve --listen ldap://127.0.0.1:0 --populate none --schema-dir schema --init-dir init",
        "serve --listen ldaps://127.0.0.1:0 --tls-cert key.pem --tls-key key.pem",
        "serve --listen ldap://127.0.0.1:0 --cluster-listen 127.0.0.1:0 --cluster-secret-file secret",
        "restore secret",
        "import --schema-dir schema --skip-invalid init/bad.ldif",
        "passwd -T secret",
        "preview init/bad.ldif",
        "config apply secret",
    ] {
        heard.run(&daemon, line);
    }
    for subcommand in ["serve", "cluster", "passwd"] {
        let secrets = [("ALDER_ROOT_PASSWORD", MARK), ("ALDER_CLUSTER_SECRET", MARK)];
        heard.note("the help", daemon.command(subcommand).arg("--help").envs(secrets).run().assert_success());
    }
    heard.assert_no_secret(&[], &["not valid base64", "is not a valid", "line 1: unknown field `cluster-secret`"]);
}
