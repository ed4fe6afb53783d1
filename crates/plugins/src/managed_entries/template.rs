use alder_model::dn::{DnError, escape_value};
use alder_model::schema::SchemaViolation;
use alder_model::{AttrId, Description, Dn, Editor, Entry, LdapError, ResultCode, Schema};
use alder_storage::{StoredEntry, View};

use super::link::MANAGED;
use super::mapping::{Mapping, MappingError, split_pair};

/// What a managed entry is made of.
#[derive(Debug)]
pub struct Template {
    pub dn: Dn,
    statics: Vec<(Description<'static>, Vec<u8>)>,
    /// The first one gives the name.
    mappings: Vec<Mapping>,
}

#[derive(Debug, thiserror::Error)]
pub enum TemplateError {
    #[error("it needs exactly one `mepRDNAttr`")]
    RdnCount,
    #[error("`mepRDNAttr` names `{0}`, but no `mepMappedAttr` sets it")]
    UnmappedRdn(String),
    #[error("cannot read the `mepMappedAttr` {text:?}: {cause}")]
    BadMapping { text: String, cause: MappingError },
    /// Its text is left out, because it may be a password.
    #[error("cannot read value {number} of `mepStaticAttr`: {cause}")]
    BadStatic { number: usize, cause: MappingError },
    #[error("what it makes would break the schema: {0}")]
    Schema(#[from] SchemaViolation),
}

/// The name and the mapped values of one origin's managed entry.
#[derive(Debug)]
pub struct Mapped<'t> {
    pub rdn: Dn,
    attributes: Vec<(&'t Description<'static>, Vec<Vec<u8>>)>,
}

#[derive(Debug, thiserror::Error)]
pub enum MapError {
    #[error("the origin has no `{0}`")]
    MissingSource(String),
    #[error("the mapped value cannot name an entry: {0}")]
    Name(#[from] DnError),
}

impl From<MapError> for LdapError {
    fn from(cause: MapError) -> Self {
        Self::new(ResultCode::UnwillingToPerform, cause)
    }
}

impl Template {
    pub fn read(entry: &Entry, schema: &Schema) -> Result<Self, TemplateError> {
        let values = |name| entry.values_named(name, schema).map(|value| value.raw);
        let text = |value| String::from_utf8_lossy(value).trim().to_owned();
        let statics = values("mepStaticAttr").zip(1..).map(|(pair, number)| {
            let (target, value) =
                split_pair(pair, schema).map_err(|cause| TemplateError::BadStatic { number, cause })?;
            Ok((target, value.to_vec()))
        });
        let statics = statics.collect::<Result<_, TemplateError>>()?;
        let mappings = values("mepMappedAttr").map(|pair| {
            Mapping::parse(pair, schema).map_err(|cause| TemplateError::BadMapping { text: text(pair), cause })
        });
        let mut mappings = mappings.collect::<Result<Vec<_>, _>>()?;

        let [rdn] =
            values("mepRDNAttr").map(text).collect::<Vec<_>>().try_into().map_err(|_| TemplateError::RdnCount)?;
        let naming =
            schema.describe(&rdn).ok().and_then(|rdn| mappings.iter().position(|mapping| mapping.target == rdn));
        mappings.swap(0, naming.ok_or(TemplateError::UnmappedRdn(rdn))?);

        let template = Self { dn: entry.dn().clone(), statics, mappings };
        schema.check_entry(&template.specimen(schema))?;
        Ok(template)
    }

    pub fn maps_from(&self, attribute: &Description) -> bool {
        self.mappings.iter().any(|mapping| mapping.source.is(attribute))
    }

    pub fn maps_to(&self, attribute: &Description) -> bool {
        self.mappings.iter().any(|mapping| mapping.target.has_type_of(attribute))
    }

    pub fn map(&self, origin: &StoredEntry, view: View) -> Result<Mapped<'_>, MapError> {
        let schema = view.schema();
        let mut mapped = Mapped { rdn: Dn::root(), attributes: Vec::new() };
        for mapping in &self.mappings {
            let missing = || MapError::MissingSource(mapping.source.name(schema).to_owned());
            if mapped.rdn.is_root() {
                let name = mapping.name_for(origin, view).ok_or_else(missing)?;
                mapped.rdn =
                    Dn::parse_rdn(&format!("{}={}", mapping.target.name(schema), escape_value(&name)), schema)?;
                mapped.push(&mapping.target, name);
            }
            mapped.push(&mapping.target, mapping.value_for(origin, view).ok_or_else(missing)?);
        }
        Ok(mapped)
    }

    /// A new managed entry, linked to its origin.
    pub fn make(&self, mapped: &Mapped, base: &Dn, origin: &Dn, schema: &Schema) -> Entry {
        let mut editor = self.start(mapped.rdn.under(base), origin, schema);
        for (target, values) in &mapped.attributes {
            values.iter().for_each(|value| _ = editor.add(target, value));
        }
        editor.finish()
    }

    fn start<'s>(&self, dn: Dn, origin: &Dn, schema: &'s Schema) -> Editor<'s> {
        let mut editor = Editor::new(dn, schema);
        editor.set(AttrId::OBJECT_CLASS, "top");
        self.statics.iter().for_each(|(target, value)| _ = editor.add(target, value));
        MANAGED.attach(&mut editor, origin);
        editor
    }

    /// An entry with the attributes that every managed entry will have.
    fn specimen(&self, schema: &Schema) -> Entry {
        let mut editor = self.start(Dn::root(), &self.dn, schema);
        for (number, mapping) in self.mappings.iter().enumerate() {
            editor.add(&mapping.target, format!("mapped value {number}").as_bytes());
        }
        editor.finish()
    }
}

impl<'t> Mapped<'t> {
    /// Replaces the mapped attributes of a managed entry.
    pub fn store(&self, editor: &mut Editor) {
        self.attributes.iter().for_each(|(target, values)| _ = editor.replace(target, values));
    }

    fn push(&mut self, target: &'t Description<'static>, value: Vec<u8>) {
        match self.attributes.iter_mut().find(|(known, _)| *known == target) {
            Some((_, values)) => values.push(value),
            None => self.attributes.push((target, vec![value])),
        }
    }
}
