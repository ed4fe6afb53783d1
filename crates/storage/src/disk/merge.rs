//! The records as of some batch: a checkpoint, with the changes in the journal laid over it.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::checkpoint::Checkpoint;
use super::segment::{self, JOURNAL, Position, Reader};
use super::{DiskError, RecordKey};

/// Visits, in key order, the records as the batch numbered `last` left them.
pub fn records(
    directory: &Path,
    checkpoint: &mut Checkpoint,
    last: u64,
    mut visit: impl FnMut(RecordKey, &[u8]) -> Result<(), DiskError>,
) -> Result<(), DiskError> {
    let mut changes = Changes::read(directory, checkpoint.meta.progress.sequence + 1, last)?;
    checkpoint.scan(|key, value| {
        let is_changed = changes.visit_through(key, &mut visit)?;
        if is_changed { Ok(()) } else { visit(key, value) }
    })?;
    changes.visit_through(RecordKey { entry: u64::MAX, attribute: u32::MAX, chunk: u32::MAX }, &mut visit).map(drop)
}

/// The latest change to each record. The values stay on disk, since they can be as large as the directory.
#[derive(Default)]
struct Changes {
    /// `None` for a deleted record.
    latest: BTreeMap<RecordKey, Option<Place>>,
    segments: BTreeMap<u64, (File, PathBuf)>,
}

struct Place {
    segment: u64,
    offset: u64,
    length: usize,
}

impl Changes {
    fn read(directory: &Path, first: u64, last: u64) -> Result<Self, DiskError> {
        let (mut changes, mut frames) = (Self::default(), Reader::at(directory, Position::start_of(first))?);
        while let Some((Position { segment, journal_offset, .. }, frame)) = frames.next_through(last)? {
            // History will not do here: it has lost its records.
            if let Entry::Vacant(unopened) = changes.segments.entry(segment) {
                let path = segment::path(directory, JOURNAL, segment);
                unopened.insert((File::open(&path).map_err(DiskError::opening(&path))?, path));
            }
            let place = |(start, length)| Place { segment, offset: journal_offset + start, length };
            changes.latest.extend(frame.records().map(|(key, value)| (key, value.map(place))));
        }
        Ok(changes)
    }

    /// Visits and forgets the changes up to `limit`, and tells whether that one is among them.
    fn visit_through(
        &mut self,
        limit: RecordKey,
        visit: &mut impl FnMut(RecordKey, &[u8]) -> Result<(), DiskError>,
    ) -> Result<bool, DiskError> {
        let mut has_limit = false;
        while let Some(first) = self.latest.first_entry().filter(|first| *first.key() <= limit) {
            let (key, place) = first.remove_entry();
            has_limit = key == limit;
            if let Some(Place { segment, offset, length }) = place {
                let ((file, path), mut value) = (&self.segments[&segment], vec![0; length]);
                file.read_exact_at(&mut value, offset).map_err(DiskError::io("read", path))?;
                visit(key, &value)?;
            }
        }
        Ok(has_limit)
    }
}
