use std::collections::HashMap;
use std::fmt::{self, Display};

use alder_model::Dn;
use alder_model::ldif::export_cleanup::SkipReason;
use alder_model::ldif::{Doubt, LdifError};

use super::MemberOfReport;

/// What an import found.
#[derive(Debug, Default)]
pub struct Report {
    /// One for each record that cannot be imported, by line.
    pub faults: Vec<Note>,
    pub warnings: Vec<Note>,
    /// Records of another server's that its users never saw.
    pub passed_over: HashMap<SkipReason, usize>,
    /// How many attribute types and object classes were added or changed.
    pub definitions: usize,
    pub suffixes: Vec<SuffixReport>,
    pub member_of: MemberOfReport,
}

#[derive(Debug)]
pub struct SuffixReport {
    pub suffix: Dn,
    pub added: usize,
    pub removed: usize,
}

/// A remark on one record. It quotes no value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    pub line: u64,
    pub dn: Option<String>,
    pub message: String,
}

impl Report {
    pub(crate) fn sort(&mut self) {
        self.faults.sort_by_key(|note| note.line);
        self.warnings.sort_by_key(|note| note.line);
    }
}

impl Note {
    pub fn new(line: u64, dn: impl Display, message: impl Display) -> Self {
        Self { line, dn: Some(dn.to_string()), message: message.to_string() }
    }
}

impl From<LdifError> for Note {
    fn from(LdifError { line, dn, cause }: LdifError) -> Self {
        Self { line, dn, message: cause.to_string() }
    }
}

impl From<Doubt> for Note {
    fn from(doubt: Doubt) -> Self {
        Self { line: doubt.line, dn: None, message: doubt.to_string() }
    }
}

impl Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dn = self.dn.as_ref().map(|dn| format!(" ({dn})")).unwrap_or_default();
        // Names in base64 can hold line breaks and a terminal's escape sequences.
        f.write_str(&format!("line {}{dn}: {}", self.line, self.message).replace(char::is_control, "\u{fffd}"))
    }
}
