//! Another server's configuration, read from LDIF.

use std::io::BufRead;

use alder_model::definition::SchemaFileError;
use alder_model::ldif::{self, DoubtKind, LdifError};
use alder_model::request::WriteRequest;
use alder_model::{Dn, RawAttribute, RawEntry, Schema};

/// What the old server noted on each entry, and nobody set.
const BOOKKEEPING: &str = "creatorsName createTimestamp modifiersName modifyTimestamp internalCreatorsName \
    internalModifiersName numSubordinates hasSubordinates nsUniqueId entryUUID entryCSN contextCSN entryDN \
    structuralObjectClass subschemaSubentry";

#[derive(Debug, Clone)]
pub struct ConfigEntry {
    pub dn: Dn,
    pub attributes: Vec<RawAttribute>,
}

#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error(transparent)]
    Ldif(#[from] LdifError),
    #[error(transparent)]
    Schema(#[from] SchemaFileError),
    #[error("line {line}: {cause}")]
    Record { line: u64, cause: String },
    #[error("it has no entry `cn=config` of class `{class}`, so it is not {expected}")]
    OtherFile { class: &'static str, expected: &'static str },
    #[error("it has no entry for a suffix; has it been cut short?")]
    NoSuffix,
}

/// In the order of the file. Any fault refuses it, because a part of a configuration could allow more than the whole.
pub fn read(input: impl BufRead, schema: &Schema) -> Result<Vec<ConfigEntry>, ConfigError> {
    let mut reader = ldif::Reader::new(input);
    let entries = entries_in(&mut reader, schema)?;
    match reader.doubts().last().filter(|doubt| doubt.kind == DoubtKind::NoFinalLineBreak) {
        Some(cut) => Err(ConfigError::Record { line: cut.line, cause: cut.to_string() }),
        None => Ok(entries),
    }
}

/// As [`read`], for a file that people write, and may end as they like.
pub fn entries_in(reader: &mut ldif::Reader<impl BufRead>, schema: &Schema) -> Result<Vec<ConfigEntry>, ConfigError> {
    let (mut entries, mut names) = (Vec::new(), ahash::AHashSet::new());
    for record in reader {
        let ldif::Record { line, request } = record?;
        let refuse = |cause: String| ConfigError::Record { line, cause };
        let WriteRequest::Add(RawEntry { dn, mut attributes }) = request else {
            return Err(refuse("the record is a change, not an entry".into()));
        };
        let dn = Dn::parse(&dn, schema).map_err(|cause| refuse(format!("invalid DN: {cause}")))?;
        if !names.insert(dn.key().to_owned()) {
            return Err(refuse("an earlier entry has the same name".into()));
        }
        attributes.retain(|attribute| !lists(BOOKKEEPING, &attribute.name));
        // Editors leave spaces at the ends of lines, and only in a password can they be meant.
        let texts = attributes.iter_mut().filter(|it| !lists("nsslapd-rootpw olcRootPW userPassword", &it.name));
        for value in texts.flat_map(|attribute| &mut attribute.values).filter(|value| str::from_utf8(value).is_ok()) {
            value.truncate(value.trim_ascii_end().len());
        }
        entries.push(ConfigEntry { dn, attributes });
    }
    Ok(entries)
}

/// Whether the word is one of those in the list, in any case.
pub fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed.eq_ignore_ascii_case(word))
}

/// Whether the attribute has just the value that a list of `name=value` gives it.
pub fn has_default(defaults: &str, RawAttribute { name, values }: &RawAttribute) -> bool {
    matches!(&values[..], [value] if lists(defaults, &format!("{name}={}", String::from_utf8_lossy(value))))
}

impl ConfigEntry {
    pub fn attribute(&self, name: &str) -> Option<&RawAttribute> {
        self.attributes.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name))
    }

    /// The values that are text.
    pub fn texts(&self, name: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.attribute(name).into_iter().flat_map(|found| &found.values).filter_map(|value| str::from_utf8(value).ok())
    }

    /// The first value, or nothing.
    pub fn text(&self, name: &str) -> &str {
        self.texts(name).next().unwrap_or_default()
    }

    pub fn has(&self, name: &str, value: &str) -> bool {
        self.texts(name).any(|text| text.eq_ignore_ascii_case(value))
    }

    /// The value of its RDN, in lower case.
    pub fn name(&self) -> String {
        let value = self.dn.rdn_values().into_iter().flat_map(|part| part.values).next();
        String::from_utf8_lossy(&value.unwrap_or_default()).to_lowercase()
    }

    /// The attributes that the list does not name.
    pub fn without(&self, list: &str) -> Vec<RawAttribute> {
        self.attributes.iter().filter(|attribute| !lists(list, &attribute.name)).cloned().collect()
    }

    pub fn only(&self, list: &str) -> Vec<RawAttribute> {
        self.attributes.iter().filter(|attribute| lists(list, &attribute.name)).cloned().collect()
    }
}
