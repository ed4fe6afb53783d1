//! The form of a permission.

use std::collections::BTreeSet;

use alder_plugins::permissions::{Kind, RIGHTS};
use askama::Template;
use http::StatusCode;

use super::calls::{Record, Request};
use super::draft::Draft;
use super::kind::AUDIENCES;
use super::preview::Preview;
use super::{Class, object_types, picker, show};
use crate::field::{Fault, Field};
use crate::pages::facts::Facts;
use crate::reply::{Notice, Outcome, Problem, Reply};
use crate::visit::Visit;
use crate::words::Sentence;

const CLASS: Class = Class::Permission;

#[derive(Template)]
#[template(path = "permissions/editor.html")]
struct EditorPage<'a> {
    visit: &'a Visit<'a>,
    title: String,
    back: String,
    version: String,
    notice: Option<Notice>,
    remark: Option<&'static str>,
    /// What a managed permission has in place of its name, rights and targets.
    fixed: Option<Facts>,
    name: Field,
    audience: Field,
    /// Each with whether it is chosen, as are the attributes.
    rights: Vec<(&'static str, bool)>,
    rights_error: Option<Sentence>,
    targets: [Field; 4],
    rare_targets: [Field; 4],
    uses_rare_targets: bool,
    attributes: Vec<(String, bool)>,
    other_attributes: Field,
    preview: Preview,
}

/// The permission as it is stored, or a blank for a new one.
struct Editor<'a> {
    visit: &'a Visit<'a>,
    record: Record,
    old: Draft,
}

pub fn show(visit: &Visit) -> Outcome {
    let editor = Editor::open(visit)?;
    match visit.form.has("version") {
        true => editor.page(&editor.typed(), visit.form.get("version").to_owned(), None),
        false => editor.page(&editor.old, editor.old.version(), None),
    }
}

pub fn submit(visit: &Visit) -> Outcome {
    let editor = Editor::open(visit)?;
    let (draft, version) = (editor.typed(), editor.old.version());
    if visit.form.has("preview") {
        return editor.page(&draft, visit.form.get("version").to_owned(), None);
    }
    let fault = if draft.name.is_empty() {
        Fault::new("name", "give it a name")
    } else if !editor.old.name.is_empty() && visit.form.get("version") != version {
        Fault::new("", "somebody has changed this permission since you opened it; save again to replace their version")
    } else {
        let to = CLASS.link("show", &draft.name);
        match draft.request(&editor.old, &editor.record, visit).perform(visit) {
            Ok(answer) => return Reply::done(to, "the permission is saved", answer.warnings()),
            Err(refusal) if refusal.changes_nothing() => return Reply::done(to, "nothing was changed", Vec::new()),
            Err(refusal) => refusal.fault_in(&draft),
        }
    };
    editor.page(&draft, version, Some(&fault))
}

impl<'a> Editor<'a> {
    fn open(visit: &'a Visit<'a>) -> Result<Self, Problem> {
        let record = match visit.form.get("of") {
            "" => return Ok(Self { visit, record: Record::default(), old: Draft::default() }),
            name => Request::new(CLASS, "show", name).ask(visit)?.record(),
        };
        if !record.fits_form() {
            let message = "this permission is locked by its flags, or has an ACI that the form cannot express";
            return Err(Problem::new(StatusCode::FORBIDDEN, message));
        }
        Ok(Self { visit, old: Draft::stored(&record, visit), record })
    }

    fn is_managed(&self) -> bool {
        self.record.kind() == Kind::Managed
    }

    fn typed(&self) -> Draft {
        let typed = Draft::typed(&self.visit.form);
        match self.is_managed() {
            true => Draft { audience: typed.audience, attributes: typed.attributes, ..self.old.clone() },
            false => typed,
        }
    }

    fn page(&self, draft: &Draft, version: String, fault: Option<&Fault>) -> Outcome {
        let Self { visit, record, old } = self;
        let (form, place) = (&visit.form, &draft.place);
        let filled = |field: Field, value: &str| field.initially(form, value).checked(fault);
        let text =
            |name, label: &str, value: &str, hint: &str| filled(Field::text(form, name, label), value).hint(hint);
        let lines =
            |name, label: &str, value: &str, hint: &str| filled(Field::lines(form, name, label), value).hint(hint);
        let types = object_types(visit).into_iter().map(|known| (known.name.clone(), known.name));
        let types = [(String::new(), "Any".to_owned())].into_iter().chain(types).collect();
        let audiences = AUDIENCES.map(|(value, label)| (value.to_owned(), label.to_owned())).into();
        // What was typed beside the picker stays there.
        let ticked: BTreeSet<_> = match form.has("version") {
            true => form.all("attribute").map(str::to_owned).collect(),
            false => draft.attributes.clone(),
        };
        let rights = Facts::default().texts("Rights", [record.list("ipapermright").join(", ")]);
        let rare_values = [&draft.member_of, &place.target, &draft.moved_from, &draft.moved_to];
        let (title, back) = CLASS.form_heading(&old.name);
        let page = EditorPage {
            visit,
            title,
            back,
            version,
            notice: Notice::of(fault),
            remark: record.mark().filter(|_| !old.name.is_empty()).map(|mark| mark.meaning),
            fixed: self.is_managed().then(|| show::targets(rights, record)),
            name: filled(Field::text(form, "name", "Name").required(), &draft.name),
            audience: filled(Field::choice(form, "audience", "Granted to", audiences), &draft.audience),
            rights: RIGHTS.map(|right| (right, draft.rights.contains(right))).into(),
            rights_error: fault.filter(|fault| fault.field == "right").map(|fault| fault.message.clone()),
            targets: [
                filled(Field::choice(form, "type", "Type", types), &place.object_type).hint("the kind of entry"),
                text("subtree", "Subtree", &place.subtree, "a DN; if empty, the type's container or the suffix"),
                lines("filters", "Filter", &draft.filters, "one on each line, such as `(l=Cork)`; all must match"),
                text("target_group", "Target group", &place.target_group, "the name of a group, for its own entry"),
            ],
            rare_targets: [
                lines("member_of", "Member of", &draft.member_of, "names of groups, one on each line"),
                text("target", "Target DN", &place.target, "it may hold `*`"),
                text("moved_from", "Moved from", &draft.moved_from, "for `moddn`, a DN that may hold `*`"),
                text("moved_to", "Moved to", &draft.moved_to, "for `moddn`, a DN that may hold `*`"),
            ],
            uses_rare_targets: rare_values.iter().any(|value| !value.is_empty()),
            attributes: picker::offered(&ticked, visit.schema()),
            other_attributes: text("other_attributes", "Other attributes", "", "with commas between; `*` is all")
                .suggesting(picker::all_names(visit.schema())),
            preview: Preview::of(draft, old, record, visit),
        };
        Reply::form(&page.title, &page, fault.is_some())
    }
}
