//! ACIs that cannot be what their author meant.

use alder_directory::audit::Lint;
use alder_directory::audit::lint::{Finding, Kind};
use alder_directory::inquiry::Inquiry;
use askama::Template;

use super::NamedAci;
use crate::link::{entry_link, link};
use crate::pager::Pager;
use crate::pages::tabs::Tabs;
use crate::reading::PAGE_SIZE;
use crate::reply::{Outcome, Reply};
use crate::visit::Visit;
use crate::words::{Sentence, counted};

#[derive(Template)]
#[template(path = "why/lint.html")]
struct LintPage {
    tabs: Tabs,
    items: Vec<Item>,
    pager: Pager,
}

struct Item {
    /// As `alder aci lint` calls it.
    kind: String,
    tone: &'static str,
    problem: Sentence,
    advice: Sentence,
    aci: NamedAci,
    /// With its address.
    related: Option<(String, String)>,
}

pub fn show(visit: &Visit) -> Outcome {
    let report = Lint {}.answer(&visit.snapshot, &visit.requester)?;
    let (from, size) = (visit.form.number("from").unwrap_or(0_u32) as usize, PAGE_SIZE as usize);
    let page_at = |from: usize| link("/why/findings", &[("from", &from.to_string())]);
    let (count, acis) = (report.findings.len(), counted(report.acis_checked, "ACI", "ACIs"));
    let pager = Pager {
        summary: format!("{} in {acis}", counted(count, "finding", "findings")),
        back: (from > 0).then(|| ("Previous", page_at(from.saturating_sub(size)))),
        next: (from + size < count).then(|| page_at(from + size)),
    };
    let items = report.findings.iter().skip(from).take(size).map(Item::of).collect();
    Reply::page("Findings", &LintPage { tabs: super::tabs(visit, "Findings"), items, pager })
}

impl Item {
    fn of(finding: &Finding) -> Self {
        Self {
            kind: serde_json::json!(finding.kind).as_str().unwrap_or_default().to_owned(),
            // The kinds are ordered, and the dangerous ones come before this.
            tone: if finding.kind < Kind::Invalid { "bad" } else { "warn" },
            problem: Sentence::new(&finding.problem),
            advice: Sentence::new(&finding.advice),
            aci: NamedAci::of(&finding.aci),
            related: finding.related.as_ref().map(|dn| (dn.clone(), entry_link(dn))),
        }
    }
}
