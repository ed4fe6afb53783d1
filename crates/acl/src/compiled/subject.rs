//! The tests of bind rules.

use alder_model::{Description, Dn, Schema, Scope};

use super::attributes::describe;
use super::filter::{EntryFilter, Search};
use super::glob::Glob;
use super::macros::{Macro, MacroValues, Template};
use super::pattern::{WILDCARD, pattern_key};
use super::{Compiled, parse_dn};
use crate::error::Expected;
use crate::syntax::{self, Circumstance, Link, Subject, SubjectKind};

#[derive(Debug)]
pub enum Test {
    Subjects(SubjectKind, Vec<Who>),
    UserAttr(UserAttr),
    Connection(Circumstance),
}

#[derive(Debug)]
pub enum Who {
    Anyone,
    All,
    Itself,
    Parent,
    Named(Dn),
    Pattern(Glob),
    Search(Box<Search>),
    /// Becomes one of the last three once its macros have values.
    Macro(Box<WhoTemplate>),
}

#[derive(Debug)]
pub struct WhoTemplate {
    kind: SubjectKind,
    name: (Template, usize),
    /// With this, `name` is the base of a search.
    search: Option<(Scope, Template, usize)>,
}

#[derive(Debug)]
pub struct UserAttr {
    pub levels: Vec<u8>,
    pub attribute: Description<'static>,
    pub link: Link,
    /// The normal form of a [`Link::Value`].
    pub normal: Vec<u8>,
}

impl Test {
    /// `captures` says whether the ACI's target has `($dn)`.
    pub fn new(test: &syntax::Test, captures: bool, schema: &Schema) -> Compiled<Self> {
        Ok(match test {
            syntax::Test::Subjects(kind, subjects) => {
                let each = subjects.iter().map(|subject| Who::new(*kind, subject, captures, schema));
                Self::Subjects(*kind, each.collect::<Compiled<_>>()?)
            }
            syntax::Test::UserAttr(written) => Self::UserAttr(UserAttr::new(written, schema)?),
            syntax::Test::Connection(circumstance) => Self::Connection(circumstance.clone()),
        })
    }
}

impl Who {
    fn new(kind: SubjectKind, subject: &Subject, captures: bool, schema: &Schema) -> Compiled<Self> {
        let (name, search) = match subject {
            Subject::Anyone => return Ok(Self::Anyone),
            Subject::All => return Ok(Self::All),
            Subject::Itself => return Ok(Self::Itself),
            Subject::Parent => return Ok(Self::Parent),
            Subject::Name(name) => (name, None),
            Subject::Search { base, scope, filter } => {
                (base, Some((*scope, Template::new(filter, captures, schema)?, filter.position)))
            }
        };
        let template = WhoTemplate { kind, name: (Template::new(name, captures, schema)?, name.position), search };
        let example = template.fill(&MacroValues::Examples, schema)?;
        let is_fixed = template.macros().next().is_none();
        Ok(if is_fixed { example } else { Self::Macro(Box::new(template)) })
    }
}

impl WhoTemplate {
    pub fn macros(&self) -> impl Iterator<Item = &Macro> {
        self.name.0.macros().chain(self.search.iter().flat_map(|(_, filter, _)| filter.macros()))
    }

    pub fn fill(&self, values: &MacroValues, schema: &Schema) -> Compiled<Who> {
        let (template, position) = &self.name;
        let name = template.as_dn(values, schema).ok_or_else(|| Expected::at(*position, "a DN"))?;
        if let Some((scope, filter, filter_position)) = &self.search {
            let filter = EntryFilter::new(&filter.as_filter(values, schema), *filter_position, schema)?;
            return Ok(Who::Search(Box::new(Search {
                base: parse_dn(&name, *position, schema)?,
                scope: *scope,
                filter,
            })));
        }
        // Only `userdn` has patterns: in the name of a group or role, a `*` is itself.
        let pattern = if self.kind == SubjectKind::User { pattern_key(&name, *position, schema)? } else { None };
        match pattern {
            Some(key) => Ok(Who::Pattern(Glob::new(&key, WILDCARD))),
            None => parse_dn(&name, *position, schema).map(Who::Named),
        }
    }
}

impl UserAttr {
    fn new(written: &syntax::UserAttr, schema: &Schema) -> Compiled<Self> {
        let attribute = describe(&written.attribute, schema)?;
        let normal = match &written.link {
            Link::Value(value) => schema.attribute(attribute.id).equality.normal_form(value.as_bytes(), schema),
            _ => Vec::new(),
        };
        Ok(Self { levels: written.levels.clone(), attribute, link: written.link.clone(), normal })
    }
}
