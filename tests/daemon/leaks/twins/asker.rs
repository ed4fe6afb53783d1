//! Somebody who puts questions to one twin, and notes every byte of the answers.

use std::sync::LazyLock;

use regex::Regex;

use super::world::Twin;
use crate::console::visitor::Visitor;
use crate::support::ber::Element;
use crate::support::request::{self, Search};
use crate::support::{Client, Daemon, Outcome, PASSWORD, ROOT_DN, Response, SUFFIX, Wire};

/// What differs between any two directories: UUIDs, times, salts, tokens, and the numbers of commits.
static VOLATILE: LazyLock<Regex> = LazyLock::new(|| {
    let patterns = [
        r"[0-9a-f]{8}-[0-9a-f-]{26,27}",
        r"[0-9]{14}Z",
        r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:.]+",
        r"\{PBKDF2[A-Z0-9_-]*\}[A-Za-z0-9+/=$.]+",
        r#"name="csrf" value="[^"]*""#,
        r#"[Cc]ommit(": | )[0-9]+"#,
    ];
    Regex::new(&patterns.join("|")).unwrap()
});

pub struct Asker<'a> {
    pub daemon: &'a Daemon,
    pub twin: Twin,
    pub who: &'static str,
    pub wire: Wire,
    pub visitor: Visitor,
    /// For changing the directory under the asker's eyes.
    pub admin: Client,
    answers: Vec<Answer>,
}

pub struct Answer {
    pub question: String,
    pub text: String,
}

impl<'a> Asker<'a> {
    pub fn new(daemon: &'a Daemon, twin: Twin, who: &'static str) -> Self {
        let visitor = if who.is_empty() { Visitor::new(daemon, "http") } else { Visitor::signed_in(daemon, who) };
        Self { daemon, twin, who, wire: bound(daemon, who), visitor, admin: daemon.bind_as_root(), answers: Vec::new() }
    }

    pub fn is_root(&self) -> bool {
        self.who == ROOT_DN
    }

    pub fn note(&mut self, question: impl ToString, text: &str) {
        self.answers.push(Answer { question: question.to_string(), text: VOLATILE.replace_all(text, "…").into() });
    }

    pub fn take_answers(&mut self) -> Vec<Answer> {
        std::mem::take(&mut self.answers)
    }

    /// Every message of the answer. It is not noted.
    pub fn exchange(&mut self, operation: &[u8], controls: &[Vec<u8>]) -> Vec<Response> {
        self.wire.send(&request::message(1, &with_controls(operation, controls)));
        let mut responses = Vec::new();
        // Entries, references and intermediate responses.
        while responses.last().is_none_or(|last: &Response| [0x64, 0x73, 0x79].contains(&last.operation.tag)) {
            responses.push(self.wire.receive().expect("the daemon hung up"));
        }
        responses
    }

    pub fn ask(&mut self, operation: &[u8], controls: &[Vec<u8>]) {
        let responses = self.exchange(operation, controls);
        self.note(with_controls(operation, controls).escape_ascii(), &spelled(&responses));
    }

    pub fn read(&mut self, dn: &str, attributes: &'static [&'static str]) {
        self.ask(&entry(dn, attributes), &[]);
    }

    /// Only the names that are found can tell anything.
    pub fn filters(&mut self, filters: &[&str]) {
        filters.iter().for_each(|filter| self.ask(&subtree(SUFFIX, filter, &["1.1"]), &[]));
    }

    /// An extended operation whose values are JSON.
    pub fn inquire(&mut self, oid: &str, question: &serde_json::Value) {
        let response = self.exchange(&request::extended(oid, Some(question.to_string().as_bytes())), &[]).remove(0);
        let value = response.operation.children().into_iter().find(|part| part.tag == 0x8b);
        let report = value.map(|value| serde_json::from_slice::<serde_json::Value>(&value.content).unwrap());
        self.note(question, &format!("{}\n{:#}", response.result(), report.unwrap_or_default()));
    }
}

impl Answer {
    /// The first lines that differ.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let [left, right] = [self, other].map(|answer| answer.text.lines().chain(["(the end)"]));
        let (left, right) = left.zip(right).find(|(left, right)| left != right)?;
        Some(format!("< {left:.1500}\n> {right:.1500}"))
    }
}

pub fn bound(daemon: &Daemon, who: &str) -> Wire {
    let mut wire = daemon.wire();
    wire.ask(&request::bind(who, if who.is_empty() { "" } else { PASSWORD })).assert_success();
    wire
}

pub fn with_controls(operation: &[u8], controls: &[Vec<u8>]) -> Vec<u8> {
    let controls = (!controls.is_empty()).then(|| request::controls(controls.iter().cloned()));
    [operation, &controls.unwrap_or_default()].concat()
}

pub fn subtree(base: &str, filter: &str, attributes: &'static [&'static str]) -> Vec<u8> {
    Search { filter: request::filter(filter), attributes, ..Search::below(base) }.encode()
}

/// Its filter needs no right.
pub fn entry(dn: &str, attributes: &'static [&'static str]) -> Vec<u8> {
    Search { scope: 0, filter: request::filter("(&)"), attributes, ..Search::below(dn) }.encode()
}

/// A line for each message.
pub fn spelled(responses: &[Response]) -> String {
    let line = |it: &Response| [&it.operation].into_iter().chain(&it.controls).map(spell).collect::<String>() + "\n";
    responses.iter().map(line).collect()
}

pub fn spell(element: &Element) -> String {
    match element.tag & 0x20 {
        0 => format!("'{}'", element.content.escape_ascii()),
        _ => format!("{:x}({})", element.tag, element.children().iter().map(spell).collect::<String>()),
    }
}
