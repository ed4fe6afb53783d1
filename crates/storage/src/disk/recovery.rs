//! Finds out at start where the journal ends, and tells a write that a crash cut short from damage.

use std::path::Path;

use super::checkpoint::Meta;
use super::format::Progress;
use super::frame::Frame;
use super::log::Log;
use super::segment::{self, JOURNAL, Position, Reader};
use super::witness::Witness;
use super::{Damage, DiskError, files};

pub struct Found {
    pub progress: Progress,
    pub end: Position,
    pub log: Log,
    /// The size of the frames that the checkpoint does not cover.
    pub backlog: u64,
}

/// Reads and checks every frame, and changes nothing.
pub fn read_segments(directory: &Path, checkpoint: &Meta, witness: &Witness) -> Result<Found, DiskError> {
    let newest = files::numbered(directory, JOURNAL)?.pop().unwrap_or(0);
    if newest <= checkpoint.progress.sequence {
        let first = segment::path(directory, JOURNAL, checkpoint.progress.sequence + 1);
        return Err(DiskError::damaged(&first, Damage::Missing));
    }
    files::forget_cached_pages(&segment::path(directory, JOURNAL, newest))?;

    let mut frames = Reader::at(directory, Position::start_of(checkpoint.first_segment))?;
    let (mut progress, mut log, mut backlog) = (checkpoint.progress, Log::default(), 0);
    while let Some((start, frame)) = frames.next()? {
        log.follow(start, &frame);
        if frame.progress.sequence > progress.sequence {
            (progress, backlog) = (frame.progress, backlog + frame.size());
        }
    }
    // A segment is synced before the next is begun, so only the newest can be torn.
    if frames.position().segment != newest {
        return Err(frames.damaged(Damage::Unreadable("a commit in it, or the file that follows it,")));
    }
    witness.check(progress).map_err(|damage| frames.damaged(damage))?;
    // After a power cut the witness lags. But only the last frame can be torn, and that leaves a gap in it.
    let (end, rest) = (frames.position(), frames.rest()?);
    if rest.iter().any(|byte| *byte != 0) {
        if Frame::has_successor(&rest, end.sequence) || !Frame::has_gap(&rest, end.sequence, end.journal_offset) {
            return Err(frames.damaged(Damage::Unreadable("one of its commits")));
        }
        tracing::warn!("discarding an incomplete write after commit {}, as a crash leaves one", progress.head.commit);
    }
    Ok(Found { progress, end, log, backlog })
}
