//! Whether one person has a right, and why.

use std::str::FromStr;

use alder_directory::audit::{Circumstances, Explain, Explained, Method, Right};
use alder_directory::inquiry::Inquiry;
use askama::Template;

use super::chain::Chain;
use super::question::{self, deed, dn_in, name_in, optional};
use crate::field::{Fault, Field};
use crate::pages::tabs::Tabs;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;

const DETAILS: [(&str, &str, &str); 6] = [
    ("value", "Value", "for `write`, one that is added"),
    ("to", "New parent", "for `moddn`, where the entry moves"),
    ("address", "IP address", "if empty, a local socket"),
    ("host_name", "Host name", "that of the address"),
    ("ssf", "Strength of encryption", "0 without TLS, 128 or 256 with it"),
    ("time", "Time", "the server's, as `HH:MM`; if empty, now"),
];

const METHODS: [(&str, &str, Method); 3] = [
    ("ssl", "A client certificate", Method::Ssl),
    ("ldapi", "A local socket", Method::Ldapi),
    ("plain", "SASL PLAIN", Method::Plain),
];

#[derive(Template)]
#[template(path = "why/explain.html")]
struct ExplainPage {
    tabs: Tabs,
    notice: Option<Notice>,
    person: Field,
    question: [Field; 3],
    details: Vec<Field>,
    uses_details: bool,
    verdict: Option<Verdict>,
}

struct Verdict {
    is_allowed: bool,
    words: String,
    advice: Option<&'static str>,
    chains: Vec<Chain>,
}

pub fn show(visit: &Visit) -> Outcome {
    let (form, outcome) = (&visit.form, question::is_asked(visit).then(|| ask(visit)).transpose());
    let fault = outcome.as_ref().err();
    let details = DETAILS.map(|(name, label, hint)| Field::text(form, name, label).hint(hint).checked(fault));
    let methods = [("", "A password")].into_iter().chain(METHODS.map(|(value, label, _)| (value, label)));
    let methods = methods.map(|(value, label)| (value.to_owned(), label.to_owned())).collect();
    let page = ExplainPage {
        tabs: super::tabs(visit, "One person"),
        notice: Notice::of(fault),
        person: Field::text(form, "person", "Person").hint("if empty, anonymous").checked(fault),
        question: question::fields(visit, fault),
        details: details.into_iter().chain([Field::choice(form, "method", "Bound by", methods)]).collect(),
        uses_details: DETAILS.iter().map(|(name, ..)| *name).chain(["method"]).any(|it| optional(visit, it).is_some()),
        verdict: outcome.as_ref().ok().and_then(Option::as_ref).map(|report| Verdict::of(report, visit)),
    };
    Reply::form("Why?", &page, fault.is_some())
}

fn ask(visit: &Visit) -> Result<Explained, Fault> {
    let method = METHODS.into_iter().find(|(value, ..)| *value == visit.form.get("method"));
    let inquiry = Explain {
        subject: dn_in(visit, "person")?,
        question: question::read(visit)?,
        value: optional(visit, "value"),
        to: dn_in(visit, "to")?,
        connection: Circumstances {
            address: parsed(visit, "address", "this is not an IP address")?,
            host_name: optional(visit, "host_name"),
            ssf: parsed(visit, "ssf", "this is not a whole number")?.unwrap_or(0),
            method: method.map(|(.., method)| method),
            time: optional(visit, "time"),
        },
    };
    inquiry.answer(&visit.snapshot, &visit.requester).map_err(|refusal| question::fault_of(&refusal, visit))
}

fn parsed<T: FromStr>(visit: &Visit, field: &'static str, complaint: &str) -> Result<Option<T>, Fault> {
    optional(visit, field).map(|text| text.parse().map_err(|_| Fault::new(field, complaint))).transpose()
}

impl Verdict {
    fn of(report: &Explained, visit: &Visit) -> Self {
        let person = report.subject.as_deref().map_or_else(|| "Anonymous".to_owned(), |dn| name_in(dn, visit));
        let entry = name_in(&report.entry, visit);
        let wish = match &report.to {
            Some(parent) => format!("move {entry} below {}", name_in(parent, visit)),
            None => format!("{} {entry}", deed(report.right, report.attribute.as_deref())),
        };
        let lacks_attribute =
            report.attribute.is_none() && report.right != Right::Read && !report.right.is_on_entries();
        Self {
            is_allowed: report.allowed,
            words: format!("{person} {} {wish}", if report.allowed { "may" } else { "may not" }),
            advice: lacks_attribute.then_some("This is about attributes that no ACI lists. Name one to ask about it."),
            chains: report.decisions.iter().map(|it| Chain::of(it, report.subject.as_deref(), visit)).collect(),
        }
    }
}
