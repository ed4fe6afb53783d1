//! How the binds on a follower reach the leader. Until they have, they hold on the follower alone.

use std::time::Duration;

use alder_acl::Requester;
use alder_model::LdapError;
use alder_storage::EntryId;
use crossbeam_channel::Receiver;
use serde::{Deserialize, Serialize};

use super::{Ledger, Standing};
use crate::order::Order;
use crate::pipeline::member::Sequel;
use crate::pipeline::{Pipeline, wait_for};
use crate::{Write, Written};

/// How soon notes are sent again with no further bind.
const RETRY_PERIOD: Duration = Duration::from_millis(500);

#[derive(Serialize, Deserialize)]
pub(crate) struct BindReport(Vec<Line>);

#[derive(Serialize, Deserialize)]
struct Line {
    account: u32,
    /// What the binds were judged on.
    base: Standing,
    latest: Standing,
    failures: u32,
}

impl BindReport {
    /// On the leader.
    pub fn write(self, write: &mut Write) -> Result<(), LdapError> {
        let schema = write.schema();
        for Line { account, base, latest, failures } in self.0 {
            let Ok(entry) = write.existing(EntryId(account)) else { continue };
            let present = Standing::of(&entry);
            let next = if present == base { Some(latest) } else { base.recount(failures, &entry, write.state()) };
            if let Some(next) = next.filter(|next| *next != present) {
                write.store_unstamped(entry.id, next.onto(&entry, &schema))?;
            }
        }
        Ok(())
    }
}

impl Ledger {
    /// With the number of its flush. `None` if nothing is to be sent now.
    fn take_report(&self) -> Option<(u64, BindReport)> {
        let mut book = self.lock();
        if book.is_pausing() {
            return None;
        }
        book.flushes += 1;
        let (flush, mut lines) = (book.flushes, Vec::new());
        for (id, note) in book.notes.iter_mut().filter(|(_, note)| note.is_unsent) {
            let Some(base) = note.expected.last().map(|last| last.standing.clone()) else { continue };
            lines.push(Line { account: id.0, base, latest: note.latest.clone(), failures: note.failures });
            note.send(flush);
        }
        (!lines.is_empty()).then_some((flush, BindReport(lines)))
    }
}

impl Pipeline {
    /// Runs on a thread of its own, which has one report under way at a time.
    pub(in crate::pipeline) fn report_binds(&self, bell: &Receiver<()>, sequels: &Receiver<Sequel>) {
        let ledger = &self.shared.ledger;
        while !self.shared.has_ended() {
            let _ = bell.recv_timeout(RETRY_PERIOD);
            let waiting: Vec<_> = sequels.try_iter().collect();
            if self.leads() {
                let book = ledger.lock();
                if book.notes.values().any(|note| note.is_unsent) {
                    self.flush_soon(&book);
                }
            } else if let Some((flush, report)) = ledger.take_report() {
                let outcome: Result<Written<()>, _> =
                    wait_for(|reply| self.forward_at_once(&Order::Binds(report), &Requester::default(), reply));
                ledger.settle(flush, outcome.is_ok());
            }
            waiting.into_iter().for_each(|sequel| sequel());
        }
    }

    pub(super) fn report_binds_soon(&self) {
        self.shared.member.iter().for_each(|member| _ = member.report_bell.try_send(()));
    }

    /// Calls `sequel` once the leader has what binds have left so far, or cannot be reached.
    pub(crate) fn after_binds(&self, sequel: Sequel) {
        let book = self.shared.ledger.lock();
        let must_wait = !book.notes.is_empty() && book.last_failure.is_none();
        drop(book);
        match self.shared.member.as_ref().filter(|_| must_wait) {
            Some(member) => {
                member.after_report.send(sequel).unwrap_or_else(|unsent| unsent.into_inner()());
                self.report_binds_soon();
            }
            None => sequel(),
        }
    }
}
