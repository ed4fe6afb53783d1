//! The values of one attribute, such as the members of a group. They come a page at a time, and change one at a time.

use alder_model::request::{Modification, ModifyKind, ModifyRequest, WriteRequest};
use alder_model::{Dn, Filter, RawAttribute, Scope, Value};
use askama::Template;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use super::heading::Heading;
use super::place::Place;
use super::review::{Review, is_confirmed};
use crate::cell::{Cell, is_binary, is_secret, kind_of};
use crate::field::{Fault, Field};
use crate::link::link;
use crate::pager::Pager;
use crate::reading::{PAGE_SIZE, Query, Seen, SeenAttribute};
use crate::reply::{Notice, Outcome, Problem, Reply};
use crate::visit::Visit;
use crate::words::{counted, grouped};

const MEMBER_ATTRIBUTES: [&str; 3] = ["member", "uniqueMember", "memberUid"];
const VALUES_PER_PAGE: usize = PAGE_SIZE as usize;
/// The button that removes a value holds all of it. A longer one is removed in the editor.
const MAX_REMOVABLE_BYTES: usize = 4 << 10;

#[derive(Template)]
#[template(path = "directory/values.html")]
struct ValuesPage<'a> {
    visit: &'a Visit<'a>,
    place: Place,
    heading: Heading,
    attribute: String,
    notice: Option<Notice>,
    filter: Field,
    addition: Option<Field>,
    /// Each with what removes it, if that is offered.
    values: Vec<(Cell, Option<String>)>,
    pager: Pager,
}

/// The attribute that lists the members, if the entry is a group.
pub fn member_attribute(visit: &Visit, entry: &Seen) -> Option<&'static str> {
    let classes = || entry.texts("objectClass").filter_map(|name| visit.schema().find_class(name));
    let is_allowed = |name: &&str| classes().any(|class| class.allowed.contains(kind_of(name, visit.schema()).id));
    let present = MEMBER_ATTRIBUTES.into_iter().find(|name| entry.attribute(name).is_some());
    present.or_else(|| MEMBER_ATTRIBUTES.into_iter().find(is_allowed))
}

pub fn show(visit: &Visit) -> Outcome {
    page(visit, None)
}

pub fn download(visit: &Visit) -> Outcome {
    let attribute = attribute(visit)?;
    let content =
        read(visit, &attribute, 1)?.values.pop().ok_or_else(|| Problem::not_found("there is no such value"))?;
    let extension = if kind_of(&attribute, visit.schema()).syntax.name == "JPEG" { "jpg" } else { "bin" };
    Ok(Reply::Download { file_name: format!("{attribute}.{extension}"), content })
}

pub fn submit(visit: &Visit) -> Outcome {
    if visit.form.get("step") == "edit" {
        return page(visit, None);
    }
    let (place, attribute) = (Place::of(visit, visit.open(&visit.dn("dn")?)?.dn())?, attribute(visit)?);
    carry_out(visit, &place, &attribute).unwrap_or_else(|fault| page(visit, Some(&fault)))
}

fn carry_out(visit: &Visit, place: &Place, attribute: &str) -> Result<Outcome, Fault> {
    let (kind, value, field, done) = if visit.form.has("remove") {
        let value = BASE64_URL_SAFE_NO_PAD.decode(visit.form.get("remove")).map_err(|cause| Fault::new("", cause))?;
        (ModifyKind::Delete, value, "", "is removed")
    } else {
        (ModifyKind::Add, addition(visit, place, attribute)?.into_bytes(), "value", "is added")
    };
    let message = format!("`{}` {done}", String::from_utf8_lossy(&value));
    let changes = vec![Modification { kind, attribute: RawAttribute::new(attribute, [value]) }];
    let request = WriteRequest::Modify(ModifyRequest { dn: place.dn.to_string(), changes });
    let outcome = if is_confirmed(visit) {
        let to = address(visit, "/directory/values", visit.form.number("from").unwrap_or(0));
        visit.write(request).map(|warnings| Reply::done(to, message, warnings))
    } else {
        Review::new(visit, place, "values", format!("Change {}?", place.name()))
            .of(request)
            .map(|review| review.reply())
    };
    outcome.map_err(|refusal| Fault::new(field, refusal))
}

/// Where a DN is wanted, the name of a user or a group will do.
fn addition(visit: &Visit, place: &Place, attribute: &str) -> Result<String, Fault> {
    let (text, fault) = (visit.form.trimmed("value"), |message: String| Fault::new("value", message));
    // The review would send it back to the browser.
    if is_secret(attribute, visit.schema()) {
        return Err(fault("a secret cannot be added here".to_owned()));
    }
    if text.is_empty() {
        return Err(fault("type what to add".to_owned()));
    }
    if text.contains('=') || !kind_of(attribute, visit.schema()).holds_dns() {
        return Ok(text.to_owned());
    }
    // A user name comes first, since the person's private group has the same name.
    for filter in [Filter::equal("uid", text), Filter::Or(vec![Filter::equal("cn", text), Filter::equal("mail", text)])]
    {
        let found = visit.search(Query { filter, page_size: 2, ..Query::new(&place.top, Scope::Subtree, &["1.1"]) });
        match found.map_err(|cause| fault(cause.message))?.entries.as_slice() {
            [] => {}
            [only] => return Ok(only.dn.to_string()),
            [one, other, ..] => {
                return Err(fault(format!("both `{}` and `{}` have that name; type the DN", one.dn, other.dn)));
            }
        }
    }
    Err(fault(format!("no entry that you may see is called `{text}`")))
}

fn page(visit: &Visit, fault: Option<&Fault>) -> Outcome {
    let (form, attribute, entry) = (&visit.form, attribute(visit)?, visit.open(&visit.dn("dn")?)?);
    let (kind, place) = (kind_of(&attribute, visit.schema()), Place::of(visit, entry.dn())?);
    let SeenAttribute { values, count, .. } = read(visit, &attribute, VALUES_PER_PAGE)?;
    let from = form.number("from").unwrap_or(0).min(count);
    let (end, are_members) = (from + values.len(), member_attribute(visit, &entry.seen) == Some(&attribute));
    let (one, many) = if are_members { ("member", "members") } else { ("value", "values") };
    let total = counted(count, one, many);
    let pager = Pager {
        summary: if values.len() == count || values.is_empty() {
            total
        } else {
            format!("{}–{} of {total}", grouped(from + 1), grouped(end))
        },
        back: (from > 0)
            .then(|| ("Previous", address(visit, "/directory/values", from.saturating_sub(VALUES_PER_PAGE)))),
        next: (end < count).then(|| address(visit, "/directory/values", end)),
    };
    let is_open = entry.may_write(&attribute) && entry.keeper_of(&attribute).is_none() && !entry.is_virtual(&attribute);
    let values = values.iter().zip(from..).map(|(value, at)| {
        let removal = (is_open && value.len() <= MAX_REMOVABLE_BYTES).then(|| BASE64_URL_SAFE_NO_PAD.encode(value));
        (Cell::of(kind, value, || address(visit, "/directory/download", at)), removal)
    });
    let addition = (is_open && !entry.is_secret(&attribute) && !is_binary(kind)).then(|| {
        let field = Field::text(form, "value", format_args!("Add a {one}")).required().checked(fault);
        if kind.holds_dns() { field.hint("a user name, the name of a group, or a DN") } else { field }
    });
    let page = ValuesPage {
        visit,
        heading: Heading::new(visit, &place, Some(&entry), if are_members { "Members" } else { "" }),
        notice: Notice::beside(addition.as_ref(), fault),
        filter: Field::text(form, "q", format_args!("Find a {one}")),
        values: values.collect(),
        attribute,
        addition,
        pager,
        place,
    };
    Reply::form(format_args!("{} of {}", page.attribute, page.place.name()), &page, fault.is_some())
}

fn attribute(visit: &Visit) -> Result<String, Problem> {
    let named = visit.schema().describe(visit.form.get("attribute")).map_err(Problem::not_found)?;
    Ok(named.name(visit.schema()).to_owned())
}

/// Of the values that hold the text in `q`, as many as `count` from the position in `from`.
fn read(visit: &Visit, attribute: &str, count: usize) -> Result<SeenAttribute, Problem> {
    let (dn, text): (Dn, _) = (visit.dn("dn")?, visit.form.trimmed("q"));
    let (from, lower_case) = (visit.form.number::<usize>("from").unwrap_or(0), text.to_lowercase());
    let wants_value = &|value: Value| {
        text.is_empty()
            || value.normal_text().is_some_and(|normal| normal.contains(&lower_case))
            || (value.raw != value.normal && value.text().is_some_and(|raw| raw.contains(text)))
    };
    let attributes = [attribute];
    let query =
        Query { wants_value, values: from..from.saturating_add(count), ..Query::new(&dn, Scope::Base, &attributes) };
    let mut seen = visit.search(query)?.entries.into_iter().flat_map(|entry| entry.attributes);
    Ok(seen.find(|seen| seen.name.eq_ignore_ascii_case(attribute)).unwrap_or_default())
}

fn address(visit: &Visit, path: &str, from: usize) -> String {
    let [dn, attribute, text] = ["dn", "attribute", "q"].map(|name| (name, visit.form.get(name)));
    link(path, &[dn, attribute, text, ("from", &from.to_string())])
}
