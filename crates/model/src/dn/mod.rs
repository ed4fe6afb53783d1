//! Distinguished names (RFC 4514, with the older spellings of RFC 2253 and RFC 1779).

mod parse;
mod write;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub(crate) use parse::is_well_formed;
pub use parse::{DnError, MAX_DN_BYTES, MAX_DN_RDNS};
pub use write::escape_value;
pub(crate) use write::write_key;

use crate::{RawAttribute, Schema};

/// A name, held twice: as *text* to show, and as a *key* in which all spellings of the name are the same.
///
/// Both write special characters in hex, so in either a `,` always separates RDNs and a `+` their parts.
#[derive(Clone, Default)]
pub struct Dn {
    /// The text, then the key if it differs.
    buffer: Arc<str>,
    text_end: u32,
    key_start: u32,
}

impl Dn {
    /// The empty name, that of the root DSE.
    pub fn root() -> Self {
        Self::default()
    }

    pub fn parse(text: &str, schema: &Schema) -> Result<Self, DnError> {
        let (mut tidy, mut key) = (Vec::with_capacity(text.len()), Vec::with_capacity(text.len()));
        write::write_text_and_key(text, schema, Some(&mut tidy), &mut key)?;
        let dn = Self::new(&[&String::from_utf8_lossy(&tidy)], &[&String::from_utf8_lossy(&key)]);
        // Escapes can lengthen the text, which must parse again when it is read back.
        dn.check_limits()?;
        Ok(dn)
    }

    /// Parses a name of exactly one RDN.
    pub fn parse_rdn(text: &str, schema: &Schema) -> Result<Self, DnError> {
        Some(Self::parse(text, schema)?).filter(|dn| dn.depth() == 1).ok_or(DnError::NotOneRdn)
    }

    /// A value in a DN-valued attribute.
    pub fn from_value(value: &[u8], schema: &Schema) -> Result<Self, DnError> {
        Self::parse(str::from_utf8(value).map_err(|_| DnError::NotUtf8)?, schema)
    }

    fn new(text: &[&str], key: &[&str]) -> Self {
        let mut buffer = String::with_capacity(text.iter().chain(key).map(|part| part.len()).sum());
        buffer.extend(text.iter().copied());
        let text_end = buffer.len() as u32;
        if text == key {
            return Self { buffer: buffer.into(), text_end, key_start: 0 };
        }
        buffer.extend(key.iter().copied());
        Self { buffer: buffer.into(), text_end, key_start: text_end }
    }

    /// The name as it was written, without idle spaces and with uniform escapes.
    pub fn as_str(&self) -> &str {
        &self.buffer[..self.text_end as usize]
    }

    /// The normal form, which is also that of a DN value.
    pub fn key(&self) -> &str {
        &self.buffer[self.key_start as usize..]
    }

    pub fn is_root(&self) -> bool {
        self.buffer.is_empty()
    }

    /// How many RDNs it has.
    pub fn depth(&self) -> usize {
        if self.is_root() { 0 } else { self.key().bytes().filter(|byte| *byte == b',').count() + 1 }
    }

    /// The text of the first RDN.
    pub fn rdn_text(&self) -> &str {
        split_first(self.as_str()).0
    }

    /// The first RDN as a name of its own.
    pub fn rdn(&self) -> Self {
        Self::new(&[self.rdn_text()], &[split_first(self.key()).0])
    }

    /// The parent of the root is the root.
    pub fn parent(&self) -> Self {
        Self::new(&[split_first(self.as_str()).1], &[self.parent_key()])
    }

    pub fn parent_key(&self) -> &str {
        split_first(self.key()).1
    }

    /// The keys of this name and of its ancestors, nearest first, without the root.
    pub fn ancestor_keys(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(Some(self.key()), |key| Some(split_first(key).1)).take_while(|key| !key.is_empty())
    }

    /// This name with `parent` appended. It may pass the limits that [`Self::check_limits`] tests.
    pub fn under(&self, parent: &Self) -> Self {
        let comma = if self.is_root() || parent.is_root() { "" } else { "," };
        Self::new(&[self.as_str(), comma, parent.as_str()], &[self.key(), comma, parent.key()])
    }

    /// Whether this is `base` or lies below it.
    pub fn is_within(&self, base: &Self) -> bool {
        key_is_within(self.key(), base.key())
    }

    /// What becomes of this name when `old` is renamed to `new`; `None` if it is not within `old`.
    pub fn moved(&self, old: &Self, new: &Self) -> Option<Self> {
        let own = self.is_within(old).then(|| self.depth() - old.depth())?;
        let first = |name: &str| name.split(',').take(own).collect::<Vec<_>>().join(",");
        Some(Self::new(&[&first(self.as_str())], &[&first(self.key())]).under(new))
    }

    pub fn check_limits(&self) -> Result<(), DnError> {
        match self.as_str().len() {
            length if length > MAX_DN_BYTES => Err(DnError::TooLong),
            length if length > MAX_DN_RDNS && self.depth() > MAX_DN_RDNS => Err(DnError::TooDeep),
            _ => Ok(()),
        }
    }

    /// The types and unescaped values of the first RDN.
    pub fn rdn_values(&self) -> Vec<RawAttribute> {
        values_of(self.rdn_text())
    }

    /// The types and unescaped values of every RDN.
    pub fn all_values(&self) -> Vec<RawAttribute> {
        values_of(self.as_str())
    }
}

/// [`Dn::is_within`] for keys, such as the normal forms of DN values.
pub fn key_is_within(key: &str, base: &str) -> bool {
    key.strip_suffix(base).is_some_and(|rest| rest.is_empty() || base.is_empty() || rest.ends_with(','))
}

fn split_first(name: &str) -> (&str, &str) {
    name.split_once(',').unwrap_or((name, ""))
}

fn values_of(text: &str) -> Vec<RawAttribute> {
    let mut parser = parse::Parser::new(text);
    std::iter::from_fn(|| parser.next().ok()?.map(|ava| RawAttribute::new(ava.name, [ava.value]))).collect()
}

impl PartialEq for Dn {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Dn {}

impl Hash for Dn {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl fmt::Display for Dn {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

impl fmt::Debug for Dn {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn dn(text: &str) -> Dn {
        Dn::parse(text, Schema::built_in_for_tests()).unwrap()
    }

    #[test]
    fn a_value_may_be_written_as_ber_in_hex() {
        assert_eq!(dn("OID.2.5.4.3=#0C03416461,o=x"), dn("cn=ada,o=x"));
    }

    #[test]
    fn an_escaped_comma_makes_no_ancestor() {
        assert!(!dn(r"cn=a\,o=x").is_within(&dn("o=x")));
        assert!(!dn("co=x").is_within(&dn("o=x")));
        assert!(dn("cn=a, O=X").is_within(&dn("o=x")));
    }

    #[test]
    fn a_character_that_folds_to_a_separator_stays_in_its_value() {
        assert_eq!(dn("cn=a\u{ff0c}o=x").depth(), 1);
    }

    #[test]
    fn a_move_keeps_the_spelling_of_the_lower_rdns() {
        let moved = dn("CN=Ada,OU=Lab,o=Old").moved(&dn("o=old"), &dn("ou=New,o=x")).unwrap();
        assert_eq!((moved.as_str(), moved.key()), ("CN=Ada,OU=Lab,ou=New,o=x", "cn=ada,ou=lab,ou=new,o=x"));
        assert_eq!(dn("o=old").moved(&dn("o=old"), &dn("o=new")), Some(dn("o=new")));
        assert_eq!(dn("o=other").moved(&dn("o=old"), &dn("o=new")), None);
    }

    #[test]
    fn names_past_the_limits_are_refused() {
        let schema = Schema::built_in_for_tests();
        assert_eq!(dn(&["o=x"; MAX_DN_RDNS].join(",")).depth(), MAX_DN_RDNS);
        assert_eq!(Dn::parse(&["o=x"; MAX_DN_RDNS + 1].join(","), schema), Err(DnError::TooDeep));
        assert_eq!(Dn::parse(&format!("o={}", r"\,".repeat(3000)), schema), Err(DnError::TooLong));
    }

    proptest! {
        #![proptest_config(crate::seeded(512))]

        #[test]
        fn any_bytes_stay_one_value(value in prop_oneof![any::<Vec<u8>>(), r#"[ #,+;"\\=<>aé]{0,6}"#.prop_map(Vec::from)]) {
            let name = dn(&format!("cn={},o=x", escape_value(&value)));
            prop_assert_eq!(name.rdn_values(), [RawAttribute::new("cn", [value])]);
            prop_assert_eq!(name.parent(), dn("o=x"));
        }

        #[test]
        fn text_and_key_parse_to_the_same_name(text in r#"((cn|SN|2\.5\.4\.3) ?=[ a-cA-CÉ#"\\2,]{0,5}[,+;]?){0,3}"#) {
            if let Ok(name) = Dn::parse(&text, Schema::built_in_for_tests()) {
                prop_assert_eq!(dn(name.as_str()).to_string(), name.as_str());
                prop_assert_eq!(dn(name.key()), name);
            }
        }
    }
}
