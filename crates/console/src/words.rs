//! Messages and numbers, as a page words them.

use std::fmt::Display;

use alder_model::Dn;
use askama::Template;
use askama::filters::HtmlSafe;

/// A message of the server, with what it quotes in backticks set as code.
#[derive(Debug, Clone, Template)]
#[template(
    ext = "html",
    source = "{% for part in text.split('`') %}{% if loop.index % 2 == 0 %}<code>{{ part }}</code>\
        {% else %}{{ part }}{% endif %}{% endfor %}"
)]
pub struct Sentence {
    text: String,
}

impl HtmlSafe for Sentence {}

impl Sentence {
    /// It gets a capital and a full stop.
    pub fn new(message: impl Display) -> Self {
        let mut text = message.to_string();
        // A word such as `uidNumber` or `cn=config` is a name, and keeps its spelling.
        let first_word = text.split([' ', ',', ';', ':']).next().unwrap_or_default();
        if first_word.bytes().all(|byte| byte.is_ascii_lowercase())
            && let Some(initial) = text.get_mut(..1)
        {
            initial.make_ascii_uppercase();
        }
        if !text.ends_with(['.', '?']) {
            text.push('.');
        }
        Self { text }
    }
}

/// What an entry is called: the values of its RDN.
pub fn name_of(dn: &Dn) -> String {
    let values = dn.rdn_values().into_iter().flat_map(|part| part.values);
    let name = values.map(|value| String::from_utf8_lossy(&value).into_owned()).collect::<Vec<_>>().join(" + ");
    match name.trim() {
        _ if dn.is_root() => "Root DSE".to_owned(),
        "" => dn.rdn_text().to_owned(),
        _ => name,
    }
}

pub fn shortened(text: &str, letters: usize) -> String {
    text.char_indices().nth(letters).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// Such as `1 member` and `12,000 members`.
pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{} {}", grouped(count), if count == 1 { one } else { many })
}

pub fn grouped(number: usize) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sentence_marks_up_nothing_but_its_backticks() {
        let shown = Sentence::new("no `<b>` in <i>").to_string();
        assert_eq!(shown, "No <code>&#60;b&#62;</code> in &#60;i&#62;.");
        assert_eq!(Sentence::new("uidNumber is taken").to_string(), "uidNumber is taken.");
        assert_eq!(counted(1_002_003, "member", "members"), "1,002,003 members");
    }
}
