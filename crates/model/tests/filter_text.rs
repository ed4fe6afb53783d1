//! Filters as text: what is read, what is refused, and that writing loses nothing.
#![cfg(test)]

mod filters;

use alder_model::filter::{ExtensibleMatch, Filter, MAX_FILTER_DEPTH, Substrings, escape_value};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn strict(text: &str) -> Filter {
    text.parse().unwrap()
}

#[test]
fn a_value_is_every_byte_up_to_the_parenthesis() {
    assert_eq!(strict("(cn= John Smith )"), Filter::equal("cn", b" John Smith "));
    assert_eq!(strict("(member=cn=a,o=x)"), Filter::equal("member", b"cn=a,o=x"));
    assert_eq!(strict(r"(cn;lang-en=\2A\28\ff\00)"), Filter::equal("cn;lang-en", b"*(\xff\0"));
    assert_eq!(strict("(2.5.4.3=Lučić)"), Filter::equal("2.5.4.3", "Lučić".as_bytes()));
    assert_eq!(strict("(seeAlso=)"), Filter::equal("seeAlso", b""));
}

#[test]
fn asterisks_make_a_presence_or_substrings() {
    assert_eq!(strict("(cn=*)"), Filter::Present("cn".into()));
    let parts = Substrings { initial: Some(b"a".into()), any: vec![b"b".into(), b"*".into()], last: None };
    assert_eq!(strict(r"(cn=a*b*\2a*)"), Filter::Substring { attribute: "cn".into(), parts });
}

#[test]
fn an_extensible_match_names_an_attribute_or_a_rule() {
    for (text, attribute, dn_attributes, rule) in [
        ("(cn:=x)", Some("cn"), false, None),
        ("(cn:DN:=x)", Some("cn"), true, None),
        ("(cn:dnMatch:=x)", Some("cn"), false, Some("dnMatch")),
        ("(:dn:2.5.13.5:=x)", None, true, Some("2.5.13.5")),
    ] {
        let (attribute, rule) = (attribute.map(String::from), rule.map(String::from));
        let expected = ExtensibleMatch { attribute, rule, value: b"x".into(), dn_attributes };
        assert_eq!(strict(text), Filter::Extensible(expected), "{text}");
    }
}

#[test]
fn a_refusal_says_where_and_what_was_expected() {
    for (text, position, expected) in [
        ("", 0, "`(`"),
        ("cn=a", 0, "`(`"),
        ("((cn=a))", 1, "attribute name"),
        ("(cn =a)", 3, "`=`"),
        ("(cn=a", 5, "`)`"),
        ("(cn=a)(sn=b)", 6, "nothing more"),
        ("(cn=a(b))", 5, r"`\28`"),
        (r"(cn=\*)", 5, "two hex digits"),
        (r"(cn=\+1)", 5, "two hex digits"),
        ("(cn>=a*)", 6, r"`\2a`"),
        ("(cn;=a)", 4, "option"),
        ("(2..5=a)", 1, "attribute name"),
        ("(:=a)", 2, "matching rule"),
        ("(!)", 2, "`(`"),
        ("(!(a=b)(c=d))", 7, "`)`"),
    ] {
        let error = text.parse::<Filter>().unwrap_err();
        assert!(error.position == position && error.expected.contains(expected), "{text}: {error}");
    }
}

#[test]
fn lenient_reading_takes_filters_as_administrators_write_them() {
    for (written, meant) in [
        (" cn=a b \r\n", "(cn=a b)"),
        (r"cn=a\ ", "(cn=a )"),
        ("&(a=b)(c=d)", "(&(a=b)(c=d))"),
        ("( ((cn=a)) )", "(cn=a)"),
        ("( &\n\t( a =b) ((c >=d)) (! (e=f) ) )\n", "(&(a=b)(c>=d)(!(e=f)))"),
        (r"(cn=\*\(\)\\\2a\é)", r"(cn=\2a\28\29\5c\2aé)"),
    ] {
        assert_eq!(Filter::parse_lenient(written), Ok(strict(meant)), "{written}");
    }
}

#[test]
fn lenient_reading_drops_nothing() {
    for text in ["", "()", "((a=b)", "(a=b))", "a=b)", "(a=b)(c=d)", "((a=b)(c=d))", "(&a=b)", "&a=b", r"a=b\"] {
        assert!(Filter::parse_lenient(text).is_err(), "{text}");
    }
}

#[test]
fn nesting_stops_at_the_stated_depth() {
    for operator in ["(!", "(&"] {
        let nested = |levels: usize| format!("{}(a=b){}", operator.repeat(levels - 1), ")".repeat(levels - 1));
        for parse in [str::parse, Filter::parse_lenient] {
            assert!(parse(&nested(MAX_FILTER_DEPTH)).is_ok());
            for levels in [MAX_FILTER_DEPTH + 1, 100_000] {
                assert!(parse(&nested(levels)).unwrap_err().expected.contains(&MAX_FILTER_DEPTH.to_string()));
            }
        }
    }
    let wrapped = format!("{}a=b{}", "(".repeat(100_000), ")".repeat(100_000));
    assert_eq!(Filter::parse_lenient(&wrapped), Ok(Filter::equal("a", b"b")));
}

#[test]
fn written_names_and_values_stay_text() {
    assert_eq!(escape_value(b"*)(\\\"\n\0\xff\xc2\x85\xc3\xa9"), r"\2a\29\28\5c\22\0a\00\ff\c2\85é");
    assert_eq!(Filter::equal("a=b)(c\n", b"d").to_string(), r"(a\3db\29\28c\0a=d)");
}

fn any_filter() -> impl Strategy<Value = Filter> {
    let name = "([a-z][A-Za-z0-9-]{2,6}|[0-2](\\.[0-9]{1,3}){1,3})";
    let description = (name, "(;[a-z0-9-]{1,4}){0,2}").prop_map(|(name, options)| name + &options);
    filters::made_of(description.boxed(), name.boxed(), vec(any::<u8>(), 0..8).boxed())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4515), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_written_filter_reads_back_the_same(filter in any_filter()) {
        let text = filter.to_string();
        prop_assert!(!text.contains(char::is_control));
        prop_assert_eq!(text.parse(), Ok(filter.clone()));
        prop_assert_eq!(Filter::parse_lenient(&text), Ok(filter));
    }

    #[test]
    fn a_refusal_points_at_a_character(text in r"\(?[&!]?\(?(cn|é)?:?(d|dné)?=?[a2é\\*() ]{0,6}") {
        for error in [text.parse::<Filter>(), Filter::parse_lenient(&text)].into_iter().filter_map(Result::err) {
            prop_assert!(text.is_char_boundary(error.position));
        }
    }
}
