//! Lines on their way to one log. Whoever logs only copies bytes; a thread of the queue's own does the waiting.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, mem, thread};

use super::output::Output;

/// With this much waiting, further lines are dropped.
const MAX_WAITING_BYTES: usize = 8 << 20;
const RESTING_BYTES: usize = 256 << 10;
/// Lines gather for this long after a write, so that a busy server makes few system calls and wakes nobody.
const PAUSE: Duration = Duration::from_millis(10);
const TIME_TO_FLUSH: Duration = Duration::from_secs(2);
const TIME_BETWEEN_COMPLAINTS: Duration = Duration::from_secs(10);

pub struct Queue {
    state: Mutex<State>,
    has_lines: Condvar,
    has_drained: Condvar,
    dropped: Arc<AtomicU64>,
}

#[derive(Default)]
struct State {
    waiting: Vec<u8>,
    /// The thread has written all, and must be woken.
    is_asleep: bool,
}

impl Queue {
    pub fn start(name: &'static str, output: Output, dropped: Arc<AtomicU64>) -> io::Result<Arc<Self>> {
        let (has_lines, has_drained) = Default::default();
        let queue = Arc::new(Self { state: Mutex::default(), has_lines, has_drained, dropped });
        let own = Arc::clone(&queue);
        thread::Builder::new().name(format!("{name} log")).spawn(move || own.drain(name, output))?;
        Ok(queue)
    }

    pub fn push(&self, line: &str) {
        let mut state = self.lock();
        if state.waiting.len() >= MAX_WAITING_BYTES {
            self.dropped.fetch_add(1, Ordering::Relaxed);
            return;
        }
        state.waiting.extend_from_slice(line.as_bytes());
        if mem::take(&mut state.is_asleep) {
            drop(state);
            self.has_lines.notify_one();
        }
    }

    pub fn flush(&self) {
        drop(self.has_drained.wait_timeout_while(self.lock(), TIME_TO_FLUSH, |state| !state.is_asleep));
    }

    fn drain(&self, name: &str, mut output: Output) {
        let (mut lines, mut last_fault) = (Vec::new(), None);
        let (mut confessed, mut next_complaint) = (0, Instant::now());
        loop {
            self.take(&mut lines);
            let (lost, fault) = output.write(&lines);
            let dropped = self.dropped.fetch_add(lost, Ordering::Relaxed) + lost;
            let fault = fault.map(|cause| cause.to_string());
            match &fault {
                Some(cause) if fault != last_fault => tracing::error!("cannot write the {name} log: {cause}"),
                None if dropped > confessed && Instant::now() >= next_complaint => {
                    tracing::warn!("the {name} log has lost {} lines", dropped - confessed);
                    (confessed, next_complaint) = (dropped, Instant::now() + TIME_BETWEEN_COMPLAINTS);
                }
                _ => {}
            }
            last_fault = fault;
            lines.clear();
            lines.shrink_to(RESTING_BYTES);
            thread::sleep(PAUSE);
        }
    }

    fn take(&self, lines: &mut Vec<u8>) {
        let mut state = self.lock();
        while state.waiting.is_empty() {
            state.is_asleep = true;
            self.has_drained.notify_all();
            state = self.has_lines.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        mem::swap(&mut state.waiting, lines);
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
