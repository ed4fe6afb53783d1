//! How `alder preview`, `doctor` and `history` lay out what a write does.

use alder_directory::effect::{Effect, Value};
use alder_directory::preview::Refusal;

use super::report::Page;

pub fn show(changes: &[Effect], warnings: &[String], refusal: Option<&Refusal>, page: &mut Page) {
    changes.iter().for_each(|change| show_change(change, None, page));
    warnings.iter().for_each(|warning| page.line(1, format!("warning: {warning}")));
    if let Some(Refusal { code, message }) = refusal {
        page.line(1, format!("refused ({code}): {message}"));
    }
}

pub fn show_change(change: &Effect, reason: Option<String>, page: &mut Page) {
    let destination = change.new_dn.as_ref().map(|dn| format!(" to {dn}")).unwrap_or_default();
    page.line(1, format!("{} {}{destination}", change.operation.name(), change.dn));
    match (&change.plugin, &change.rule) {
        (Some(plugin), Some(rule)) => page.line(2, format!("by {plugin}, following {rule}")),
        (Some(plugin), None) => page.line(2, format!("by {plugin}")),
        (None, _) => {}
    }
    reason.iter().for_each(|reason| page.line(2, reason));
    for attribute in &change.attributes {
        let name = &attribute.name;
        if attribute.secret {
            page.line(2, format!("~ {name} (not shown)"));
        }
        let removed = attribute.removed.iter().map(|value| ('-', value));
        for (sign, value) in removed.chain(attribute.added.iter().map(|value| ('+', value))) {
            match value {
                Value::Text(text) => page.line(2, format!("{sign} {name}: {text}")),
                Value::Binary { base64 } => page.line(2, format!("{sign} {name}:: {base64}")),
            }
        }
    }
}
