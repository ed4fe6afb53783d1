//! A right on an entry, as a form asks about it.

use alder_directory::audit::{Question, Right};
use alder_model::{LdapError, ResultCode};

use crate::field::{Fault, Field};
use crate::pages::permissions::picker;
use crate::visit::Visit;

pub const NAME_HINT: &str = "a DN, or the name of a user";

/// What an inquiry says of a field, when it will not take the question.
const FIELDS_BY_WORDS: [(&str, &str); 4] =
    [("the time", "time"), ("only `moddn`", "to"), ("a value", "value"), ("a host name", "host_name")];

pub fn fields(visit: &Visit, fault: Option<&Fault>) -> [Field; 3] {
    let (form, rights) = (&visit.form, Right::EVERY.map(|right| (right.to_string(), right.to_string())));
    let attribute = Field::text(form, "attribute", "Attribute").suggesting(picker::all_names(visit.schema()));
    [
        Field::text(form, "entry", "Entry").required().hint(NAME_HINT).checked(fault),
        Field::choice(form, "right", "Right", rights.into()).checked(fault),
        attribute.hint("optional").checked(fault),
    ]
}

pub fn is_asked(visit: &Visit) -> bool {
    optional(visit, "entry").is_some()
}

pub fn read(visit: &Visit) -> Result<Question, Fault> {
    let right = Right::named(visit.form.get("right")).ok_or_else(|| Fault::new("right", "choose a right"))?;
    let attribute = optional(visit, "attribute");
    attribute.iter().try_for_each(|name| {
        visit.schema().describe(name).map(drop).map_err(|cause| Fault::new("attribute", LdapError::from(cause)))
    })?;
    Ok(Question { right, entry: dn_in(visit, "entry")?.unwrap_or_default(), attribute })
}

pub fn optional(visit: &Visit, field: &str) -> Option<String> {
    Some(visit.form.trimmed(field).to_owned()).filter(|text| !text.is_empty())
}

pub fn dn_in(visit: &Visit, field: &'static str) -> Result<Option<String>, Fault> {
    let Some(text) = optional(visit, field) else { return Ok(None) };
    let dn = visit.state().login_name(&text).map_or_else(|| visit.state().parse_dn(&text), Ok);
    dn.map(|dn| Some(dn.to_string())).map_err(|cause| Fault::new(field, cause))
}

/// Puts the refusal of an inquiry beside its field.
pub fn fault_of(refusal: &LdapError, visit: &Visit) -> Fault {
    let is_about = |field: &&'static str| matches!(dn_in(visit, field), Ok(Some(dn)) if refusal.message.contains(&format!("no entry {dn}")));
    let by_words = FIELDS_BY_WORDS.into_iter().find(|(words, _)| refusal.message.starts_with(words));
    let field = match refusal.code {
        ResultCode::NoSuchObject => ["entry", "to", "person"].into_iter().find(is_about).unwrap_or("entry"),
        ResultCode::UnwillingToPerform => by_words.map_or("attribute", |(_, field)| field),
        _ => "",
    };
    Fault::new(field, refusal)
}

/// What is done to the entry, whose name follows: such as `write mail of`.
pub fn deed(right: Right, attribute: Option<&str>) -> String {
    match (right, attribute) {
        (_, Some(attribute)) => format!("{right} {attribute} of"),
        (Right::ModDn, _) => "move entries below".to_owned(),
        (Right::Proxy, _) => "act as somebody else on".to_owned(),
        (Right::Read | Right::Add | Right::Delete, _) => right.to_string(),
        _ => format!("{right} unlisted attributes of"),
    }
}

pub fn name_in(dn: &str, visit: &Visit) -> String {
    visit.state().parse_dn(dn).map_or_else(|_| dn.to_owned(), |dn| crate::words::name_of(&dn))
}
