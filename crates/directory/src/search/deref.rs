//! The dereference control: with each entry, attributes of the entries that it names.

use alder_acl::EntryAccess;
use alder_model::control::{DerefLink, DerefRequest, Dereferenced};
use alder_model::matching::Matching;
use alder_model::{Description, LdapError, ResultCode};
use alder_storage::{StoredEntry, Wanted};

use super::Reading;
use crate::State;
use crate::access::Access;

pub(super) struct Links(Vec<Link>);

struct Link {
    attribute: Description<'static>,
    /// The client's.
    spelling: String,
    computed: Wanted,
    reading: Reading,
}

impl Links {
    pub fn new(request: &DerefRequest, state: State) -> Result<Self, LdapError> {
        let (schema, mut links) = (state.schema(), Vec::<Link>::new());
        for DerefLink { attribute: name, wanted } in &request.links {
            let holds_dns = |named: &Description| schema.attribute(named.id).syntax.matching == Matching::Dn;
            match schema.describe(name).ok().filter(holds_dns) {
                Some(attribute) if links.iter().any(|link| link.attribute == attribute) => {
                    let message = format_args!("the dereference control names {name:?} twice");
                    return Err(LdapError::new(ResultCode::ProtocolError, message));
                }
                Some(attribute) => links.push(Link {
                    computed: state.view().wanted(|id| schema.attribute(attribute.id).family.contains(&id)),
                    reading: Reading::new(wanted, state),
                    spelling: name.clone(),
                    attribute,
                }),
                None if request.is_critical => {
                    let message = format_args!("{name:.255?} cannot be dereferenced: it does not have the DN syntax");
                    return Err(LdapError::new(ResultCode::UnavailableCriticalExtension, message));
                }
                None => {}
            }
        }
        Ok(Self(links))
    }

    pub fn count_in(&self, stored: &StoredEntry) -> usize {
        self.0.iter().map(|link| stored.values(link.attribute.id).count()).sum()
    }

    /// A value that names a hidden entry is left out, as one that names none.
    pub fn follow(&self, stored: &StoredEntry, rights: &EntryAccess, access: &Access) -> Vec<Dereferenced<'_>> {
        let (state, mut found) = (access.state(), Vec::new());
        for link in &self.0 {
            let entry = state.view().resolve(stored, &link.computed);
            let readable = entry.attributes().filter(|attribute| {
                let description = attribute.description();
                link.attribute.covers(&description, state.schema()) && rights.may_read(&description)
            });
            found.extend(readable.flat_map(|attribute| attribute.values()).filter_map(|value| {
                // Groups are often kept from being empty by an empty name, which does not mean the root DSE.
                let target = state.data.find_key(value.normal_text().filter(|key| !key.is_empty())?)?;
                let attributes = link.reading.of(target, access)?;
                Some(Dereferenced { attribute: &link.spelling, value: value.raw.to_vec(), attributes })
            }));
        }
        found
    }
}
