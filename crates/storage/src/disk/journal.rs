//! Appends frames to the newest segment. A batch is committed once its frame is whole on disk, so that takes one write
//! and one sync, and a crash can leave nothing worse than a torn frame at the end.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::frame::Frame;
use super::segment::{self, JOURNAL, Position};
use super::{CommitError, DiskError, files};

/// The file is filled with zeros ahead of the frames, this much at a time. A sync within space that is already written
/// need not wait for the file system's own journal.
const GROWTH: u64 = 256 << 10;

/// A segment takes no further frame once it has this size.
const SEGMENT_SIZE: u64 = 16 << 20;

pub struct Journal {
    directory: PathBuf,
    end: Position,
    /// `None` until what lies past `end` has been cut off: at first, and after any error.
    file: Option<OpenSegment>,
}

struct OpenSegment {
    path: PathBuf,
    file: File,
    size: u64,
}

impl Journal {
    /// Discards whatever follows `end`, and makes all before it durable.
    pub fn open(directory: &Path, end: Position) -> Result<Self, DiskError> {
        let mut journal = Self { directory: directory.to_owned(), end, file: None };
        journal.mend()?;
        Ok(journal)
    }

    /// Makes the frame durable, and returns where it starts.
    pub fn append(&mut self, frame: &Frame) -> Result<Position, CommitError> {
        let mut open = self.take_with_room(frame.size()).map_err(CommitError::NotWritten)?;
        if let Err(cause) = open.write(frame.bytes(), self.end.journal_offset).and_then(|()| open.sync()) {
            return Err(match self.mend() {
                Ok(()) => CommitError::NotWritten(cause),
                Err(_) => CommitError::OutcomeUnknown(cause),
            });
        }
        self.file = Some(open);
        let end = self.end.after(frame);
        Ok(std::mem::replace(&mut self.end, end))
    }

    /// Afterwards the disk holds no frame that failed.
    pub fn mend(&mut self) -> Result<(), DiskError> {
        self.file = Some(self.take()?);
        Ok(())
    }

    /// Has the next frame be the first of its segment.
    pub fn begin_segment(&mut self) -> Result<(), DiskError> {
        self.mend()?;
        if self.end.segment != self.end.sequence {
            (self.end, self.file) = (Position::start_of(self.end.sequence), None);
        }
        self.mend()
    }

    fn take_with_room(&mut self, length: u64) -> Result<OpenSegment, DiskError> {
        if self.end.journal_offset >= SEGMENT_SIZE {
            self.begin_segment()?;
        }
        let (mut open, needed) = (self.take()?, self.end.journal_offset + length);
        if needed > open.size {
            open.write(&vec![0; (GROWTH - needed % GROWTH) as usize], needed)?;
        }
        Ok(open)
    }

    /// Takes the file out of the journal, so that an error in using it leaves it to be mended.
    fn take(&mut self) -> Result<OpenSegment, DiskError> {
        if let Some(open) = self.file.take() {
            return Ok(open);
        }
        let (path, size) = (segment::path(&self.directory, JOURNAL, self.end.segment), self.end.journal_offset);
        let open = OpenSegment { file: files::open_or_create(&path)?, path, size };
        files::step("write", &open.path, || open.file.set_len(size))?;
        open.sync()?;
        files::sync(&self.directory)?;
        Ok(open)
    }
}

impl OpenSegment {
    fn write(&mut self, bytes: &[u8], offset: u64) -> Result<(), DiskError> {
        self.size = self.size.max(offset + bytes.len() as u64);
        files::step("write", &self.path, || self.file.write_all_at(bytes, offset))
    }

    fn sync(&self) -> Result<(), DiskError> {
        files::step("sync", &self.path, || self.file.sync_data())
    }
}
