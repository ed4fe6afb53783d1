//! What binds leave on accounts. It is part of the snapshot that readers get at once, and is committed behind.
//!
//! Its commit is queued before the bind is answered, so a client's later write finds it there. A client's write that
//! changes the same attributes meanwhile wins, as if the bind had come first.

mod report;
mod standing;

use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use alder_model::{AttrId, Entry, LdapError, ResultCode};
use alder_storage::{EntryId, StoredEntry, Transaction};
use arc_swap::ArcSwap;
pub(crate) use report::BindReport;
use standing::Standing;

use super::Pipeline;
use crate::account::login::Updates;
use crate::{Snapshot, State, Write, own_origin};

/// Only a writer that is stuck, or a disk that has failed, lets so many gather.
const MAX_ACCOUNTS: usize = 16_384;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

/// These can wait for another bind, and so leave half of the room to those that a limit depends on.
const INCIDENTAL: [AttrId; 2] = [AttrId::USER_PASSWORD, AttrId::LAST_LOGIN_TIME];

pub(super) struct Ledger {
    /// The durable snapshot with every note applied.
    pub visible: ArcSwap<Snapshot>,
    /// Never held across anything that waits.
    book: Mutex<Book>,
    /// Apart from the book, because a flush that is refused may be answered on the thread that holds that.
    is_flush_queued: AtomicBool,
}

struct Book {
    durable: Arc<Snapshot>,
    notes: HashMap<EntryId, Note>,
    /// Counts the commits that were tried.
    flushes: u64,
    last_failure: Option<Instant>,
    /// Whether binds on other nodes change the same accounts.
    is_in_cluster: bool,
}

struct Note {
    latest: Standing,
    /// What the entry has unless a client has written to it: the durable standing, and those of the flushes under way.
    expected: Vec<Expected>,
    is_unsent: bool,
    /// The wrong passwords that no flush has taken along yet.
    failures: u32,
}

struct Expected {
    flush: u64,
    standing: Standing,
    failures: u32,
}

/// What a bind comes to.
pub(crate) struct Judgement<T> {
    pub verdict: T,
    pub updates: Updates,
    /// Whether another verdict would have had updates, so that even this one must not be told without room for them.
    pub needs_room: bool,
}

impl Ledger {
    pub fn new(durable: Arc<Snapshot>, is_in_cluster: bool) -> Self {
        let visible = ArcSwap::new(Arc::clone(&durable));
        let book = Book { durable, notes: HashMap::new(), flushes: 0, last_failure: None, is_in_cluster };
        Self { visible, book: Mutex::new(book), is_flush_queued: AtomicBool::new(false) }
    }

    pub fn publish(&self, durable: Arc<Snapshot>) {
        let mut book = self.lock();
        book.durable = durable;
        let spent = self.visible.swap(book.overlay());
        drop(book);
        drop(spent);
    }

    fn lock(&self) -> MutexGuard<'_, Book> {
        self.book.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write_notes(&self, write: &mut Write, number: &OnceLock<u64>) -> Result<(), LdapError> {
        let mut book = self.lock();
        book.flushes += 1;
        self.is_flush_queued.store(false, Ordering::SeqCst);
        let (flush, mut changed) = (*number.get_or_init(|| book.flushes), Vec::new());
        for (id, note) in book.notes.iter_mut().filter(|(_, note)| note.is_unsent) {
            if let Some(entry) = write.state().data.get(*id).filter(|entry| note.expects(&Standing::of(entry))) {
                note.send(flush);
                changed.push((Arc::clone(entry), note.latest.clone()));
            }
        }
        drop(book);
        let schema = write.schema();
        changed.into_iter().try_for_each(|(old, latest)| write.store_unstamped(old.id, latest.onto(&old, &schema)))
    }

    fn settle(&self, flush: u64, is_durable: bool) {
        let mut book = self.lock();
        book.last_failure = (!is_durable).then(Instant::now);
        book.notes.retain(|_, note| {
            let Some(position) = note.expected.iter().position(|sent| sent.flush == flush) else { return true };
            if is_durable {
                note.expected.drain(..position);
            } else {
                note.failures += note.expected.remove(position).failures;
                note.is_unsent = true;
            }
            note.is_unsent || note.expected.len() > 1
        });
        if is_durable {
            self.visible.store(book.overlay());
        }
    }
}

impl Pipeline {
    /// Lets `judge` see the account's latest state and update it, with no other bind in between. It may run twice.
    pub fn judge_account<T>(&self, id: EntryId, judge: impl Fn(&Snapshot) -> Judgement<T>) -> Result<T, LdapError> {
        let ledger = &self.shared.ledger;
        let first = judge(&ledger.visible.load());
        if first.updates.is_empty() && (!first.needs_room || ledger.lock().has_room(id, MAX_ACCOUNTS)) {
            return Ok(first.verdict);
        }

        let mut book = ledger.lock();
        let visible = ledger.visible.load_full();
        let Judgement { verdict, mut updates, needs_room } = judge(&visible);
        if !book.has_room(id, MAX_ACCOUNTS / 2) {
            updates.retain(|(attribute, _)| !INCIDENTAL.contains(attribute));
        }
        if (needs_room || !updates.is_empty()) && !book.has_room(id, MAX_ACCOUNTS) {
            self.flush_soon(&book);
            return Err(LdapError::new(ResultCode::Busy, "too many binds are waiting to be recorded; try again"));
        }
        if let Some(entry) = visible.data.get(id).filter(|_| !updates.is_empty()) {
            let before = Standing::of(entry);
            let count = updates.iter().find(|(attribute, _)| *attribute == AttrId::PASSWORD_RETRY_COUNT);
            let has_failed = count.map(|(_, count)| count != b"0");
            let latest = before.clone().with(updates);
            ledger.visible.store(with_entries(&visible, vec![(id, latest.onto(entry, visible.schema()))]));
            let note = book.notes.entry(id).or_insert_with(|| Note::on(before));
            (note.latest, note.is_unsent) = (latest, true);
            note.failures =
                has_failed.map_or(note.failures, |has_failed| if has_failed { note.failures + 1 } else { 0 });
            self.flush_soon(&book);
        }
        Ok(verdict)
    }

    /// Has the writer commit all that is unsent by the time that it gets there.
    fn flush_ledger(&self) {
        let (shared, number) = (Arc::clone(&self.shared), Arc::new(OnceLock::new()));
        let (for_work, number_for_work) = (Arc::clone(&shared), Arc::clone(&number));
        self.submit(
            own_origin("binds"),
            move |write| for_work.ledger.write_notes(write, &number_for_work),
            move |outcome| match number.get() {
                Some(number) => shared.ledger.settle(*number, outcome.is_ok()),
                None => shared.ledger.is_flush_queued.store(false, Ordering::SeqCst),
            },
        );
    }

    fn flush_soon(&self, book: &Book) {
        if book.is_pausing() {
            return;
        }
        if !self.leads() {
            self.report_binds_soon();
        } else if !self.shared.ledger.is_flush_queued.swap(true, Ordering::SeqCst) {
            self.flush_ledger();
        }
    }

    pub(super) fn flush_ledger_at_the_end(&self) {
        if self.leads() {
            self.flush_ledger();
        } else {
            let _ = super::wait_for(|done| self.after_binds(Box::new(|| done(Ok(())))));
        }
    }
}

impl Book {
    fn has_room(&self, id: EntryId, room: usize) -> bool {
        self.notes.len() < room || self.notes.contains_key(&id)
    }

    fn is_pausing(&self) -> bool {
        self.last_failure.is_some_and(|time| time.elapsed() <= PAUSE_AFTER_FAILURE)
    }

    /// Also drops the notes that a client's write has overtaken.
    fn overlay(&mut self) -> Arc<Snapshot> {
        let (durable, is_in_cluster, mut changed) = (&self.durable, self.is_in_cluster, Vec::new());
        self.notes.retain(|id, note| {
            let Some(entry) = durable.data.get(*id) else { return false };
            let present = Standing::of(entry);
            let stands = note.expects(&present) || (is_in_cluster && note.move_onto(entry, durable.state()));
            if stands && present != note.latest {
                changed.push((*id, note.latest.onto(entry, durable.schema())));
            }
            stands
        });
        with_entries(durable, changed)
    }
}

impl Note {
    fn on(standing: Standing) -> Self {
        let expected = vec![Expected { flush: 0, standing: standing.clone(), failures: 0 }];
        Self { latest: standing, expected, is_unsent: true, failures: 0 }
    }

    fn expects(&self, present: &Standing) -> bool {
        self.expected.iter().any(|expected| expected.standing == *present)
    }

    fn send(&mut self, flush: u64) {
        let failures = std::mem::take(&mut self.failures);
        self.expected.push(Expected { flush, standing: self.latest.clone(), failures });
        self.is_unsent = false;
    }

    /// Keeps the unsent failures of a note that was overtaken, if they still count.
    fn move_onto(&mut self, account: &StoredEntry, state: State) -> bool {
        let recounted = self.expected.last().and_then(|base| base.standing.recount(self.failures, account, state));
        let Some(latest) = recounted else { return false };
        *self = Self { latest, failures: self.failures, ..Self::on(Standing::of(account)) };
        true
    }
}

/// Its indexes follow the entries, but it has no commit of its own.
fn with_entries(snapshot: &Arc<Snapshot>, entries: Vec<(EntryId, Entry)>) -> Arc<Snapshot> {
    if entries.is_empty() {
        return Arc::clone(snapshot);
    }
    let mut transaction = Transaction::new(snapshot.data.clone());
    for (id, entry) in entries {
        // It fails only for an entry that is missing, and these were just read.
        let _ = transaction.modify(id, entry);
    }
    Arc::new(Snapshot { data: transaction.data().clone(), rules: snapshot.rules.clone() })
}

/// Leaves out the notes, which hold hashes.
impl fmt::Debug for Ledger {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Ledger").finish_non_exhaustive()
    }
}
