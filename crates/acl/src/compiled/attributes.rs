//! The attributes that `targetattr` covers, and the values that `targattrfilters` does.

use alder_model::{AttrSet, Description, Dn, Editor, Schema};

use super::Compiled;
use super::filter::EntryFilter;
use super::glob::Glob;
use crate::error::Expected;
use crate::syntax::{self, Aci, Clause, Side, Text};
use crate::truth::Truth;

#[derive(Debug)]
pub struct Attributes {
    negated: bool,
    names: Vec<Description<'static>>,
    /// In lower case.
    patterns: Vec<Glob>,
    /// The answer for every defined type without options.
    pub plain: AttrSet,
}

impl Attributes {
    pub fn new(Clause { negated, value, .. }: &Clause<Vec<Text>>, schema: &Schema) -> Compiled<Self> {
        let (patterns, names): (Vec<_>, Vec<_>) = value.iter().partition(|name| name.text.contains('*'));
        let names = names.into_iter().map(|name| describe(name, schema)).collect::<Compiled<_>>()?;
        let patterns = patterns.iter().map(|pattern| Glob::new(&pattern.text.to_ascii_lowercase(), '*')).collect();
        Ok(Self::of(*negated, names, patterns, schema))
    }

    pub fn every(schema: &Schema) -> Self {
        Self::of(true, Vec::new(), Vec::new(), schema)
    }

    fn of(negated: bool, names: Vec<Description<'static>>, patterns: Vec<Glob>, schema: &Schema) -> Self {
        let list = Self { negated, names, patterns, plain: AttrSet::default() };
        let types = schema.attributes().map(|attribute| attribute.id);
        Self { plain: types.filter(|id| list.lists(&(*id).into(), schema) != negated).collect(), ..list }
    }

    pub fn covers(&self, attribute: &Description, schema: &Schema) -> bool {
        if attribute.is_plain() {
            self.plain.contains(attribute.id)
        } else {
            self.lists(attribute, schema) != self.negated
        }
    }

    /// Whether it covers an attribute that no list names.
    pub fn covers_unlisted(&self) -> bool {
        self.patterns.iter().any(Glob::matches_everything) != self.negated
    }

    fn lists(&self, attribute: &Description, schema: &Schema) -> bool {
        let fits = |pattern: &Glob| {
            pattern.matches_everything() || {
                let name = attribute.name(schema).to_ascii_lowercase();
                pattern.matches(&name) || name.split_once(';').is_some_and(|(bare, _)| pattern.matches(bare))
            }
        };
        self.names.iter().any(|name| includes(name, attribute)) || self.patterns.iter().any(fits)
    }
}

/// The first name in `targetattr` that the schema lacks.
pub fn undefined_name(aci: &Aci, schema: &Schema) -> Option<Expected> {
    let mut names = aci.targets.targetattr.iter().flat_map(|clause| &clause.value);
    let undefined = names.find(|name| schema.describe(&name.text).is_ok_and(|attribute| !attribute.is_defined()))?;
    Some(Expected::at(undefined.position, "an attribute that the schema defines"))
}

#[derive(Debug)]
pub struct ValueFilter {
    side: Side,
    pub attribute: Description<'static>,
    filter: EntryFilter,
}

impl ValueFilter {
    pub fn new(
        syntax::ValueFilter { side, attribute, filter }: &syntax::ValueFilter,
        schema: &Schema,
    ) -> Compiled<Self> {
        let (named, compiled) =
            (describe(attribute, schema)?, EntryFilter::new(&filter.text, filter.position, schema)?);
        let mut is_foreign = false;
        compiled.predicate.for_each_item(&mut |item| {
            is_foreign |= !item.attribute.as_ref().is_some_and(|tested| tested.has_type_of(&named));
        });
        if is_foreign {
            return Err(Expected::at(filter.position, format_args!("a filter on `{}` alone", attribute.text)));
        }
        Ok(Self { side: *side, attribute: named, filter: compiled })
    }

    pub fn rules(&self, side: Side, attribute: &Description) -> bool {
        self.side == side && includes(&self.attribute, attribute)
    }

    /// Tests the value as if it were the only one of its entry.
    pub fn passes(&self, attribute: &Description, value: &[u8], schema: &Schema) -> Truth {
        let mut alone = Editor::new(Dn::root(), schema);
        alone.add(attribute, value);
        self.filter.predicate.evaluate(&alone.finish(), schema, &mut |_| true)
    }
}

pub fn describe(name: &Text, schema: &Schema) -> Compiled<Description<'static>> {
    schema.describe(&name.text).map_err(|_| Expected::at(name.position, "an attribute name"))
}

/// A name includes the same with further options. Unlike in a filter, it does not include the types derived from it.
fn includes(name: &Description, attribute: &Description) -> bool {
    name.has_type_of(attribute) && attribute.has_options_of(name)
}
