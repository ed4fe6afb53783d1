//! Why somebody has a right, who has it, and what is amiss with the ACIs. The inquiries decide who may ask.

mod chain;
pub mod explain;
pub mod lint;
mod question;
pub mod who_can;

use alder_directory::audit::AciRef;
use askama::Template;
use askama::filters::HtmlSafe;

use super::aci_text::AciText;
use super::tabs::Tabs;
use crate::link::{entry_link, link};
use crate::visit::Visit;

/// The question stays when the tab changes.
fn tabs(visit: &Visit, current: &'static str) -> Tabs {
    let question = ["entry", "right", "attribute"].map(|name| (name, visit.form.get(name)));
    let tabs = vec![
        ("One person", link("/why", &question)),
        ("Who can", link("/why/who-can", &question)),
        ("Findings", "/why/findings".to_owned()),
    ];
    Tabs { label: "Questions", tabs, current }
}

/// An ACI by its name and its place, with its text folded away.
#[derive(Template)]
#[template(path = "why/aci.html")]
struct NamedAci {
    name: String,
    holder: String,
    address: String,
    text: AciText,
}

impl HtmlSafe for NamedAci {}

impl NamedAci {
    fn of(aci: &AciRef) -> Self {
        let holder = if aci.holder.is_empty() { "the root DSE" } else { &aci.holder }.to_owned();
        Self { name: aci.name.clone(), holder, address: entry_link(&aci.holder), text: AciText(aci.text.clone()) }
    }
}
