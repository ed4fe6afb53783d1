//! openraft's requests to other nodes.

use std::io;
use std::sync::Arc;

use openraft::errors::{RPCError, ReplicationClosed, StreamingError, Unreachable};
use openraft::network::RPCOption;
use openraft::raft::{
    AppendEntriesRequest, AppendEntriesResponse, SnapshotResponse, TransferLeaderRequest, TransferLeaderResponse,
    VoteRequest, VoteResponse,
};
use openraft::{RaftNetworkFactory, RaftNetworkV2};

use super::message::{Request, Response};
use super::{Lane, Peers, image};
use crate::applier::Contents;
use crate::format::Member;
use crate::types::{NodeId, Snapshot, Types, Vote};

type RpcResult<T> = Result<T, RPCError<Types>>;

pub struct Network(pub Arc<Peers>);

pub struct Client {
    peers: Arc<Peers>,
    node: NodeId,
    address: String,
    /// The lane for `append_entries`.
    lane: Lane,
}

impl RaftNetworkFactory<Types> for Network {
    type Network = Client;

    async fn new_client(&mut self, node: NodeId, member: &Member) -> Client {
        Client { peers: Arc::clone(&self.0), node, address: member.address.clone(), lane: Lane::Log }
    }

    async fn new_heartbeat_client(&mut self, node: NodeId, member: &Member) -> Client {
        Client { lane: Lane::Control, ..self.new_client(node, member).await }
    }
}

impl Client {
    /// There is no deadline: a slow disk is no failure, and a dead connection ends by itself.
    async fn ask(&self, lane: Lane, request: Request) -> Result<Response, Unreachable<Types>> {
        self.peers.get(self.node, &self.address).ask(lane, &request).await.map_err(|cause| Unreachable::new(&cause))
    }

    async fn ask_for_vote(&self, request: VoteRequest<Types>, is_trial: bool) -> RpcResult<VoteResponse<Types>> {
        let (ballot, last) = (request.vote.into(), request.last_log_id.map(Into::into));
        let request = Request::Vote { ballot, last, is_trial, is_handover: request.leadership_transfer };
        match self.ask(Lane::Control, request).await? {
            Response::Voted { ballot, last, is_granted } => {
                Ok(VoteResponse::new(Vote::from(ballot), last.map(Into::into), is_granted))
            }
            other => Err(unexpected(&other).into()),
        }
    }
}

impl RaftNetworkV2<Types> for Client {
    type SnapshotData = Contents;

    async fn append_entries(
        &mut self,
        request: AppendEntriesRequest<Types>,
        _: RPCOption,
    ) -> RpcResult<AppendEntriesResponse<Types>> {
        let request = Request::Append {
            ballot: request.vote.into(),
            previous: request.prev_log_id.map(Into::into),
            items: request.entries.into_iter().map(Into::into).collect(),
            committed: request.leader_commit.map(Into::into),
        };
        match self.ask(self.lane, request).await? {
            Response::Appended => Ok(AppendEntriesResponse::Success),
            Response::Conflict => Ok(AppendEntriesResponse::Conflict),
            Response::Holds(ballot) => Ok(AppendEntriesResponse::HigherVote(ballot.into())),
            other => Err(unexpected(&other).into()),
        }
    }

    async fn vote(&mut self, request: VoteRequest<Types>, _: RPCOption) -> RpcResult<VoteResponse<Types>> {
        self.ask_for_vote(request, false).await
    }

    async fn pre_vote(&mut self, request: VoteRequest<Types>, _: RPCOption) -> RpcResult<VoteResponse<Types>> {
        self.ask_for_vote(request, true).await
    }

    async fn full_snapshot(
        &mut self,
        vote: Vote,
        snapshot: Snapshot,
        cancel: impl Future<Output = ReplicationClosed> + Send + 'static,
        _: RPCOption,
    ) -> Result<SnapshotResponse<Types>, StreamingError<Types>> {
        let Contents::Own(own) = snapshot.snapshot else {
            return Err(Unreachable::new(&io::Error::other("this node has no image of its own")).into());
        };
        let peer = self.peers.get(self.node, &self.address);
        let end = Request::ImageEnd { ballot: vote.into(), applied: (&snapshot.meta).into() };
        tokio::select! {
            closed = cancel => Err(closed.into()),
            sent = image::send(&peer, own, &end) => match sent.map_err(|cause| Unreachable::new(&cause))? {
                Response::Holds(ballot) => Ok(SnapshotResponse::new(ballot.into())),
                other => Err(unexpected(&other).into()),
            },
        }
    }

    async fn transfer_leader(
        &mut self,
        request: TransferLeaderRequest<Types>,
        _: RPCOption,
    ) -> RpcResult<TransferLeaderResponse<Types>> {
        let (ballot, last) = ((*request.from_leader()).into(), request.last_log_id().map(|last| (*last).into()));
        match self.ask(Lane::Control, Request::Handover { ballot, to: *request.to_node_id(), last }).await? {
            Response::Noted => Ok(Ok(())),
            other => Err(unexpected(&other).into()),
        }
    }
}

fn unexpected(response: &Response) -> Unreachable<Types> {
    Unreachable::new(&io::Error::other(format!("the node answered {response:?}")))
}
