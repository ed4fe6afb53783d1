//! A form for the attributes of an entry.
//!
//! Each row carries a digest of the values that it was made from. That tells what the user has changed from what
//! somebody else has changed since, so that neither is lost.

mod labels;
mod row;
mod wanted;

use alder_model::request::Modification;
use alder_model::{AttrId, Dn, LdapError, RawAttribute, Scope};
use askama::Template;
use askama::filters::HtmlSafe;
pub use row::Row;

use crate::cell::kind_of;
use crate::field::{Fault, Field};
use crate::reading::Query;
use crate::reply::{Notice, Problem};
use crate::rights::Opened;
use crate::visit::Visit;
use crate::words::Sentence;

const MAX_ROWS: usize = 500;
/// They take clear passwords, which must not travel back to the browser with the rest of the form.
const PASSWORDS: [&str; 2] = ["userPassword", "nsslapd-rootpw"];
/// Any entry may have them, whatever its classes.
pub const COMMON_OPERATIONAL: [&str; 3] = ["aci", "nsAccountLock", "nsRoleDN"];

#[derive(Template)]
#[template(path = "parts/editor.html")]
pub struct Editor<'a> {
    visit: &'a Visit<'a>,
    /// `None` for an entry that is to be added.
    entry: Option<&'a Opened<'a>>,
    pub rows: Vec<Row<'a>>,
    fault: Option<Fault>,
    is_extensible: bool,
}

impl HtmlSafe for Editor<'_> {}

/// The entry with the values that are stored, since only those can be changed.
pub fn open<'a>(visit: &'a Visit, dn: &Dn) -> Result<Opened<'a>, Problem> {
    visit.open_with(Query { omits_virtual: true, ..Query::new(dn, Scope::Base, &["*", "+"]) })
}

impl<'a> Editor<'a> {
    /// With these rows and no others, holding what was typed.
    pub fn new(visit: &'a Visit, entry: Option<&'a Opened<'a>>, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let mut editor = Self { visit, entry, rows: Vec::new(), fault: None, is_extensible: false };
        names.into_iter().for_each(|name| _ = editor.row(name.as_ref()));
        editor.answer_request_for_a_value();
        editor
    }

    /// Adds the rows that the classes require, and those that the user has asked for.
    pub fn extensible(mut self) -> Self {
        let (form, schema) = (&self.visit.form, self.visit.schema());
        Row::names_in(form).for_each(|name| _ = self.row(name));
        for id in self.classes().iter().filter_map(|name| schema.find_class(name)).flat_map(|class| &class.required) {
            if let Some(row) = self.row(schema.attribute(*id).name()) {
                row.is_required = true;
            }
        }
        let asked = form.trimmed("attribute");
        if !asked.is_empty() {
            let kind = kind_of(asked, schema);
            let cause = match self.row(asked) {
                _ if kind.id == AttrId::UNDEFINED => "is not in the schema",
                None if PASSWORDS.contains(&kind.name()) => "is set on a page of its own",
                None => "cannot be added",
                Some(row) if row.is_locked() => "is not yours to change",
                Some(row) => {
                    row.has_focus = true;
                    ""
                }
            };
            self.fault = (!cause.is_empty()).then(|| Fault::new("attribute", format_args!("`{asked}` {cause}")));
        }
        self.answer_request_for_a_value();
        Self { is_extensible: true, ..self }
    }

    /// Whether the user is done, and nothing is known to be wrong.
    pub fn is_complete(&self) -> bool {
        let form = &self.visit.form;
        !self.is_refused() && !form.has("more") && form.trimmed("attribute").is_empty() && form.get("step") != "edit"
    }

    pub fn is_refused(&self) -> bool {
        self.fault.is_some() || self.rows.iter().any(|row| row.error.is_some())
    }

    pub fn is_open(&self) -> bool {
        self.rows.iter().any(|row| !row.is_locked())
    }

    pub fn changes(&self) -> Vec<Modification> {
        self.rows.iter().flat_map(Row::changes).collect()
    }

    pub fn attributes(&self) -> Vec<RawAttribute> {
        self.changes().into_iter().map(|change| change.attribute).collect()
    }

    /// Shows the refusal beside the attribute that it quotes, or else above the form.
    pub fn refuse(&mut self, refusal: &LdapError) {
        let quoted: Vec<_> = refusal.message.split('`').skip(1).step_by(2).collect();
        let name = quoted.into_iter().rev().find(|name| self.find(name).is_some()).unwrap_or_default();
        self.refuse_attribute(name, refusal);
    }

    pub fn refuse_attribute(&mut self, name: &str, message: impl std::fmt::Display) {
        match self.find(name).and_then(|at| self.rows.get_mut(at)) {
            Some(row) => row.error = Some(Sentence::new(message)),
            None => self.fault = Some(Fault::new("", message)),
        }
    }

    /// As typed.
    pub fn classes(&self) -> Vec<String> {
        let row = self.rows.iter().find(|row| row.kind.id == AttrId::OBJECT_CLASS);
        row.into_iter().flat_map(Row::texts).map(|class| class.trim().to_owned()).collect()
    }

    /// The row of this attribute, which is added if need be.
    pub fn row(&mut self, name: &str) -> Option<&mut Row<'a>> {
        let schema = self.visit.schema();
        if self.find(name).is_none() && self.rows.len() < MAX_ROWS {
            let named = schema.describe(name).ok()?;
            let (name, kind) = (named.name(schema), schema.attribute(named.id));
            let exists = named.is_defined() || self.entry.is_some_and(|entry| entry.seen.attribute(name).is_some());
            if exists && !PASSWORDS.contains(&kind.name()) {
                self.rows.push(Row::new(name, kind, self.entry, &self.visit.form));
            }
        }
        self.find(name).and_then(|at| self.rows.get_mut(at))
    }

    fn find(&self, name: &str) -> Option<usize> {
        let named = self.visit.schema().describe(name).ok()?;
        self.rows.iter().position(|row| row.name.eq_ignore_ascii_case(named.name(self.visit.schema())))
    }

    fn answer_request_for_a_value(&mut self) {
        if let Some(row) = self.find(self.visit.form.get("more")).and_then(|at| self.rows.get_mut(at)) {
            (row.wants_another, row.has_focus) = (true, true);
        }
    }

    fn notice(&self) -> Option<Notice> {
        Notice::of(self.fault.as_ref())
    }

    /// Empty once the attribute has its row.
    fn attribute_field(&self) -> Field {
        let is_kept = self.fault.as_ref().is_some_and(|fault| fault.field == "attribute");
        let empty = crate::form::Form::default();
        let field = Field::text(if is_kept { &self.visit.form } else { &empty }, "attribute", "Another attribute");
        field.suggesting(self.addable()).checked(self.fault.as_ref())
    }

    /// What the classes allow, and the user may write.
    fn addable(&self) -> Vec<String> {
        let schema = self.visit.schema();
        let classes = self.classes().into_iter().filter_map(|name| schema.find_class(name));
        let allowed = classes.flat_map(|class| class.allowed.iter()).map(|id| schema.attribute(id).name());
        let is_addable = |name: &&str| {
            self.find(name).is_none()
                && !PASSWORDS.contains(name)
                && self.entry.is_none_or(|entry| entry.may_write(name) && entry.keeper_of(name).is_none())
        };
        let mut names: Vec<_> = allowed.chain(COMMON_OPERATIONAL).filter(is_addable).map(String::from).collect();
        names.sort_by_key(|name| name.to_lowercase());
        names.dedup();
        names
    }
}
