//! A person and all that the plugins make for them: after a crash, and after an import.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use ldap3::Scope;

use crate::support::plugin::MEMBER_OF;
use crate::support::request::{self, attribute};
use crate::support::{BASE_LDIF, Client, Daemon, GROUPS, Outcome, PEOPLE, Run, SUFFIX, Wire, eventually};

const STAFF: &str = "cn=staff,ou=groups,dc=example,dc=com";
const EVERYONE: &str = "cn=everyone,ou=groups,dc=example,dc=com";

#[test]
fn after_sigkill_no_person_lacks_their_private_group_or_memberships() {
    const WRITERS: usize = 4;
    let mut daemon = Daemon::with_base();
    configure(&mut daemon.bind_as_root());

    for round in 0..8 {
        let acknowledged = AtomicUsize::new(0);
        let wires: Vec<_> = (0..WRITERS).map(|_| daemon.wire_as_root()).collect();
        let kept: Vec<String> = thread::scope(|scope| {
            let acknowledged = &acknowledged;
            let start =
                |(writer, wire)| scope.spawn(move || provision(wire, &format!("r{round}w{writer}"), acknowledged));
            let writers: Vec<_> = wires.into_iter().enumerate().map(start).collect();
            let is_under_way = eventually(|| (acknowledged.load(Ordering::SeqCst) > 5 + 4 * round).then_some(()));
            daemon.kill();
            assert!(is_under_way.is_some(), "too few writes were acknowledged");
            writers.into_iter().flat_map(|writer| writer.join().unwrap()).collect()
        });

        daemon.serve();
        let people = whole_people(&mut daemon.bind_as_root());
        assert!(kept.iter().all(|person| people.contains(person)), "round {round} lost an acknowledged person");
    }
}

#[test]
fn an_import_computes_member_of_when_the_plugin_is_on() {
    let mut daemon = Daemon::start();
    daemon.bind_as_root().replace(MEMBER_OF, "nsslapd-pluginEnabled", &["on"]).assert_success();
    daemon.stop();

    let summary = import_nested_groups(&daemon);
    assert!(summary.ends_with("Corrected memberOf in 3 entries.\n"), "{summary}");
    daemon.serve();
    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.values(&format!("uid=ada,{PEOPLE}"), "memberOf"), [EVERYONE, STAFF]);
    assert_eq!(admin.find(SUFFIX, &format!("(memberOf={EVERYONE})")), [STAFF, &format!("uid=ada,{PEOPLE}")]);
}

#[test]
fn an_import_of_member_of_values_says_how_to_switch_the_plugin_on() {
    let summary = import_nested_groups(&Daemon::stopped());

    let advice = summary.lines().last().unwrap();
    assert!(advice.contains(MEMBER_OF) && advice.contains("alder doctor --repair"), "{summary}");
}

/// Ada is in both groups and does not say so. Bob is in neither, and says he is.
fn import_nested_groups(daemon: &Daemon) -> String {
    let person = "objectClass: inetOrgPerson\ncn: c\nsn: s";
    let ldif = format!(
        "{BASE_LDIF}dn: uid=ada,{PEOPLE}\n{person}\nuid: ada\n\n\
         dn: uid=bob,{PEOPLE}\n{person}\nuid: bob\nobjectClass: nsMemberOf\nmemberOf: {EVERYONE}\n\n\
         dn: {STAFF}\nobjectClass: groupOfNames\ncn: staff\nmember: uid=ada,{PEOPLE}\n\n\
         dn: {EVERYONE}\nobjectClass: groupOfNames\ncn: everyone\nmember: {STAFF}\n"
    );
    daemon.command("import").arg(daemon.write("groups.ldif", ldif)).run().assert_success().to_owned()
}

/// Each person gets a number, a private group, and a place in `staff`, which is in `everyone`.
fn configure(admin: &mut Client) {
    let dna = "cn=Distributed Numeric Assignment Plugin,cn=plugins,cn=config";
    for plugin in [MEMBER_OF, dna, "cn=referential integrity postoperation,cn=plugins,cn=config"] {
        admin.replace(plugin, "nsslapd-pluginEnabled", &["on"]).assert_success();
    }
    let mut add = |dn: &str, class: &str, settings: &[(&str, &[&str])]| {
        admin.add(dn, &[&[("objectClass", &[class][..])], settings].concat()).assert_success();
    };
    let template = format!("cn=template,{SUFFIX}");
    add(STAFF, "groupOfNames", &[]);
    add(EVERYONE, "groupOfNames", &[("member", &[STAFF])]);
    add(
        &format!("cn=ids,{dna}"),
        "extensibleObject",
        &[("dnaType", &["uidNumber"]), ("dnaNextValue", &["1"]), ("dnaFilter", &["uid=*"]), ("dnaScope", &[PEOPLE])],
    );
    add(
        &template,
        "mepTemplateEntry",
        &[
            ("mepRDNAttr", &["cn"]),
            ("mepStaticAttr", &["objectClass: posixGroup"]),
            ("mepMappedAttr", &["cn: $uid", "gidNumber: $uidNumber"]),
        ],
    );
    add(
        "cn=private,cn=Managed Entries,cn=plugins,cn=config",
        "extensibleObject",
        &[
            ("originScope", &[PEOPLE]),
            ("originFilter", &["uid=*"]),
            ("managedBase", &[GROUPS]),
            ("managedTemplate", &[&template]),
        ],
    );
    add(
        "cn=staff,cn=Auto Membership Plugin,cn=plugins,cn=config",
        "autoMemberDefinition",
        &[
            ("autoMemberScope", &[PEOPLE]),
            ("autoMemberFilter", &["uid=*"]),
            ("autoMemberDefaultGroup", &[STAFF]),
            ("autoMemberGroupingAttr", &["member:dn"]),
        ],
    );
}

/// Adds people, renames some and deletes others, until the daemon dies. Returns those who must have lasted.
fn provision(mut wire: Wire, prefix: &str, acknowledged: &AtomicUsize) -> Vec<String> {
    let mut kept = Vec::new();
    loop {
        let uid = format!("{prefix}n{}", kept.len());
        let [first, second, third] = ["a", "b", "c"].map(|letter| format!("uid={uid}{letter},{PEOPLE}"));
        let add = |dn: &str| {
            let values = [("cn", "c"), ("gidNumber", "1"), ("homeDirectory", "/")];
            let values = values.map(|(name, value)| attribute(name, &[value]));
            request::add(dn, [attribute("objectClass", &["account", "posixAccount"])].into_iter().chain(values))
        };
        let rename = request::rename(&first, format!("uid={uid}c"), None);
        for write in [add(&first), add(&second), rename, request::delete(&second)] {
            let Some(result) = wire.try_ask(&write) else { return kept };
            result.assert_success();
            acknowledged.fetch_add(1, Ordering::SeqCst);
        }
        kept.push(third);
    }
}

/// The names of all people. Each must be whole, and nothing may be left of anyone else.
fn whole_people(admin: &mut Client) -> Vec<String> {
    let (mut private_groups, mut numbers) = (Vec::new(), BTreeSet::new());
    for mut person in admin.search(PEOPLE, Scope::OneLevel, "(uid=*)", &["*"]) {
        let mut values = |name: &str| person.attrs.remove(name).unwrap_or_default();
        let group = format!("cn={},{GROUPS}", values("uid")[0]);
        let number = values("uidNumber");
        assert_eq!(BTreeSet::from_iter(values("memberOf")), [EVERYONE, STAFF].map(str::to_owned).into());
        assert_eq!(values("mepManagedEntry"), [&*group]);
        assert_eq!(admin.values(&group, "mepManagedBy"), [person.dn]);
        assert_eq!(admin.values(&group, "gidNumber"), number);
        assert!(numbers.insert(number), "a number was given twice");
        private_groups.push(group);
    }
    private_groups.sort();
    assert_eq!(admin.find(GROUPS, "(objectClass=posixGroup)"), private_groups);
    let people = admin.find(PEOPLE, "(uid=*)");
    assert_eq!(admin.values(STAFF, "member"), people);
    people
}
