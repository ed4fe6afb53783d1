//! Adding an entry: its kind, then its attributes, then the review, where an account gets its password.

use alder_model::request::WriteRequest;
use alder_model::{AttrId, Dn, LdapError, RawAttribute, RawEntry, ResultCode, dn};
use askama::Template;

use super::kinds::{KINDS, Kind};
use super::place::Place;
use super::review::{Review, is_confirmed};
use crate::field::{Fault, Field};
use crate::link::{entry_link, link};
use crate::pages::editor::Editor;
use crate::pages::new_password::NewPassword;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;
use crate::words::Sentence;

#[derive(Template)]
#[template(path = "directory/choose_kind.html")]
struct ChooseKind<'a> {
    place: &'a Place,
    class: Field,
}

#[derive(Template)]
#[template(path = "directory/add.html")]
struct Draft<'a> {
    visit: &'a Visit<'a>,
    place: &'a Place,
    editor: Editor<'a>,
    /// The attribute whose first value is the RDN.
    naming: String,
}

pub fn show(visit: &Visit) -> Outcome {
    let (form, schema, place) = (&visit.form, visit.schema(), &Place::of(visit, &visit.dn("dn")?)?);
    if form.has("naming") {
        return Draft::typed(visit, place).reply();
    }
    let (classes, attributes) = match KINDS.iter().find(|kind| kind.key == form.get("kind")) {
        Some(kind) => (kind.classes.to_vec(), kind.attributes.to_vec()),
        None => match schema.find_class(form.trimmed("class")) {
            Some(class) => {
                let required = class.required.iter().filter(|id| **id != AttrId::OBJECT_CLASS);
                let required: Vec<_> = required.map(|id| schema.attribute(*id).name()).collect();
                (vec![class.name()], if required.is_empty() { vec!["cn"] } else { required })
            }
            None => return choose_kind(visit, place),
        },
    };
    let mut editor = Editor::new(visit, None, attributes.iter().chain(&["objectClass"]));
    editor.row("objectClass").into_iter().for_each(|row| row.suggest(form, classes.iter().copied()));
    let naming = attributes.first().copied().unwrap_or_default().to_owned();
    Draft { visit, place, editor: editor.extensible(), naming }.reply()
}

pub fn submit(visit: &Visit) -> Outcome {
    let place = &Place::of(visit, &visit.dn("dn")?)?;
    let mut draft = Draft::typed(visit, place);
    if draft.editor.is_complete() {
        match draft.entry().and_then(|entry| draft.carry_out(entry)) {
            Ok(outcome) => return outcome,
            Err(refusal) if [ResultCode::EntryAlreadyExists, ResultCode::InvalidDnSyntax].contains(&refusal.code) => {
                draft.editor.refuse_attribute(&draft.naming, refusal);
            }
            Err(refusal) => draft.editor.refuse(&refusal),
        }
    }
    draft.reply()
}

fn choose_kind(visit: &Visit, place: &Place) -> Outcome {
    let mut classes: Vec<_> = visit.schema().classes().map(|class| class.name().to_owned()).collect();
    classes.sort_by_key(|name| name.to_lowercase());
    let fault = visit.form.has("class").then(|| Fault::new("class", "the schema has no such class"));
    let class = Field::text(&visit.form, "class", "Or any object class").suggesting(classes).required();
    Reply::form("Add an entry", &ChooseKind { place, class: class.checked(fault.as_ref()) }, fault.is_some())
}

impl ChooseKind<'_> {
    fn address(&self, kind: &Kind) -> String {
        link("/directory/add", &[("dn", self.place.dn.as_str()), ("kind", kind.key)])
    }
}

impl<'a> Draft<'a> {
    fn typed(visit: &'a Visit<'a>, place: &'a Place) -> Self {
        let editor = Editor::new(visit, None, [""; 0]).extensible();
        Self { visit, place, editor, naming: visit.form.get("naming").to_owned() }
    }

    fn entry(&self) -> Result<RawEntry, LdapError> {
        let mut entry = RawEntry { dn: String::new(), attributes: self.editor.attributes() };
        let missing = || LdapError::new(ResultCode::InvalidDnSyntax, "this names the entry, so it needs a value");
        let value = dn::escape_value(entry.values(&self.naming).next().ok_or_else(missing)?.trim_ascii());
        let rdn = Dn::parse_rdn(&format!("{}={value}", self.naming), self.visit.schema())?;
        entry.dn = rdn.under(&self.place.dn).to_string();
        Ok(entry)
    }

    /// An error is for the form to show.
    fn carry_out(&self, entry: RawEntry) -> Result<Outcome, LdapError> {
        let mut fault = None;
        if is_confirmed(self.visit) {
            fault =
                Some(match NewPassword::read_optional(&self.visit.form).map(|new| self.write(entry.clone(), new)) {
                    Ok(Ok(warnings)) => return Ok(Reply::done(entry_link(&entry.dn), "the entry is added", warnings)),
                    Ok(Err(refusal)) if refusal.password_fault.is_none() => return Err(refusal),
                    Ok(Err(refusal)) => NewPassword::fault(refusal),
                    Err(fault) => fault,
                });
        }
        let schema = self.visit.schema();
        let classes: Vec<_> = self.editor.classes().iter().filter_map(|name| schema.find_class(name)).collect();
        let needs_password = classes.iter().any(|class| class.required.contains(&AttrId::USER_PASSWORD));
        let is_account = |name: &str| ["person", "posixAccount", "nsAccount"].contains(&name);
        let takes_password =
            classes.iter().any(|class| is_account(class.name()) || class.superclasses.iter().any(|it| is_account(it)));

        let title = format!("Add {}?", crate::words::name_of(&self.visit.state().parse_dn(&entry.dn)?));
        let review = || Review::new(self.visit, self.place, "add", title.clone());
        let mut review = match review().of(WriteRequest::Add(entry)) {
            Err(refusal) if needs_password && refusal.message.contains("`userPassword`") => review(),
            outcome => outcome?,
        };
        review.notices.extend(Notice::of(fault.as_ref()));
        review.is_refused = fault.is_some();
        review.new_password = match (needs_password, takes_password) {
            (true, _) => Some(NewPassword::required(fault.as_ref())),
            (false, true) => Some(NewPassword::optional(fault.as_ref())),
            (false, false) => None,
        };
        Ok(review.reply())
    }

    fn write(&self, mut entry: RawEntry, password: Option<&str>) -> Result<Vec<String>, LdapError> {
        entry.attributes.extend(password.map(|password| RawAttribute::new("userPassword", [password])));
        self.visit.write(WriteRequest::Add(entry))
    }

    fn reply(mut self) -> Outcome {
        self.suggest_placeholders();
        Reply::form("Add an entry", &self, self.editor.is_refused())
    }

    /// Fills in the values that ask a plugin for the real ones.
    fn suggest_placeholders(&mut self) {
        let (state, schema) = (self.visit.state(), self.visit.schema());
        let name = Dn::parse_rdn("cn=new", schema).unwrap_or_default().under(&self.place.dn);
        let mut sketch = alder_model::Editor::new(name, schema);
        for class in self.editor.classes().iter().filter_map(|name| schema.find_class(name)) {
            for name in class.superclasses.iter().map(String::as_str).chain([class.name()]) {
                sketch.add(&AttrId::OBJECT_CLASS.into(), name.as_bytes());
            }
        }
        let sketch = sketch.finish();
        for row in self.editor.rows.iter_mut().filter(|_| self.visit.may_add_below(&self.place.dn)) {
            if let Some(placeholder) = state.chain().placeholder_for(&sketch, row.kind.id, schema) {
                row.hint = Some(Sentence::new(match placeholder {
                    "" => "left empty, it gets the next free number".to_owned(),
                    _ => format!("`{placeholder}` stands for the next free number"),
                }));
                row.suggest(&self.visit.form, Some(placeholder).filter(|text| !text.is_empty()));
            }
        }
    }

    fn naming_field(&self) -> Field {
        let rows = self.editor.rows.iter().filter(|row| row.kind.id != AttrId::OBJECT_CLASS);
        let choices = rows.map(|row| (row.name.clone(), row.name.clone())).collect();
        Field::choice(&self.visit.form, "naming", "Named by", choices).initially(&self.visit.form, &self.naming)
    }
}
