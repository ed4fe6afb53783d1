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
    next_id: u64,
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
        Self { data, sealer: Sealer::default(), stage: Stage::Header, next_id: 0, records: Default::default() }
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
            let mut ids = (self.next_id..self.data.head().next_entry_id).map_while(|id| id.try_into().ok());
            let Some(entry) = ids.find_map(|id| self.data.get(EntryId(id))) else { break };
            self.next_id = u64::from(entry.id.0) + 1;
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
