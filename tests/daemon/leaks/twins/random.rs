//! Seeded searches that mix every kind of filter with the controls.

use fastrand::Rng;

use super::asker::{Asker, spelled};
use super::controls::{assertion, dereference, list_view, only_values, page, sort_by};
use super::searches::IN_CHAIN;
use super::world::{ALICE, BOB, CABAL, GHOST, MASKED, VAULT};
use crate::support::ber::element;
use crate::support::request::{Search, filter};
use crate::support::{GROUPS, PEOPLE, SUFFIX, seeds};

/// Enough for some to tell the twins apart for the root DN.
const SEARCHES_PER_ROUND: usize = 60;

const TEXTS: [&str; 9] =
    ["uid", "cn", "sn", "name", "givenName", "employeeType", "description", "description;lang-fi", "l"];
const WORDS: [&str; 9] = ["alice", "ghost", "phantom", "Zoe", "spy", "clerk", "vakooja", "Tampere", "Aardvark"];
const LINKS: [&str; 6] = ["member", "memberOf", "manager", "secretary", "seeAlso", "nsRole"];

pub fn random_searches(asker: &mut Asker) {
    for seed in seeds(2) {
        let (mut rng, mut all) = (Rng::with_seed(seed), String::new());
        for number in 0..SEARCHES_PER_ROUND {
            let text = any_filter(&mut rng, 3);
            let search = Search {
                scope: pick(&mut rng, &[0, 1, 2, 2, 2, 3]),
                size_limit: pick(&mut rng, &[0, 0, 1, 3]),
                filter: filter(&text),
                attributes: pick(&mut rng, &[&["1.1"][..], &["name", "description"], &["mail", "memberOf", "l"]]),
                ..Search::below(pick(&mut rng, &[SUFFIX, SUFFIX, PEOPLE, PEOPLE, GROUPS, VAULT, ALICE, GHOST, MASKED]))
            };
            let answer = spelled(&asker.exchange(&search.encode(), &any_controls(&mut rng)));
            all.extend(answer.lines().map(|line| format!("search {number}, {text}: {line}\n")));
        }
        asker.note(format_args!("ALDER_TEST_SEED={seed}"), &all);
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn any_filter(rng: &mut Rng, depth: u32) -> String {
    match if depth == 0 { 0 } else { rng.u8(..6) } {
        0 | 1 => any_item(rng),
        2 => format!("(!{})", any_filter(rng, depth - 1)),
        3 => format!("(&{}{})", any_filter(rng, depth - 1), any_filter(rng, depth - 1)),
        _ => format!("(|{}{})", any_filter(rng, depth - 1), any_filter(rng, depth - 1)),
    }
}

fn any_item(rng: &mut Rng) -> String {
    let (link, end) = (pick(rng, &LINKS), pick(rng, &[ALICE, BOB, CABAL, GHOST]));
    let (text, word) = (pick(rng, &TEXTS), pick(rng, &WORDS));
    match rng.u8(..9) {
        0 => format!("({link}={end})"),
        1 => format!("({link}:{IN_CHAIN}:={end})"),
        2 => format!("(objectClass={})", pick(rng, &["*", "person", "shadowAccount", "ldapSubEntry"])),
        3 => format!("({}{}={})", pick(rng, &["shadowMax", "uidNumber"]), pick(rng, &["<", ">", ""]), rng.u8(..10)),
        4 => format!("({}{}:caseIgnoreMatch:={word})", pick(rng, &["", text]), pick(rng, &["", ":dn"])),
        _ => simple_item(rng),
    }
}

fn simple_item(rng: &mut Rng) -> String {
    let (text, word) = (pick(rng, &TEXTS), pick(rng, &WORDS));
    match rng.u8(..4) {
        0 => format!("({text}=*)"),
        1 => format!("({text}={}{}*)", pick(rng, &["", "*"]), &word[..rng.usize(1..4)]),
        _ => format!("({text}{}={word})", pick(rng, &["", "", "~", "<", ">"])),
    }
}

fn any_controls(rng: &mut Rng) -> Vec<Vec<u8>> {
    let sort = sort_by(pick(rng, &TEXTS), rng.bool());
    let mut controls = match rng.u8(..6) {
        0 => vec![sort],
        1 => vec![sort, list_view(element(0x81, pick(rng, &WORDS)))],
        2 => vec![page(rng.i64(1..5), b"")],
        _ => vec![],
    };
    controls.extend(match rng.u8(..8) {
        0 => Some(dereference(pick(rng, &LINKS))),
        1 => Some(only_values(&simple_item(rng))),
        2 => Some(assertion(&any_filter(rng, 1))),
        _ => None,
    });
    controls
}
