//! OpenLDAP's names for OIDs: after `objectidentifier Acme 1.2.3`, `Acme:4` means `1.2.3.4`.

use ahash::AHashMap;

/// The names of syntaxes that OpenLDAP defines itself, with their arcs below `SYNTAX_ROOT`.
const SYNTAXES: [(&str, u8); 7] = [
    ("OMsBoolean", 7),
    ("OMsDN", 12),
    ("OMsDirectoryString", 15),
    ("OMsIA5String", 26),
    ("OMsInteger", 27),
    ("OMsOID", 38),
    ("OMsOctetString", 40),
];
const SYNTAX_ROOT: &str = "1.3.6.1.4.1.1466.115.121.1";

#[derive(Default)]
pub(super) struct OidMacros {
    by_lower_case_name: AHashMap<String, String>,
}

impl OidMacros {
    pub fn predefined() -> Self {
        let mut macros = Self::default();
        macros.define("OMsyn", SYNTAX_ROOT.to_owned());
        for (name, arc) in SYNTAXES {
            macros.define(name, format!("{SYNTAX_ROOT}.{arc}"));
        }
        macros
    }

    pub fn define(&mut self, name: &str, oid: String) {
        self.by_lower_case_name.insert(name.to_ascii_lowercase(), oid);
    }

    /// A word that is no macro stands for itself, unless it has a suffix.
    pub fn expand(&self, word: &str) -> Option<String> {
        let find = |name: &str| self.by_lower_case_name.get(&name.to_ascii_lowercase());
        match word.split_once(':') {
            Some((name, suffix)) => Some(format!("{}.{suffix}", find(name)?)),
            None => Some(find(word).map_or(word, String::as_str).to_owned()),
        }
    }
}
