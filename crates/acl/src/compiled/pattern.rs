//! Brings DNs with wildcards or a macro into the form of DN keys, so that matching them is comparing text.

use alder_model::Schema;

use super::{Compiled, parse_dn};
use crate::error::Expected;

// A key escapes control characters, so these can stand for nothing else.
pub const WILDCARD: char = '\0';
pub const CAPTURE: char = '\u{1}';
const MARKS: [char; 2] = [WILDCARD, CAPTURE];

/// The key of a pattern, with [`WILDCARD`] for `*` and [`CAPTURE`] for `($dn)`. `None` if it has neither.
pub fn pattern_key(text: &str, position: usize, schema: &Schema) -> Compiled<Option<String>> {
    if text.contains(MARKS) {
        return Err(Expected::at(position, "a DN without control characters"));
    }
    let marked = mark(text);
    if !marked.contains(MARKS) {
        return Ok(None);
    }
    let normalizer = Normalizer { position, schema };
    let rdns = split(&marked, &[',', ';']).map(|rdn| normalizer.rdn(rdn));
    Ok(Some(rdns.collect::<Compiled<Vec<_>>>()?.join(",")))
}

fn mark(text: &str) -> String {
    let (mut marked, mut characters) = (String::new(), text.chars());
    while let Some(character) = characters.next() {
        match character {
            '\\' => marked.extend([Some(character), characters.next()].into_iter().flatten()),
            '*' => marked.push(WILDCARD),
            '(' if characters.as_str().get(..4).is_some_and(|next| next.eq_ignore_ascii_case("$dn)")) => {
                characters.nth(3);
                marked.push(CAPTURE);
            }
            _ => marked.push(character),
        }
    }
    marked
}

/// Splits at the separators that are neither escaped nor quoted.
fn split<'t>(text: &'t str, separators: &'t [char]) -> impl Iterator<Item = &'t str> {
    let (mut is_escaped, mut is_quoted) = (false, false);
    text.split(move |character| {
        let was_escaped = is_escaped;
        is_escaped = !was_escaped && character == '\\';
        is_quoted ^= !was_escaped && character == '"';
        !was_escaped && !is_quoted && separators.contains(&character)
    })
}

struct Normalizer<'a> {
    position: usize,
    schema: &'a Schema,
}

impl Normalizer<'_> {
    fn rdn(&self, rdn: &str) -> Compiled<String> {
        let mut parts = split(rdn, &['+']).map(|part| self.part(part)).collect::<Compiled<Vec<_>>>()?;
        parts.sort_unstable();
        Ok(parts.join("+"))
    }

    fn part(&self, part: &str) -> Compiled<String> {
        if part.trim().is_empty() {
            return Err(Expected::at(self.position, "a pattern without an empty RDN"));
        }
        if !part.contains(MARKS) {
            return self.key(part);
        }
        let Some((name, value)) = part.split_once('=') else { return self.value(part) };
        let name = match name.contains(MARKS) {
            true => self.value(name)? + "=",
            false => self.key(&format!("{name}="))?,
        };
        Ok(name + &self.value(value)?)
    }

    /// Normalises each stretch between marks. A digit stands in for the mark beside it, which keeps the spaces there.
    fn value(&self, value: &str) -> Compiled<String> {
        let quoted = value.trim().strip_prefix('"').and_then(|value| value.strip_suffix('"'));
        let (value, quote) = quoted.map_or((value, ""), |inside| (inside, "\""));
        let (mut marks, mut normal) = (value.matches(MARKS), String::new());
        for (number, stretch) in value.split(MARKS).enumerate() {
            let mark = marks.next();
            let [before, after] = [number > 0, mark.is_some()].map(|is_marked| if is_marked { "0" } else { "" });
            let key = self.key(&format!("cn={quote}{before}{stretch}{after}{quote}"))?;
            normal += key.get("cn=".len() + before.len()..key.len() - after.len()).unwrap_or_default();
            normal += mark.unwrap_or_default();
        }
        Ok(normal)
    }

    fn key(&self, text: &str) -> Compiled<String> {
        Ok(parse_dn(text, self.position, self.schema)?.key().to_owned())
    }
}
