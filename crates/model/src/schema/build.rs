//! From definitions, in any order, to a schema.

use super::attribute::WELL_KNOWN;
use super::inheritance::{MAX_SUPERIORS, resolve_attributes, resolve_class};
use super::{Names, Schema, secrets};
use crate::definition::{AttributeTypeDefinition, ObjectClassDefinition, Usage};
use crate::matching::Syntax;
use crate::{LdapError, ResultCode};

const MAX_ATTRIBUTE_TYPES: usize = u16::MAX as usize;
const MAX_NAME_BYTES: usize = 128;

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
