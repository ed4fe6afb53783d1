//! Takes out of JSON what differs from run to run, and leaves its type.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

const VOLATILE_FIELDS: [&str; 13] = [
    "applied",
    "cluster",
    "commit",
    "digest",
    "duration_us",
    "lag",
    "not_after",
    "not_before",
    "oldest_commit",
    "password",
    "pid",
    "term",
    "uptime_seconds",
];

static VOLATILE_TEXTS: LazyLock<[(Regex, &str); 8]> = LazyLock::new(|| {
    [
        (r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]+Z?|[0-9]{14}Z", "<time>"),
        (r"[0-9a-f]{8}-[0-9a-f-]{26,27}", "<uuid>"),
        (r"^[0-9a-f]{8}$", "<node>"),
        (r"127\.0\.0\.1:[0-9]+", "<address>"),
        (r"commit [0-9]+", "commit <number>"),
        (r"ldapi://\S+", "ldapi://<path>"),
        (r"/\S*/alder-[A-Za-z0-9]{6}", "<folder>"),
        (&format!("^{}$", regex::escape(env!("CARGO_PKG_VERSION"))), "<version>"),
    ]
    .map(|(pattern, mask)| (Regex::new(pattern).unwrap(), mask))
});

/// With its fields in the order of their names.
#[track_caller]
pub fn masked_json(text: &str) -> Value {
    let mut value = serde_json::from_str(text).unwrap_or_else(|cause| panic!("{cause}: {text}"));
    mask(&mut value, false);
    value
}

pub fn masked_text(text: &str) -> String {
    VOLATILE_TEXTS.iter().fold(text.to_owned(), |text, (pattern, mask)| pattern.replace_all(&text, *mask).into())
}

fn mask(value: &mut Value, is_volatile: bool) {
    match value {
        Value::Object(fields) => {
            fields.sort_keys();
            fields.iter_mut().for_each(|(name, field)| mask(field, VOLATILE_FIELDS.contains(&name.as_str())));
        }
        Value::Array(items) => items.iter_mut().for_each(|item| mask(item, false)),
        Value::Number(_) if is_volatile => *value = "<number>".into(),
        Value::String(text) => *text = if is_volatile { "<string>".to_owned() } else { masked_text(text) },
        _ => {}
    }
}
