//! What binds leave on accounts. It is part of the snapshot that readers get at once, and is committed behind.
//!
//! Its commit is queued before the bind is answered, so a client's later write finds it there. A client's write that
//! changes the same attributes meanwhile wins, as if the bind had come first.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use alder_model::{AttrId, Entry, LdapError, ResultCode, Schema};
use alder_storage::{EntryId, Transaction};
use arc_swap::ArcSwap;

use super::Pipeline;
use crate::account::login::Updates;
use crate::{Snapshot, Write, own_origin};

/// Only a writer that is stuck, or a disk that has failed, lets so many gather.
const MAX_ACCOUNTS: usize = 16_384;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

const ATTRIBUTES: [AttrId; 8] = [
    AttrId::USER_PASSWORD,
    AttrId::PASSWORD_RETRY_COUNT,
    AttrId::RETRY_COUNT_RESET_TIME,
    AttrId::ACCOUNT_UNLOCK_TIME,
    AttrId::PASSWORD_EXPIRATION_TIME,
    AttrId::PASSWORD_EXP_WARNED,
    AttrId::PASSWORD_GRACE_USER_TIME,
    AttrId::LAST_LOGIN_TIME,
];
/// These can wait for another bind, and so leave half of the room to those that a limit depends on.
const INCIDENTAL: [AttrId; 2] = [AttrId::USER_PASSWORD, AttrId::LAST_LOGIN_TIME];

pub(super) struct Ledger {
    /// The durable snapshot with every note applied.
    pub visible: ArcSwap<Snapshot>,
    /// Never held across anything that waits.
    book: Mutex<Book>,
}

struct Book {
    durable: Arc<Snapshot>,
    notes: HashMap<EntryId, Note>,
    /// Counts the commits that were tried.
    flushes: u64,
    is_flush_queued: bool,
    last_failure: Option<Instant>,
}

struct Note {
    latest: Standing,
    /// What the entry has unless a client has written to it: the durable standing, and those of the flushes under way.
    expected: Vec<(u64, Standing)>,
    is_unsent: bool,
}

/// An entry's values of [`ATTRIBUTES`].
#[derive(Clone, PartialEq, Eq)]
struct Standing([Vec<Vec<u8>>; ATTRIBUTES.len()]);

/// What a bind comes to.
pub(crate) struct Judgement<T> {
    pub verdict: T,
    pub updates: Updates,
    /// Whether another verdict would have had updates, so that even this one must not be told without room for them.
    pub needs_room: bool,
}

impl Ledger {
    pub fn new(durable: Arc<Snapshot>) -> Self {
        let visible = ArcSwap::new(Arc::clone(&durable));
        let book = Book { durable, notes: HashMap::new(), flushes: 0, is_flush_queued: false, last_failure: None };
        Self { visible, book: Mutex::new(book) }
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
        (book.flushes, book.is_flush_queued) = (book.flushes + 1, false);
        let (flush, mut changed) = (*number.get_or_init(|| book.flushes), Vec::new());
        for (id, note) in book.notes.iter_mut().filter(|(_, note)| note.is_unsent) {
            if let Some(entry) = write.state().data.get(*id).filter(|entry| note.expects(&Standing::of(entry))) {
                note.expected.push((flush, note.latest.clone()));
                note.is_unsent = false;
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
            let Some(position) = note.expected.iter().position(|(sent, _)| *sent == flush) else { return true };
            if is_durable {
                note.expected.drain(..position);
            } else {
                note.expected.remove(position);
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
            self.flush_soon(&mut book);
            return Err(LdapError::new(ResultCode::Busy, "too many binds are waiting to be recorded; try again"));
        }
        if let Some(entry) = visible.data.get(id).filter(|_| !updates.is_empty()) {
            let before = Standing::of(entry);
            let latest = before.clone().with(updates);
            ledger.visible.store(with_entries(&visible, vec![(id, latest.onto(entry, visible.schema()))]));
            let expected = book.notes.remove(&id).map_or_else(|| vec![(0, before)], |note| note.expected);
            book.notes.insert(id, Note { latest, expected, is_unsent: true });
            self.flush_soon(&mut book);
        }
        Ok(verdict)
    }

    /// Has the writer commit all that is unsent by the time that it gets there.
    pub(super) fn flush_ledger(&self) {
        let (shared, number) = (Arc::clone(&self.shared), Arc::new(OnceLock::new()));
        let (for_work, number_for_work) = (Arc::clone(&shared), Arc::clone(&number));
        self.submit(
            own_origin("binds"),
            move |write| for_work.ledger.write_notes(write, &number_for_work),
            move |outcome| number.get().into_iter().for_each(|number| shared.ledger.settle(*number, outcome.is_ok())),
        );
    }

    fn flush_soon(&self, book: &mut Book) {
        if !book.is_flush_queued && book.last_failure.is_none_or(|time| time.elapsed() > PAUSE_AFTER_FAILURE) {
            book.is_flush_queued = true;
            self.flush_ledger();
        }
    }
}

impl Book {
    fn has_room(&self, id: EntryId, room: usize) -> bool {
        self.notes.len() < room || self.notes.contains_key(&id)
    }

    /// Also drops the notes that a client's write has overtaken.
    fn overlay(&mut self) -> Arc<Snapshot> {
        let (durable, mut changed) = (&self.durable, Vec::new());
        self.notes.retain(|id, note| {
            let Some(entry) = durable.data.get(*id) else { return false };
            let present = Standing::of(entry);
            let stands = note.expects(&present);
            if stands && present != note.latest {
                changed.push((*id, note.latest.onto(entry, durable.schema())));
            }
            stands
        });
        with_entries(durable, changed)
    }
}

impl Note {
    fn expects(&self, present: &Standing) -> bool {
        self.expected.iter().any(|(_, expected)| expected == present)
    }
}

impl Standing {
    fn of(entry: &Entry) -> Self {
        Self(ATTRIBUTES.map(|id| entry.values(id).map(|value| value.raw.to_vec()).collect()))
    }

    fn with(mut self, updates: Updates) -> Self {
        for (id, value) in updates {
            if let Some((_, values)) = ATTRIBUTES.iter().zip(&mut self.0).find(|(known, _)| **known == id) {
                *values = vec![value];
            }
        }
        self
    }

    fn onto(&self, entry: &Entry, schema: &Schema) -> Entry {
        let mut editor = entry.edit(schema);
        for (id, values) in ATTRIBUTES.into_iter().zip(&self.0).filter(|(_, values)| !values.is_empty()) {
            editor.replace(&id.into(), values);
        }
        editor.finish()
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
