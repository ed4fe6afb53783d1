use alder_model::{Description, Schema};
use alder_storage::{StoredEntry, View};

/// Where a definition takes a value from: `dn`, or an attribute of the entry.
#[derive(Debug)]
pub enum Source {
    Dn,
    Attribute(Description<'static>),
}

impl Source {
    pub fn parse(name: &str, schema: &Schema) -> Option<Self> {
        if name.eq_ignore_ascii_case("dn") { Some(Self::Dn) } else { schema.describe(name).ok().map(Self::Attribute) }
    }

    pub fn is(&self, attribute: &Description) -> bool {
        matches!(self, Self::Attribute(own) if own == attribute)
    }

    pub fn is_secret(&self, schema: &Schema) -> bool {
        matches!(self, Self::Attribute(own) if schema.attribute(own.id).is_secret)
    }

    pub fn name<'a>(&'a self, schema: &'a Schema) -> &'a str {
        match self {
            Self::Dn => "dn",
            Self::Attribute(own) => own.name(schema),
        }
    }

    /// As a reader sees it, so a computed value counts.
    pub fn first_value(&self, entry: &StoredEntry, view: View) -> Option<Vec<u8>> {
        let Self::Attribute(own) = self else { return Some(entry.dn().as_str().into()) };
        match own.is_plain().then(|| view.computed(entry, own.id)).flatten() {
            Some(values) => values.into_iter().next(),
            None => Some(entry.attribute(own)?.values().next()?.raw.to_vec()),
        }
    }
}
