//! No page grows with the directory.

use super::visitor::{assert_page, between};
use super::{Visitor, encoded, page_of};
use crate::support::{BASE_LDIF, Client, Daemon, GROUPS, Outcome, PASSWORD, PEOPLE, ROOT_DN, SUFFIX};

const COUNT: usize = 170;

fn crowd() -> (Daemon, Client, Vec<String>) {
    let names: Vec<_> = (0..COUNT).map(|number| format!("user{number:03}")).collect();
    let mut ldif = BASE_LDIF.to_owned();
    let mut group = format!("dn: cn=all,{GROUPS}\nobjectClass: groupOfNames\ncn: all\n");
    for name in &names {
        ldif += &format!("dn: uid={name},{PEOPLE}\nobjectClass: inetOrgPerson\nuid: {name}\ncn: {name}\nsn: x\n\n");
        group += &format!("member: uid={name},{PEOPLE}\n");
    }
    let mut daemon = Daemon::with_ldif(&(ldif + &group));
    daemon.stop();
    daemon.serve_with(daemon.serve_command().args(["--listen", "http://127.0.0.1:0"]));
    let admin = daemon.bind_as_root();
    (daemon, admin, names)
}

/// The users in the table of each page, following Next.
fn pages(visitor: &mut Visitor, first: &str, mut after_each: impl FnMut()) -> Vec<Vec<String>> {
    let (mut pages, mut next) = (Vec::new(), Some(first.to_owned()));
    while let Some(path) = next {
        let page = visitor.get(&path).body;
        let table = between(&page, "<tbody>", "</tbody>").last().unwrap();
        pages.push(between(table, "?dn=uid%3D", "%2C").map(String::from).collect());
        let link =
            between(&page, r#"<a class="button small" href=""#, ">").find(|link| link.ends_with(r#"rel="next""#));
        next = link.map(|link| link.split('"').next().unwrap().replace("&#38;", "&"));
        after_each();
    }
    pages
}

#[test]
fn children_results_and_members_come_once_each_in_pages() {
    let (daemon, mut admin, names) = crowd();
    let mut root = Visitor::signed_in(&daemon, ROOT_DN);
    let (group, children) = (format!("cn=all,{GROUPS}"), page_of("children", PEOPLE));
    let members = page_of("values", &group) + "&attribute=member";
    for first in [&children, &members, "/directory/search?q=USER", "/directory/search?q=sn%3Dx"] {
        let pages = pages(&mut root, first, || {});
        assert_eq!(
            (pages.iter().map(Vec::len).collect::<Vec<_>>(), pages.concat()),
            (vec![50, 50, 50, 20], names.clone())
        );
    }
    assert_eq!(pages(&mut root, &format!("{members}&q=USER16"), || {}).concat(), names[160..]);
    assert_page(&root.get(&page_of("entry", &group)), 200, "All 170 values");
    assert!(!root.get(&page_of("edit", &group)).body.contains("user0"));
    let last = root.get(&page_of("entry", &format!("uid=user169,{PEOPLE}"))).body;
    assert_eq!(between(&last, "?dn=uid%3D", "%2C").collect::<std::collections::HashSet<_>>().len(), 16);

    // A link does not give away the id of the entry that it leads to, and an id is no link.
    let mut bookmark = || between(&root.get(&children).body, "from=", "\"").next().unwrap().to_owned();
    assert_ne!(bookmark(), bookmark());
    assert_eq!(pages(&mut root, &format!("{children}&from=150"), || {}).concat(), names);

    let mut doomed = names.iter();
    let delete_one = || admin.delete(&format!("uid={},{PEOPLE}", doomed.next().unwrap())).assert_success();
    assert_eq!(pages(&mut root, &children, delete_one).concat(), names);
}

#[test]
fn a_limit_of_the_account_and_a_bad_filter_are_told() {
    let (daemon, mut admin, _) = crowd();
    let user = format!("uid=user000,{PEOPLE}");
    let aci = r#"(targetattr="*")(version 3.0; acl "all"; allow (read, search) userdn="ldap:///all";)"#;
    admin.add_values(SUFFIX, "aci", &[aci]).assert_success();
    admin.replace(&user, "userPassword", &[PASSWORD]).assert_success();
    admin.replace(&user, "nsSizeLimit", &["7"]).assert_success();
    let mut visitor = Visitor::signed_in(&daemon, "user000");
    assert_page(
        &visitor.get("/directory/search?q=user"),
        200,
        "not complete: more entries match than the size limit of 7",
    );
    assert_page(&visitor.get("/directory/search?q=(cn%3Dx"), 422, r#"id="error-q">Expected "#);
    assert_page(&visitor.get("/directory/search?q=x&base=nonsense"), 422, r#"id="error-base""#);
    assert_page(&visitor.get("/directory/search?q=user*)("), 200, "No entries");

    admin.replace(&user, "nsLookThroughLimit", &["5"]).assert_success();
    admin.replace(&format!("uid=user169,{PEOPLE}"), "sn", &["Serrano"]).assert_success();
    let narrowed = visitor.get("/directory/search?q=ser");
    assert_page(&narrowed, 200, "These names begin with <code>ser</code>");
    assert_page(&narrowed, 200, "uid%3Duser169");
}

#[test]
fn the_entries_that_a_rule_matches_come_once_each_in_pages() {
    let (daemon, mut admin, names) = crowd();
    let (definition, group) = ("cn=d,cn=Auto Membership Plugin,cn=plugins,cn=config", format!("cn=all,{GROUPS}"));
    let settings: [(&str, &[&str]); 4] = [
        ("objectClass", &["autoMemberDefinition"]),
        ("autoMemberScope", &[PEOPLE]),
        ("autoMemberFilter", &["sn=x"]),
        ("autoMemberGroupingAttr", &["member:dn"]),
    ];
    admin.add(definition, &settings).assert_success();
    let rule: [(&str, &[&str]); 3] = [
        ("objectClass", &["autoMemberRegexRule"]),
        ("autoMemberTargetGroup", &[&group]),
        ("autoMemberInclusiveRegex", &["uid=[02468]$"]),
    ];
    admin.add(&format!("cn=even,{definition}"), &rule).assert_success();
    let mut root = Visitor::signed_in(&daemon, ROOT_DN);
    let path =
        |group| format!("/automation/membership/definition?{}", encoded(&[("dn", definition), ("group", group)]));
    assert_eq!(pages(&mut root, &path(""), || ()).concat(), names);
    let even: Vec<_> = names.into_iter().step_by(2).collect();
    assert_eq!(pages(&mut root, &path(&group), || ()), [&even[..50], &even[50..]]);
}
