//! The options that say what a permission grants: their old names, their exclusions, and what they do.

use std::collections::BTreeMap;

use alder_model::{Dn, Filter};
use alder_plugins::permissions::{Permission, tidy_target};

use super::shorthand::{Shorthand, group_filter, group_target};
use crate::api::ApiError;
use crate::api::input::Input;
use crate::api::tree::Tree;

const RIGHT: &str = "ipapermright";
const INCLUDED: &str = "ipapermincludedattr";
const EXCLUDED: &str = "ipapermexcludedattr";
const FILTER: &str = "ipapermtargetfilter";
const LOCATION: &str = "ipapermlocation";
const BIND_RULE: &str = "ipapermbindruletype";
const TARGET: &str = "ipapermtarget";
const TARGET_TO: &str = "ipapermtargetto";
const TARGET_FROM: &str = "ipapermtargetfrom";
const EXTRA_FILTER: &str = "extratargetfilter";
const TYPE: &str = "type";
const MEMBER_OF: &str = "memberof";
const TARGET_GROUP: &str = "targetgroup";

const LISTS: [&str; 6] = [RIGHT, INCLUDED, EXCLUDED, FILTER, EXTRA_FILTER, MEMBER_OF];
const SINGLES: [&str; 7] = [LOCATION, BIND_RULE, TARGET, TARGET_TO, TARGET_FROM, TYPE, TARGET_GROUP];
const OLD_NAMES: [(&str, &str); 4] =
    [("permissions", RIGHT), ("attrs", INCLUDED), ("filter", FILTER), ("subtree", LOCATION)];
/// The first of each pair sets the second.
const EXCLUSIONS: [(&str, &str); 5] =
    [(TYPE, LOCATION), (TYPE, TARGET), (TARGET_GROUP, TARGET), (MEMBER_OF, FILTER), (EXTRA_FILTER, FILTER)];

/// By their new names. An empty list clears.
pub struct Options(BTreeMap<&'static str, Vec<String>>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Add,
    Modify,
    Find,
}

impl Options {
    pub fn take(input: &mut Input, purpose: Purpose, tree: &Tree) -> Result<Self, ApiError> {
        let mut given = BTreeMap::new();
        for name in LISTS.into_iter().filter(|name| *name != EXCLUDED || purpose != Purpose::Add) {
            given.extend(input.list(name)?.map(|values| (name, values)));
        }
        for name in SINGLES {
            given.extend(input.single(name)?.map(|values| (name, values)));
        }
        for (old, new) in OLD_NAMES {
            let Some(mut values) = (if new == LOCATION { input.single(old)? } else { input.list(old)? }) else {
                continue;
            };
            if input.knows_v2() {
                return Err(ApiError::invalid(old, format_args!("{old} is now called {new}")));
            }
            for filter in values.iter_mut().filter(|value| new == FILTER && !value.starts_with('(')) {
                *filter = format!("({filter})");
            }
            if given.insert(new, values).is_some() {
                return Err(exclusive(old, new));
            }
        }
        given.retain(|_, values| purpose == Purpose::Modify || !values.is_empty());
        for (shorthand, name) in EXCLUSIONS {
            if given.get(shorthand).is_some_and(|values| !values.is_empty()) && given.contains_key(name) {
                return Err(exclusive(shorthand, name));
            }
        }
        for (name, values) in &mut given {
            values.iter_mut().try_for_each(|value| vet(name, value, tree))?;
        }
        Ok(Self(given))
    }

    pub fn has_all_filters(&self) -> bool {
        self.0.contains_key(FILTER)
    }

    pub fn require_groups(&self, tree: &Tree) -> Result<(), ApiError> {
        let mut names = [MEMBER_OF, TARGET_GROUP].into_iter().filter_map(|option| self.0.get(option)).flatten();
        names.try_for_each(|name| group_target(name, tree).map(drop))
    }

    pub fn applied_to(&self, old: &Permission, tree: &Tree) -> Result<Permission, ApiError> {
        let mut new = old.clone();
        let was = Shorthand::of(old, tree)?;
        if let Some(name) = self.0.get(TYPE) {
            let object_type = name.first().map(|name| tree.object_type(name)).transpose()?;
            new.location = object_type.map(|known| known.container.to_string());
            new.target = object_type.map(|known| known.target());
            new.filters.retain(|filter| !was.type_filters.contains(filter));
        }
        if let Some(group) = self.0.get(TARGET_GROUP).filter(|group| !group.is_empty() || !self.0.contains_key(TYPE)) {
            new.target = group.first().map(|name| group_target(name, tree)).transpose()?;
        }
        if let Some(groups) = self.0.get(MEMBER_OF) {
            new.filters.retain(|filter| !was.group_filters.contains(filter));
            for name in groups {
                new.filters.push(group_filter(name, tree)?);
            }
        }
        if let Some(filters) = self.0.get(EXTRA_FILTER) {
            new.filters.retain(|filter| !was.extra_filters.contains(filter));
            let is_new = |filter: &&String| !new.filters.iter().any(|kept| kept.eq_ignore_ascii_case(filter));
            let added: Vec<_> = filters.iter().filter(is_new).cloned().collect();
            new.filters.extend(added);
        }
        for (name, values) in &self.0 {
            match *name {
                RIGHT => new.rights.clone_from(values),
                INCLUDED => new.included_attributes.clone_from(values),
                EXCLUDED => new.excluded_attributes.clone_from(values),
                FILTER => new.filters.clone_from(values),
                LOCATION => new.location = values.first().cloned(),
                BIND_RULE => new.bind_rule = values.first().cloned(),
                TARGET => new.target = values.first().cloned(),
                TARGET_TO => new.target_to = values.first().cloned(),
                TARGET_FROM => new.target_from = values.first().cloned(),
                _ => {}
            }
        }
        Ok(new)
    }

    /// Whether the permission has every value that is given.
    pub fn are_met_by(&self, permission: &Permission, tree: &Tree) -> Result<bool, ApiError> {
        let (schema, shorthand) = (tree.schema(), Shorthand::of(permission, tree)?);
        let effective = permission.effective_attributes(schema);
        Ok(self.0.iter().all(|(name, wanted)| {
            let own: &[String] = match *name {
                RIGHT => &permission.rights,
                INCLUDED => &effective,
                EXCLUDED => &permission.excluded_attributes,
                FILTER => &permission.filters,
                LOCATION => permission.location.as_slice(),
                BIND_RULE => permission.bind_rule.as_slice(),
                TARGET => permission.target.as_slice(),
                TARGET_TO => permission.target_to.as_slice(),
                TARGET_FROM => permission.target_from.as_slice(),
                EXTRA_FILTER => &shorthand.extra_filters,
                TYPE => &shorthand.types,
                MEMBER_OF => &shorthand.groups,
                _ => shorthand.target_group.as_slice(),
            };
            let normal = |text: &String| {
                let normal = match *name {
                    INCLUDED | EXCLUDED => schema.find_attribute(text).map(|known| known.name().to_owned()),
                    LOCATION | TARGET | TARGET_TO | TARGET_FROM => tidy_target(text, schema).ok(),
                    _ => None,
                };
                normal.as_ref().unwrap_or(text).to_lowercase()
            };
            let own: Vec<_> = own.iter().map(normal).collect();
            wanted.iter().all(|value| own.contains(&normal(value)))
        }))
    }
}

fn vet(name: &'static str, value: &mut String, tree: &Tree) -> Result<(), ApiError> {
    match name {
        LOCATION => {
            let text = value.strip_prefix("ldap:///").unwrap_or(value);
            *value = Dn::parse(text, tree.schema()).map_err(|cause| ApiError::conversion(name, cause))?.to_string();
        }
        TARGET | TARGET_TO | TARGET_FROM => {
            tidy_target(value, tree.schema()).map_err(|cause| ApiError::conversion(name, cause))?;
        }
        FILTER | EXTRA_FILTER => {
            value.parse::<Filter>().map_err(|cause| ApiError::invalid(name, format_args!("bad filter: {cause}")))?;
        }
        TYPE => _ = tree.object_type(value)?,
        _ => {}
    }
    Ok(())
}

fn exclusive(first: &'static str, second: &str) -> ApiError {
    ApiError::invalid(first, format_args!("{first} and {second} are mutually exclusive"))
}
