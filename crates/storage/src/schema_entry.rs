//! How `cn=schema` is stored: with the custom definitions only.

use std::fmt::Display;
use std::str::FromStr;

use alder_model::schema::Definitions;
use alder_model::{AttrId, Editor, Entry, LdapError, ResultCode};

pub fn definitions_in(entry: &Entry) -> Result<Definitions, LdapError> {
    Ok(Definitions {
        attribute_types: parse_all(entry, AttrId::ATTRIBUTE_TYPES)?,
        object_classes: parse_all(entry, AttrId::OBJECT_CLASSES)?,
    })
}

pub fn store_definitions(definitions: &Definitions, editor: &mut Editor) {
    replace_all(editor, AttrId::ATTRIBUTE_TYPES, &definitions.attribute_types);
    replace_all(editor, AttrId::OBJECT_CLASSES, &definitions.object_classes);
}

fn parse_all<D: FromStr<Err: Display>>(entry: &Entry, id: AttrId) -> Result<Vec<D>, LdapError> {
    let parsed = entry.values(id).map(|value| String::from_utf8_lossy(value.raw).parse());
    parsed.collect::<Result<_, _>>().map_err(|cause| LdapError::new(ResultCode::InvalidAttributeSyntax, cause))
}

fn replace_all(editor: &mut Editor, id: AttrId, definitions: &[impl Display]) {
    editor.replace(&id.into(), &definitions.iter().map(ToString::to_string).collect::<Vec<_>>());
}
