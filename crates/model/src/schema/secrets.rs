//! Which attributes hold secrets: those that are known to, and those whose names suggest it.

use super::{AttributeType, Description, Named, Schema};
use crate::definition::AttributeTypeDefinition;
use crate::matching::Matching;

const KNOWN: &[&str] = &[
    "userPassword",
    "authPassword",
    "userPKCS12",
    "nsslapd-rootpw",
    "passwordHistory",
    "pwdHistory",
    "sambaNTPassword",
    "sambaLMPassword",
    "sambaPasswordHistory",
    "ipaNTHash",
    "krbPrincipalKey",
    "krbMKey",
    "dnaRemoteBindCred",
    "mgrpApprovePassword",
    "nisSecretKey",
];

const TELLING_WORDS: [&str; 8] = ["passw", "passphrase", "pwd", "secret", "credential", "key", "hash", "token"];

impl Schema {
    /// Whether logs and reports leave out its values.
    pub fn masks(&self, description: &Description) -> bool {
        match description.is_defined() {
            true => self.attribute(description.id).is_masked,
            false => suggests_secret(description.name(self)),
        }
    }
}

pub(super) fn is_known(definition: &AttributeTypeDefinition) -> bool {
    KNOWN.iter().any(|name| definition.answers_to(name))
}

/// Masks the custom types whose names suggest a secret, and their subtypes. They start at `first_custom`.
pub(super) fn mask_by_name(attributes: &mut [AttributeType], first_custom: usize) {
    let could_hold_one =
        |kind: &AttributeType| !kind.holds_dns() && !matches!(kind.syntax.matching, Matching::Integer | Matching::Time);
    let is_suspect =
        |kind: &&AttributeType| could_hold_one(kind) && kind.definition.names.iter().any(|name| suggests_secret(name));
    let suspects = attributes.iter().skip(first_custom).filter(is_suspect);
    for id in suspects.flat_map(|kind| kind.family.clone()).collect::<Vec<_>>() {
        attributes[id.index()].is_masked = true;
    }
}

fn suggests_secret(name: &str) -> bool {
    let name = name.to_ascii_lowercase().replace("publickey", "").replace("pubkey", "");
    TELLING_WORDS.iter().any(|word| name.contains(word))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::Definitions;

    #[test]
    fn a_foreign_attribute_is_masked_by_its_name_unless_it_cannot_hold_a_secret() {
        let custom = [
            "( 1.1.1 NAME ( 'rcs' 'radiusClientSecret' ) SYNTAX 1.3.6.1.4.1.1466.115.121.1.26 )",
            "( 1.1.2 NAME 'derived' SUP rcs )",
            "( 1.1.3 NAME 'doorCode' SUP userPassword )",
            "( 1.1.4 NAME 'ipaSshPubKey' SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )",
            "( 1.1.5 NAME 'krbLastPwdChange' SYNTAX 1.3.6.1.4.1.1466.115.121.1.24 )",
            "( 1.1.6 NAME 'keyHolder' SUP distinguishedName )",
        ];
        let attribute_types = custom.iter().map(|text| text.parse().unwrap()).collect();
        let schema = Schema::new(Definitions { attribute_types, ..Definitions::default() }).unwrap();
        let masks = |name| schema.masks(&schema.describe(name).unwrap());

        for name in ["userPassword;x", "rcs", "1.1.1", "derived", "doorCode", "SambaNTPassword;x", "apiToken"] {
            assert!(masks(name), "{name}");
        }
        for name in ["cn", "passwordMinLength", "automountKey", "ipaSshPubKey", "krbLastPwdChange", "keyHolder", "x"] {
            assert!(!masks(name), "{name}");
        }
    }
}
