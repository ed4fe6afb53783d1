//! Brings a node's files and its machine to where Raft can start on them.

use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, io};

use crate::format::{Applied, Ballot, Content, Item, Marker, Member, Position, Roster};
use crate::identity::{Identity, Stage};
use crate::log::{Log, Record};
use crate::timing::PATIENCE;
use crate::types::NodeId;
use crate::{Machine, Settings, StartError, files};

pub struct Prepared {
    pub node: NodeId,
    /// `None` until a joining node has found its cluster.
    pub identity: Option<Identity>,
    pub log: Log,
    pub applied: Applied,
}

pub fn prepare(settings: &Settings, own: &Member, machine: &dyn Machine) -> Result<Prepared, StartError> {
    let directory = &settings.directory;
    let open_log = || Log::open(&directory.join("log"), settings.log_size);
    if let Some(identity) = Identity::read(directory)? {
        // A process that was killed may have left the identity without a durable name.
        files::sync_parent(&directory.join("log"))?;
        return resume(identity, open_log()?, directory, own, machine);
    }
    files::create_directory(directory)?;
    // Without an identity, a log is what an interrupted first start has left.
    let _ = fs::remove_dir_all(directory.join("log"));
    Log::create(&directory.join("log"))?;
    let node = getrandom::u32().map_err(io::Error::from)?.into();
    if settings.join.is_empty() {
        return found(node, open_log()?, directory, own, machine);
    }
    Ok(Prepared { node, identity: None, log: open_log()?, applied: Applied::default() })
}

/// The machine's present state stands for a first entry that is already trimmed, so every other node gets an image.
fn found(
    node: NodeId,
    log: Log,
    directory: &Path,
    own: &Member,
    machine: &dyn Machine,
) -> Result<Prepared, StartError> {
    let first = Some(Position { term: 1, leader: node, index: 1 });
    let ballot = Some(Ballot { term: 1, candidate: node, is_elected: false });
    log.write_durably(vec![log.state_with(|state| (state.ballot, state.trimmed) = (ballot, first))])?;

    let applied = Applied { last: first, roster_position: first, roster: alone(node, own) };
    let marker = Marker { node, applied: applied.clone() }.encode()?;
    machine.apply(&[], &marker)?;
    let deadline = Instant::now() + PATIENCE;
    while machine.durable_marker()?.as_ref() != Some(&marker) {
        if Instant::now() > deadline {
            return Err(StartError::Raft("the store does not sync".into()));
        }
        std::thread::sleep(Duration::from_millis(10));
    }

    let identity = Identity { cluster: getrandom::u64().map_err(io::Error::from)?, node, stage: Stage::Member };
    identity.write(directory)?;
    tracing::info!("founded a cluster");
    Ok(Prepared { node, identity: Some(identity), log, applied })
}

fn resume(
    mut identity: Identity,
    log: Log,
    directory: &Path,
    own: &Member,
    machine: &dyn Machine,
) -> Result<Prepared, StartError> {
    let node = identity.node;
    let applied = match machine.durable_marker()?.as_deref().map(Marker::decode).transpose()? {
        Some(marker) if marker.node == node && marker.applied.last >= log.state().trimmed => marker.applied,
        None if log.last().is_none() && identity.stage != Stage::Recovering => Applied::default(),
        _ => return Err(StartError::StoreReplaced(directory.into())),
    };
    if identity.stage == Stage::Recovering {
        log.write_durably(takeover(node, &log, &applied, own))?;
        identity.stage = Stage::Member;
        identity.write(directory)?;
        tracing::warn!("recovered: this node is now the only member of its cluster");
    }
    Ok(Prepared { node, identity: Some(identity), log, applied })
}

/// Entries that are not known to be committed stay, since a client may have been told that they were.
fn takeover(node: NodeId, log: &Log, applied: &Applied, own: &Member) -> Vec<Record> {
    let last = log.last().max(applied.last);
    let term = log.state().ballot.map(|ballot| ballot.term).max(last.map(|last| last.term)).unwrap_or(0) + 1;
    let state = log.state_with(|state| {
        state.ballot = Some(Ballot { term, candidate: node, is_elected: false });
        if last == applied.last {
            state.trimmed = last;
        }
    });
    let position = Position { term, leader: node, index: last.map_or(0, |last| last.index + 1) };
    vec![state, Record::Item(Item { position, content: Content::Roster(alone(node, own)) })]
}

fn alone(node: NodeId, own: &Member) -> Roster {
    Roster { voters: vec![[node].into()], members: [(node, own.clone())].into() }
}
