use std::fmt::Display;

use serde::Serialize;

/// What became of everything that a migration met. It quotes no secret.
#[derive(Debug, Default, Serialize)]
pub struct Report {
    pub root_dn: String,
    pub suffixes: Vec<Suffix>,
    /// How many attribute types and object classes were added to Alder's, or replace some.
    pub definitions: usize,
    pub notes: Vec<Note>,
}

#[derive(Debug, Serialize)]
pub struct Suffix {
    pub suffix: String,
    pub entries: usize,
}

#[derive(Debug, Serialize)]
pub struct Note {
    pub kind: Kind,
    /// Notes with the same cause have the same message.
    pub message: String,
    /// A DN, the name of a definition, or a file.
    pub subject: String,
    /// The part of the subject, such as an attribute or a line of an export.
    pub detail: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// It stops the migration.
    Error,
    NotCarried,
    /// It was carried over, but works otherwise or needs a look.
    Check,
    Carried,
    /// It was left out, and nothing is lost by that.
    NotNeeded,
}

impl Report {
    pub fn count(&self, kind: Kind) -> usize {
        self.notes.iter().filter(|note| note.kind == kind).count()
    }

    pub fn note(&mut self, kind: Kind, message: impl Display, subject: impl Display) {
        self.notes.push(Note { kind, message: message.to_string(), subject: subject.to_string(), detail: None });
    }

    pub fn note_part(&mut self, kind: Kind, message: impl Display, subject: impl Display, detail: impl Display) {
        let (message, subject, detail) = (message.to_string(), subject.to_string(), Some(detail.to_string()));
        self.notes.push(Note { kind, message, subject, detail });
    }
}
