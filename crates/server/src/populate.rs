//! The entries that a new suffix starts with.

use alder_directory::Write;
use alder_model::request::WriteRequest;
use alder_model::{Dn, LdapError, RawAttribute, ResultCode, ldif};
use clap::ValueEnum;
use serde::Deserialize;

/// The suffix under which the files are written.
const PLACEHOLDER: &str = "dc=example,dc=com";
/// How the sample's entries in `cn=config` start. Those of a second sample get a number.
const LABEL: &str = "cn=sample ";
const MINIMAL: &str = include_str!("../../../config/populate/minimal.ldif");
const SAMPLE: &str = include_str!("../../../config/populate/sample.ldif");

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(try_from = "String")]
pub enum Populate {
    /// No entry, not even the suffix's own
    None,
    /// Places for people, groups and services, with safe access rules, memberOf and referential integrity
    #[default]
    Minimal,
    /// The same, with a small company in which the plugins and roles are at work
    Sample,
}

/// In any case, as on the command line.
impl TryFrom<String> for Populate {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, &'static str> {
        Self::from_str(&text, true).map_err(|_| "expected `none`, `minimal` or `sample`")
    }
}

impl Populate {
    pub fn apply(self, suffix: &Dn, write: &mut Write) -> Result<(), LdapError> {
        let files: &[&str] = match self {
            Self::None => return Ok(()),
            Self::Minimal => &[MINIMAL],
            Self::Sample => &[MINIMAL, SAMPLE],
        };
        write.add(suffix, &[RawAttribute::new("objectClass", ["top", class_of_top_entry(suffix)])])?;
        let label = free_label(write)?;
        for record in files.iter().flat_map(|file| ldif::Reader::new(file.as_bytes())) {
            let request = record.map_err(|cause| LdapError::new(ResultCode::Other, cause))?.request;
            let dn =
                write.state().parse_dn(&request.dn().replace(LABEL, &label).replace(PLACEHOLDER, suffix.as_str()))?;
            match request {
                WriteRequest::Add(mut entry) => {
                    entry.attributes.iter_mut().for_each(|attribute| relocate(attribute, suffix));
                    write.add(&dn, &entry.attributes)?;
                }
                WriteRequest::Modify(mut request) => {
                    request.changes.iter_mut().for_each(|change| relocate(&mut change.attribute, suffix));
                    let entry = write.state().find(&dn).cloned().ok_or_else(|| write.state().no_such_entry(&dn))?;
                    match write.attempt(|write| write.modify(&entry, &request.changes)) {
                        // An earlier suffix has made this setting.
                        Err(cause) if cause.code == ResultCode::AttributeOrValueExists => {}
                        outcome => drop(outcome?),
                    }
                }
                WriteRequest::Delete { .. } | WriteRequest::Rename(_) => {
                    return Err(LdapError::new(ResultCode::Other, "first entries can only be added and modified"));
                }
            }
        }
        Ok(())
    }
}

fn free_label(write: &Write) -> Result<String, LdapError> {
    let (state, mut label, mut number) = (write.state(), LABEL.to_owned(), 1);
    while state.find(&state.parse_dn(&format!("{label}uid uniqueness,cn=plugins,cn=config"))?).is_some() {
        number += 1;
        label = format!("{LABEL}{number} ");
    }
    Ok(label)
}

fn relocate(attribute: &mut RawAttribute, suffix: &Dn) {
    let holds_urls = ["aci", "memberURL"].contains(&attribute.name.as_str());
    let suffix = if holds_urls { as_plain_text(suffix) } else { suffix.to_string() };
    for value in &mut attribute.values {
        *value = String::from_utf8_lossy(value).replace(PLACEHOLDER, &suffix).into_bytes();
    }
}

/// The same name, spelled so that nothing in it is a wildcard, a macro or a separator in an ACI or a URL.
fn as_plain_text(dn: &Dn) -> String {
    let spell = |character: char| match character.is_ascii_punctuation() && !",=+\\-.".contains(character) {
        true => format!("\\{:02X}", u32::from(character)),
        false => character.to_string(),
    };
    dn.as_str().chars().map(spell).collect()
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
