//! From definitions, in any order, to a schema.

use super::attribute::WELL_KNOWN;
use super::{AttrId, AttrSet, AttributeType, Names, ObjectClass, Schema, secrets};
use crate::definition::{AttributeTypeDefinition, ObjectClassDefinition, Usage};
use crate::matching::{Matching, MatchingRule, Syntax};
use crate::{LdapError, ResultCode};

const MAX_ATTRIBUTE_TYPES: usize = u16::MAX as usize;
const MAX_NAME_BYTES: usize = 128;
const MAX_SUPERIORS: usize = 64;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Definitions {
    pub attribute_types: Vec<AttributeTypeDefinition>,
    pub object_classes: Vec<ObjectClassDefinition>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SchemaError {
    #[error("`{name}` cannot have the name or OID `{taken}`, which belongs to `{owner}`")]
    Taken { name: String, taken: String, owner: String },
    #[error("`{name}` refers to the {kind} `{missing}`, which is not defined")]
    Unknown { name: String, kind: &'static str, missing: String },
    #[error("`{0}` needs a SYNTAX or a SUP")]
    NoSyntax(String),
    #[error("`{0}` is its own superior, or has more than {MAX_SUPERIORS}")]
    Circular(String),
    #[error("the server relies on `{0}`, so it cannot be redefined")]
    Reserved(String),
    #[error("a schema may have {MAX_ATTRIBUTE_TYPES} attribute types, with names of up to {MAX_NAME_BYTES} bytes")]
    TooLarge,
    #[error("the built-in schema is damaged: {0}")]
    BuiltIn(String),
}

impl From<SchemaError> for LdapError {
    fn from(cause: SchemaError) -> Self {
        let code = match cause {
            SchemaError::Taken { .. } => ResultCode::AttributeOrValueExists,
            SchemaError::Reserved(_) | SchemaError::TooLarge => ResultCode::UnwillingToPerform,
            SchemaError::BuiltIn(_) => ResultCode::Other,
            _ => ResultCode::InvalidAttributeSyntax,
        };
        Self::new(code, cause)
    }
}

/// What attribute types and classes have in common: how they are identified.
pub trait Named: Clone + PartialEq {
    fn oid(&self) -> &str;
    fn names(&self) -> &[String];

    fn name(&self) -> &str {
        self.names().first().map_or(self.oid(), String::as_str)
    }

    fn identifiers(&self) -> impl Iterator<Item = &str> {
        self.names().iter().map(String::as_str).chain([self.oid()])
    }

    fn answers_to(&self, name_or_oid: &str) -> bool {
        self.identifiers().any(|own| own.eq_ignore_ascii_case(name_or_oid))
    }

    /// Whether both have the same OID and name, so that one can replace the other.
    fn redefines(&self, other: &Self) -> bool {
        self.oid().eq_ignore_ascii_case(other.oid()) && self.answers_to(other.name())
    }
}

macro_rules! named {
    ($($definition:ty),*) => {$(
        impl Named for $definition {
            fn oid(&self) -> &str {
                &self.oid
            }

            fn names(&self) -> &[String] {
                &self.names
            }
        }
    )*};
}

named!(AttributeTypeDefinition, ObjectClassDefinition);

impl Schema {
    /// The built-in schema with `custom` added. A custom definition that has a built-in OID and name replaces it.
    pub fn new(custom: Definitions) -> Result<Self, SchemaError> {
        let built_in = Definitions::built_in()?;
        if let Some(name) = WELL_KNOWN.iter().find(|name| custom.attribute_types.iter().any(|new| new.answers_to(name)))
        {
            let owner = built_in.attribute_types.iter().find(|old| old.answers_to(name));
            if owner.is_some_and(|old| custom.attribute_types.iter().any(|new| new.redefines(old))) {
                return Err(SchemaError::Reserved((*name).to_owned()));
            }
        }

        let mut ordered: Vec<_> = built_in.attribute_types.iter().collect();
        ordered.sort_by_cached_key(|old| WELL_KNOWN.iter().position(|name| old.name() == *name).unwrap_or(usize::MAX));
        let is_taken = |name: &str| custom.attribute_types.iter().any(|own| own.answers_to(name));
        ordered.extend(Definitions::additions()?.iter().filter(|new| !new.identifiers().any(is_taken)));
        let undefined = undefined_type();
        ordered.insert(0, &undefined);
        let first_custom = ordered.len();
        let (types, attribute_names) = merge(ordered, &custom.attribute_types)?;
        let (classes, class_names) = merge(built_in.object_classes.iter().collect(), &custom.object_classes)?;
        if types.len() > MAX_ATTRIBUTE_TYPES {
            return Err(SchemaError::TooLarge);
        }

        let mut attributes = resolve_attributes(&types, &attribute_names)?;
        secrets::mask_by_name(&mut attributes, first_custom);
        let classes = classes.iter().map(|class| resolve_class(class, &classes, &class_names, &attribute_names));
        let classes = classes.collect::<Result<_, _>>()?;
        Ok(Self { attributes, classes, attribute_names, class_names, custom })
    }
}

fn undefined_type() -> AttributeTypeDefinition {
    AttributeTypeDefinition {
        oid: String::new(),
        names: Vec::new(),
        description: None,
        obsolete: false,
        superior: None,
        equality: Some("caseIgnoreMatch".to_owned()),
        ordering: None,
        substring: None,
        syntax: Some(Syntax::named("Octet String").oid.to_owned()),
        max_length: None,
        single_valued: false,
        collective: false,
        no_user_modification: false,
        usage: Usage::UserApplications,
        extensions: Vec::new(),
    }
}

fn merge<'a, D: Named>(mut all: Vec<&'a D>, custom: &'a [D]) -> Result<(Vec<&'a D>, Names), SchemaError> {
    let built_in = all.len();
    for new in custom {
        match all[..built_in].iter_mut().find(|old| new.redefines(old)) {
            Some(old) => *old = new,
            None => all.push(new),
        }
    }
    let mut names = Names::default();
    for (position, definition) in all.iter().enumerate() {
        for identifier in definition.identifiers().filter(|identifier| !identifier.is_empty()) {
            if identifier.len() > MAX_NAME_BYTES {
                return Err(SchemaError::TooLarge);
            }
            if let Some(owner) = names.insert(identifier, position).filter(|owner| *owner != position) {
                let (name, owner) = (definition.name().to_owned(), all[owner].name().to_owned());
                return Err(SchemaError::Taken { name, taken: identifier.to_owned(), owner });
            }
        }
    }
    Ok((all, names))
}

fn unknown(definition: &impl Named, kind: &'static str, missing: &str) -> SchemaError {
    SchemaError::Unknown { name: definition.name().to_owned(), kind, missing: missing.to_owned() }
}

fn resolve_attributes(types: &[&AttributeTypeDefinition], names: &Names) -> Result<Vec<AttributeType>, SchemaError> {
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

fn resolve_class(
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

#[cfg(test)]
mod tests {
    use super::*;

    fn with(types: &[&str], classes: &[&str]) -> Result<Schema, SchemaError> {
        Schema::new(Definitions {
            attribute_types: types.iter().map(|text| text.parse().unwrap()).collect(),
            object_classes: classes.iter().map(|text| text.parse().unwrap()).collect(),
        })
    }

    #[test]
    fn well_known_types_have_their_fixed_ids() {
        let schema = Schema::built_in_for_tests();
        for (position, name) in WELL_KNOWN.iter().enumerate() {
            assert_eq!(schema.find_attribute(name).unwrap().id.index(), position + 1, "{name}");
        }
    }

    #[test]
    fn a_circle_of_superiors_is_refused() {
        let types = with(&["( 1.1.1 NAME 'a' SUP b )", "( 1.1.2 NAME 'b' SUP a )"], &[]);
        assert_eq!(types.unwrap_err(), SchemaError::Circular("a".into()));
        let classes = with(&[], &["( 1.1.1 NAME 'a' SUP b )", "( 1.1.2 NAME 'b' SUP ( top $ a ) )"]);
        assert_eq!(classes.unwrap_err(), SchemaError::Circular("a".into()));
    }

    #[test]
    fn a_subtype_of_a_secret_is_secret() {
        let schema = with(&["( 1.1.1 NAME 'doorCode' SUP userPassword )"], &[]).unwrap();
        assert!(schema.find_attribute("doorCode").unwrap().is_secret);
    }

    #[test]
    fn what_the_server_relies_on_cannot_be_redefined() {
        let redefined = with(&["( 2.5.4.31 NAME 'member' SUP name )"], &[]);
        assert_eq!(redefined.unwrap_err(), SchemaError::Reserved("member".into()));
    }
}
