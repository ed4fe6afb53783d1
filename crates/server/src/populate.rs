//! The entries that a new suffix starts with.

use alder_directory::Write;
use alder_model::request::WriteRequest;
use alder_model::{Dn, LdapError, RawAttribute, ResultCode, ldif};
use clap::ValueEnum;

/// The suffix under which the files are written.
const PLACEHOLDER: &str = "dc=example,dc=com";
const MINIMAL: &str = include_str!("../../../config/populate/minimal.ldif");
const SAMPLE: &str = include_str!("../../../config/populate/sample.ldif");

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Populate {
    /// No entry, not even the suffix's own
    None,
    /// Places for people, groups and services
    Minimal,
    /// The same, with a few people and groups to try things on
    Sample,
}

impl Populate {
    pub fn apply(self, suffix: &Dn, write: &mut Write) -> Result<(), LdapError> {
        let files: &[&str] = match self {
            Self::None => return Ok(()),
            Self::Minimal => &[MINIMAL],
            Self::Sample => &[MINIMAL, SAMPLE],
        };
        write.add(suffix, &[RawAttribute::new("objectClass", ["top", class_of_top_entry(suffix)])])?;
        let relocate = |text: &str| text.replace(PLACEHOLDER, suffix.as_str());
        for record in files.iter().flat_map(|file| ldif::Reader::new(file.as_bytes())) {
            let record = record.map_err(|cause| LdapError::new(ResultCode::Other, cause))?;
            let WriteRequest::Add(mut entry) = record.request else { continue };
            for value in entry.attributes.iter_mut().flat_map(|attribute| &mut attribute.values) {
                *value = relocate(&String::from_utf8_lossy(value)).into_bytes();
            }
            write.add(&write.state().parse_dn(&relocate(&entry.dn))?, &entry.attributes)?;
        }
        Ok(())
    }
}

fn class_of_top_entry(suffix: &Dn) -> &'static str {
    match suffix.rdn().key().split_once('=').filter(|(_, value)| !value.contains('+')) {
        Some(("dc", _)) => "domain",
        Some(("o", _)) => "organization",
        Some(("ou", _)) => "organizationalUnit",
        Some(("c", _)) => "country",
        Some(("cn", _)) => "nsContainer",
        _ => "extensibleObject",
    }
}
