//! `type`, `memberof` and `targetgroup`, which are stored as a location, a target and filters, and computed back.

use alder_model::{Dn, Filter, filter};
use alder_plugins::permissions::{Permission, literal_target, tidy_target};

use crate::api::ApiError;
use crate::api::tree::{Tree, dn_of, name_of};

#[derive(Default)]
pub struct Shorthand {
    pub types: Vec<String>,
    /// The filters by which later versions of FreeIPA express those types.
    pub type_filters: Vec<String>,
    pub groups: Vec<String>,
    pub group_filters: Vec<String>,
    /// Those that stand for neither a type nor a group.
    pub extra_filters: Vec<String>,
    pub target_group: Option<String>,
}

impl Shorthand {
    pub fn of(permission: &Permission, tree: &Tree) -> Result<Self, ApiError> {
        let (schema, group) = (tree.schema(), tree.object_type("group")?);
        let target = permission.target.as_ref().and_then(|target| tidy_target(target, schema).ok());
        let literal = target.as_ref().filter(|tidy| !tidy.contains('*')).and_then(|tidy| Dn::parse(tidy, schema).ok());
        let mut found = Self { target_group: literal.and_then(|dn| name_of(group, &dn, schema)), ..Self::default() };

        let location = permission.location(schema).ok();
        for known in tree.types.iter().filter(|known| Some(&known.container) == location.as_ref()) {
            let is_its_filter = |filter: &&String| known.filter().is_some_and(|own| own.eq_ignore_ascii_case(filter));
            let filter = permission.filters.iter().find(is_its_filter);
            if filter.is_some() || target.as_ref().is_some_and(|tidy| tidy.eq_ignore_ascii_case(&known.target())) {
                found.types.push(known.name.clone());
                found.type_filters.extend(filter.cloned());
            }
        }

        for text in permission.filters.iter().filter(|filter| !found.type_filters.contains(filter)) {
            let named = match text.parse() {
                Ok(Filter::Equal(item)) if item.attribute.eq_ignore_ascii_case("memberOf") => {
                    Dn::from_value(&item.value, schema).ok().and_then(|dn| name_of(group, &dn, schema))
                }
                _ => None,
            };
            (if named.is_some() { &mut found.group_filters } else { &mut found.extra_filters }).push(text.clone());
            found.groups.extend(named);
        }
        Ok(found)
    }
}

/// The target that is one group, which must exist.
pub fn group_target(name: &str, tree: &Tree) -> Result<String, ApiError> {
    let dn = dn_of(tree.object_type("group")?, name, tree.schema())?;
    tree.read(&dn, &["1.1"])?.ok_or_else(|| ApiError::NotFound(format!("group {name:?} not found")))?;
    Ok(literal_target(&dn))
}

/// The filter for the members of one group, which must exist.
pub fn group_filter(name: &str, tree: &Tree) -> Result<String, ApiError> {
    Ok(format!("(memberOf={})", filter::escape_value(group_target(name, tree)?.as_bytes())))
}
