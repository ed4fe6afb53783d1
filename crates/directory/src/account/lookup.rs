//! Finding the account behind a name that is no DN. A name that fits several accounts is nobody's.

use std::sync::Arc;

use alder_model::Dn;
use alder_storage::StoredEntry;

use crate::State;
use crate::config::{Reader, optional_dn};

/// How the user at the other end of a Unix socket is found.
#[derive(Debug)]
pub struct LocalUsers {
    user_attribute: String,
    group_attribute: String,
    base: Option<Dn>,
}

impl LocalUsers {
    pub(crate) fn read(reader: &mut Reader) -> Option<Self> {
        let schema = reader.schema();
        let defined = |name: &str| schema.find_attribute(name).map(|_| name.to_owned());
        let users = Self {
            user_attribute: reader.setting(("nsslapd-ldapiuidnumbertype", "uidNumber"), "an attribute", defined),
            group_attribute: reader.setting(("nsslapd-ldapigidnumbertype", "gidNumber"), "an attribute", defined),
            base: optional_dn(reader, "nsslapd-ldapientrysearchbase"),
        };
        reader.switch("nsslapd-ldapimaptoentries", "off").then_some(users)
    }
}

impl<'a> State<'a> {
    /// The DN that a SASL identity stands for: `dn:DN`, or `u:NAME` or a bare name for the entry with that `uid`.
    pub fn sasl_name(self, identity: &str) -> Option<Dn> {
        let after = |prefix: &str| {
            identity.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix))
        };
        match after("dn:") {
            Some((_, dn)) => Dn::parse(dn, self.schema()).ok(),
            None => sole(self.holders("uid", after("u:").map_or(identity, |(_, name)| name))),
        }
    }

    /// The entry that a certificate's subject names, or else the one that lists it in `nsCertSubjectDN`.
    pub fn certificate_holder(self, subject: &str) -> Option<Dn> {
        let subject = Dn::parse(subject, self.schema()).ok().filter(|dn| !dn.is_root())?;
        let named = self.find(&subject).map(|entry| entry.dn().clone());
        named.or_else(|| sole(self.holders("nsCertSubjectDN", subject.as_str())))
    }

    pub fn local_user(self, user: u32, group: u32) -> Option<Dn> {
        let LocalUsers { user_attribute, group_attribute, base } = self.settings().local_users.as_ref()?;
        let group = group.to_string();
        sole(self.holders(user_attribute, &user.to_string()).filter(|entry| {
            entry.values_named(group_attribute, self.schema()).any(|value| value.raw == group.as_bytes())
                && base.as_ref().is_none_or(|base| entry.dn().is_within(base))
        }))
    }

    fn holders(self, attribute: &str, value: &str) -> impl Iterator<Item = &'a Arc<StoredEntry>> + use<'a> {
        let holders = self.schema().find_attribute(attribute).map(|attribute| {
            self.data.holders_of(attribute.id, &attribute.equality.normal_form(value.as_bytes(), self.schema()))
        });
        holders.into_iter().flatten().filter(move |entry| self.config().serves(entry.dn()))
    }
}

fn sole<'a>(mut entries: impl Iterator<Item = &'a Arc<StoredEntry>>) -> Option<Dn> {
    entries.next().filter(|_| entries.next().is_none()).map(|entry| entry.dn().clone())
}
