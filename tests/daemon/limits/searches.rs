//! What a search may cost, and what it may keep open.

use ldap3::controls::PagedResults;

use super::{READER, groups, page_of_one, reader_from, search_of_groups, serve_capped, wide, with_reader};
use crate::support::ResultCode::{AdminLimitExceeded, UnwillingToPerform};
use crate::support::ber::{enumerated, sequence};
use crate::support::request::{self, attribute, change, control, controls, filter};
use crate::support::{BASE_LDIF, Daemon, GROUPS, Outcome, PASSWORD, SUFFIX, Wire};

#[test]
fn a_filter_may_have_100_000_items_and_take_ten_million_comparisons_on_an_entry() {
    let daemon = with_reader(&groups(1, "title", 1000));
    let (mut admin, group) = (daemon.wire_as_root(), format!("cn=0,{GROUPS}"));

    assert_eq!(admin.search(&search_of_groups(wide("(cn=0)", "(st=*)", 99_998), [])).0, [group.as_str()]);
    admin
        .ask(&search_of_groups(wide("(cn=0)", "(st=*)", 99_999), []))
        .assert_refused(AdminLimitExceeded, "100000 items");

    // Each item counts as one, and as one for each value that it reads.
    let [at, past] = [9990, 9991].map(|items| wide("(cn=0)", "(title=*x*)", items));
    assert_eq!(admin.search(&search_of_groups(at.clone(), [])).0, [group.as_str()]);
    admin.search(&search_of_groups(past.clone(), [])).1.assert_refused(AdminLimitExceeded, "10000000 comparisons");
    let (found, _) = reader_from(1, &daemon).search(&search_of_groups(past.clone(), []));
    assert_eq!(found, [group.as_str()], "a refusal would tell of hidden values");

    let asserting = |filter: &[u8]| {
        let modify = request::modify(&group, [change("replace", attribute("l", &["Oslo"]))]);
        [modify, controls([control("1.3.6.1.1.12", true, Some(filter))])].concat()
    };
    admin.ask(&asserting(&at)).assert_success();
    admin.ask(&asserting(&past)).assert_refused(AdminLimitExceeded, "10000000 comparisons");
}

#[test]
fn a_connection_keeps_64_paged_searches_and_a_feed_has_a_narrower_filter() {
    let daemon = with_reader(&groups(2, "l", 1));
    let mut wire = reader_from(1, &daemon);
    let page =
        |wire: &mut Wire, cookie: &[u8]| wire.search(&search_of_groups(filter("(l=*)"), [page_of_one(cookie)])).1;
    let cookies: Vec<_> = (0..65).map(|_| page(&mut wire, b"").ctrls[0].1.parse::<PagedResults>().cookie).collect();

    page(&mut wire, &cookies[0]).assert_refused(UnwillingToPerform, "forgotten");
    cookies[1..].iter().for_each(|cookie| page(&mut wire, cookie).assert_success());

    let mut refresh = |item, copies| {
        let sync = control("1.3.6.1.4.1.4203.1.9.1.1", true, Some(&sequence([enumerated(1)])));
        wire.search(&search_of_groups(wide("(cn=0)", item, copies), [sync]))
    };
    for (item, most) in [("(cn=x)", 999), ("(cn=x*)", 64)] {
        assert_eq!(refresh(item, most).0, [format!("cn=0,{GROUPS}")]);
        refresh(item, most + 1).1.assert_refused(AdminLimitExceeded, "a change feed's filter may have");
    }
}

/// memberOf and roles have such tests in their own crates.
#[test]
fn groups_may_nest_to_any_depth_and_in_a_ring() {
    const DEPTH: usize = 3000;
    let name = |number: usize| format!("cn={},{GROUPS}", number % DEPTH);
    let group = |number| format!("dn: {}\nobjectClass: groupOfNames\nmember: {}\n\n", name(number), name(number + 1));
    let ldif = format!("{BASE_LDIF}{}", (0..DEPTH).map(group).collect::<String>());
    let daemon = Daemon::stopped();
    daemon.run("import", &["--suffix", SUFFIX, daemon.write("ring.ldif", ldif).to_str().unwrap()]).assert_success();
    let daemon = serve_capped(daemon);
    let mut admin = daemon.bind_as_root();
    admin
        .add(READER, &[("objectClass", &["person"]), ("sn", &["reader"]), ("userPassword", &[PASSWORD])])
        .assert_success();
    let aci =
        format!(r#"(targetattr="*")(version 3.0; acl "ring"; allow (read, search) groupdn="ldap:///{}";)"#, name(0));
    admin.add_values(SUFFIX, "aci", &[&aci]).assert_success();
    assert!(daemon.bind_as(READER).find(SUFFIX, "(cn=reader)").is_empty());

    admin.add_values(&name(DEPTH - 1), "member", &[READER]).assert_success();

    assert_eq!(daemon.bind_as(READER).find(SUFFIX, "(cn=reader)"), [READER]);
    let in_chain = format!("(&(cn=0)(member:1.2.840.113556.1.4.1941:={READER}))");
    assert_eq!(admin.find(GROUPS, &in_chain), [name(0)]);
}
