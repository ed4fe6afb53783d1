//! The controls of a search.

use alder_protocol::oid;

use super::asker::{Asker, entry, spelled, subtree};
use super::world::{ALICE, ALLOWED, CABAL, DENIED, GHOST, MASKED};
use crate::support::ber::{Element, constructed, element, integer, sequence, string};
use crate::support::request::{Search, compare, control, filter};
use crate::support::{PEOPLE, SUFFIX};

/// Those whom both twins have, so that only their order can differ.
const STAFF: &str = "(objectClass=inetOrgPerson)";

pub fn sort_by(attribute: &str, is_reversed: bool) -> Vec<u8> {
    let key = sequence([string(attribute), element(0x81, [u8::from(is_reversed)])]);
    control(oid::SORT, true, Some(&sequence([key])))
}

pub fn list_view(target: Vec<u8>) -> Vec<u8> {
    control(oid::LIST_VIEW, true, Some(&sequence([integer(1), integer(1), target])))
}

pub fn page(size: i64, cookie: &[u8]) -> Vec<u8> {
    control(oid::PAGED_RESULTS, true, Some(&sequence([integer(size), string(cookie)])))
}

pub fn dereference(attribute: &str) -> Vec<u8> {
    let link = sequence([string(attribute), sequence([string("*"), string("+")])]);
    control(oid::DEREFERENCE, true, Some(&sequence([link])))
}

pub fn only_values(item: &str) -> Vec<u8> {
    control(oid::MATCHED_VALUES, true, Some(&sequence([filter(item)])))
}

pub fn assertion(text: &str) -> Vec<u8> {
    control(oid::ASSERTION, true, Some(&filter(text)))
}

pub fn sorts(asker: &mut Asker) {
    for (key, is_reversed) in [("givenName", false), ("shadowMax", false), ("employeeType", true), ("l", false)] {
        asker.ask(&subtree(PEOPLE, STAFF, &["mail"]), &[sort_by(key, is_reversed)]);
    }
    // The least of an attribute's subtypes and options.
    for (key, is_reversed) in [("name", true), ("description", true)] {
        asker.ask(&subtree(PEOPLE, "(objectClass=person)", &["1.1"]), &[sort_by(key, is_reversed)]);
    }
    let first = Search { size_limit: 1, attributes: &["1.1"], ..Search::below(PEOPLE) };
    asker.ask(&first.encode(), &[sort_by("sn", false)]);
}

pub fn list_views(asker: &mut Asker) {
    for (text, key) in [(STAFF, "givenName"), ("(mail=*)", "sn")] {
        for target in [element(0x81, "C"), constructed(0xa0, [integer(3), integer(0)])] {
            asker.ask(&subtree(PEOPLE, text, &["1.1"]), &[sort_by(key, false), list_view(target)]);
        }
    }
}

/// With their cookies and estimates, and whether an empty page comes last.
pub fn pages(asker: &mut Asker) {
    for (text, size, key) in
        [("(mail=*)", 4, None), ("(|(uid=bob)(uid=ghost))", 1, None), (STAFF, 5, Some("givenName"))]
    {
        // Cookies are counted for each connection.
        asker.wire = super::asker::bound(asker.daemon, asker.who);
        let (mut all, mut cookie) = (String::new(), Vec::new());
        while all.is_empty() || !cookie.is_empty() {
            let controls: Vec<_> =
                key.map(|key| sort_by(key, false)).into_iter().chain([page(size, &cookie)]).collect();
            let responses = asker.exchange(&subtree(SUFFIX, text, &["1.1"]), &controls);
            let mut ends = responses.last().unwrap().result().ctrls.into_iter().map(|control| control.1);
            let end = ends.find(|control| control.ctype == oid::PAGED_RESULTS).unwrap();
            cookie = Element::parse(&end.val.unwrap()).children().remove(1).content;
            all += &spelled(&responses);
        }
        asker.note(text, &all);
    }
}

pub fn dereferencing(asker: &mut Asker) {
    for attribute in ["manager", "seeAlso", "secretary", "memberOf", "nsRole"] {
        asker.ask(&subtree(PEOPLE, STAFF, &["1.1"]), &[dereference(attribute)]);
    }
    asker.ask(&subtree(SUFFIX, "(cn=outer)", &["1.1"]), &[dereference("member")]);
}

pub fn matched_values(asker: &mut Asker) {
    for item in ["(employeeType=spy)", "(name=Zoe)", "(description=vak*)", "(:caseIgnoreMatch:=spy)", "(l=Tampere)"] {
        asker.ask(&entry(ALICE, &["*", "+"]), &[only_values(item)]);
    }
}

pub fn assertions(asker: &mut Asker) {
    let hidden = ["(employeeType=spy)", "(!(employeeType=spy))", "(name=Zoe)", "(l=Tampere)"].map(|text| (ALICE, text));
    for (dn, text) in hidden.into_iter().chain([(GHOST, "(&)"), (GHOST, "(|)"), (CABAL, &format!("(member={ALICE})"))])
    {
        asker.ask(&entry(dn, &["1.1"]), &[assertion(text)]);
        asker.ask(&compare(dn, "cn", "x"), &[assertion(text)]);
        let change = super::writes::replace(dn, "description", "asserted");
        asker.ask(&change, &[assertion(text), control(oid::NO_OP, true, None)]);
    }
}

pub fn effective_rights(asker: &mut Asker) {
    let own = control(oid::EFFECTIVE_RIGHTS, false, Some(format!("dn:{}", asker.who).as_bytes()));
    for (dn, attributes) in [(ALICE, &[][..]), (ALICE, &["*", "+"]), (MASKED, &["*"]), (GHOST, &["cn"])] {
        asker.ask(&entry(dn, attributes), std::slice::from_ref(&own));
    }
    // Only a class that is hidden allows it.
    asker.ask(&entry(MASKED, &["shadowMax"]), &[own]);
    for is_critical in [false, true] {
        let of_alice = control(oid::EFFECTIVE_RIGHTS, is_critical, Some(format!("dn:{ALICE}").as_bytes()));
        asker.ask(&subtree(PEOPLE, "(uid=bob)", &["pager"]), std::slice::from_ref(&of_alice));
        asker.ask(&entry(GHOST, &["cn"]), &[of_alice]);
    }
}

/// The root DN does not act as a reader, since it would then see no more than they do.
pub fn proxied_searches(asker: &mut Asker) {
    for name in [ALLOWED, DENIED, GHOST] {
        let acting = control(oid::PROXIED_AUTHORIZATION, true, Some(format!("dn:{name}").as_bytes()));
        let controls = if asker.is_root() { vec![] } else { vec![acting] };
        asker.ask(&subtree(PEOPLE, "(&)", &["*", "+"]), &controls);
    }
}
