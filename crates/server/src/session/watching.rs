//! Where a session meets its [`Watch`](crate::monitor::Watch).

use alder_directory::Snapshot;

use super::Session;
use super::dispatch::Incoming;

impl Session {
    pub(super) fn watch_request(&mut self, incoming: &Incoming, snapshot: &Snapshot) {
        // An answer that is not yet seen must not be taken for that to a new request with its id.
        self.watch_responses();
        match incoming {
            Incoming::Valid(message) => self.watch.begin(message, &self.requester, snapshot),
            Incoming::Refused { id, response, .. } => {
                self.watch.begin_unread(*id, *response, &self.requester, snapshot)
            }
        }
    }

    /// It must run between writing a response and sending it.
    pub(super) fn watch_responses(&mut self) {
        self.watch.see(self.output.take_unseen(), &self.requester);
    }
}

/// A search on which the client has hung up is often the slowest of all.
impl Drop for Session {
    fn drop(&mut self) {
        for running in &self.searches {
            running.show_to(&mut self.watch, &self.requester);
        }
    }
}
