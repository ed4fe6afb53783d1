//! An entry as records of the store. They hold names and values as text, so they read the same under any schema.
//!
//! ```text
//! head    parent id (0 for none), RDN (or the whole DN without a parent), then for each attribute:
//!         its description, a number, and if that is 0 its values
//! chunk   values; it belongs to the attribute that has the key's number in the head
//! values  a count, then each value
//! ```
//!
//! Numbers are LEB128, and each text or value follows its length.

use std::collections::{BTreeMap, BTreeSet};

use alder_model::entry::{ValueSet, Values};
use alder_model::{Description, Dn, Editor, Entry, Schema};

use crate::disk::RecordKey;
use crate::{EntryId, StoredEntry};

/// One entry's records, in the order of their keys.
pub type Records = Vec<(RecordKey, Vec<u8>)>;

pub fn encode(entry: &StoredEntry, schema: &Schema) -> Records {
    let chunks = entry
        .large_attributes()
        .iter()
        .flat_map(|set| set.chunks().map(|(chunk, values)| (key(entry.id, set.number(), chunk), encode_chunk(values))));
    let mut records: Records = [(key(entry.id, 0, 0), encode_head(entry, schema))].into_iter().chain(chunks).collect();
    records.sort_unstable_by_key(|(key, _)| *key);
    records
}

/// Adds the records to write, and as `None` those to delete, to turn one version of an entry into another.
pub fn encode_difference(
    before: Option<(&StoredEntry, &Schema)>,
    after: Option<(&StoredEntry, &Schema)>,
    records: &mut BTreeMap<RecordKey, Option<Vec<u8>>>,
) {
    let Some(id) = before.or(after).map(|(entry, _)| entry.id) else { return };
    let [old_head, new_head] = [before, after].map(|version| version.map(|(entry, schema)| encode_head(entry, schema)));
    if old_head != new_head {
        records.insert(key(id, 0, 0), new_head);
    }

    let [old_sets, new_sets] =
        [before, after].map(|version| version.map_or(&[][..], |(entry, _)| entry.large_attributes()));
    let twin_in = |sets: &[ValueSet], set: &ValueSet| sets.iter().position(|other| other.number() == set.number());
    for gone in old_sets.iter().filter(|set| twin_in(new_sets, set).is_none()) {
        records.extend(gone.chunks().map(|(chunk, _)| (key(id, gone.number(), chunk), None)));
    }
    for set in new_sets {
        let mut write = |chunk, old: Values, new: Values| {
            if !old.map(|value| value.raw).eq(new.clone().map(|value| value.raw)) {
                records.insert(key(id, set.number(), chunk), new.clone().next().map(|_| encode_chunk(new)));
            }
        };
        match twin_in(old_sets, set) {
            Some(position) => old_sets[position].diff(set, write),
            None => set.chunks().for_each(|(chunk, values)| write(chunk, Values::default(), values)),
        }
    }
}

/// An entry that still has its RDN for a name, unless it has no parent.
pub struct Decoded {
    pub id: EntryId,
    pub parent: Option<EntryId>,
    pub entry: Entry,
}

/// `None` if the records are malformed.
pub fn decode(records: &[(RecordKey, Vec<u8>)], schema: &Schema) -> Option<Decoded> {
    Decoder::new(schema).decode(records)
}

/// Decodes one entry after another.
pub struct Decoder<'a> {
    schema: &'a Schema,
    /// The attributes of the entry before, which as a rule are those of the next, in the same order.
    recent: Vec<(&'a [u8], Description<'static>)>,
}

impl<'a> Decoder<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        Self { schema, recent: Vec::new() }
    }

    /// As [`decode`].
    pub fn decode(&mut self, records: &'a [(RecordKey, Vec<u8>)]) -> Option<Decoded> {
        let ((head_key, head), chunks) = records.split_first().filter(|((key, _), _)| key.attribute == 0)?;
        let head = &mut head.as_slice();
        let parent = Some(EntryId(read_number(head)?)).filter(|parent| parent.0 != 0);
        let name =
            Dn::parse(read_text(head)?, self.schema).ok().filter(|name| parent.is_none() || name.depth() == 1)?;
        let mut editor = Editor::new(name, self.schema);
        let (mut values, mut numbers) = (Vec::new(), BTreeSet::new());
        while !head.is_empty() {
            let description = self.describe(editor.attribute_count(), read_bytes(head)?)?;
            match read_number(head)? {
                0 => {
                    read_values(head, &mut values)?;
                    editor.restore(description, values.drain(..));
                }
                number if !numbers.insert(number) => return None,
                number => {
                    let own = chunks.iter().filter(|(key, _)| key.attribute == number).map(|(key, chunk)| {
                        let mut values = Vec::new();
                        read_values(&mut chunk.as_slice(), &mut values).map(|()| (key.chunk, values.into_iter()))
                    });
                    editor.restore_large(description, number, own.collect::<Option<Vec<_>>>()?.into_iter());
                }
            }
        }
        Some(Decoded { id: EntryId(head_key.entry.try_into().ok()?), parent, entry: editor.finish() })
    }

    fn describe(&mut self, position: usize, name: &'a [u8]) -> Option<Description<'static>> {
        if let Some((_, description)) = self.recent.get(position).filter(|(recent, _)| *recent == name) {
            return Some(description.clone());
        }
        let description = self.schema.describe(str::from_utf8(name).ok()?).ok()?;
        match self.recent.get_mut(position) {
            Some(recent) => *recent = (name, description.clone()),
            None => self.recent.push((name, description.clone())),
        }
        Some(description)
    }
}

fn key(id: EntryId, attribute: u32, chunk: u32) -> RecordKey {
    RecordKey { entry: id.0.into(), attribute, chunk }
}

fn encode_head(entry: &StoredEntry, schema: &Schema) -> Vec<u8> {
    let mut out = Vec::with_capacity(1024);
    write_number(entry.parent.map_or(0, |parent| parent.0 as usize), &mut out);
    write_bytes(if entry.parent.is_some() { entry.dn().rdn_text() } else { entry.dn().as_str() }.as_bytes(), &mut out);
    for attribute in entry.attributes() {
        write_bytes(attribute.name(schema).as_bytes(), &mut out);
        write_number(attribute.as_large().map_or(0, |set| set.number() as usize), &mut out);
        if attribute.as_large().is_none() {
            write_values(attribute.values(), &mut out);
        }
    }
    out
}

fn encode_chunk(values: Values) -> Vec<u8> {
    let mut out = Vec::with_capacity(4096);
    write_values(values, &mut out);
    out
}

fn write_values(values: Values, out: &mut Vec<u8>) {
    write_number(values.clone().count(), out);
    values.for_each(|value| write_bytes(value.raw, out));
}

fn write_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    write_number(bytes.len(), out);
    out.extend_from_slice(bytes);
}

fn write_number(mut number: usize, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn read_values<'a>(input: &mut &'a [u8], values: &mut Vec<&'a [u8]>) -> Option<()> {
    (0..read_number(input)?).try_for_each(|_| read_bytes(input).map(|value| values.push(value)))
}

fn read_text<'a>(input: &mut &'a [u8]) -> Option<&'a str> {
    str::from_utf8(read_bytes(input)?).ok()
}

fn read_bytes<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = read_number(input)?;
    input.split_off(..length as usize)
}

fn read_number(input: &mut &[u8]) -> Option<u32> {
    let number;
    (number, *input) = postcard::take_from_bytes(input).ok()?;
    Some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stores of earlier releases hold these bytes.
    #[test]
    fn the_format_stays_as_it_is() {
        let schema = Schema::new(Default::default()).unwrap();
        let stored = vec![
            (key(EntryId(7), 0, 0), b"\xac\x02\x06CN=Ada\x02cn\x00\x02\x03Ada\x01A\x06member\x01".to_vec()),
            (key(EntryId(7), 1, 5), b"\x01\x03o=x".to_vec()),
        ];
        let Decoded { id, parent, entry } = decode(&stored, &schema).unwrap();
        assert_eq!((id, parent, entry.dn().as_str()), (EntryId(7), Some(EntryId(300)), "CN=Ada"));
        let attributes = [("cn", &["Ada", "A"][..]), ("member", &["o=x"])];
        let attributes = attributes.map(|(name, values)| alder_model::RawAttribute::new(name, values.iter().copied()));
        assert_eq!(entry.to_raw(&schema).attributes, attributes);
        assert_eq!(encode(&StoredEntry::new(id, parent, entry), &schema), stored);
    }

    #[test]
    fn an_entry_reads_the_same_after_any_other() {
        let schema = Schema::new(Default::default()).unwrap();
        let heads: [&[u8]; 4] = [
            b"\x00\x03o=a\x02cn\x00\x01\x01A\x02sn\x00\x01\x01B",
            b"\x00\x03o=b\x02sn\x00\x01\x01C\x02cn\x00\x01\x01D\x01l\x00\x01\x01E",
            b"\x00\x03o=c\x04cn;x\x00\x01\x01F",
            b"\x00\x03o=d\x04shoe\x00\x01\x01G\x02sn\x00\x01\x01H",
        ];
        let entries = heads.map(|head| [(key(EntryId(7), 0, 0), head.to_vec())]);
        let mut decoder = Decoder::new(&schema);
        for records in entries.iter().flat_map(|first| entries.iter().flat_map(move |second| [first, second])) {
            let Decoded { id, parent, entry } = decoder.decode(records).unwrap();
            assert_eq!(encode(&StoredEntry::new(id, parent, entry), &schema), records);
        }
    }
}
