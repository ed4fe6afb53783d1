//! What is valid LDIF, but more often an accident than meant. No message quotes a value.

use std::fmt;

/// Where a blank at the end of the line makes no difference.
const UNAFFECTED_BY_BLANKS: [&str; 10] =
    ["dn", "objectClass", "version", "changetype", "add", "delete", "replace", "newrdn", "deleteoldrdn", "newsuperior"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Doubt {
    pub kind: DoubtKind,
    /// The first line that has it, counted from 1.
    pub line: u64,
    pub later_lines: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DoubtKind {
    NotUtf8,
    TrailingBlank,
    NoFinalLineBreak,
}

impl DoubtKind {
    /// For a value that is not in base64. Programs put one that is meant to be so in base64.
    pub(super) fn of(name: &str, value: &[u8]) -> Option<Self> {
        if str::from_utf8(value).is_err() {
            return Some(Self::NotUtf8);
        }
        let is_affected = !UNAFFECTED_BY_BLANKS.iter().any(|known| known.eq_ignore_ascii_case(name));
        (is_affected && matches!(value, [.., b' ' | b'\t'])).then_some(Self::TrailingBlank)
    }
}

/// Without the line.
impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.kind {
            DoubtKind::NotUtf8 => "the value is not UTF-8, so the file may be in another encoding, such as Latin-1",
            DoubtKind::TrailingBlank => "the line ends in a space or tab, which is part of the value",
            DoubtKind::NoFinalLineBreak => "the last line has no line break, so the file may be cut short",
        })?;
        match self.later_lines {
            0 => Ok(()),
            1 => f.write_str(" (1 more line is like it)"),
            more => write!(f, " ({more} more lines are like it)"),
        }
    }
}
