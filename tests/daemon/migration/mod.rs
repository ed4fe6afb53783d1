//! `alder migrate` and `alder diff`.

mod diff;
mod ds389;
mod files;
mod openldap;
pub mod peers;

use serde_json::Value;

use crate::support::{Finished, PASSWORD, Run, alder};

/// `alder diff`, anonymously if `who` is empty.
fn diff(old: &str, new: &str, who: &str, arguments: &[&str]) -> Finished {
    let login = if who.is_empty() { vec![] } else { vec!["-D", who, "-w", PASSWORD] };
    alder().args(["diff", old, new]).args(login).args(arguments).run()
}

#[track_caller]
fn assert_same(old: &str, new: &str, who: &str, entries: usize) {
    let outcome = diff(old, new, who, &[]);
    let expected = format!("No difference in {entries} entries");
    assert!(outcome.status.success() && outcome.stdout.starts_with(&expected), "{}{}", outcome.stdout, outcome.stderr);
}

/// The differences that it prints.
#[track_caller]
fn differences(old: &str, new: &str, who: &str, arguments: &[&str]) -> String {
    let outcome = diff(old, new, who, arguments);
    assert_eq!(outcome.status.code(), Some(1), "{}{}", outcome.stdout, outcome.stderr);
    outcome.stdout
}

/// The notes of one kind in a JSON report, each as `SUBJECT | DETAIL | MESSAGE`.
fn notes(report: &str, kind: &str) -> Vec<String> {
    let report: Value = serde_json::from_str(report).unwrap();
    let notes = report["notes"].as_array().unwrap().iter().filter(|note| note["kind"] == kind);
    notes
        .map(|note| ["subject", "detail", "message"].map(|it| note[it].as_str().unwrap_or_default()).join(" | "))
        .collect()
}

/// There must be one note for each text, which it holds, and no other.
#[track_caller]
fn assert_notes(report: &str, kind: &str, expected: &[&str]) {
    let mut left = notes(report, kind);
    for text in expected {
        let position = left.iter().position(|note| note.contains(text));
        left.remove(position.unwrap_or_else(|| panic!("no note has `{text}`: {:#?}", notes(report, kind))));
    }
    assert!(left.is_empty(), "unexpected notes of the kind {kind}: {left:#?}");
}
