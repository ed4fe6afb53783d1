//! The memory that a session holds. The limits on each kind of thing multiply, so their sum has a limit of its own.

use alder_model::request::WriteRequest;
use alder_model::{Filter, LdapError, Predicate, RawAttribute};
use alder_protocol::{Message, Request, encode_notice_of_disconnection};

use super::{Session, Turn, feed};

/// So much is never booked, and never refused. Binds and lookups need less, so they take no lock and go on in a flood.
const ALLOWANCE_BYTES: usize = 32 << 10;
/// As it was read, with the slack of its list, and as it is compiled.
const BYTES_PER_FILTER_ITEM: usize = 2 * size_of::<Filter>() + size_of::<Predicate>();
const BYTES_PER_NAME: usize = 128;
/// A control is parsed later, and may be a filter of the shortest items.
const BYTES_PER_BYTE_OF_A_CONTROL: usize = 64;

impl Session {
    /// Books what the session holds now.
    pub(super) fn book_memory(&mut self) -> Result<(), LdapError> {
        let limit = || self.server.directory.glance().settings().clients.memory_bytes;
        if self.booking.try_hold(self.bytes_to_book(), limit) {
            return Ok(());
        }
        self.output.rest();
        Ok(self.booking.hold(self.bytes_to_book(), limit)?)
    }

    /// Answers that wait are dropped, since they may be what there is no room for.
    pub(super) fn out_of_memory(&mut self, cause: &LdapError) -> Turn {
        if std::mem::take(&mut self.output).is_empty() {
            encode_notice_of_disconnection(&mut self.output.buffer, cause);
        }
        Turn::Close
    }

    fn bytes_to_book(&self) -> usize {
        let bytes = self.input.bytes()
            + self.output.buffer.capacity()
            + self.held.as_ref().map_or(0, |_| self.request_bytes)
            + self.searches.iter().map(|search| search.bytes()).sum::<usize>()
            + self.pending.iter().map(|pending| pending.bytes).sum::<usize>()
            + self.feeds.len() * feed::ALLOWANCE_BYTES
            + self.paged_searches.bytes()
            + self.transactions.bytes();
        if self.requester.is_root() { 0 } else { bytes.saturating_sub(ALLOWANCE_BYTES) }
    }
}

/// About the memory that a request takes while it is under way, which can be a hundred times its length on the wire.
pub(super) fn size_of_message(Message { request, controls, .. }: &Message, length: usize) -> usize {
    let in_controls: usize = controls.iter().flat_map(|control| &control.value).map(Vec::len).sum();
    let in_request = match request {
        // Each value is there in its normal form too.
        Request::Search(search) => {
            2 * length + items_in(&search.filter) * BYTES_PER_FILTER_ITEM + search.attributes.len() * BYTES_PER_NAME
        }
        Request::Write(write) => size_of_write(write),
        _ => length,
    };
    in_request + in_controls * BYTES_PER_BYTE_OF_A_CONTROL
}

fn items_in(filter: &Filter) -> usize {
    1 + match filter {
        Filter::And(terms) | Filter::Or(terms) => terms.iter().map(items_in).sum(),
        Filter::Not(term) => items_in(term),
        Filter::Substring { parts, .. } => parts.any.len(),
        _ => 0,
    }
}

/// About the memory that it takes, so that many empty values count too.
pub(super) fn size_of_write(request: &WriteRequest) -> usize {
    let size = |RawAttribute { name, values }: &RawAttribute| {
        size_of::<RawAttribute>() + name.len() + values.iter().map(|v| size_of::<Vec<u8>>() + v.len()).sum::<usize>()
    };
    let contents = match request {
        WriteRequest::Add(entry) => entry.attributes.iter().map(size).sum(),
        WriteRequest::Modify(modify) => modify.changes.iter().map(|change| size(&change.attribute)).sum(),
        WriteRequest::Delete { .. } => 0,
        WriteRequest::Rename(rename) => rename.new_rdn.len() + rename.new_superior.as_ref().map_or(0, String::len),
    };
    request.dn().len() + contents
}
