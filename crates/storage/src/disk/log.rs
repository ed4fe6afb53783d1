//! The commit log: the commits in the segments, found through a sparse index, and trimmed from its oldest end.

use std::collections::VecDeque;
use std::path::Path;

use super::DiskError;
use super::format::Progress;
use super::frame::Frame;
use super::segment::{Position, Reader};

const DEFAULT_RETENTION: u64 = 64 << 20;

/// The index has about this many spans when the log is full, unless they would then be larger than the limit.
const SPANS: u64 = 16 << 10;
const MAX_SPAN_BYTES: u64 = 64 << 10;

pub struct Log {
    /// The size beyond which the oldest commits are trimmed.
    pub retention: u64,
    spans: VecDeque<Span>,
    bytes: u64,
}

/// A run of frames, which are trimmed together.
struct Span {
    start: Position,
    last_commit: u64,
    bytes: u64,
}

impl Default for Log {
    fn default() -> Self {
        Self { retention: DEFAULT_RETENTION, spans: VecDeque::new(), bytes: 0 }
    }
}

impl Log {
    /// The first commit that may stay if `more` bytes are to fit. Zero if all may.
    pub fn start_with_room_for(&self, more: u64) -> u64 {
        let (mut bytes, mut start) = (self.bytes + more, 0);
        for span in &self.spans {
            if bytes <= self.retention {
                break;
            }
            (bytes, start) = (bytes - span.bytes, span.last_commit.saturating_add(1));
        }
        start
    }

    /// Takes in the next frame, and forgets what it trims.
    pub fn follow(&mut self, start: Position, frame: &Frame) {
        let Progress { head, log_start, .. } = frame.progress;
        while let Some(oldest) = self.spans.front().filter(|span| span.last_commit < log_start) {
            self.bytes -= oldest.bytes;
            self.spans.pop_front();
        }
        self.bytes += frame.log_size();
        match self.spans.back_mut() {
            Some(span) if span.bytes < MAX_SPAN_BYTES.min(self.retention / SPANS) => {
                (span.last_commit, span.bytes) = (head.commit, span.bytes + frame.log_size());
            }
            _ => self.spans.push_back(Span { start, last_commit: head.commit, bytes: frame.log_size() }),
        }
    }

    pub fn oldest_segment(&self) -> Option<u64> {
        self.spans.front().map(|span| span.start.segment)
    }

    /// Up to `limit` commits from `from` on, of a store that has come as far as `progress`.
    pub fn read(
        &self,
        directory: &Path,
        progress: Progress,
        from: u64,
        limit: usize,
    ) -> Result<Vec<(u64, Vec<u8>)>, DiskError> {
        let (from, mut commits) = (from.max(progress.log_start), Vec::new());
        let Some(span) = self.spans.get(self.spans.partition_point(|span| span.last_commit < from)) else {
            return Ok(commits);
        };
        let mut frames = Reader::at(directory, span.start)?;
        while commits.len() < limit
            && let Some((_, frame)) = frames.next_through(progress.sequence)?
        {
            let wanted = frame.commits().filter(|(commit, _)| *commit >= from).take(limit - commits.len());
            commits.extend(wanted.map(|(commit, record)| (commit, record.to_vec())));
        }
        Ok(commits)
    }
}
