use std::io::{self, Write};
use std::time::SystemTime;

use super::blocks::Sealer;
use super::{MAGIC, VERSION};
use crate::record::{self, Records};
use crate::{Data, EntryId};

/// A block ends with the record that takes it past this size.
const BLOCK_BYTES: usize = 256 << 10;

impl Data {
    pub fn write_backup(&self, mut out: impl Write) -> io::Result<()> {
        Pieces::of(self.clone()).try_for_each(|piece| out.write_all(&piece))
    }
}

/// A backup, one block at a time.
#[derive(Debug)]
pub struct Pieces {
    data: Data,
    sealer: Sealer,
    stage: Stage,
    /// Those still to come. Deleted entries can leave a gap of any size between two.
    ids: std::vec::IntoIter<EntryId>,
    /// What is left of the entry under way.
    records: <Records as IntoIterator>::IntoIter,
}

#[derive(Debug)]
enum Stage {
    Header,
    Records,
    Done,
}

impl Pieces {
    pub fn of(data: Data) -> Self {
        let ids = Vec::from_iter(data.entries().map(|entry| entry.id)).into_iter();
        Self { data, sealer: Sealer::default(), stage: Stage::Header, ids, records: Default::default() }
    }

    fn header(&self) -> Vec<u8> {
        let (head, time) = (self.data.head(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
        [VERSION, head.commit, head.next_entry_id, self.data.entry_count() as u64, time].map(u64::to_be_bytes).concat()
    }

    /// Empty once all have been given.
    fn some_records(&mut self) -> Vec<u8> {
        let mut content = Vec::with_capacity(BLOCK_BYTES + BLOCK_BYTES / 8);
        while content.len() < BLOCK_BYTES {
            if let Some((key, record)) = self.records.next() {
                content.extend(key.entry.to_be_bytes());
                content.extend([key.attribute, key.chunk, record.len() as u32].map(u32::to_be_bytes).as_flattened());
                content.extend_from_slice(&record);
                continue;
            }
            let Some(entry) = self.ids.find_map(|id| self.data.get(id)) else { break };
            self.records = record::encode(entry, self.data.schema()).into_iter();
        }
        content
    }
}

impl Iterator for Pieces {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let (mut piece, content) = match self.stage {
            Stage::Header => (MAGIC.to_vec(), self.header()),
            Stage::Records => (Vec::new(), self.some_records()),
            Stage::Done => return None,
        };
        self.stage = if content.is_empty() { Stage::Done } else { Stage::Records };
        self.sealer.append(&content, &mut piece);
        Some(piece)
    }
}
