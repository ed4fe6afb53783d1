//! The ACI that a permission would get. The whole write is rehearsed, so it is exactly what saving would store.

use askama::Template;
use askama::filters::HtmlSafe;

use super::Class;
use super::calls::{Record, Request};
use super::draft::Draft;
use crate::pages::aci_text::AciText;
use crate::visit::Visit;
use crate::words::Sentence;

/// Stands in until a name is typed.
const NO_NAME: &str = "NAME";

#[derive(Template)]
#[template(path = "permissions/preview.html")]
pub struct Preview {
    acis: Vec<AciText>,
    remarks: Vec<Sentence>,
}

impl HtmlSafe for Preview {}

impl Preview {
    pub fn of(draft: &Draft, old: &Draft, record: &Record, visit: &Visit) -> Self {
        let name = if draft.name.is_empty() { NO_NAME } else { &draft.name };
        let draft = Draft { name: name.to_owned(), ..draft.clone() };
        let outcome = match draft.request(old, record, visit).with("raw", true).ask(visit) {
            Err(refusal) if refusal.changes_nothing() => {
                Request::new(Class::Permission, "show", &old.name).with("raw", true).ask(visit)
            }
            outcome => outcome,
        };
        match outcome {
            Ok(answer) => {
                let (acis, mut remarks) = (answer.record().list("aci"), answer.warnings());
                remarks.extend(acis.is_empty().then(|| "there is no ACI that you may read".to_owned()));
                Self {
                    acis: acis.into_iter().map(AciText).collect(),
                    remarks: remarks.iter().map(Sentence::new).collect(),
                }
            }
            Err(refusal) => Self { acis: Vec::new(), remarks: vec![refusal.fault_in(&draft).message] },
        }
    }
}
