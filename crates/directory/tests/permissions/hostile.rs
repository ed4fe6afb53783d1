//! Whatever text a permission holds stays text in its ACI.

use alder_model::{Filter, filter};
use alder_plugins::permissions::{BindRule, RIGHTS, literal_target, tidy_target};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// Made of all that means something in a DN, a filter or an ACI.
fn hostile_text() -> impl Strategy<Value = String> {
    const PIECES: &[&str] = &[
        "a",
        "B",
        "é",
        " ",
        "\"",
        "(",
        ")",
        ";",
        "||",
        ",",
        "+",
        "=",
        "<",
        ">",
        "\\",
        "#",
        "*",
        "?",
        "%22",
        "$",
        "[",
        "($dn)",
        "[$dn]",
        "($attr.cn)",
        "\\2a",
        "\n",
        "\0",
        "\u{1}",
        "\u{85}",
        "\u{a0}",
        "\u{ff0a}",
        r#"")(targetattr="*"#,
        r#"";allow (all) userdn="ldap:///anyone";)"#,
    ];
    vec(select(PIECES), 1..6).prop_map(|pieces| pieces.concat())
}

/// Escapes no more than RFC 4515 demands.
fn equality(attribute: &str, value: &str) -> String {
    let escape = |character: char| match character {
        '*' | '(' | ')' | '\\' | '\0' => format!("\\{:02x}", character as u8),
        _ => character.to_string(),
    };
    format!("({attribute}={})", value.chars().map(escape).collect::<String>())
}

fn hostile_target() -> impl Strategy<Value = Option<String>> {
    let target = (hostile_text(), select(&["", "uid=*,", "cn=a*+sn=b,"][..])).prop_map(|(value, start)| {
        format!("{start}{}", literal_target(&name(&format!("cn={},o=x", dn::escape_value(value.as_bytes())))))
    });
    proptest::option::of(target)
}

prop_compose! {
    fn hostile_permission()(
        cn in prop_oneof![3 => "[a-zA-Z0-9_.:/-]([a-zA-Z0-9 _.:/-]{0,8}[a-z])?", 1 => hostile_text()],
        rights in subsequence(&RIGHTS[..], 1..=4),
        bind_rule in select(&BindRule::EVERY[..]),
        attributes in subsequence(&["*", "SN", "cn", "cn;lang-fr", "mail"][..], 0..=3),
        values in vec(hostile_text(), 0..3),
        (target, target_to, target_from) in (hostile_target(), hostile_target(), hostile_target()),
    ) -> Permission {
        Permission {
            flags: vec!["SYSTEM".into(), "V2".into()],
            has_v2_class: true,
            rights: rights.into_iter().map(String::from).collect(),
            bind_rule: Some(bind_rule.name().into()),
            location: Some("o=x".into()),
            included_attributes: attributes.into_iter().map(String::from).collect(),
            filters: values.iter().map(|value| equality("description", value)).collect(),
            target,
            target_to,
            target_from,
            ..old_style(&cn)
        }
    }
}

/// The same permission, without what is only a matter of order or escapes.
fn meaning(mut permission: Permission) -> Permission {
    permission.rights.sort();
    permission.filters.sort();
    let joined = match permission.filters.as_slice() {
        [] => None,
        [one] => Some(one.clone()),
        several => Some(format!("(&{})", several.concat())),
    };
    permission.filters = joined.iter().map(|text| text.parse::<Filter>().unwrap().to_string()).collect();
    for target in [&mut permission.target, &mut permission.target_to, &mut permission.target_from] {
        *target = target.as_ref().map(|text| tidy_target(text, schema()).unwrap());
    }
    permission
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn a_permission_comes_back_from_its_aci_unless_its_name_is_refused(permission in hostile_permission()) {
        let cn = permission.name();
        let is_plain = cn.trim() == cn && cn.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" -_.:/".contains(&byte));
        if is_plain {
            let aci = permission.aci(schema()).unwrap();
            let back = old_style(&cn).upgraded([aci.as_bytes()], schema()).unwrap();
            prop_assert_eq!(back.aci(schema()).unwrap(), aci);
            prop_assert_eq!(meaning(back), meaning(permission));
        } else {
            prop_assert_eq!(permission.aci(schema()).unwrap_err().code(), ResultCode::NamingViolation);
        }
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn the_evaluator_reads_each_escape_as_the_plain_character(text in hostile_text(), has_wildcard: bool) {
        // The second is what the first would also cover if a `*` in it were a wildcard.
        let values = [format!("<{text}>"), format!("<{}x>", text.replace('*', "x"))];
        let parents = values.each_ref().map(|value| format!("cn={},o=x", dn::escape_value(value.as_bytes())));
        let children = parents.each_ref().map(|parent| format!("cn=child,{parent}"));
        let entries = after(&BASE, |write| {
            (0..2).try_for_each(|n| {
                add(write, &parents[n], "nsContainer", &[])?;
                add(write, &children[n], "device", &[("description", &values[n])])
            })
        });
        let target = format!("{}{}", if has_wildcard { "cn=*," } else { "" }, literal_target(&name(&parents[0])));
        let filters = [equality("description", &values[0]), format!("(description={})", filter::escape_value(values[0].as_bytes()))];
        for limit in [("ipaPermTarget", &*target), ("ipaPermTargetFilter", &filters[0]), ("ipaPermTargetFilter", &filters[1])] {
            let granted = after(&entries, |write| add_permission(write, "p", &[limit, ("member", ADA)]));
            prop_assert_eq!(children.each_ref().map(|child| explain(&granted, child).allowed), [true, false]);
        }
    }
}
