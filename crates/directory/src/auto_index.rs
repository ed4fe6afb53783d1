//! Gives an index to an attribute that searches keep scanning for.

use std::collections::HashMap;
use std::{io, thread};

use alder_storage::IndexKinds;
use crossbeam_channel::{Receiver, Sender};

use crate::pipeline::Pipeline;

/// How many wasteful searches earn an index.
const SCANS_BEFORE_INDEXING: u32 = 3;
/// A search is wasteful if it looks at this many entries, and returns less than a tenth of them.
const WASTEFUL_FROM: u64 = 1000;

/// An index that a search lacked.
#[derive(Debug)]
pub struct Wish {
    pub attribute: String,
    pub kinds: IndexKinds,
    /// Whether the search went by a rule, such as a role. It will be asked again, so one scan earns the index.
    pub is_for_a_rule: bool,
}

/// Its thread ends when the last clone is dropped.
#[derive(Debug, Clone)]
pub struct AutoIndexer(Sender<Wish>);

impl AutoIndexer {
    pub fn start(pipeline: Pipeline) -> io::Result<Self> {
        let (sender, wishes) = crossbeam_channel::bounded(256);
        thread::Builder::new().name("indexer".into()).spawn(move || run(&wishes, &pipeline))?;
        Ok(Self(sender))
    }

    /// Never waits: a report that finds no room is dropped.
    pub fn report(&self, examined: u64, returned: u64, lacked: impl Iterator<Item = Wish>) {
        if examined >= WASTEFUL_FROM && returned < examined / 10 {
            lacked.for_each(|wish| drop(self.0.try_send(wish)));
        }
    }
}

#[derive(Default)]
struct History {
    scans: u32,
    /// What its automatic index takes.
    bytes: usize,
    /// The size of the last index that did not fit, so that it is not built again in vain.
    wanted_bytes: usize,
}

fn run(wishes: &Receiver<Wish>, pipeline: &Pipeline) {
    let mut attributes = HashMap::<String, History>::new();
    for Wish { attribute: name, kinds: lacked, is_for_a_rule } in wishes {
        let snapshot = pipeline.snapshot();
        let others = attributes.iter().filter(|(other, _)| **other != name).map(|(_, history)| history.bytes).sum();
        let room = snapshot.settings().automatic_index_bytes.saturating_sub(others);
        // With an index, the look-through limit would tell which guesses at a secret have candidates.
        let attribute = snapshot.schema().find_attribute(&name).filter(|attribute| !attribute.is_masked);
        let Some(id) = attribute.map(|attribute| attribute.id) else { continue };
        let present = snapshot.data.index_kinds(id);
        let kinds = present.unwrap_or_default() | lacked;
        let history = attributes.entry(name.clone()).or_default();
        if present == Some(kinds) || history.wanted_bytes >= room {
            continue;
        }
        history.scans += 1;
        if history.scans < SCANS_BEFORE_INDEXING && !is_for_a_rule {
            continue;
        }

        history.scans = 0;
        let Some(index) = snapshot.data.build_index(id, kinds) else { continue };
        let (bytes, for_writer) = (index.bytes(), name.clone());
        if bytes >= room {
            history.wanted_bytes = bytes;
            tracing::warn!("searches keep scanning for `{name}`, but `alderAutoIndexMemory` has no room for an index");
            continue;
        }
        if pipeline.install_index(for_writer, kinds, index) {
            history.bytes = bytes;
            tracing::info!("indexed `{name}`, because searches kept scanning for it");
        }
    }
}
