//! String preparation (RFC 4518).

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Fold,
    Keep,
}

/// At which ends a space counts. It does only where a substring part meets a `*`.
#[derive(Clone, Copy)]
pub struct Edges {
    pub start: bool,
    pub end: bool,
}

impl Edges {
    pub const TRIM: Self = Self { start: false, end: false };
}

/// Appends the prepared string, with each run of spaces as one. `None` if the value is not UTF-8.
pub fn prepare(value: &[u8], case: Case, edges: Edges, out: &mut Vec<u8>) -> Option<()> {
    let start = out.len();
    // Not short-circuiting lets the compiler test many bytes at once.
    if value.iter().fold(true, |plain, byte| plain & (b' '..=b'~').contains(byte)) {
        out.extend_from_slice(value);
        if case == Case::Fold {
            out[start..].make_ascii_lowercase();
        }
    } else {
        let mapped = str::from_utf8(value).ok()?.chars().filter_map(map_character).nfkc();
        let prepared: String = match case {
            Case::Fold => mapped.default_case_fold().nfkc().collect(),
            Case::Keep => mapped.collect(),
        };
        out.extend_from_slice(prepared.as_bytes());
    }
    if out[start..].contains(&b' ') {
        squeeze_spaces(out, start, edges);
    }
    Some(())
}

/// Appends the folded string without the characters that mean nothing in it.
pub fn prepare_without(value: &[u8], insignificant: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let start = out.len();
    prepare(value, Case::Fold, Edges::TRIM, out)?;
    retain_from(out, start, |byte| !insignificant.contains(&byte));
    Some(())
}

fn squeeze_spaces(out: &mut Vec<u8>, start: usize, edges: Edges) {
    let mut after_space = !edges.start;
    retain_from(out, start, |byte| !(std::mem::replace(&mut after_space, byte == b' ') && byte == b' '));
    if !edges.end && out.len() > start && out.ends_with(b" ") {
        out.pop();
    }
}

fn retain_from(out: &mut Vec<u8>, start: usize, mut keep: impl FnMut(u8) -> bool) {
    let mut end = start;
    for position in start..out.len() {
        if keep(out[position]) {
            out[end] = out[position];
            end += 1;
        }
    }
    out.truncate(end);
}

/// RFC 4518 2.2: every kind of space becomes a plain one, and what is invisible goes.
fn map_character(character: char) -> Option<char> {
    match character {
        _ if character.is_whitespace() => Some(' '),
        _ if character.is_control() => None,
        '\u{ad}' | '\u{34f}' | '\u{6dd}' | '\u{70f}' | '\u{1806}' | '\u{180b}'..='\u{180e}' => None,
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2063}' | '\u{206a}'..='\u{206f}' => None,
        '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{fff9}'..='\u{fffc}' => None,
        '\u{1d173}'..='\u{1d17a}' | '\u{e0001}' | '\u{e0020}'..='\u{e007f}' => None,
        _ => Some(character),
    }
}
