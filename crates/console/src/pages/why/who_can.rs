//! Everyone who has a right on an entry.

use alder_directory::audit::{Audience, Effect, Grant, Names, WhoCan, WhoCanReport};
use alder_directory::inquiry::Inquiry;
use askama::Template;

use super::NamedAci;
use super::question::{self, deed, name_in};
use crate::field::{Fault, Field};
use crate::link::link;
use crate::pages::tabs::Tabs;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;
use crate::words::{counted, grouped};

const MAX_NAMES: usize = 100;

#[derive(Template)]
#[template(path = "why/who_can.html")]
struct WhoCanPage {
    tabs: Tabs,
    notice: Option<Notice>,
    question: [Field; 3],
    answer: Option<Answer>,
}

struct Answer {
    title: String,
    grants: Vec<Granted>,
    omits_hidden: bool,
}

struct Granted {
    who: String,
    aci: NamedAci,
    /// Each with its lead and its clause.
    conditions: Vec<(&'static str, String)>,
    /// Whether the accounts are those who are left out.
    is_exception: bool,
    /// Each with its name, its DN, and the address of its explanation.
    accounts: Vec<(String, String, String)>,
    more: Option<String>,
}

pub fn show(visit: &Visit) -> Outcome {
    let outcome = question::is_asked(visit).then(|| ask(visit)).transpose();
    let fault = outcome.as_ref().err();
    let answer = outcome.as_ref().ok().and_then(Option::as_ref).map(|report| Answer {
        title: format!("Who may {} {}", deed(report.right, report.attribute.as_deref()), name_in(&report.entry, visit)),
        grants: report.grants.iter().map(|grant| Granted::of(grant, report, visit)).collect(),
        omits_hidden: report.only_readable_accounts,
    });
    let (tabs, question) = (super::tabs(visit, "Who can"), question::fields(visit, fault));
    Reply::form("Who can", &WhoCanPage { tabs, notice: Notice::of(fault), question, answer }, fault.is_some())
}

fn ask(visit: &Visit) -> Result<WhoCanReport, Fault> {
    let inquiry = WhoCan { question: question::read(visit)?, limit: Some(MAX_NAMES) };
    inquiry.answer(&visit.snapshot, &visit.requester).map_err(|refusal| question::fault_of(&refusal, visit))
}

impl Granted {
    fn of(grant: &Grant, report: &WhoCanReport, visit: &Visit) -> Self {
        let who = match grant.who {
            Audience::Anyone => "Anyone, even anonymous".to_owned(),
            Audience::All => "Everyone who is signed in".to_owned(),
            Audience::Anonymous => "Anonymous clients".to_owned(),
            Audience::Listed => counted(grant.accounts.count, "account", "accounts"),
        };
        let is_exception = grant.who != Audience::Listed;
        let Names { count, dns } = if is_exception { &grant.except } else { &grant.accounts };
        let (right, attribute) = (report.right.name(), report.attribute.as_deref().unwrap_or_default());
        let why = |dn: &str| {
            link("/why", &[("person", dn), ("entry", &report.entry), ("right", right), ("attribute", attribute)])
        };
        let lead = |effect| if effect == Effect::Allow { "Only if" } else { "Unless" };
        Self {
            who,
            aci: NamedAci::of(&grant.aci),
            conditions: grant.conditions.iter().map(|it| (lead(it.effect), it.clause.clone())).collect(),
            is_exception,
            accounts: dns.iter().map(|dn| (name_in(dn, visit), dn.clone(), why(dn))).collect(),
            more: (*count > dns.len()).then(|| grouped(count - dns.len())),
        }
    }
}
