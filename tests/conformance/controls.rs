//! Turns option lines into request controls, and response controls into answer lines.

use ldap3::controls::{Control, PagedResults, RawControl};

use crate::scenario::Step;
use crate::show;
use crate::support::ber::{Element, constructed, element, integer, sequence, string};
use crate::support::request;

const ASSERTION: &str = "1.3.6.1.1.12";
const DEREF: &str = "1.3.6.1.4.1.4203.666.5.16";
const EFFECTIVE_RIGHTS: &str = "1.3.6.1.4.1.42.2.27.9.5.2";
const PAGED_RESULTS: &str = "1.2.840.113556.1.4.319";
const PASSWORD_POLICY: &str = "1.3.6.1.4.1.42.2.27.8.5.1";
const POST_READ: &str = "1.3.6.1.1.13.2";
const PRE_READ: &str = "1.3.6.1.1.13.1";
const PROXY: &str = "2.16.840.1.113730.3.4.18";
const SORT: &str = "1.2.840.113556.1.4.473";
const VLV_REQUEST: &str = "2.16.840.1.113730.3.4.9";
const VLV_RESPONSE: &str = "2.16.840.1.113730.3.4.10";

pub fn requested(step: &Step) -> Vec<RawControl> {
    let control = |oid: &str, crit, val| Some(RawControl { ctype: oid.to_owned(), crit, val });
    let critical = |oid, value| control(oid, true, Some(value));
    let strings = |words: &[&str]| sequence(words.iter().map(string));
    let controls = step.options.iter().filter_map(|(name, argument)| {
        match (name.as_str(), &argument.split_whitespace().collect::<Vec<_>>()[..]) {
            ("only" | "paged" | "sizelimit" | "typesonly", _) => None,
            ("assert", _) => critical(ASSERTION, request::filter(argument)),
            ("deref", [link, wanted @ ..]) => critical(DEREF, sequence([sequence([string(link), strings(wanted)])])),
            ("postread", wanted) => critical(POST_READ, strings(wanted)),
            ("ppolicy", []) => control(PASSWORD_POLICY, false, None),
            ("preread", wanted) => critical(PRE_READ, strings(wanted)),
            ("proxy", _) => critical(PROXY, argument.clone().into()),
            ("rights", _) => critical(EFFECTIVE_RIGHTS, argument.clone().into()),
            ("sort", keys) => critical(SORT, sequence(keys.iter().map(|key| sort_key(key)))),
            ("vlv", [before, after, target @ ..]) => critical(VLV_REQUEST, window(before, after, &target.join(" "))),
            ("control", [oid, need @ ("critical" | "optional"), value @ ..]) => {
                control(oid, *need == "critical", value.first().map(|digits| from_hex(digits)))
            }
            _ => panic!("{step}: unknown option `@{name} {argument}`"),
        }
    });
    controls.collect()
}

/// `[-]ATTRIBUTE[:RULE]`
fn sort_key(key: &str) -> Vec<u8> {
    let reverse = key.starts_with('-').then(|| element(0x81, [0xff]));
    let mut parts = key.trim_start_matches('-').split(':');
    let (attribute, rule) = (parts.next().map(string), parts.next().map(|rule| element(0x80, rule)));
    sequence([attribute, rule, reverse].into_iter().flatten())
}

fn window(before: &str, after: &str, target: &str) -> Vec<u8> {
    let target = match target.parse() {
        Ok(offset) => constructed(0xa0, [integer(offset), integer(0)]),
        Err(_) => element(0x81, target),
    };
    sequence([integer(before.parse().unwrap()), integer(after.parse().unwrap()), target])
}

fn from_hex(digits: &str) -> Vec<u8> {
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

/// Empty when no page follows.
pub fn cookie(controls: &[Control]) -> Vec<u8> {
    let paging = controls.iter().find(|control| control.1.ctype == PAGED_RESULTS);
    paging.map(|control| control.1.parse::<PagedResults>().cookie).unwrap_or_default()
}

pub fn show(controls: &[Control]) -> Vec<String> {
    let lines = controls.iter().flat_map(|Control(_, control)| {
        let parts = || Element::parse(control.val.as_ref().expect("a control with a value")).children();
        match control.ctype.as_str() {
            PRE_READ => read_entry("before", &parts()),
            POST_READ => read_entry("after", &parts()),
            PASSWORD_POLICY => password_policy(&parts()),
            DEREF => dereferenced(&parts()),
            VLV_RESPONSE => vec![format!("vlv: {} of {}", parts()[0].number(), parts()[1].number())],
            _ => Vec::new(),
        }
    });
    lines.collect()
}

fn read_entry(label: &str, parts: &[Element]) -> Vec<String> {
    show::entry(label, &parts[0].text(), &parts[1].children())
}

/// The warning comes first on the wire, and last in an answer.
fn password_policy(parts: &[Element]) -> Vec<String> {
    let line = |part: &Element| match part.tag {
        0x81 => format!("ppolicy error: {}", part.number()),
        0xa0 => match Element::parse(&part.content) {
            Element { tag: 0x80, .. } => "ppolicy expires: *".to_owned(),
            grace @ Element { tag: 0x81, .. } => format!("ppolicy grace: {}", grace.number()),
            other => panic!("{other:?} is no password policy warning"),
        },
        _ => panic!("{part:?} is no part of a password policy response"),
    };
    parts.iter().rev().map(line).collect()
}

fn dereferenced(targets: &[Element]) -> Vec<String> {
    let show_target = |target: &Element| {
        let parts = target.children();
        let attributes = parts.get(2).map(Element::children).unwrap_or_default();
        show::entry(&format!("deref {}", parts[0].text().to_lowercase()), &parts[1].text(), &attributes)
    };
    let mut targets: Vec<_> = targets.iter().map(show_target).collect();
    targets.sort();
    targets.concat().iter().map(|line| format!("  {line}")).collect()
}
