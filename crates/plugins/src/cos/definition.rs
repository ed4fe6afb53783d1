//! Reading from a definition's entry whom it reaches, and where their values come from.

use alder_model::{AttrId, Dn, Entry, Schema, Value};

use super::template::{Choice, Template, Templates};
use crate::definitions::default_scope;

pub const CLASSES: [&str; 3] = ["cosPointerDefinition", "cosClassicDefinition", "cosIndirectDefinition"];

#[derive(Debug)]
pub struct Definition {
    /// It reaches this entry and those below it.
    pub scope: Dn,
    pub source: Source,
}

#[derive(Debug)]
pub enum Source {
    Pointer(Template),
    Classic { specifier: AttrId, choice: Choice },
    Indirect { specifier: AttrId },
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum CosProblem {
    #[error("it supplies nothing, because it has the classes of more than one kind of definition")]
    SeveralKinds,
    #[error("it supplies nothing, because it has no valid `{0}`")]
    Lacks(&'static str),
    #[error("it supplies nothing, because {0} does not exist or lacks the class `cosTemplate`")]
    MissingTemplate(Dn),
    #[error("`{setting}` has no effect, because the schema has no attribute {name:?}")]
    UnknownAttribute { setting: &'static str, name: String },
    #[error("`{setting}` has no effect, because Class of Service does not work on `{name}`")]
    ReservedAttribute { setting: &'static str, name: String },
    #[error(
        "`cosAttribute` has no effect, because {0:?} is none of default, override, operational, operational-default \
         and merge-schemes"
    )]
    UnknownQualifier(String),
}

impl Definition {
    pub fn read(entry: &Entry, suffix: &Dn, templates: &Templates, schema: &Schema) -> Result<Self, CosProblem> {
        let text = |name| entry.values_named(name, schema).find_map(Value::text).ok_or(CosProblem::Lacks(name));
        let dn = |name| Dn::parse(text(name)?, schema).map_err(|_| CosProblem::Lacks(name));
        let specifier = |name| find_attribute(name, text(name)?.trim(), schema);
        let source = match CLASSES.map(|class| entry.has_class(class)) {
            [true, false, false] => {
                let dn = dn("cosTemplateDn")?;
                Source::Pointer(templates.named(&dn).ok_or(CosProblem::MissingTemplate(dn))?)
            }
            [false, true, false] => {
                let specifier = specifier("cosSpecifier")?;
                let default_name = format!("{}-default", text("cosSpecifier")?.trim());
                Source::Classic { specifier, choice: templates.below(&dn("cosTemplateDn")?, specifier, &default_name) }
            }
            [false, false, true] => Source::Indirect { specifier: specifier("cosIndirectSpecifier")? },
            _ => return Err(CosProblem::SeveralKinds),
        };
        Ok(Self { scope: default_scope(entry.dn(), suffix), source })
    }
}

/// Secrets are refused: sources are read without access control, so a definition could copy or guess any password.
pub fn find_attribute(setting: &'static str, name: &str, schema: &Schema) -> Result<AttrId, CosProblem> {
    match schema.find_attribute(name) {
        Some(attribute) if attribute.is_secret => Err(CosProblem::ReservedAttribute { setting, name: name.to_owned() }),
        Some(attribute) => Ok(attribute.id),
        None => Err(CosProblem::UnknownAttribute { setting, name: name.to_owned() }),
    }
}
