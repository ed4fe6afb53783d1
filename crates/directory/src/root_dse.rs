//! What the server says of itself (RFC 4512 5.1).

use std::sync::Arc;

use alder_model::filter::Item;
use alder_model::{AttrId, Schema};
use alder_storage::{EntryId, RoaringBitmap, StoredEntry, View, VirtualAttribute};

use crate::config::Config;

/// The OIDs and names of what the protocol layer implements.
#[derive(Debug, Clone, Default)]
pub struct Capabilities {
    pub controls: Vec<&'static str>,
    pub extensions: Vec<&'static str>,
    pub sasl_mechanisms: Vec<&'static str>,
}

/// 389 DS's tools take what follows the first slash for its version, and `dsidm` manages no users below 1.4.
const VENDOR_VERSION: &str = concat!("Alder ", env!("CARGO_PKG_VERSION"), ", compatible with 389-Directory/2.3.1");

const FEATURES: &[&str] = &[
    "1.3.6.1.1.14",             // increment
    "1.3.6.1.4.1.4203.1.5.1",   // `+` for all operational attributes
    "1.3.6.1.4.1.4203.1.5.2",   // `@class` in an attribute list
    "1.3.6.1.4.1.4203.1.5.3",   // `(&)` and `(|)`
    "1.3.6.1.4.1.4203.1.5.4",   // language tags
    "1.3.6.1.4.1.4203.666.8.1", // the scope `children`
];

pub(crate) fn attributes(
    capabilities: &Capabilities,
    config: &Config,
    schema: &Schema,
) -> impl Iterator<Item = Arc<dyn VirtualAttribute>> {
    let suffixes: Vec<&str> = config.served_suffixes().map(|suffix| suffix.as_str()).collect();
    let default_suffix = config.default_suffix().map(|suffix| suffix.as_str());
    let facts: [(&str, &[&str]); _] = [
        ("namingContexts", &suffixes),
        ("defaultNamingContext", default_suffix.as_slice()),
        ("supportedControl", &capabilities.controls),
        ("supportedExtension", &capabilities.extensions),
        ("supportedFeatures", FEATURES),
        ("supportedSASLMechanisms", &capabilities.sasl_mechanisms),
        ("supportedLDAPVersion", &["3"]),
        ("vendorName", &["Alder"]),
        ("vendorVersion", &[VENDOR_VERSION]),
    ];
    let facts = facts.map(|(name, values)| {
        let values = values.iter().map(|value| value.as_bytes().to_vec()).collect();
        Some(Arc::new(Fact { attribute: schema.find_attribute(name)?.id, values }) as Arc<dyn VirtualAttribute>)
    });
    facts.into_iter().flatten()
}

#[derive(Debug)]
struct Fact {
    attribute: AttrId,
    values: Vec<Vec<u8>>,
}

impl VirtualAttribute for Fact {
    fn attribute(&self) -> AttrId {
        self.attribute
    }

    fn values(&self, entry: &StoredEntry, _: View) -> Option<Vec<Vec<u8>>> {
        (entry.id == EntryId::ROOT_DSE).then(|| self.values.clone())
    }

    fn candidates(&self, _: &Item, _: View) -> Option<RoaringBitmap> {
        Some(RoaringBitmap::from([EntryId::ROOT_DSE.0]))
    }
}
