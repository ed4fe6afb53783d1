//! One attribute in the editor: what it holds now, and what the user wants it to hold.

use std::collections::HashSet;

use alder_model::request::{Modification, ModifyKind};
use alder_model::{AttributeType, RawAttribute};
use askama::Template;
use askama::filters::HtmlSafe;

use super::labels::label_of;
use super::wanted::{Wanted, fingerprint};
use crate::cell::{as_text, is_binary, summary};
use crate::digest::digest;
use crate::form::Form;
use crate::link::link;
use crate::rights::Opened;
use crate::words::{Sentence, counted};

/// In base64 and URL encoding, it still fits a form.
const MAX_FILE_BYTES: usize = 2 << 20;
/// A longer value gets a control of several lines.
const MAX_LINE_BYTES: usize = 70;

#[derive(Template)]
#[template(path = "parts/editor_row.html")]
pub struct Row<'a> {
    pub name: String,
    pub kind: &'a AttributeType,
    pub hint: Option<Sentence>,
    pub error: Option<Sentence>,
    pub is_required: bool,
    pub has_focus: bool,
    pub(super) wants_another: bool,
    lock: Option<Lock>,
    is_virtual: bool,
    /// If so, what is typed replaces values that the user is not shown.
    is_blind: bool,
    stored: Vec<Vec<u8>>,
    wanted: Wanted,
}

/// Why a row has no controls.
enum Lock {
    ReadOnly,
    Managed(String),
    /// It has too many values for a form.
    Elsewhere {
        label: String,
        address: String,
    },
}

impl HtmlSafe for Row<'_> {}

impl<'a> Row<'a> {
    pub(super) fn new(name: &str, kind: &'a AttributeType, entry: Option<&Opened>, form: &Form) -> Self {
        let is_blind = entry.is_some_and(|entry| entry.is_secret(name) || !entry.may_read(name));
        let held = entry.filter(|_| !is_blind).and_then(|entry| entry.seen.attribute(name));
        let mut row = Self::holding(name, kind, held.map(|held| held.values.clone()).unwrap_or_default());
        if let Some(entry) = entry {
            (row.is_blind, row.is_virtual) = (is_blind, entry.is_virtual(name));
            row.lock = match (held.filter(|held| held.count > held.values.len()), entry.keeper_of(name)) {
                (Some(held), _) => Some(Lock::Elsewhere {
                    label: counted(held.count, "value", "values"),
                    address: link("/directory/values", &[("dn", entry.dn().as_str()), ("attribute", name)]),
                }),
                (None, Some(plugin)) => Some(Lock::Managed(plugin.to_owned())),
                (None, None) => (!entry.may_write(name)).then_some(Lock::ReadOnly),
            };
            row.hint = row.caveat(entry).filter(|_| row.lock.is_none()).map(Sentence::new);
        }
        row.take_typed(form);
        row
    }

    fn holding(name: &str, kind: &'a AttributeType, stored: Vec<Vec<u8>>) -> Self {
        let mut wanted = Wanted::default();
        for value in &stored {
            match as_text(kind, value) {
                Some(text) => wanted.texts.push(text.replace("\r\n", "\n")),
                None => wanted.kept.push(digest([value])),
            }
        }
        Self {
            name: name.to_owned(),
            kind,
            hint: None,
            error: None,
            is_required: false,
            has_focus: false,
            wants_another: false,
            lock: None,
            is_virtual: false,
            is_blind: false,
            stored,
            wanted,
        }
    }

    fn caveat(&self, entry: &Opened) -> Option<&'static str> {
        let is_naming = entry.dn().rdn_values().iter().any(|part| part.name.eq_ignore_ascii_case(&self.name));
        let caveats = [
            (self.is_blind, "its values are not shown; what you type replaces them"),
            (self.is_virtual, "a rule gives it a value now, and decides whether one typed here counts"),
            (is_naming, "to change the value that names the entry, rename the entry"),
        ];
        caveats.into_iter().find(|(holds, _)| *holds).map(|(_, caveat)| caveat)
    }

    pub(super) fn names_in(form: &Form) -> impl Iterator<Item = &str> {
        form.pairs().filter_map(|(field, _)| field.strip_prefix("seen."))
    }

    /// A row that the user has left alone shows what is stored now, and changes nothing.
    fn take_typed(&mut self, form: &Form) {
        let all = |prefix: &str| form.all(&format!("{prefix}.{}", self.name)).map(String::from).collect::<Vec<_>>();
        let Some(seen) = all("seen").pop() else { return };
        let texts = all("value").into_iter().filter(|text| !text.trim().is_empty()).collect();
        let typed = Wanted { texts, kept: all("keep"), file: all("file").concat().trim().to_owned() };
        if typed.file.is_empty() && [seen.clone(), self.fingerprint()].contains(&fingerprint(typed.digests())) {
            return;
        }
        let error = if self.is_locked() {
            Some(format!("this can no longer be changed here; you typed {}", quoted(typed.texts.clone())))
        } else if seen != self.fingerprint() {
            let now = quoted(self.shown());
            Some(format!("somebody changed this to {now} while you were editing; go on to put yours in its place"))
        } else {
            typed.file().is_err().then(|| "this is not base64".to_owned())
        };
        self.error = error.map(Sentence::new);
        if !self.is_locked() {
            self.wanted = typed;
        }
    }

    /// What a row holds until its form has been sent.
    pub fn suggest(&mut self, form: &Form, texts: impl IntoIterator<Item: Into<String>>) {
        if !Self::names_in(form).any(|name| name == self.name) {
            self.wanted.texts = texts.into_iter().map(Into::into).collect();
        }
    }

    /// Values are deleted by name, never replaced, so the write fails if one of them has gone in the meantime.
    pub(super) fn changes(&self) -> Vec<Modification> {
        let wanted: HashSet<_> = self.wanted.digests().collect();
        let mut known: HashSet<_> = self.stored.iter().map(|value| self.digest_of(value)).collect();
        let removed = self.stored.iter().filter(|value| !wanted.contains(&self.digest_of(value))).cloned().collect();
        let typed = self.wanted.texts.iter().map(|text| text.clone().into_bytes());
        let added = typed.chain(self.wanted.file().ok().flatten()).filter(|value| known.insert(self.digest_of(value)));
        let adding = if self.is_blind { ModifyKind::Replace } else { ModifyKind::Add };
        let changes: [(_, Vec<_>); 2] = [(ModifyKind::Delete, removed), (adding, added.collect())];
        let changes = changes.into_iter().filter(|(_, values)| !values.is_empty());
        changes.map(|(kind, values)| Modification { kind, attribute: RawAttribute::new(&self.name, values) }).collect()
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.wanted.texts.iter().map(String::as_str)
    }

    pub fn is_locked(&self) -> bool {
        self.lock.is_some()
    }

    pub fn label(&self) -> Option<&'static str> {
        label_of(&self.name)
    }

    fn fingerprint(&self) -> String {
        fingerprint(self.stored.iter().map(|value| self.digest_of(value)))
    }

    fn digest_of(&self, value: &[u8]) -> String {
        as_text(self.kind, value).map_or_else(|| digest([value]), |text| digest([text.replace("\r\n", "\n")]))
    }

    fn shown(&self) -> Vec<String> {
        let show = |value: &Vec<u8>| as_text(self.kind, value).map_or_else(|| summary(value), String::from);
        self.stored.iter().map(show).collect()
    }

    /// What each text control holds, and whether it has several lines.
    fn controls(&self) -> Vec<(&str, bool)> {
        let is_first = self.wanted.texts.is_empty() && !self.takes_files();
        let is_long = |text: &str| text.contains('\n') || text.len() > MAX_LINE_BYTES || self.name == "aci";
        self.texts().chain((is_first || self.wants_another).then_some("")).map(|text| (text, is_long(text))).collect()
    }

    /// For each stored value that is no text: its digest, its summary, and whether it stays.
    fn files(&self) -> Vec<(String, String, bool)> {
        let files = self.stored.iter().filter(|value| as_text(self.kind, value).is_none());
        files.map(|value| (digest([value]), summary(value), self.wanted.kept.contains(&digest([value])))).collect()
    }

    fn takes_files(&self) -> bool {
        let holds_bytes = || self.stored.iter().any(|value| str::from_utf8(value).is_err());
        is_binary(self.kind) || self.name.contains(";binary") || holds_bytes() || !self.wanted.file.is_empty()
    }
}

fn quoted(values: Vec<String>) -> String {
    if values.is_empty() { "nothing".to_owned() } else { format!("`{}`", values.join("`, `")) }
}

#[cfg(test)]
mod tests {
    use alder_model::Schema;
    use alder_model::schema::Definitions;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// As a browser sends it.
    fn form_of(row: &Row, more: &str) -> Form {
        let mut body = form_urlencoded::Serializer::new(String::new());
        body.append_pair("seen.description", &row.fingerprint());
        body.extend_pairs(row.texts().chain([more]).map(|text| ("value.description", text.replace('\n', "\r\n"))));
        body.extend_pairs(row.files().into_iter().map(|(digest, ..)| ("keep.description", digest)));
        Form::parse("", body.finish().as_bytes()).unwrap()
    }

    #[test]
    fn adding_a_value_touches_no_other_whatever_its_bytes() {
        let schema = Schema::new(Definitions::default()).unwrap();
        let kind = schema.find_attribute("description").unwrap();
        let value = prop::collection::vec(prop::sample::select(&b"a \t\r\n\0\xff<&+%"[..]), 0..6);
        let config = ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() };
        proptest!(config, |(stored in prop::collection::vec(value, 0..4))| {
            let mut row = Row::holding("description", kind, stored);
            row.take_typed(&form_of(&row, ""));
            prop_assert_eq!(row.changes(), []);
            row.take_typed(&form_of(&row, "new"));
            let added = Modification { kind: ModifyKind::Add, attribute: RawAttribute::new("description", ["new"]) };
            prop_assert_eq!(row.changes(), [added]);
            prop_assert!(row.error.is_none());
        });
    }
}
