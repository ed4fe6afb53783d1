//! Changes to entries, as a preview and a history show them.

use alder_directory::effect::{Effect, Operation, Value, Values};
use askama::Template;
use askama::filters::HtmlSafe;

use crate::words::counted;

const MAX_EFFECTS: usize = 50;
const MAX_VALUES: usize = 20;
const MAX_LETTERS: usize = 1000;

#[derive(Template)]
#[template(path = "directory/effects.html")]
pub struct Effects<'a>(pub Vec<&'a Effect>);

impl HtmlSafe for Effects<'_> {}

impl Effects<'_> {
    fn shown(&self) -> impl Iterator<Item = &Effect> {
        self.0.iter().copied().take(MAX_EFFECTS)
    }

    fn rest(&self) -> Option<String> {
        let count = self.0.len().checked_sub(MAX_EFFECTS).filter(|count| *count > 0)?;
        Some(counted(count, "more change", "more changes"))
    }
}

/// The word, and the tone of its badge.
fn verb(effect: &Effect) -> (&'static str, &'static str) {
    match effect.operation {
        Operation::Add => ("Add", "good"),
        Operation::Modify => ("Change", "info"),
        Operation::Rename => ("Move", "warn"),
        Operation::Delete => ("Delete", "bad"),
    }
}

/// Each with its class.
fn lines(effect: &Effect) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    for Values { name, secret, removed, added } in &effect.attributes {
        lines.extend(secret.then(|| ("muted", format!("{name}: changed, and not shown"))));
        for (class, values) in [("removed", removed), ("added", added)] {
            lines.extend(values.iter().take(MAX_VALUES).map(|value| (class, format!("{name}: {}", text_of(value)))));
            let rest = values.len().saturating_sub(MAX_VALUES);
            lines
                .extend((rest > 0).then(|| (class, format!("{name}: {}", counted(rest, "more value", "more values")))));
        }
    }
    lines
}

fn text_of(value: &Value) -> String {
    match value {
        Value::Text(text) => crate::words::shortened(text, MAX_LETTERS),
        Value::Binary { base64 } => {
            format!("({})", counted(base64.trim_end_matches('=').len() * 3 / 4, "byte", "bytes"))
        }
    }
}
