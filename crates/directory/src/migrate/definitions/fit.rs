//! Making another server's definitions fit beside Alder's, one at a time, so that a bad one costs only itself.

use alder_model::definition::{AttributeTypeDefinition, ObjectClassDefinition};
use alder_model::matching::{Matching, Syntax};
use alder_model::schema::{Definitions, Named, SchemaError};
use alder_model::{LdapError, Schema};

use crate::migrate::{Kind, Report};

const OCTET_STRING: &str = "1.3.6.1.4.1.1466.115.121.1.40";

/// Of two definitions with one name, the later wins.
pub fn fit(present: &Schema, new: Definitions, report: &mut Report) -> Result<Schema, LdapError> {
    let mut custom = present.custom().clone();
    for kind in new.attribute_types {
        fit_type(kind, present, report).into_iter().for_each(|kind| put(kind, &mut custom.attribute_types));
    }
    for class in new.object_classes {
        fit_class(class, present, report).into_iter().for_each(|class| put(class, &mut custom.object_classes));
    }
    loop {
        let cause = match Schema::new(custom.clone()) {
            Ok(schema) => return Ok(schema),
            Err(cause) => cause,
        };
        let name = match &cause {
            SchemaError::Taken { name, .. } | SchemaError::Unknown { name, .. } => name,
            SchemaError::NoSyntax(name) | SchemaError::Circular(name) | SchemaError::Reserved(name) => name,
            SchemaError::TooLarge | SchemaError::BuiltIn(_) => return Err(cause.into()),
        };
        if !remove(name, &mut custom.object_classes) && !remove(name, &mut custom.attribute_types) {
            return Err(cause.into());
        }
        report.note(Kind::NotCarried, &cause, name);
    }
}

/// The types that were built in later give way to the new one, as they do to any custom type.
fn fit_type(
    mut new: AttributeTypeDefinition,
    present: &Schema,
    report: &mut Report,
) -> Option<AttributeTypeDefinition> {
    let syntax = new.syntax.as_deref().map(Syntax::find);
    let additions = Definitions::additions().unwrap_or_default();
    let find = |word: &str| present.find_attribute(word).filter(|own| !additions.contains(&own.definition));
    if let Some(own) = find(new.name()) {
        let is_stricter = own.definition.single_valued && !new.single_valued;
        if is_stricter || syntax.flatten().is_some_and(|syntax| !are_alike(syntax, own.syntax)) {
            let message = "Alder keeps its own definition, which has another syntax or takes only one value";
            report.note(Kind::Check, message, new.name());
        }
        return None;
    }
    if matches!(syntax, Some(None)) {
        report.note(Kind::Check, "Alder lacks its syntax, so it takes any value", new.name());
        new.syntax = Some(OCTET_STRING.into());
    }
    let name = new.name().to_owned();
    give_way(&name, &mut new.names, &mut new.oid, |word| find(word).is_some(), report);
    Some(new)
}

/// All kinds of text are, since a type's own rule says whether case counts.
fn are_alike(one: &Syntax, other: &Syntax) -> bool {
    let is_text = |syntax: &Syntax| matches!(syntax.matching, Matching::CaseIgnore | Matching::CaseExact);
    one.matching == other.matching || (is_text(one) && is_text(other))
}

/// Alder's own version of a class stays, but is made to take every entry that the old server's did.
fn fit_class(mut new: ObjectClassDefinition, present: &Schema, report: &mut Report) -> Option<ObjectClassDefinition> {
    let Some(own) = present.find_class(new.name()) else {
        let name = new.name().to_owned();
        give_way(&name, &mut new.names, &mut new.oid, |word| present.find_class(word).is_some(), report);
        return Some(new);
    };
    let id = |name: &String| present.find_attribute(name).map(|kind| kind.id);
    let mut widened = own.definition.clone();
    let (must, optional): (Vec<_>, Vec<_>) =
        widened.must.into_iter().partition(|name| new.must.iter().any(|theirs| id(theirs) == id(name)));
    let further = new.must.iter().chain(&new.may).filter(|name| !id(name).is_some_and(|id| own.allowed.contains(id)));
    let added: Vec<_> = optional.into_iter().chain(further.cloned()).collect();
    if added.is_empty() {
        return None;
    }
    for name in &added {
        report.note_part(Kind::Carried, "optional attributes for built-in classes", new.name(), name);
    }
    widened.must = must;
    widened.may.extend(added);
    Some(widened)
}

/// Gives up the aliases and the OID that belong to another definition in Alder.
fn give_way(
    name: &str,
    names: &mut Vec<String>,
    oid: &mut String,
    is_taken: impl Fn(&str) -> bool,
    report: &mut Report,
) {
    let mut lost: Vec<_> = names.extract_if(.., |alias| is_taken(alias)).collect();
    if is_taken(oid) {
        lost.push(std::mem::replace(oid, format!("{name}-oid")));
    }
    for word in lost {
        report.note_part(Kind::Check, "in Alder this alias or OID names another definition", name, word);
    }
}

fn put<D: Named>(new: D, all: &mut Vec<D>) {
    remove(new.name(), all);
    all.push(new);
}

fn remove<D: Named>(name: &str, all: &mut Vec<D>) -> bool {
    all.iter().rposition(|old| old.name().eq_ignore_ascii_case(name)).map(|position| all.remove(position)).is_some()
}
