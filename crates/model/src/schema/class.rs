use super::{AttrId, AttrSet};
use crate::definition::ObjectClassDefinition;

#[derive(Debug)]
pub struct ObjectClass {
    pub definition: ObjectClassDefinition,
    /// The first names of all classes above it, the most general first.
    pub superclasses: Vec<String>,
    /// What it and its superclasses require.
    pub required: Vec<AttrId>,
    /// What it and its superclasses require or allow.
    pub allowed: AttrSet,
}

impl ObjectClass {
    pub fn name(&self) -> &str {
        self.definition.names.first().unwrap_or(&self.definition.oid)
    }
}
