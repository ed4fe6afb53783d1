//! Searches and compares without controls, and the values that the server computes.

use alder_protocol::oid;

use super::asker::{Asker, entry, subtree};
use super::world::{ALICE, BELOW_GHOST, BOB, CABAL, GHOST, MASKED, VAULT};
use crate::support::ber::boolean;
use crate::support::request::{Search, compare, control, filter};
use crate::support::{GROUPS, PEOPLE, SUFFIX};

pub const IN_CHAIN: &str = "1.2.840.113556.1.4.1941";

pub fn plain_searches(asker: &mut Asker) {
    for attributes in [&[][..], &["*", "+"], &["1.1"]] {
        asker.ask(&subtree(SUFFIX, "(&)", attributes), &[]);
    }
    for attributes in [&["name"][..], &["@inetOrgPerson"], &["description"], &["2.5.4.35"], &["description;lang-fi"]] {
        asker.read(ALICE, attributes);
    }
    for scope in 0..4 {
        asker.ask(&Search { scope, ..Search::below(GHOST) }.encode(), &[]);
        asker.ask(&Search { scope, attributes: &["*", "+"], ..Search::below(VAULT) }.encode(), &[]);
    }
    asker.read(MASKED, &["*", "+"]);
}

pub fn equality_and_presence_filters(asker: &mut Asker) {
    asker.filters(&["(employeeType=spy)", "(employeeType=*)", "(employeeType~=spy)", "(uid=ghost)", "(name=Zoe)"]);
    asker.filters(&["(description=vakooja)", "(description=*)", "(userPassword=*)", "(objectClass=shadowAccount)"]);
    asker.filters(&["(|(uid=carol)(givenName=Zoe))", "(&(uid=alice)(givenName=Zoe))", "(2.5.4.42=Zoe)"]);
    asker.filters(&[&format!("(entryDN={GHOST})"), &format!("(member={ALICE})")]);
}

pub fn negated_filters(asker: &mut Asker) {
    for item in ["employeeType=spy", "employeeType=*", "name=Zoe", "description=vakooja", "shadowMax>=7", "name=Zo*"] {
        asker.filters(&[&format!("(&(uid=alice)(!({item})))"), &format!("(!(|(!(uid=alice))({item})))")]);
    }
    asker.filters(&["(&(uid=masked)(!(objectClass=shadowAccount)))", "(!(!(givenName=Zoe)))", "(!(uid=alice))"]);
}

pub fn substring_filters(asker: &mut Asker) {
    asker.filters(&["(givenName=Z*)", "(givenName=*oe)", "(employeeType=*p*)", "(name=*zoe*)", "(cn=*Ghost*)"]);
    asker.filters(&["(description=vak*ja)", "(mail=*@example.com)"]);
}

pub fn range_filters(asker: &mut Asker) {
    asker.filters(&["(shadowMax>=7)", "(shadowMax<=6)", "(givenName>=Z)", "(uidNumber<=100)", "(userPassword>={)"]);
}

pub fn extensible_filters(asker: &mut Asker) {
    asker.filters(&["(givenName:caseExactMatch:=Zoe)", "(:caseIgnoreMatch:=spy)", "(:2.5.13.2:=vakooja)"]);
    asker.filters(&["(uid:dn:=ghost)", "(ou:dn:=vault)", "(&(uid=alice)(!(:caseIgnoreMatch:=spy)))"]);
    asker.filters(&["(shadowMax:1.2.840.113556.1.4.803:=6)", "(shadowMax:1.2.840.113556.1.4.804:=4)"]);
}

pub fn in_chain_filters(asker: &mut Asker) {
    let outer = format!("cn=outer,{GROUPS}");
    for (attribute, end) in [("member", ALICE), ("memberOf", &outer), ("manager", BOB), ("memberOf", CABAL)] {
        asker.filters(&[&format!("({attribute}:{IN_CHAIN}:={end})")]);
    }
    // With few candidates the chain is followed from them.
    let item = format!("(member:{IN_CHAIN}:={ALICE})");
    asker.filters(&[&format!("(&(cn=outer){item})"), &format!("(&(cn=outer)(!{item}))")]);
}

pub fn size_limits(asker: &mut Asker) {
    for text in ["(|(uid=alice)(uid=ghost))", "(|(uid=carol)(employeeType=spy))"] {
        let search = Search { size_limit: 1, filter: filter(text), attributes: &["1.1"], ..Search::below(SUFFIX) };
        asker.ask(&search.encode(), &[]);
    }
}

pub fn compares(asker: &mut Asker) {
    let values = [("employeeType", "spy"), ("employeeType", "x"), ("name", "Zoe"), ("description", "vakooja")];
    for (attribute, value) in values.into_iter().chain([("userPassword", "x")]) {
        asker.ask(&compare(ALICE, attribute, value), &[]);
    }
    for (dn, attribute, value) in [(GHOST, "uid", "ghost"), (GHOST, "unknown", "x"), (CABAL, "member", ALICE)] {
        asker.ask(&compare(dn, attribute, value), &[]);
    }
    asker.ask(&compare(MASKED, "objectClass", "shadowAccount"), &[]);
    asker.ask(&compare(MASKED, "description", "x"), &[]);
}

pub fn matched_dns(asker: &mut Asker) {
    for dn in [BELOW_GHOST, &format!("cn=a,cn=b,cn=plans,{VAULT}")] {
        asker.read(dn, &[]);
        asker.ask(&compare(dn, "cn", "a"), &[]);
    }
}

pub fn referrals(asker: &mut Asker) {
    let services = format!("ou=services,{SUFFIX}");
    for place in ["ou=abroad", "cn=x,ou=abroad", "ou=branch", "cn=x,ou=branch"] {
        asker.read(&format!("{place},{services}"), &[]);
        asker.ask(&compare(format!("{place},{services}"), "cn", "x"), &[]);
    }
    asker.ask(&subtree(&services, "(cn=nobody)", &[]), &[]);
    asker.ask(&subtree(&services, "(objectClass=referral)", &["ref"]), &[control(oid::MANAGE_DSA_IT, true, None)]);
}

pub fn subentries(asker: &mut Asker) {
    asker.filters(&["(objectClass=ldapSubEntry)"]);
    asker.ask(&subtree(PEOPLE, "(&)", &[]), &[control(oid::SUBENTRIES, true, Some(&boolean(true)))]);
}

pub fn counts_of_subordinates(asker: &mut Asker) {
    asker.read(GROUPS, &["numSubordinates"]);
    asker.read(VAULT, &["hasSubordinates"]);
    asker.filters(&["(&(ou=vault)(hasSubordinates=TRUE))", "(&(ou=services)(numSubordinates>=5))"]);
}

pub fn member_of_values(asker: &mut Asker) {
    computed(asker, &["memberOf"], CABAL);
}

pub fn role_values(asker: &mut Asker) {
    computed(asker, &["nsRole"], &format!("cn=spies,{PEOPLE}"));
    computed(asker, &["nsRole"], &format!("cn=deployers,ou=services,{SUFFIX}"));
}

pub fn class_of_service_values(asker: &mut Asker) {
    computed(asker, &["l"], "Tampere");
    asker.ask(&entry(ALICE, &["*", "+"]), &[control(oid::VIRTUAL_ATTRIBUTES_ONLY, true, None)]);
    asker.ask(&entry(ALICE, &["*", "+"]), &[control(oid::REAL_ATTRIBUTES_ONLY, true, None)]);
}

/// Alice has the value in one twin.
fn computed(asker: &mut Asker, attribute: &'static [&'static str; 1], value: &str) {
    asker.read(ALICE, attribute);
    asker.filters(&[&format!("({}={value})", attribute[0]), &format!("(&(uid=alice)(!({}={value})))", attribute[0])]);
    asker.ask(&compare(ALICE, attribute[0], value), &[]);
}

pub fn the_configuration(asker: &mut Asker) {
    asker.ask(&subtree("cn=config", "(&)", &["*", "+"]), &[]);
    for text in ["(nsslapd-sizelimit=1999)", "(cn=ghost rule)"] {
        asker.ask(&subtree("cn=config", text, &["1.1"]), &[]);
    }
    asker.ask(&compare("cn=config", "nsslapd-sizelimit", "1999"), &[]);
}

pub fn the_monitor(asker: &mut Asker) {
    let crowd: Vec<_> = (0..asker.twin.pick(30, 0)).map(|_| super::asker::bound(asker.daemon, "")).collect();
    for text in ["(currentConnections>=30)", "(!(currentConnections>=30))"] {
        asker.ask(&subtree("cn=monitor", text, &["version"]), &[]);
    }
    drop(crowd);
}
