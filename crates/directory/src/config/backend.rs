//! A suffix is a backend entry, and it is served while the mapping tree has an entry for it.

use alder_model::dn::escape_value;
use alder_model::{Dn, LdapError};

use super::{DATABASES, MAPPING_TREE, Reader, is_servers_own};
use crate::Write;

const FIRST_NAME: &str = "userRoot";

#[derive(Debug, Clone)]
pub struct Backend {
    pub name: String,
    pub suffix: Dn,
    pub is_read_only: bool,
    pub is_served: bool,
}

pub(super) struct Mapping {
    backend: Option<String>,
    parent_suffix: Option<Dn>,
    is_enabled: bool,
}

impl Backend {
    pub(super) fn read(reader: &mut Reader, earlier: &[Self]) -> Option<Self> {
        let is_read_only = reader.switch("nsslapd-readonly", "off");
        let suffix = reader.required("nsslapd-suffix", "a DN", reader.dn())?;
        if is_servers_own(&suffix) {
            reader.refuse(format_args!("{suffix} belongs to the server, and cannot be a suffix"));
        } else if let Some(owner) = earlier.iter().find(|backend| backend.suffix == suffix) {
            reader.refuse(format_args!("the backend `{}` already holds {suffix}", owner.name));
        } else {
            return Some(Self { name: reader.own_name(), suffix, is_read_only, is_served: false });
        }
        None
    }
}

impl Mapping {
    pub(super) fn read(reader: &mut Reader) -> Self {
        Self {
            backend: reader.required("nsslapd-backend", "a name", |name| Some(name.to_owned())),
            parent_suffix: reader.optional("nsslapd-parent-suffix", "a DN", unquoted(reader.dn())),
            is_enabled: reader.choice("nsslapd-state", "backend", &[("backend", true), ("disabled", false)]),
        }
    }

    pub(super) fn apply(self, reader: &mut Reader, backends: &mut [Backend]) {
        let Some(name) = self.backend else { return };
        let Some(backend) = backends.iter_mut().find(|backend| backend.name.eq_ignore_ascii_case(&name)) else {
            return reader.refuse(format_args!("`nsslapd-backend` names {name:?}, but there would be no such backend"));
        };
        let suffix = &backend.suffix;
        if unquoted(reader.dn())(&reader.own_name()).as_ref() != Some(suffix) {
            reader.refuse(format_args!("the entry must be named after the suffix of its backend, {suffix}"));
        } else if self.parent_suffix.is_some_and(|parent| !suffix.is_within(&parent)) {
            reader.refuse(format_args!("`nsslapd-parent-suffix` must lie above {suffix}"));
        } else {
            backend.is_served = self.is_enabled;
        }
    }
}

/// 389 DS's tools put quotes around a suffix.
fn unquoted(parse: impl Fn(&str) -> Option<Dn>) -> impl Fn(&str) -> Option<Dn> {
    move |text| parse(text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text))
}

impl Write {
    /// Adds a backend and its mapping. False, and no change, if the suffix has a backend already.
    pub fn add_suffix(&mut self, suffix: &Dn) -> Result<bool, LdapError> {
        let backends = &self.state().config().backends;
        if backends.iter().any(|backend| backend.suffix == *suffix) {
            return Ok(false);
        }
        let mut names = std::iter::once(FIRST_NAME.to_owned()).chain((2..).map(|number| format!("suffix{number}")));
        let is_free = |name: &String| !backends.iter().any(|backend| backend.name.eq_ignore_ascii_case(name));
        let name = names.find(is_free).unwrap_or_default();
        let parent = self.state().config().backend_of(suffix).map(|parent| parent.suffix.to_string());

        let backend = [("objectClass", "nsBackendInstance"), ("nsslapd-suffix", suffix.as_str())];
        self.add_config_entry(&format!("cn={name},{DATABASES}"), &backend)?;
        let mut mapping = vec![("objectClass", "nsMappingTree"), ("nsslapd-backend", &name)];
        mapping.extend(parent.as_deref().map(|parent| ("nsslapd-parent-suffix", parent)));
        self.add_config_entry(&format!("cn={},{MAPPING_TREE}", escape_value(suffix.as_str().as_bytes())), &mapping)?;
        Ok(true)
    }
}
