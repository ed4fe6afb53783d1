use alder_acl::syntax::{Aci, MAX_ACI_BYTES, Rule, Subject, SubjectKind, Test};
use alder_acl::{AciError, CompiledAci, Right};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::world::{SCHEMA, aci, dn};

const ANYONE: &str = r#"allow (read) userdn="ldap:///anyone""#;

fn compile(text: &str) -> Result<CompiledAci, AciError> {
    CompiledAci::new(text.as_bytes(), &dn("o=x"), &SCHEMA)
}

#[test]
fn the_tree_keeps_names_as_they_were_written() {
    let text = r#"(targetattr = "givenName||SN")(target = "ldap:///uid=*,O=x")(version 3.0;acl "permission:Edit (names)";allow (write, add) groupdn = "ldap:///cn=Edit names,o=x";)"#;
    let Aci { name, targets, permissions } = text.parse().unwrap();
    let attributes = targets.targetattr.unwrap();
    assert_eq!((name.as_str(), targets.target.unwrap().value.text.as_str()), ("permission:Edit (names)", "uid=*,O=x"));
    assert_eq!(attributes.value.iter().map(|name| &name.text).collect::<Vec<_>>(), ["givenName", "SN"]);
    assert_eq!(&text[attributes.span], r#"(targetattr = "givenName||SN")"#);
    assert_eq!(permissions[0].rights.iter().collect::<Vec<_>>(), [Right::Write, Right::Add]);
    let Test::Subjects(SubjectKind::Group, groups) = &permissions[0].rule.tests()[0].value else { panic!() };
    assert!(matches!(&groups[..], [Subject::Name(group)] if group.text == "cn=Edit names,o=x"));
}

/// Each `^` marks where the error must point.
#[test]
fn an_error_points_at_its_cause_and_says_what_was_expected() {
    let targets = [
        (r#"(^targetscope="base")"#, "a target keyword"),
        (r#"(targetattr="cn || ^shoeSize")"#, "that the schema defines"),
        (r#"(targetattr="cn^, sn")"#, "`||`"),
        (r#"(targetattr="cn")(^targetattr="sn")"#, "at most once"),
        (r#"(target="^ou=people,o=x")"#, "`ldap:///`"),
        (r#"(target="ldap:///^o=elsewhere")"#, "at or below"),
        (r#"(target="ldap:///^ou=($dn),($dn),o=x")"#, "one `($dn)`"),
        (r#"(targetfilter="(&(cn=é)(sn^))")"#, "in the filter"),
        (r#"(targattrfilters="add=cn:^(sn=x)")"#, "on `cn` alone"),
    ];
    let permissions = [
        (r#"allow (read, ^look) userdn="ldap:///all""#, "a right"),
        (r#"allow (read) ^person="ada""#, "a bind rule"),
        (r#"allow (read) userdn="ldap:///all" ^|| ssf="0""#, "`and`, `or` or `;`"),
        (r#"deny (read) userdn="ldap:///all || ^cn=b,o=x""#, "`ldap:///`"),
        (r#"deny (read) userdn="ldap:///^anyon""#, "a valid DN"),
        (r#"deny (read) userdn="ldap:///o=x??^deep?(cn=a)""#, "`sub`"),
        (r#"deny (read) groupdn="ldap:///cn=a,^[$dn],o=x""#, "in the ACI's `target`"),
        (r#"deny (read) userattr="owner#^userdn""#, "upper case"),
        (r#"deny (read) ip="192.0.2.1, ^192.0.2.256""#, "an IP address"),
        (r#"deny (read) timeofday>"^8:00""#, "`HHMM`"),
        (r#"deny (read) dayofweek^>"mon""#, "`=` or `!=`"),
    ];
    let whole = [(format!(r#"{}^; (targetattr="cn")"#, aci("", ANYONE)), "the end of the ACI")];
    let targets = targets.map(|(target, expected)| (aci(target, ANYONE), expected));
    let permissions = permissions.map(|(permission, expected)| (aci("", permission), expected));
    for (marked, expected) in targets.into_iter().chain(permissions).chain(whole) {
        let error = compile(&marked.replace('^', "")).unwrap_err();
        assert!(Some(error.position) == marked.find('^') && error.expected.contains(expected), "{marked}: {error}");
    }
}

#[test]
fn an_error_reads_as_a_sentence() {
    let message = |text| compile(text).unwrap_err().to_string();
    assert_eq!(message("(version 2.0;"), r#"expected version `3.0` at byte 10, found "2.0""#);
    assert_eq!(message("(version 3.0"), "expected `;` at byte 13, where the ACI ends");
}

#[test]
fn nesting_and_size_are_bounded_but_a_long_list_is_not() {
    let with_rule = |rule: String| aci("", &format!(r#"allow (read) {rule} ssf="0""#));
    for nested in ["(", "not ", r#"ssf="0" and ssf="0" or "#] {
        assert!(compile(&with_rule(nested.repeat(5000))).unwrap_err().expected.contains("levels of nesting"));
    }
    let long: Aci = with_rule(r#"ssf="0" or "#.repeat(5000)).parse().unwrap();
    assert!(matches!(&long.permissions[0].rule, Rule::Or(terms) if terms.len() == 5001));
    assert!(compile(&with_rule(" ".repeat(MAX_ACI_BYTES))).unwrap_err().expected.contains("at most"));
}

const INTRICATE: &str = r#"(target="ldap:///uid=*,ou=($dn),o=x")(targetfilter=(o=[$dn]))(targetattr!="cn;lang-fr || t*")(targattrfilters="add=cn:(cn=a) && sn:(sn=b),del=cn:(cn=c)")(version 3.0; acl "é"; allow (all) userdn="ldap:///cn=a\,b+sn=*,o=x || ldap:///($dn)??sub?(cn=($attr.sn)%41)" and not (ip="10.0.0.0/8,::1" or userattr="parent[0,1].owner#USERDN");)"#;

#[test]
fn every_construct_compiles() {
    assert_eq!(compile(INTRICATE).unwrap().name(), "é");
}

proptest! {
    #![proptest_config(crate::seeded(2048))]

    #[test]
    fn a_damaged_aci_is_compiled_or_refused_at_a_place_in_it(
        edits in vec((any::<Index>(), 0..4usize, select(vec!["", "\"", "\\", "(", ")", "é", "*", ",", "($", " ", "\0", "%", "\u{a0}"])), 1..4)
    ) {
        let mut characters: Vec<char> = INTRICATE.chars().collect();
        for (at, length, new) in edits {
            let start = at.index(characters.len());
            characters.splice(start..characters.len().min(start + length), new.chars());
        }
        let text = String::from_iter(characters);
        if let Err(error) = compile(&text) {
            prop_assert!(error.position <= text.len(), "{}: {}", text, error);
        }
    }
}
