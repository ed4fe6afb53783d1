//! The packed form of values: `length * 2 + differs`, the value, and if it differs the length and normal form.

use std::ops::Range;
use std::sync::Arc;

use crate::collections::ChunkIter;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value<'a> {
    /// As it was written.
    pub raw: &'a [u8],
    /// Under its attribute's equality rule.
    pub normal: &'a [u8],
}

impl<'a> Value<'a> {
    pub fn text(self) -> Option<&'a str> {
        str::from_utf8(self.raw).ok()
    }

    /// For a DN value, the key of the entry that it names.
    pub fn normal_text(self) -> Option<&'a str> {
        str::from_utf8(self.normal).ok()
    }

    pub(super) fn pack(self, out: &mut Vec<u8>) {
        let differs = self.raw != self.normal;
        write_length(self.raw.len() * 2 + usize::from(differs), out);
        out.extend_from_slice(self.raw);
        if differs {
            write_length(self.normal.len(), out);
            out.extend_from_slice(self.normal);
        }
    }

    #[inline]
    fn unpack(packed: &mut &'a [u8]) -> Option<Self> {
        let header = read_length(packed)?;
        let raw = packed.split_off(..header / 2)?;
        if header % 2 == 0 {
            return Some(Self { raw, normal: raw });
        }
        let length = read_length(packed)?;
        Some(Self { raw, normal: packed.split_off(..length)? })
    }
}

/// Where in `packed` the value with this normal form lies.
pub(super) fn locate(packed: &[u8], normal: &[u8]) -> Option<Range<usize>> {
    let mut rest = packed;
    loop {
        let start = packed.len() - rest.len();
        if Value::unpack(&mut rest)?.normal == normal {
            return Some(start..packed.len() - rest.len());
        }
    }
}

fn write_length(mut length: usize, out: &mut Vec<u8>) {
    while length >= 0x80 {
        out.push(length as u8 | 0x80);
        length >>= 7;
    }
    out.push(length as u8);
}

#[inline]
fn read_length(packed: &mut &[u8]) -> Option<usize> {
    let (mut length, mut shift) = (0, 0);
    loop {
        let byte = *packed.split_off_first()?;
        length |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(length);
        }
        shift += 7;
    }
}

/// An attribute's values, in the order in which they were added.
#[derive(Debug, Clone, Default)]
pub struct Values<'a> {
    packed: &'a [u8],
    later_chunks: Option<ChunkIter<'a, Arc<Vec<u8>>>>,
}

impl<'a> Values<'a> {
    pub(super) fn packed(packed: &'a [u8]) -> Self {
        Self { packed, later_chunks: None }
    }

    /// What follows the values of `start`, if these begin with all of them.
    pub(super) fn after(&self, start: &Self) -> Option<Self> {
        let are_packed = self.later_chunks.is_none() && start.later_chunks.is_none();
        self.packed.strip_prefix(start.packed).filter(|_| are_packed).map(Self::packed)
    }

    pub(super) fn chunked(chunks: ChunkIter<'a, Arc<Vec<u8>>>) -> Self {
        Self { packed: &[], later_chunks: Some(chunks) }
    }
}

impl<'a> Iterator for Values<'a> {
    type Item = Value<'a>;

    #[inline]
    fn next(&mut self) -> Option<Value<'a>> {
        if self.packed.is_empty() {
            self.packed = next_chunk(self.later_chunks.as_mut()?)?;
        }
        Value::unpack(&mut self.packed)
    }
}

/// Out of line, so that the reading of small attributes is short enough to be inlined.
#[inline(never)]
fn next_chunk<'a>(chunks: &mut ChunkIter<'a, Arc<Vec<u8>>>) -> Option<&'a [u8]> {
    chunks.map(|(_, chunk)| chunk.as_slice()).find(|chunk| !chunk.is_empty())
}
