//! A call that is sent again, because its connection broke, is still answered only once.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Mutex;

use futures_util::future::{BoxFuture, Shared};

use crate::lock;
use crate::net::message::{Answer, Call};

pub type SharedAnswer = Shared<BoxFuture<'static, Answer>>;

/// The caller's side: the numbers of the calls that may still be sent again.
pub struct OpenCalls {
    pub caller: u64,
    numbers: Mutex<(u64, BTreeSet<u64>)>,
}

pub struct Ticket<'a> {
    calls: &'a OpenCalls,
    pub number: u64,
    pub oldest_open: u64,
}

impl OpenCalls {
    pub fn new(caller: u64) -> Self {
        Self { caller, numbers: Mutex::default() }
    }

    pub fn open(&self) -> Ticket<'_> {
        let (last, open) = &mut *lock(&self.numbers);
        *last += 1;
        open.insert(*last);
        Ticket { calls: self, number: *last, oldest_open: *open.first().unwrap_or(last) }
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        lock(&self.calls.numbers).1.remove(&self.number);
    }
}

/// The leader's side: the answers of one term that a caller may still ask for.
#[derive(Default)]
pub struct Repeats(Mutex<(u64, HashMap<u64, Answers>)>);

#[derive(Default)]
struct Answers {
    oldest_open: u64,
    by_number: BTreeMap<u64, SharedAnswer>,
}

impl Repeats {
    /// The answer that `call` got before, or else the one that `begin` starts on. `None` if it comes too late.
    pub fn answer(&self, call: &Call, begin: impl FnOnce() -> SharedAnswer) -> Option<SharedAnswer> {
        let (term, callers) = &mut *lock(&self.0);
        if call.term < *term {
            return None;
        }
        if call.term > *term {
            (*term, *callers) = (call.term, HashMap::new());
        }
        let answers = callers.entry(call.caller).or_default();
        if call.oldest_open > answers.oldest_open {
            answers.oldest_open = call.oldest_open;
            answers.by_number = answers.by_number.split_off(&call.oldest_open);
        }
        (call.number >= answers.oldest_open).then(|| answers.by_number.entry(call.number).or_insert_with(begin).clone())
    }
}
