//! One suffix of one snapshot, as one caller may see it.

use std::borrow::Cow;
use std::sync::Arc;

use alder_acl::Requester;
use alder_model::control::Dereferenced;
use alder_model::entry::Values;
use alder_model::request::SearchRequest;
use alder_model::{Dn, Filter, LdapError, RawAttribute, RawEntry, ResultCode, Schema, Scope, dn};
use alder_plugins::permissions::{ObjectType, object_types};

use super::ApiError;
use crate::search::{Progress, Search, SearchOptions, Sink};
use crate::{Snapshot, State};

const PLUGIN: &str = "cn=Permissions,cn=plugins,cn=config";

pub struct Tree {
    pub snapshot: Arc<Snapshot>,
    pub requester: Arc<Requester>,
    pub suffix: Dn,
    pub types: Vec<ObjectType>,
}

#[derive(Default)]
pub struct Found {
    pub entries: Vec<RawEntry>,
    /// The limit that cut the search short.
    pub limit: Option<LdapError>,
}

impl Tree {
    pub fn new(snapshot: Arc<Snapshot>, requester: Arc<Requester>, suffix: Dn) -> Self {
        Self { types: types_of(&suffix, snapshot.state()), snapshot, requester, suffix }
    }

    /// Without a `suffix`, the default one.
    pub fn open(snapshot: Arc<Snapshot>, requester: Arc<Requester>, suffix: Option<&str>) -> Result<Self, ApiError> {
        let parse = |text| Dn::parse(text, snapshot.schema()).map_err(|cause| ApiError::conversion("suffix", cause));
        let suffix = match suffix.map(parse).transpose()? {
            Some(named) => snapshot.config().served_suffixes().find(|suffix| **suffix == named),
            None => snapshot.config().default_suffix(),
        };
        let suffix = suffix.cloned().ok_or_else(|| ApiError::NotFound("the server has no such suffix".into()))?;
        Ok(Self::new(snapshot, requester, suffix))
    }

    pub fn schema(&self) -> &Schema {
        self.snapshot.schema()
    }

    pub fn object_type(&self, name: &str) -> Result<&ObjectType, ApiError> {
        self.types.iter().find(|known| known.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known: Vec<_> = self.types.iter().map(|known| known.name.as_str()).collect();
            ApiError::invalid("type", format_args!("{name:.64?} is not a type: use {}", known.join(", ")))
        })
    }

    /// `None` if the entry is missing or hidden.
    pub fn read(&self, dn: &Dn, attributes: &[&str]) -> Result<Option<RawEntry>, LdapError> {
        // The empty AND needs the right to search no attribute.
        Ok(self.search(dn, Scope::Base, Filter::And(Vec::new()), attributes)?.whole()?.pop())
    }

    pub fn search(&self, base: &Dn, scope: Scope, filter: Filter, attributes: &[&str]) -> Result<Found, LdapError> {
        let attributes = attributes.iter().map(|name| (*name).to_owned()).collect();
        let base = base.to_string();
        let request =
            SearchRequest { base, scope, size_limit: 0, time_limit: 0, types_only: false, filter, attributes };
        let limits = self.snapshot.state().limits_of_name(self.requester.identity.dn());
        let options = SearchOptions { limits, ..SearchOptions::default() };

        let mut found = Found::default();
        let search = Search::begin(Arc::clone(&self.snapshot), &request, options, Arc::clone(&self.requester), None);
        let outcome = search.and_then(|mut search| {
            while matches!(search.run(&mut found)?, Progress::Paused) {}
            Ok(())
        });
        let Err(cause) = outcome else { return Ok(found) };
        match cause.code {
            ResultCode::NoSuchObject | ResultCode::Referral => Ok(found),
            ResultCode::SizeLimitExceeded | ResultCode::AdminLimitExceeded | ResultCode::TimeLimitExceeded => {
                Ok(Found { limit: Some(cause), ..found })
            }
            _ => Err(cause),
        }
    }
}

impl Found {
    pub fn whole(self) -> Result<Vec<RawEntry>, LdapError> {
        self.limit.map_or(Ok(self.entries), Err)
    }
}

impl Sink for Found {
    fn entry<'a>(&mut self, dn: &Dn, attributes: impl Iterator<Item = (Cow<'a, str>, Values<'a>)>, _: &[Dereferenced]) {
        let attributes = attributes.map(|(name, values)| RawAttribute::new(name, values.map(|value| value.raw)));
        self.entries.push(RawEntry { dn: dn.to_string(), attributes: attributes.collect() });
    }

    /// The API speaks only of what this server holds.
    fn reference(&mut self, _: &[String]) {}

    fn is_full(&self) -> bool {
        false
    }
}

/// There is no access check, because a type must mean the same to every caller.
pub fn types_of(suffix: &Dn, state: State) -> Vec<ObjectType> {
    let schema = state.schema();
    let plugin = state.parse_dn(PLUGIN).ok().and_then(|dn| state.find(&dn));
    let values = plugin.into_iter().flat_map(|entry| entry.values_named(ObjectType::SETTING, schema));
    let configured = ObjectType::configured(values.map(|value| value.raw), schema).unwrap_or_default();
    object_types(&configured, suffix, |dn| state.find(dn).is_some(), schema)
}

/// The DN of the object of this type and name.
pub fn dn_of(object_type: &ObjectType, name: &str, schema: &Schema) -> Result<Dn, ApiError> {
    let rdn = format!("{}={}", object_type.naming_attribute, dn::escape_value(name.as_bytes()));
    let rdn =
        Dn::parse_rdn(&rdn, schema).map_err(|cause| ApiError::invalid("cn", format_args!("bad name: {cause}")))?;
    Ok(rdn.under(&object_type.container))
}

/// The name of the object of this type that `dn` names, if it names one.
pub fn name_of(object_type: &ObjectType, dn: &Dn, schema: &Schema) -> Option<String> {
    let name = String::from_utf8(dn.rdn_values().pop()?.values.pop()?).ok()?;
    (dn_of(object_type, &name, schema).ok()? == *dn).then_some(name)
}
