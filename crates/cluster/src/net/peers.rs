//! The connections to the other members, made when they are needed.

use std::collections::HashMap;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};

use super::message::{Request, Response};
use super::{AskError, Connection, Dialer};
use crate::lock;
use crate::progress::Fault;
use crate::types::{Membership, NodeId};

pub struct Peers {
    pub dialer: Arc<Dialer>,
    known: Mutex<HashMap<NodeId, Arc<Peer>>>,
}

/// Each has a connection of its own, so that a heartbeat never queues behind a large entry.
#[derive(Debug, Clone, Copy)]
pub enum Lane {
    Control,
    Log,
    Calls,
}

type Attempt = Shared<BoxFuture<'static, Result<Connection, AskError>>>;

pub struct Peer {
    node: NodeId,
    address: String,
    dialer: Arc<Dialer>,
    lanes: Mutex<[Option<Attempt>; 3]>,
    fault: Fault,
    pub images_under_way: AtomicUsize,
}

impl Peers {
    pub fn new(dialer: Dialer) -> Self {
        Self { dialer: Arc::new(dialer), known: Mutex::default() }
    }

    /// `address` counts only for a node that [`Self::follow`] has not seen yet.
    pub fn get(&self, node: NodeId, address: &str) -> Arc<Peer> {
        Arc::clone(lock(&self.known).entry(node).or_insert_with(|| self.peer(node, address)))
    }

    pub fn follow(&self, membership: &Membership) {
        let mut known = lock(&self.known);
        known.retain(|node, peer| membership.get_node(node).is_some_and(|member| member.address == peer.address));
        for (node, member) in membership.nodes() {
            known.entry(*node).or_insert_with(|| self.peer(*node, &member.address));
        }
    }

    fn peer(&self, node: NodeId, address: &str) -> Arc<Peer> {
        let (address, dialer) = (address.into(), Arc::clone(&self.dialer));
        let (lanes, fault, images_under_way) = Default::default();
        Arc::new(Peer { node, address, dialer, lanes, fault, images_under_way })
    }
}

impl Peer {
    pub async fn ask(self: &Arc<Self>, lane: Lane, request: &Request) -> Result<Response, AskError> {
        self.connection(lane).await?.ask(request).await
    }

    /// Callers share one attempt, which goes on if they give up: a handshake may outlast a heartbeat's patience.
    pub fn connection(self: &Arc<Self>, lane: Lane) -> Attempt {
        let slot = &mut lock(&self.lanes)[lane as usize];
        let is_usable =
            |attempt: &Attempt| attempt.peek().is_none_or(|made| made.as_ref().is_ok_and(Connection::is_open));
        if let Some(attempt) = slot.as_ref().filter(|attempt| is_usable(attempt)) {
            return attempt.clone();
        }
        let peer = Arc::clone(self);
        let attempt = async move { peer.dial().await }.boxed().shared();
        tokio::spawn(attempt.clone());
        slot.insert(attempt).clone()
    }

    /// A connection that nobody shares.
    pub async fn dial(&self) -> Result<Connection, AskError> {
        let dialled = self.dialer.dial(&self.address, Some(self.node)).await;
        // A node that is down fails in many ways, and one of them is enough for the log.
        if !dialled.as_ref().is_err_and(|cause| cause.is_of_network() && self.fault.get().is_some()) {
            self.fault.note(&dialled);
        }
        dialled.map(|(connection, _)| connection).map_err(|cause| AskError::NotSent(cause.to_string()))
    }
}
