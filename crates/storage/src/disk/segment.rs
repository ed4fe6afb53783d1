//! The files that hold frames. Each is named after the sequence number of its first.
//!
//! A segment is written as `journal-N`. Once a checkpoint covers it, it is copied without its records to `history-N`,
//! and removed. While both files exist, the copy may be incomplete and does not count.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::frame::Frame;
use super::{Damage, DiskError, files};

pub const JOURNAL: &str = "journal-";
pub const HISTORY: &str = "history-";

const BUFFER_SIZE: usize = 64 << 10;

pub fn path(directory: &Path, kind: &str, segment: u64) -> PathBuf {
    directory.join(format!("{kind}{segment}"))
}

/// Where a frame starts, in either form of its segment.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    pub sequence: u64,
    pub segment: u64,
    pub journal_offset: u64,
    history_offset: u64,
}

impl Position {
    pub fn start_of(segment: u64) -> Self {
        Self { sequence: segment, segment, journal_offset: 0, history_offset: 0 }
    }

    pub fn after(self, frame: &Frame) -> Self {
        Self {
            sequence: self.sequence + 1,
            segment: self.segment,
            journal_offset: self.journal_offset + frame.size(),
            history_offset: self.history_offset + frame.log_size(),
        }
    }
}

/// Reads frames in order, from one segment on into the next.
pub struct Reader<'a> {
    directory: &'a Path,
    next: Position,
    path: PathBuf,
    input: BufReader<File>,
    unread: u64,
}

impl<'a> Reader<'a> {
    pub fn at(directory: &'a Path, next: Position) -> Result<Self, DiskError> {
        let missing = || DiskError::damaged(&path(directory, JOURNAL, next.segment), Damage::Missing);
        Self::if_present(directory, next)?.ok_or_else(missing)
    }

    /// `None` at the end, which is the first place that holds no whole frame.
    pub fn next(&mut self) -> Result<Option<(Position, Frame)>, DiskError> {
        let position = self.next;
        let frame = Frame::read(&mut self.input, self.unread, position.sequence);
        if let Some(frame) = frame.map_err(DiskError::io("read", &self.path))? {
            (self.next, self.unread) = (position.after(&frame), self.unread - frame.size());
            return Ok(Some((position, frame)));
        }
        if position.sequence != position.segment
            && let Some(following) = Self::if_present(self.directory, Position::start_of(position.sequence))?
        {
            *self = following;
            return self.next();
        }
        Ok(None)
    }

    /// `None` after the frame numbered `last`. To end before it is damage.
    pub fn next_through(&mut self, last: u64) -> Result<Option<(Position, Frame)>, DiskError> {
        if self.next.sequence > last {
            return Ok(None);
        }
        self.next()?.map(Some).ok_or_else(|| self.damaged(Damage::Unreadable("one of its commits")))
    }

    /// What follows the last whole frame in its file.
    pub fn rest(&mut self) -> Result<Vec<u8>, DiskError> {
        let mut rest = Vec::new();
        let read =
            self.input.seek(SeekFrom::End(-self.unread.cast_signed())).and_then(|_| self.input.read_to_end(&mut rest));
        read.map(|_| rest).map_err(DiskError::io("read", &self.path))
    }

    pub fn position(&self) -> Position {
        self.next
    }

    pub fn damaged(&self, damage: Damage) -> DiskError {
        DiskError::damaged(&self.path, damage)
    }

    fn if_present(directory: &'a Path, next: Position) -> Result<Option<Self>, DiskError> {
        for (kind, offset) in [(JOURNAL, next.journal_offset), (HISTORY, next.history_offset)] {
            let path = path(directory, kind, next.segment);
            match open_at(&path, offset) {
                Ok((input, unread)) => return Ok(Some(Self { directory, next, path, input, unread })),
                Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                Err(cause) => return Err(DiskError::io("open", &path)(cause)),
            }
        }
        Ok(None)
    }
}

fn open_at(path: &Path, offset: u64) -> io::Result<(BufReader<File>, u64)> {
    let mut file = File::open(path)?;
    let unread = file.metadata()?.len().saturating_sub(offset);
    file.seek(SeekFrom::Start(offset))?;
    Ok((BufReader::with_capacity(BUFFER_SIZE, file), unread))
}

/// Writes a whole `history-N`.
pub struct HistoryWriter {
    path: PathBuf,
    output: BufWriter<File>,
}

impl HistoryWriter {
    pub fn create(directory: &Path, segment: u64) -> Result<Self, DiskError> {
        let path = path(directory, HISTORY, segment);
        let file = files::open_or_create(&path)?;
        files::step("write", &path, || file.set_len(0))?;
        Ok(Self { path, output: BufWriter::with_capacity(BUFFER_SIZE, file) })
    }

    pub fn put(&mut self, frame: Frame) -> Result<(), DiskError> {
        files::step("write", &self.path, || self.output.write_all(frame.without_records().bytes()))
    }

    pub fn finish(mut self, directory: &Path) -> Result<(), DiskError> {
        files::step("write", &self.path, || self.output.flush().and_then(|()| self.output.get_ref().sync_data()))?;
        files::sync(directory)
    }
}

/// Turns a segment into history. It must end no later than the frame numbered `last`.
pub fn drop_records(directory: &Path, segment: u64, last: u64) -> Result<(), DiskError> {
    let mut frames = Reader::at(directory, Position::start_of(segment))?;
    let mut history = HistoryWriter::create(directory, segment)?;
    while let Some((_, frame)) = frames.next_through(last)?.filter(|(position, _)| position.segment == segment) {
        history.put(frame)?;
    }
    history.finish(directory)?;
    let journal = path(directory, JOURNAL, segment);
    files::step("remove", &journal, || fs::remove_file(&journal))
}
