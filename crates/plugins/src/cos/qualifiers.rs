//! A value of `cosAttribute`: an attribute's name, then words that say how it is supplied.

use alder_model::{AttrId, Entry, Schema};

use super::definition::{CosProblem, find_attribute};

#[derive(Debug, Clone, Copy, Default)]
pub struct Qualifiers {
    /// Wins against a stored value.
    pub overrides: bool,
    /// Needs no object class, and comes with `+` instead of `*`.
    pub is_operational: bool,
    pub merges: bool,
}

pub fn read(text: &str, schema: &Schema) -> Result<(AttrId, Qualifiers), CosProblem> {
    const SETTING: &str = "cosAttribute";
    let mut words = text.split_whitespace();
    let name = words.next().unwrap_or_default();
    let id = find_attribute(SETTING, name, schema)?;
    // The server acts on the stored values of these, so generated ones would only mislead.
    if [AttrId::OBJECT_CLASS, AttrId::ACI].contains(&id) || schema.attribute(id).definition.no_user_modification {
        return Err(CosProblem::ReservedAttribute { setting: SETTING, name: name.to_owned() });
    }

    let mut qualifiers = Qualifiers::default();
    for word in words {
        match word {
            "default" => {}
            "override" => qualifiers.overrides = true,
            "operational" => (qualifiers.overrides, qualifiers.is_operational) = (true, true),
            "operational-default" => qualifiers.is_operational = true,
            "merge-schemes" => qualifiers.merges = true,
            _ => return Err(CosProblem::UnknownQualifier(word.to_owned())),
        }
    }
    Ok((id, qualifiers))
}

impl Qualifiers {
    /// Whether the entry's stored values and classes leave room for generated values.
    pub fn admit(self, entry: &Entry, id: AttrId, schema: &Schema) -> bool {
        // As in 389 DS, a class must name the attribute: `extensibleObject` names none.
        let mut classes = entry.values(AttrId::OBJECT_CLASS).filter_map(|name| schema.find_class(name.normal));
        (self.overrides || entry.values(id).next().is_none())
            && (self.is_operational || classes.any(|class| class.allowed.contains(id)))
    }
}
