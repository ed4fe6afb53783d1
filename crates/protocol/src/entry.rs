//! Search entries, written straight from borrowed values.

use crate::ber::{INTEGER, OCTET_STRING, Open, SEQUENCE, SET, Writer};
use crate::control::write_controls;
use crate::{Control, MessageId, tag};

/// Appends one search entry to a buffer, in one pass and with no allocation of its own.
///
/// Dropped before [`finish`](Self::finish), it leaves the buffer as it found it.
#[must_use = "an entry that is not finished is taken back"]
pub struct EntryEncoder<'a> {
    out: &'a mut Vec<u8>,
    start: usize,
    /// The message, its entry, and the entry's list of attributes.
    unfinished: Option<[Open; 3]>,
}

impl<'a> EntryEncoder<'a> {
    pub fn begin(out: &'a mut Vec<u8>, id: MessageId, dn: &str) -> Self {
        let start = out.len();
        let mut writer = Writer::new(out);
        let message = writer.open(SEQUENCE);
        writer.integer(INTEGER, id.into());
        let entry = writer.open(tag::SEARCH_ENTRY);
        writer.string(OCTET_STRING, dn);
        let attributes = writer.open(SEQUENCE);
        Self { out, start, unfinished: Some([message, entry, attributes]) }
    }

    /// For a search with `typesOnly`, pass no values.
    pub fn attribute<'v>(&mut self, name: &str, values: impl IntoIterator<Item = &'v [u8]>) {
        Writer::new(self.out).nested(SEQUENCE, |attribute| {
            attribute.string(OCTET_STRING, name);
            attribute.nested(SET, |set| values.into_iter().for_each(|value| set.bytes(OCTET_STRING, value)));
        });
    }

    pub fn finish(mut self, controls: &[Control]) {
        if let Some([message, entry, attributes]) = self.unfinished.take() {
            let mut writer = Writer::new(self.out);
            writer.close(attributes);
            writer.close(entry);
            write_controls(&mut writer, controls);
            writer.close(message);
        }
    }
}

impl Drop for EntryEncoder<'_> {
    fn drop(&mut self) {
        if self.unfinished.is_some() {
            self.out.truncate(self.start);
        }
    }
}
