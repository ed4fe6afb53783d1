//! The `cn=schema` record, with which an LDIF file brings its own definitions.

use std::fmt::Display;
use std::str::FromStr;

use alder_model::request::{Modification, ModifyKind};
use alder_model::schema::Definitions;
use alder_model::{LdapError, RawAttribute, RawEntry, ResultCode, Schema};
use alder_storage::EntryId;

use super::{Note, Report};
use crate::schema_folder::Source;
use crate::{Snapshot, Write, config, own_origin};

const ATTRIBUTE_TYPES: &str = "attributeTypes";
const OBJECT_CLASSES: &str = "objectClasses";

/// Marks Alder's own record, in which a built-in name means that an administrator has changed that definition. In
/// another server's record it is only that server's version of the standard, and is passed over.
const OWN_MARK: (&str, &str) = ("vendorName", "Alder");

/// The record that carries the schema's custom definitions, if it has any.
pub fn schema_record(schema: &Schema) -> Option<RawEntry> {
    let custom = Some(schema.custom()).filter(|custom| **custom != Definitions::default())?;
    let attributes = vec![
        RawAttribute::new("objectClass", ["top", "ldapSubEntry", "subschema"]),
        RawAttribute::new("cn", ["schema"]),
        RawAttribute::new(OWN_MARK.0, [OWN_MARK.1]),
        RawAttribute::new(ATTRIBUTE_TYPES, custom.attribute_types.iter().map(ToString::to_string)),
        RawAttribute::new(OBJECT_CLASSES, custom.object_classes.iter().map(ToString::to_string)),
    ];
    Some(RawEntry { dn: config::SCHEMA.into(), attributes })
}

/// Adds each record whole or not at all, in whatever order works. True if any was added.
pub(super) fn apply(records: &[(u64, RawEntry)], base: &mut Snapshot, report: &mut Report) -> bool {
    let before = base.schema().custom().clone();
    // The `99user.ldif` of an instance that never changed its schema has no definitions.
    let (mut waiting, empty): (Vec<_>, Vec<_>) = records.iter().partition(|(_, record)| has_definitions(record));
    let offered = waiting.len();
    for (line, record) in empty {
        let cause = format_args!("the record has neither `{ATTRIBUTE_TYPES}` nor `{OBJECT_CLASSES}`");
        report.warnings.push(Note::new(*line, &record.dn, cause));
    }
    let failed = loop {
        let mut failed = Vec::new();
        for &waiter @ (_, record) in &waiting {
            match base.write(own_origin("import"), |write| add(record, write)) {
                Ok((next, ..)) => *base = next,
                Err(cause) => failed.push((waiter, cause)),
            }
        }
        if failed.len() == waiting.len() {
            break failed;
        }
        waiting = failed.into_iter().map(|(waiter, _)| waiter).collect();
    };
    report.faults.extend(failed.iter().map(|((line, record), cause)| Note::new(*line, &record.dn, cause)));
    for (line, record) in records.iter().filter(|(_, record)| record.values("aci").next().is_some()) {
        report.warnings.push(Note::new(*line, &record.dn, "only its definitions are imported, not its `aci`"));
    }
    let after = base.schema().custom();
    report.definitions += count_new(&before.attribute_types, &after.attribute_types);
    report.definitions += count_new(&before.object_classes, &after.object_classes);
    failed.len() < offered
}

fn has_definitions(record: &RawEntry) -> bool {
    record.values(ATTRIBUTE_TYPES).chain(record.values(OBJECT_CLASSES)).next().is_some()
}

fn add(record: &RawEntry, write: &mut Write) -> Result<(), LdapError> {
    let definitions = Definitions {
        attribute_types: parse_all(record, ATTRIBUTE_TYPES)?,
        object_classes: parse_all(record, OBJECT_CLASSES)?,
    };
    if record.values(OWN_MARK.0).any(|vendor| vendor == OWN_MARK.1.as_bytes()) {
        let lists = [ATTRIBUTE_TYPES, OBJECT_CLASSES].map(|name| RawAttribute::new(name, record.values(name)));
        let lists = lists.into_iter().filter(|list| !list.values.is_empty());
        let changes: Vec<_> = lists.map(|attribute| Modification { kind: ModifyKind::Add, attribute }).collect();
        let entry = write.existing(EntryId::SCHEMA)?;
        return write.modify(&entry, &changes).map(drop);
    }
    let faults = write.add_definitions(&[Source {
        name: "cannot add the definitions".into(),
        definitions,
        ignored: Vec::new(),
    }])?;
    faults.first().map_or(Ok(()), |fault| Err(refusal(fault)))
}

fn parse_all<D: FromStr<Err: Display>>(record: &RawEntry, name: &str) -> Result<Vec<D>, LdapError> {
    let parse = |(position, value): (usize, &[u8])| {
        let parsed = String::from_utf8_lossy(value).parse();
        parsed.map_err(|cause| refusal(format_args!("cannot read value {} of `{name}`: {cause}", position + 1)))
    };
    record.values(name).enumerate().map(parse).collect()
}

fn count_new<D: PartialEq>(before: &[D], after: &[D]) -> usize {
    after.iter().filter(|definition| !before.contains(definition)).count()
}

fn refusal(message: impl Display) -> LdapError {
    LdapError::new(ResultCode::InvalidAttributeSyntax, message)
}
