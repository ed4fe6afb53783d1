//! Two directories that differ only in what a reader may not see give that reader the same answers.
//!
//! Every question must also tell the two apart for the root DN, or it could not fail. And it must not tell a
//! directory from a second copy of itself, or that difference could be a mere timestamp.

mod asker;
mod controls;
mod feeds;
mod random;
mod reports;
mod searches;
mod web;
mod world;
mod writes;

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::thread;

use asker::{Answer, Asker};
use world::{READERS, Twin};

use crate::support::ROOT_DN;

/// By the way of reading, and who asked.
type Transcript = BTreeMap<(&'static str, &'static str), Vec<Answer>>;

/// Makes a test of each.
macro_rules! ways_of_reading {
    ($($module:ident: $($way:ident),+;)+) => {
        const WAYS: &[(&str, fn(&mut Asker))] = &[$($((stringify!($way), $module::$way)),+),+];
        $($(
            #[test]
            fn $way() {
                assert_tells_nothing(stringify!($way));
            }
        )+)+
    };
}

ways_of_reading! {
    searches: plain_searches, equality_and_presence_filters, negated_filters, substring_filters, range_filters,
        extensible_filters, in_chain_filters, size_limits, compares, matched_dns, referrals, subentries,
        counts_of_subordinates, member_of_values, role_values, class_of_service_values, the_configuration, the_monitor;
    controls: sorts, list_views, pages, dereferencing, matched_values, assertions, effective_rights,
        proxied_searches;
    writes: refusals_of_writes, no_op_writes, pre_and_post_reads, transactions, password_changes, binds;
    reports: previews, histories, explanations, who_can, aci_reports;
    web: the_json_api, console_directory_pages, console_permission_pages, console_why_pages,
        console_automation_pages;
    feeds: content_refreshes, content_streams, persistent_searches;
    random: random_searches;
}

/// All is asked at once, so that the tests share three daemons and none outlives them.
static TRANSCRIPTS: LazyLock<[Transcript; 3]> = LazyLock::new(|| {
    [Twin::One, Twin::One, Twin::Other].map(|twin| thread::spawn(move || interview(twin))).map(|it| it.join().unwrap())
});

fn interview(twin: Twin) -> Transcript {
    let (daemon, mut transcript) = (twin.serve(), Transcript::new());
    for who in READERS.into_iter().chain([ROOT_DN]) {
        let mut asker = Asker::new(&daemon, twin, who);
        for (name, ask) in WAYS {
            ask(&mut asker);
            transcript.insert((name, who), asker.take_answers());
        }
    }
    transcript
}

fn assert_tells_nothing(way: &'static str) {
    let [one, copy, other] = &*TRANSCRIPTS;
    let mut faults = Vec::new();
    let same = READERS.map(|reader| (reader, other, "tells the twins apart"));
    for (who, second, fault) in same.into_iter().chain([(ROOT_DN, copy, "gets no steady answer")]) {
        for (left, right) in one[&(way, who)].iter().zip(&second[&(way, who)]) {
            faults.extend(left.difference(right).map(|lines| format!("`{who}` {fault}: {}\n{lines}", left.question)));
        }
    }
    for (left, right) in one[&(way, ROOT_DN)].iter().zip(&other[&(way, ROOT_DN)]) {
        if left.difference(right).is_none() {
            faults.push(format!("not even the root DN can tell them apart: {}\n{:.600}", left.question, left.text));
        }
    }
    assert!(faults.is_empty() && !one[&(way, ROOT_DN)].is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn the_readers_see_all_that_is_open() {
    for reader in READERS.into_iter().filter(|reader| !reader.is_empty()) {
        for way in ["plain_searches", "sorts", "dereferencing", "pre_and_post_reads", "histories", "content_streams"] {
            let answers = &TRANSCRIPTS[0][&(way, reader)];
            assert!(answers[0].text.contains("alice@example.com"), "{way} as {reader}: {}", answers[0].text);
        }
    }
}
