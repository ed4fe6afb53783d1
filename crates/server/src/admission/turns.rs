//! The queues for costly work. An address has only a few places in each, so its flood waits behind itself.

use std::sync::{Arc, LazyLock};
use std::thread::available_parallelism;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::block_in_place;

use super::Place;

/// Each kind has a queue of its own, and so holds up no other.
#[derive(Clone, Copy)]
pub enum Work {
    /// A part of a request that cannot be cut into slices.
    LongStep,
    /// A bind or an HTTP login that needs a slow hash.
    Bind,
    /// A write with clear passwords.
    NewPassword,
    /// A lookup cannot be called off, so a name server that hangs keeps its turn.
    HostName,
    /// Planning the refresh of a change feed may read the whole log.
    Refresh,
    /// Each may keep a core busy for seconds.
    Inquiry,
    /// Of the JSON API. Like a page, it keeps a thread while it searches or waits for the disk.
    Call,
    Page,
    SlowPage,
    /// Any page for somebody without a session.
    SignIn,
    /// Of the metrics, which looks at the disk.
    Scrape,
}

/// The right to do one piece of work, until this is dropped.
pub struct Turn {
    _permits: [Option<OwnedSemaphorePermit>; 2],
    /// An address that hung up would otherwise come back to new turns.
    _place: Arc<Place>,
}

/// By [`Work`].
pub struct Queues([Arc<Semaphore>; Work::ALL.len()]);

struct AtOnce {
    per_address: usize,
    in_all: usize,
}

impl Place {
    pub async fn turn(self: Arc<Self>, work: Work) -> Turn {
        static OF_ALL: LazyLock<Queues> = LazyLock::new(|| Queues::new(|work| work.at_once().in_all));
        Turn { _permits: [self.queues.wait(work).await, OF_ALL.wait(work).await], _place: self }
    }

    /// Calls `start` on another task, once it is its turn.
    pub fn in_turn(self: Arc<Self>, work: Work, start: impl FnOnce(Turn) + Send + 'static) {
        tokio::spawn(async move { start(self.turn(work).await) });
    }

    /// Takes a long step, while another thread serves the other connections.
    pub async fn aside<T>(self: Arc<Self>, step: impl FnOnce() -> T) -> T {
        let _turn = self.turn(Work::LongStep).await;
        block_in_place(step)
    }
}

impl Work {
    /// In the order of their declaration.
    const ALL: [Self; 11] = {
        use Work::*;
        [LongStep, Bind, NewPassword, HostName, Refresh, Inquiry, Call, Page, SlowPage, SignIn, Scrape]
    };

    fn at_once(self) -> AtOnce {
        static CORES: LazyLock<usize> = LazyLock::new(|| available_parallelism().map_or(1, usize::from));
        let (per_address, in_all) = match self {
            Self::LongStep => (*CORES, *CORES),
            // The hashing pool bounds their sum. One address can keep it busy, though a write also waits for the disk.
            Self::Bind => (4 * *CORES, Semaphore::MAX_PERMITS),
            Self::NewPassword => (16 * *CORES, Semaphore::MAX_PERMITS),
            Self::HostName => (16, 32),
            Self::Call | Self::Page => (8, 8),
            Self::SignIn => (4, 4),
            Self::Refresh | Self::Inquiry | Self::SlowPage => (2, 2),
            Self::Scrape => (1, 1),
        };
        AtOnce { per_address, in_all }
    }
}

impl Queues {
    fn new(turns: impl Fn(Work) -> usize) -> Self {
        Self(Work::ALL.map(|work| Arc::new(Semaphore::new(turns(work)))))
    }

    async fn wait(&self, work: Work) -> Option<OwnedSemaphorePermit> {
        Arc::clone(&self.0[work as usize]).acquire_owned().await.ok()
    }
}

/// Those of one address.
impl Default for Queues {
    fn default() -> Self {
        Self::new(|work| work.at_once().per_address)
    }
}
