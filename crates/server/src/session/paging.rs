//! Paged results (RFC 2696): the searches that a connection holds open between pages.

use std::collections::VecDeque;

use alder_directory::search::{Cursor, Page};
use alder_model::request::SearchRequest;
use alder_model::{LdapError, ResultCode};
use alder_protocol::Control;
use alder_protocol::control::PagedResults;

/// Past this the oldest is forgotten, since clients often leave a paged search without ending it.
const MAX_OPEN: usize = 64;

#[derive(Default)]
pub struct PagedSearches {
    open: VecDeque<Open>,
    issued: u64,
    /// The number of the last cookie whose search was forgotten.
    forgotten: u64,
}

struct Open {
    cookie: Vec<u8>,
    request: SearchRequest,
    cursor: Cursor,
    bytes: usize,
}

impl PagedSearches {
    pub fn bytes(&self) -> usize {
        self.open.iter().map(|open| open.bytes).sum()
    }

    /// The page that the control asks for. Its cookie is used up.
    pub fn resume(&mut self, control: &Control, request: &SearchRequest) -> Result<Page, LdapError> {
        let PagedResults { size, cookie } = PagedResults::parse(control)?;
        if cookie.is_empty() {
            return Ok(Page { size, cursor: None });
        }
        let is_same = |open: &SearchRequest| {
            open.scope == request.scope && open.base == request.base && open.filter == request.filter
        };
        let position = self.open.iter().position(|open| open.cookie == cookie && is_same(&open.request));
        let open = position.and_then(|position| self.open.remove(position)).ok_or_else(|| {
            if number_of(&cookie).is_some_and(|number| (1..=self.forgotten).contains(&number)) {
                let message =
                    format_args!("the paged search is forgotten: a connection keeps only the last {MAX_OPEN}");
                return LdapError::new(ResultCode::UnwillingToPerform, message);
            }
            let code =
                if control.critical { ResultCode::UnavailableCriticalExtension } else { ResultCode::ProtocolError };
            LdapError::new(code, "the paged results cookie does not belong to this search on this connection")
        })?;
        Ok(Page { size, cursor: Some(open.cursor) })
    }

    /// The control that ends a page. Without a cursor it says that the search is over.
    pub fn suspend(&mut self, request: SearchRequest, request_bytes: usize, cursor: Option<Cursor>) -> Control {
        let Some(cursor) = cursor else { return PagedResults::default().to_control(false) };
        if self.open.len() == MAX_OPEN {
            self.forgotten = self.open.pop_front().and_then(|oldest| number_of(&oldest.cookie)).unwrap_or_default();
        }
        self.issued += 1;
        let cookie = format!("page {}", self.issued).into_bytes();
        self.open.push_back(Open { cookie: cookie.clone(), bytes: request_bytes + cursor.bytes(), request, cursor });
        PagedResults { size: 0, cookie }.to_control(false)
    }
}

fn number_of(cookie: &[u8]) -> Option<u64> {
    str::from_utf8(cookie).ok()?.strip_prefix("page ")?.parse().ok()
}
