//! Encodes what a change feed has to tell.

use std::borrow::Cow;

use alder_directory::feed::FeedSink;
use alder_directory::search::Sink;
use alder_model::Dn;
use alder_model::control::{ChangeType, Dereferenced, Notice, RefreshPhase};
use alder_model::entry::Values;
use alder_protocol::control::SyncInfo;
use alder_protocol::{Control, EntryEncoder, MessageId, control, encode_search_reference};

const CHUNK_BYTES: usize = 32 << 10;
const UUIDS_PER_MESSAGE: usize = 1024;

pub(super) struct Messages {
    pub id: MessageId,
    persists: bool,
    types_only: bool,
    pub buffer: Vec<u8>,
    notice: Option<Notice>,
    /// Those that wait for a message to fill.
    present: Vec<[u8; 16]>,
    /// For the result.
    pub done: Option<Control>,
}

impl Messages {
    pub fn new(id: MessageId, persists: bool, types_only: bool) -> Self {
        Self { id, persists, types_only, buffer: Vec::new(), notice: None, present: Vec::new(), done: None }
    }

    fn flush_present(&mut self) {
        if !self.present.is_empty() {
            SyncInfo::Present(&std::mem::take(&mut self.present)).encode(&mut self.buffer, self.id);
        }
    }
}

impl Sink for Messages {
    fn entry<'a>(&mut self, dn: &Dn, attributes: impl Iterator<Item = (Cow<'a, str>, Values<'a>)>, _: &[Dereferenced]) {
        let (notice, mut encoder) = (self.notice.take(), EntryEncoder::begin(&mut self.buffer, self.id, dn.as_str()));
        attributes.for_each(|(name, values)| encoder.attribute(&name, values.map(|value| value.raw)));
        if let Some(Notice::State { csn: Some(csn), .. }) = &notice {
            encoder.attribute("entryCSN", (!self.types_only).then_some(csn.as_bytes()));
        }
        encoder.finish(notice.as_ref().map(control::notice).as_slice());
    }

    fn reference(&mut self, urls: &[String]) {
        encode_search_reference(&mut self.buffer, self.id, urls);
    }

    fn is_full(&self) -> bool {
        self.buffer.len() >= CHUNK_BYTES
    }
}

impl FeedSink for Messages {
    fn announce(&mut self, notice: Notice) {
        self.notice = Some(notice);
    }

    fn present(&mut self, uuid: [u8; 16]) {
        self.present.push(uuid);
        if self.present.len() == UUIDS_PER_MESSAGE {
            self.flush_present();
        }
    }

    fn deleted(&mut self, uuid: [u8; 16], dn: &str) {
        let state = control::notice(&Notice::State { change: ChangeType::Delete, uuid, csn: None });
        EntryEncoder::begin(&mut self.buffer, self.id, dn).finish(&[state]);
    }

    fn sweep(&mut self, cookie: &str) {
        self.flush_present();
        SyncInfo::EndOfPresents(cookie).encode(&mut self.buffer, self.id);
    }

    fn refreshed(&mut self, phase: RefreshPhase, cookie: &str) {
        self.flush_present();
        if self.persists {
            SyncInfo::Refreshed(phase, cookie).encode(&mut self.buffer, self.id);
        } else {
            self.done = Some(control::sync_done(phase, cookie));
        }
    }

    fn cookie(&mut self, cookie: &str) {
        SyncInfo::NewCookie(cookie).encode(&mut self.buffer, self.id);
    }
}
