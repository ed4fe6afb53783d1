//! What attribute types and classes take from their superiors, and the references that they must resolve for it.

use super::{AttrId, AttrSet, AttributeType, Named, Names, ObjectClass, SchemaError, secrets};
use crate::definition::{AttributeTypeDefinition, ObjectClassDefinition};
use crate::matching::{Matching, MatchingRule, Syntax};

pub const MAX_SUPERIORS: usize = 64;

pub fn resolve_attributes(
    types: &[&AttributeTypeDefinition],
    names: &Names,
) -> Result<Vec<AttributeType>, SchemaError> {
    let mut attributes = Vec::with_capacity(types.len());
    let mut subtypes = Vec::new();
    for position in 0..types.len() {
        let lineage = attribute_lineage(position, types, names)?;
        let id = AttrId(position as u16);
        subtypes.extend(lineage[1..].iter().map(|superior| (*superior, id)));
        attributes.push(resolve_attribute(id, &lineage.iter().map(|position| types[*position]).collect::<Vec<_>>())?);
    }
    for (superior, subtype) in subtypes {
        attributes[superior].family.push(subtype);
    }
    Ok(attributes)
}

/// The position of a type, then those of its superiors.
fn attribute_lineage(
    start: usize,
    types: &[&AttributeTypeDefinition],
    names: &Names,
) -> Result<Vec<usize>, SchemaError> {
    let mut lineage = vec![start];
    let mut current = types[start];
    while let Some(superior) = &current.superior {
        let position = names.get(superior.as_bytes()).ok_or_else(|| unknown(current, "attribute type", superior))?;
        if lineage.len() > MAX_SUPERIORS {
            return Err(SchemaError::Circular(types[start].name().to_owned()));
        }
        lineage.push(position);
        current = types[position];
    }
    Ok(lineage)
}

fn resolve_attribute(id: AttrId, lineage: &[&AttributeTypeDefinition]) -> Result<AttributeType, SchemaError> {
    type Field = fn(&AttributeTypeDefinition) -> &Option<String>;
    let definition = lineage[0];
    let inherited = |field: Field| lineage.iter().find_map(|definition| field(definition).as_deref());
    let rule =
        |field: Field, fallback| inherited(field).and_then(MatchingRule::find).map_or(fallback, |rule| rule.matching);

    let oid = inherited(|own| &own.syntax).ok_or_else(|| SchemaError::NoSyntax(definition.name().to_owned()))?;
    let syntax = Syntax::find(oid).ok_or_else(|| unknown(definition, "syntax", oid))?;
    let equality = rule(|own| &own.equality, syntax.matching);
    let is_secret = lineage.iter().copied().any(secrets::is_known);
    Ok(AttributeType {
        id,
        syntax,
        equality,
        ordering: rule(|own| &own.ordering, equality),
        substrings: rule(
            |own| &own.substring,
            if equality == Matching::FirstComponent { Matching::CaseIgnore } else { equality },
        ),
        family: [id].into_iter().collect(),
        is_secret,
        is_masked: is_secret,
        definition: definition.clone(),
    })
}

pub fn resolve_class(
    definition: &ObjectClassDefinition,
    classes: &[&ObjectClassDefinition],
    class_names: &Names,
    attribute_names: &Names,
) -> Result<ObjectClass, SchemaError> {
    let mut lineage = vec![definition];
    let mut next = 0;
    while let Some(&class) = lineage.get(next) {
        for name in &class.superiors {
            let position = class_names.get(name.as_bytes()).ok_or_else(|| unknown(class, "object class", name))?;
            if std::ptr::eq(classes[position], definition) || lineage.len() > MAX_SUPERIORS {
                return Err(SchemaError::Circular(definition.name().to_owned()));
            }
            if !lineage.iter().any(|seen| std::ptr::eq(*seen, classes[position])) {
                lineage.push(classes[position]);
            }
        }
        next += 1;
    }

    let (mut required, mut allowed) = (AttrSet::default(), AttrSet::default());
    for &class in &lineage {
        for (names, set) in [(&class.must, &mut required), (&class.may, &mut allowed)] {
            for name in names {
                let position = attribute_names.get(name.as_bytes());
                set.insert(AttrId(position.ok_or_else(|| unknown(class, "attribute type", name))? as u16));
            }
        }
    }
    allowed.union_with(&required);
    Ok(ObjectClass {
        superclasses: lineage[1..].iter().rev().map(|class| class.name().to_owned()).collect(),
        required: required.iter().collect(),
        allowed,
        definition: definition.clone(),
    })
}

fn unknown(definition: &impl Named, kind: &'static str, missing: &str) -> SchemaError {
    SchemaError::Unknown { name: definition.name().to_owned(), kind, missing: missing.to_owned() }
}
