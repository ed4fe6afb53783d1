//! The values that the user wants an attribute to have.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::digest::digest;

#[derive(Default)]
pub struct Wanted {
    pub texts: Vec<String>,
    /// The digests of the stored values that are no text, and are to stay.
    pub kept: Vec<String>,
    /// A new value, in base64.
    pub file: String,
}

impl Wanted {
    pub fn digests(&self) -> impl Iterator<Item = String> {
        self.texts.iter().map(|text| digest([text])).chain(self.kept.iter().cloned())
    }

    /// The lines around a PEM file's content are passed over.
    pub fn file(&self) -> Result<Option<Vec<u8>>, base64::DecodeError> {
        let lines = self.file.lines().filter(|line| !line.trim_start().starts_with("-----"));
        let encoded: String = lines.flat_map(str::split_whitespace).collect();
        BASE64_STANDARD.decode(encoded).map(|bytes| Some(bytes).filter(|bytes| !bytes.is_empty()))
    }
}

/// Values have no order.
pub fn fingerprint(digests: impl Iterator<Item = String>) -> String {
    let mut digests: Vec<_> = digests.collect();
    digests.sort_unstable();
    digest(digests)
}
