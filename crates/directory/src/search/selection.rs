//! Which attributes a search returns, and under what names (RFC 4511 4.5.1.8).

use std::borrow::Cow;

use alder_acl::EntryAccess;
use alder_model::{AttrId, AttrSet, Attribute, Description, Schema};
use alder_storage::{Nature, Shown};

#[derive(Debug, Default)]
pub struct Selection {
    all_user: bool,
    all_operational: bool,
    /// Each with the client's spelling.
    named: Vec<(Description<'static>, String)>,
    /// The types in `named`, with their subtypes.
    named_types: AttrSet,
    /// The types that `@class` asks for (RFC 4529), with their subtypes.
    class_types: AttrSet,
}

impl Selection {
    /// Unknown and repeated names are no error, and `1.1` is just an unknown one.
    pub fn new(requested: &[String], schema: &Schema) -> Self {
        let mut selection = Self { all_user: requested.is_empty(), ..Self::default() };
        for text in requested {
            if text == "*" {
                selection.all_user = true;
            } else if text == "+" {
                selection.all_operational = true;
            } else if let Some(class) = text.strip_prefix('@').and_then(|name| schema.find_class(name)) {
                let families = class.allowed.iter().flat_map(|id| schema.attribute(id).family.iter().copied());
                selection.class_types.extend(families);
            } else if let Ok(description) = schema.describe(text) {
                selection.named_types.extend(schema.attribute(description.id).family.iter().copied());
                selection.named.push((description, text.clone()));
            }
        }
        selection
    }

    /// Whether some attribute of this type may be selected.
    pub fn may_select(&self, id: AttrId, schema: &Schema) -> bool {
        // Class of Service can make any type operational.
        self.all_operational || self.selects_all_of(id, Nature::Real, schema) || self.named_types.contains(id)
    }

    /// The selected attributes that the requester may read, each with the name to send it under.
    pub fn readable<'a>(
        &'a self,
        shown: &'a Shown,
        rights: &EntryAccess,
        schema: &'a Schema,
    ) -> impl Iterator<Item = (Cow<'a, str>, Attribute<'a>, Nature)> {
        shown.entry.attributes_where(move |id| self.may_select(id, schema)).filter_map(move |attribute| {
            let nature = shown.nature_of(attribute);
            let name = self.name_of(attribute, nature, schema)?;
            rights.may_read(&attribute.description()).then_some((name, attribute, nature))
        })
    }

    /// `None` if the attribute is not selected. A type that the client named is spelled as the client did.
    fn name_of<'a>(&'a self, attribute: Attribute<'a>, nature: Nature, schema: &'a Schema) -> Option<Cow<'a, str>> {
        let (description, own_name) = (attribute.description(), attribute.name(schema));
        let by_wildcard = || self.selects_all_of(description.id, nature, schema).then_some(Cow::Borrowed(own_name));
        if !self.named_types.contains(description.id) {
            return by_wildcard();
        }
        if let Some((_, spelling)) = self.named.iter().find(|(named, _)| *named == description) {
            return Some(Cow::Borrowed(spelling));
        }
        match self.named.iter().find(|(named, _)| named.covers(&description, schema)) {
            Some((named, spelling)) if named.id == description.id => {
                let parts = spelling.split(';').take(1).chain(description.options());
                Some(Cow::Owned(parts.collect::<Vec<_>>().join(";")))
            }
            Some(_) => Some(Cow::Borrowed(own_name)),
            None => by_wildcard(),
        }
    }

    fn selects_all_of(&self, id: AttrId, nature: Nature, schema: &Schema) -> bool {
        let is_operational = || nature == Nature::VirtualOperational || schema.attribute(id).is_operational();
        let by_wildcard = || if is_operational() { self.all_operational } else { self.all_user };
        ((self.all_user || self.all_operational) && by_wildcard()) || self.class_types.contains(id)
    }
}
