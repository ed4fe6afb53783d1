//! The report as text: each cause once, with all that it applies to.

use std::collections::HashMap;

use alder_directory::migrate::{Kind, Note, Report};

use super::Outcome;
use crate::cli::counted;
use crate::cli::report::Page;

/// The most urgent comes last, where it stays on the screen.
const SECTIONS: [(Kind, &str); 5] = [
    (Kind::NotNeeded, "Not needed"),
    (Kind::Carried, "Carried over"),
    (Kind::Check, "To check"),
    (Kind::NotCarried, "Not carried over"),
    (Kind::Error, "Errors"),
];
const MOST_CAUSES: usize = 100;
const MOST_SUBJECTS: usize = 20;
const LINE_WIDTH: usize = 110;

pub fn show(Outcome { success, dry_run, report }: &Outcome, is_verbose: bool, page: &mut Page) {
    for (kind, title) in SECTIONS {
        let causes = grouped(report.notes.iter().filter(|note| note.kind == kind), |note| &note.message);
        if causes.is_empty() || (!success && kind == Kind::Carried) {
            continue;
        }
        page.heading(title);
        shorten(&causes, MOST_CAUSES, is_verbose, 1, page, |(message, notes), page| {
            if kind == Kind::NotNeeded && !is_verbose {
                return page.line(1, format!("{message}: {}", count(notes)));
            }
            page.line(1, message);
            let subjects = grouped(notes.iter().copied(), |note| &note.subject);
            shorten(&subjects, MOST_SUBJECTS, is_verbose, 2, page, |(subject, notes), page| {
                show_subject(subject, notes, page);
            });
        });
    }
    if *success {
        show_summary(report, *dry_run, page);
    }
}

/// A single note on many records has their number as its detail.
fn count(notes: &[&Note]) -> String {
    match notes {
        [Note { detail: Some(detail), .. }] => detail.clone(),
        _ => notes.len().to_string(),
    }
}

fn show_subject(subject: &str, notes: &[&Note], page: &mut Page) {
    let subject = if subject.is_empty() { "the root DSE" } else { subject };
    let details: Vec<_> = notes.iter().filter_map(|note| note.detail.as_deref()).collect();
    let joined = details.join(", ");
    if details.is_empty() {
        page.line(2, subject);
    } else if subject.len() + joined.len() <= LINE_WIDTH {
        page.line(2, format!("{subject}: {joined}"));
    } else {
        page.line(2, subject);
        details.iter().for_each(|detail| page.line(3, detail));
    }
}

fn show_summary(report: &Report, is_dry_run: bool, page: &mut Page) {
    let verb = if is_dry_run { "Would migrate" } else { "Migrated" };
    let definitions = counted(report.definitions, "schema definition", "schema definitions");
    page.heading(format!("{verb} {definitions}. The root DN is {}.", report.root_dn));
    for suffix in &report.suffixes {
        page.line(0, format!("{verb} {} into {}.", counted(suffix.entries, "entry", "entries"), suffix.suffix));
    }
    let (lost, doubtful) = (report.count(Kind::NotCarried), report.count(Kind::Check));
    page.line(0, format!("{lost} not carried over, and {doubtful} to check."));
}

fn shorten<T>(all: &[T], most: usize, is_verbose: bool, depth: usize, page: &mut Page, show: impl Fn(&T, &mut Page)) {
    let (shown, rest) = all.split_at_checked(most).filter(|_| !is_verbose).unwrap_or((all, &[]));
    shown.iter().for_each(|one| show(one, page));
    if !rest.is_empty() {
        page.line(depth, format!("and {} more, which --verbose lists", rest.len()));
    }
}

/// In the order in which the keys first appear.
fn grouped<'a>(notes: impl Iterator<Item = &'a Note>, key: fn(&Note) -> &String) -> Vec<(&'a String, Vec<&'a Note>)> {
    let (mut groups, mut positions) = (Vec::<(&String, Vec<&Note>)>::new(), HashMap::new());
    for note in notes {
        let position = *positions.entry(key(note)).or_insert_with(|| {
            groups.push((key(note), Vec::new()));
            groups.len() - 1
        });
        groups[position].1.push(note);
    }
    groups
}
