//! Which attributes are indexed. An index serves all suffixes, whichever backend asks for it.

use alder_model::matching::{Matching, MatchingRule, Purpose};
use alder_storage::IndexKinds;

use super::Reader;

/// What SSSD, nslcd, sudo, mail servers, login pages, address books and the plugins search by.
const EQUALITY: &str = "uid cn sn givenName displayName mail mailAlternateAddress telephoneNumber ou uidNumber \
    gidNumber memberUid memberOf owner seeAlso entryUUID nsUniqueId nsRoleDN sudoUser sudoHost memberNisNetgroup \
    automountKey automountMapName ipHostNumber fqdn mepManagedBy mepManagedEntry nsCertSubjectDN";
const SUBSTRINGS: &str = "uid cn sn givenName displayName mail sudoUser";
const ORDERING: &str = "uidNumber gidNumber modifyTimestamp";
const PRESENCE: &str = "aci memberURL ref";

pub(super) fn defaults() -> Vec<(String, IndexKinds)> {
    let lists = [
        (EQUALITY, IndexKinds::EQUALITY),
        (SUBSTRINGS, IndexKinds::SUBSTRINGS),
        (ORDERING, IndexKinds::ORDERING),
        (PRESENCE, IndexKinds::PRESENCE),
    ];
    lists.into_iter().flat_map(|(names, kinds)| names.split(' ').map(move |name| (name.to_owned(), kinds))).collect()
}

pub(super) fn read(reader: &mut Reader) -> Option<(String, IndexKinds)> {
    reader.secret("nsSystemIndex");
    let types =
        reader.list("nsIndexType", "`eq`, `pres`, `sub` or `approx`", |word| match &*word.to_ascii_lowercase() {
            "eq" | "approx" => Some(IndexKinds::EQUALITY),
            "sub" => Some(IndexKinds::SUBSTRINGS),
            "pres" => Some(IndexKinds::PRESENCE),
            _ => None,
        });
    let rules = reader.list("nsMatchingRule", "a matching rule", MatchingRule::find);

    let name = reader.own_name();
    let Some(attribute) = reader.schema().find_attribute(&name) else {
        reader.refuse(format_args!("the attribute {name:?} must be in the schema while it has an index"));
        return None;
    };
    if attribute.is_secret {
        reader.refuse(format_args!("`{name}` holds secrets, which are never indexed"));
    }
    let kinds = types.into_iter().fold(IndexKinds::PRESENCE, |all, kinds| all | kinds);
    // In 389 DS an equality index serves ranges too, and numbers and times are what people ask ranges of.
    let ordering = (kinds.equality && matches!(attribute.equality, Matching::Integer | Matching::Time))
        || rules.iter().any(|rule| rule.purpose == Purpose::Ordering);
    Some((name, IndexKinds { ordering, ..kinds }))
}

#[cfg(test)]
mod tests {
    use alder_model::Schema;

    #[test]
    fn every_default_index_names_a_built_in_attribute() {
        let schema = Schema::new(Default::default()).unwrap();
        for (name, _) in super::defaults() {
            assert!(schema.find_attribute(&name).is_some(), "{name}");
        }
    }
}
