//! Active Directory's in-chain matching rule.

use ldap3::controls::PagedResults;
use ldap3::{Scope, SearchEntry};

use crate::support::{Client, Daemon, GROUPS, Outcome, PEOPLE, SUFFIX};

const READ_ALL: &str = r#"(targetattr="*")(version 3.0; acl "read"; allow (read, search) userdn="ldap:///anyone";)"#;

fn group(name: &str) -> String {
    format!("cn={name},{GROUPS}")
}

fn account(name: &str) -> String {
    format!("uid={name},{PEOPLE}")
}

fn in_chain(attribute: &str, dn: &str) -> String {
    format!("({attribute}:1.2.840.113556.1.4.1941:={dn})")
}

/// Ada is in `inner`, which is in `middle`, which is in `outer` and has it as a member too. Bob is in `apart`.
/// `secretary`, which has no index, repeats `member`. With enough others, a search cannot start from its candidates.
fn nested_groups(others: usize) -> Daemon {
    let groups = [
        ("inner", vec![account("ada")]),
        ("middle", vec![group("inner"), group("outer")]),
        ("outer", vec![group("middle")]),
        ("apart", vec![account("bob")]),
    ];
    let others = (0..others).map(|number| (number.to_string(), vec![account("bob")]));
    let groups = groups.map(|(name, members)| (name.to_owned(), members)).into_iter().chain(others);
    let groups = groups.map(|(name, members)| {
        let lines = |attribute| members.iter().map(|dn| format!("{attribute}: {dn}\n")).collect::<String>();
        let classes = "objectClass: groupOfNames\nobjectClass: extensibleObject";
        format!("dn: {}\n{classes}\n{}{}\n", group(&name), lines("member"), lines("secretary"))
    });
    let accounts = ["ada", "bob"].map(|name| format!("dn: {}\nobjectClass: account\n\n", account(name)));
    Daemon::with_entries(&accounts.into_iter().chain(groups).collect::<String>())
}

#[track_caller]
fn assert_groups_of_ada(client: &mut Client, expected: &[&str]) {
    for attribute in ["member", "secretary"] {
        let found = client.find(GROUPS, &in_chain(attribute, &account("ADA")));
        assert_eq!(found, expected.iter().map(|name| group(name)).collect::<Vec<_>>(), "by {attribute}");
    }
}

#[test]
fn the_schema_lists_the_rule_under_a_name_that_filters_can_use() {
    let daemon = nested_groups(0);
    let mut admin = daemon.bind_as_root();

    let definition = "( 1.2.840.113556.1.4.1941 NAME 'inChainMatch' SYNTAX 1.3.6.1.4.1.1466.115.121.1.12 )";
    assert!(admin.values("cn=schema", "matchingRules").contains(&definition.to_owned()));
    assert_eq!(admin.find(GROUPS, &format!("(member:inChainMatch:={})", account("ada"))).len(), 3);
}

#[test]
fn a_chain_finds_nested_groups_through_a_cycle_with_or_without_an_index() {
    for others in [0, 30] {
        let daemon = nested_groups(others);
        let mut admin = daemon.bind_as_root();

        assert_groups_of_ada(&mut admin, &["inner", "middle", "outer"]);
        assert_eq!(admin.find(GROUPS, &in_chain("member", &group("outer"))), [group("middle"), group("outer")]);
        assert_eq!(
            admin.find(GROUPS, &format!("(&(cn=*r*)(!{}))", in_chain("member", &account("ada")))),
            [group("apart")]
        );
        assert_eq!(admin.find(GROUPS, &format!("(!{})", in_chain("cn", &account("ada")))).len(), 0);
    }
}

#[test]
fn a_chain_by_memberof_finds_the_nested_members() {
    let daemon = nested_groups(0);
    let mut admin = daemon.bind_as_root();
    for (member, holder) in [(account("ada"), "inner"), (group("inner"), "outer"), (account("bob"), "apart")] {
        admin.add_values(&member, "objectClass", &["nsMemberOf"]).assert_success();
        admin.add_values(&member, "memberOf", &[&group(holder)]).assert_success();
    }
    let is_in_outer = in_chain("memberOf", &group("outer"));

    assert_eq!(admin.find(SUFFIX, &is_in_outer), [group("inner"), account("ada")]);
    assert_eq!(admin.find(PEOPLE, &format!("(&(uid=ada){is_in_outer})")), [account("ada")]);
    assert_eq!(admin.find(PEOPLE, &format!("(&(uid=bob){is_in_outer})")).len(), 0);
}

#[test]
fn a_chain_ends_at_a_link_that_the_requester_may_not_search() {
    for (others, denied) in [(0, "search"), (30, "search"), (30, "read")] {
        let daemon = nested_groups(others);
        let mut admin = daemon.bind_as_root();
        admin.add_values(SUFFIX, "aci", &[READ_ALL]).assert_success();
        assert_groups_of_ada(&mut daemon.connect(), &["inner", "middle", "outer"]);

        let deny = format!(r#"(targetattr="*")(version 3.0; acl "no"; deny ({denied}) userdn="ldap:///anyone";)"#);
        admin.add_values(&group("middle"), "aci", &[&deny]).assert_success();

        assert_groups_of_ada(&mut daemon.connect(), &["inner"]);
    }
}

#[test]
fn a_chain_holds_through_all_pages() {
    let daemon = nested_groups(30);
    let (mut admin, filter) = (daemon.bind_as_root(), in_chain("member", &account("ada")));
    let (mut cookie, mut names) = (Vec::new(), Vec::new());
    for _ in 0..3 {
        let ldap = admin.ldap().with_controls(PagedResults { size: 1, cookie });
        let page = ldap.search(GROUPS, Scope::OneLevel, &filter, ["1.1"]).unwrap();
        cookie = page.1.ctrls[0].1.parse::<PagedResults>().cookie;
        names.extend(page.0.into_iter().map(|entry| SearchEntry::construct(entry).dn));
    }
    assert_eq!(names, ["inner", "middle", "outer"].map(group));
    assert_eq!(cookie, b"");
}
