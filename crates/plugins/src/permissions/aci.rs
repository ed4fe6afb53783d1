//! The ACI of a permission, in FreeIPA's wording.

use std::collections::{BTreeMap, BTreeSet};

use alder_acl::CompiledAci;
use alder_acl::syntax::Aci;
use alder_model::Schema;

use super::permission::folded;
use super::text::{escape_filter, escape_target};
use super::{BindRule, Invalid, Permission, container, literal_target};

const NAME_PREFIX: &str = "permission:";

/// Whoever reads `objectClass` also gets these, which clients that keep a cache need.
const AUTOMATIC_ATTRIBUTES: [&str; 3] = ["createtimestamp", "entryusn", "modifytimestamp"];

impl Permission {
    /// Fails on any value that cannot be written into an ACI as what it is.
    pub fn aci(&self, schema: &Schema) -> Result<String, Invalid> {
        let (name, bind_rule) = (self.valid_name(schema)?, self.bind_rule());
        self.check_attribute_names(schema)?;
        self.check_filters()?;
        let places = self.valid_targets(schema)?;
        self.check_rights()?;

        let attributes = Some(self.effective_attributes(schema).join(" || ")).filter(|list| !list.is_empty());
        let [target, to, from] = places.map(|place| place.map(|place| format!("ldap:///{}", escape_target(&place))));
        let targets = [
            ("targetattr", attributes),
            ("target", target),
            ("target_to", to),
            ("target_from", from),
            ("targetfilter", self.joined_filter()),
        ];
        let clause = |(keyword, value): (&str, Option<String>)| Some(format!(r#"({keyword} = "{}")"#, value?));
        let targets: String = targets.into_iter().filter_map(clause).collect();
        let rights = Vec::from_iter(folded(&self.rights)).join(",");
        let (keyword, subject) = match bind_rule? {
            BindRule::Permission => {
                let parent = escape_target(&literal_target(&container(&self.suffix, schema)));
                ("groupdn", format!("cn={name},{parent}"))
            }
            BindRule::All => ("userdn", "all".to_owned()),
            BindRule::Anonymous => ("userdn", "anyone".to_owned()),
            BindRule::Itself => ("userdn", "self".to_owned()),
        };
        if rights.is_empty() {
            return Err(Invalid::NoRight);
        }
        let aci = format!(
            r#"{targets}(version 3.0;acl "{NAME_PREFIX}{name}";allow ({rights}) {keyword} = "ldap:///{subject}";)"#
        );
        // The values may each be valid, and together pass a limit on length or nesting.
        CompiledAci::new(aci.as_bytes(), &self.location(schema)?, schema).map_err(Invalid::Aci)?;
        Ok(aci)
    }

    /// Default and included attributes without the excluded ones, as `targetattr` lists them.
    pub fn effective_attributes(&self, schema: &Schema) -> Vec<String> {
        let mut spellings = BTreeMap::new();
        for name in sorted(&self.default_attributes).into_iter().chain(sorted(&self.included_attributes)) {
            spellings.entry(identity(name, schema)).or_insert(name);
        }
        if folded(&self.rights).contains("read") && spellings.contains_key(&identity("objectClass", schema)) {
            for name in AUTOMATIC_ATTRIBUTES {
                spellings.entry(identity(name, schema)).or_insert(name);
            }
        }
        for name in &self.excluded_attributes {
            spellings.remove(&identity(name, schema));
        }
        let mut names: Vec<_> = spellings.into_values().map(String::from).collect();
        names.sort_unstable();
        names
    }

    /// Whether a value of `aci` is named after this permission. It is one of its ACIs if it stands on its location.
    pub fn is_named_by(&self, aci: &[u8]) -> bool {
        permission_named_by(aci).is_some_and(|name| name.to_lowercase() == self.name().to_lowercase())
    }

    fn joined_filter(&self) -> Option<String> {
        match sorted(&self.filters).as_slice() {
            [] => None,
            [filter] => Some(escape_filter(filter)),
            several => Some(escape_filter(&format!("(&{})", several.concat()))),
        }
    }
}

/// The NAME of an ACI that is called `permission:NAME`.
pub fn permission_named_by(aci: &[u8]) -> Option<String> {
    let aci: Aci = str::from_utf8(aci).ok()?.parse().ok()?;
    let (prefix, name) = aci.name.split_at_checked(NAME_PREFIX.len())?;
    prefix.eq_ignore_ascii_case(NAME_PREFIX).then(|| name.to_owned())
}

/// What all spellings of an attribute have in common: its type's first name, and its options.
pub(super) fn identity(description: &str, schema: &Schema) -> (String, BTreeSet<String>) {
    let mut parts = description.split(';');
    let name = parts.next().unwrap_or_default();
    let name = schema.find_attribute(name).map_or(name, |known| known.name());
    (name.to_ascii_lowercase(), parts.map(str::to_ascii_lowercase).collect())
}

pub(super) fn sorted(values: &[String]) -> Vec<&str> {
    let mut values: Vec<_> = values.iter().map(String::as_str).collect();
    values.sort_unstable();
    values
}
