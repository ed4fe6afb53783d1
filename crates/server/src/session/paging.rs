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
}

struct Open {
    cookie: Vec<u8>,
    request: SearchRequest,
    cursor: Cursor,
}

impl PagedSearches {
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
            let code =
                if control.critical { ResultCode::UnavailableCriticalExtension } else { ResultCode::ProtocolError };
            LdapError::new(code, "the paged results cookie does not belong to this search on this connection")
        })?;
        Ok(Page { size, cursor: Some(open.cursor) })
    }

    /// The control that ends a page. Without a cursor it says that the search is over.
    pub fn suspend(&mut self, request: SearchRequest, cursor: Option<Cursor>) -> Control {
        let Some(cursor) = cursor else { return PagedResults::default().to_control(false) };
        if self.open.len() == MAX_OPEN {
            self.open.pop_front();
        }
        self.issued += 1;
        let cookie = format!("page {}", self.issued).into_bytes();
        self.open.push_back(Open { cookie: cookie.clone(), request, cursor });
        PagedResults { size: 0, cookie }.to_control(false)
    }
}
