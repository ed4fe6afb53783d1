//! Calls from any node to the leader's machine.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use tokio::time::{sleep, timeout};

use crate::format::{Ballot, Bytes};
use crate::net::message::{Answer, Call, Request, Response};
use crate::net::{AskError, Lane};
use crate::running::Running;
use crate::timing::{LAST_WORD, MAJORITY_TIMEOUT};
use crate::{CallError, MAX_BATCH, Reply, Unavailable};

const RETRY: Duration = Duration::from_millis(25);

pub async fn call_leader(node: Arc<Running>, request: Vec<u8>) -> Result<Reply, CallError> {
    let request = Bytes(request.into());
    let (mut views, began) = (node.view.subscribe(), Instant::now());
    loop {
        let view = *views.borrow_and_update();
        let answer = match view.leader {
            Some(leader) if leader == node.id => answer(&node, view.ballot.term, &request).await,
            Some(_) => send(&node, view.ballot, &request).await,
            None => Answer::Declined(view.hindrance()),
        };
        match answer {
            Answer::Given { bytes, position } => return Ok(Reply { bytes: bytes.0.to_vec(), position }),
            Answer::Lost => return Err(CallError::Unknown),
            Answer::Declined(Unavailable::NotLeader) if began.elapsed() < MAJORITY_TIMEOUT => {}
            Answer::Declined(why) => return Err(CallError::NotDone(why)),
        }
        let _ = timeout(RETRY, views.changed()).await;
    }
}

/// Sends a call to the leader with this ballot until it answers or is replaced. No other leader would know whether it
/// was carried out.
async fn send(node: &Running, ballot: Ballot, request: &Bytes) -> Answer {
    let (ticket, mut views) = (node.open_calls.open(), node.view.subscribe());
    let (caller, number, oldest_open) = (node.open_calls.caller, ticket.number, ticket.oldest_open);
    let call = Request::Call(Call { term: ballot.term, caller, number, oldest_open, request: request.clone() });
    let Some(address) = node.address_of(ballot.candidate) else { return Answer::Declined(Unavailable::NotLeader) };
    let peer = node.peers.get(ballot.candidate, &address);

    // While it is only dialling, the call is free to go to another leader.
    let is_connected = tokio::select! {
        connected = peer.connection(Lane::Calls) => connected.is_ok(),
        () = views.wait_for(|view| view.ballot != ballot).map(drop) => false,
    };
    if !is_connected {
        return Answer::Declined(Unavailable::NotLeader);
    }
    let exchange = async {
        let mut first_loss: Option<Instant> = None;
        while first_loss.is_none_or(|at| at.elapsed() < MAJORITY_TIMEOUT) {
            match (peer.ask(Lane::Calls, &call).await, first_loss) {
                (Ok(Response::Answer(Answer::Declined(_))), Some(_)) => break,
                (Ok(Response::Answer(answer)), _) => return answer,
                (Ok(_), _) => break,
                (Err(AskError::NotSent(_)), None) => return Answer::Declined(Unavailable::NotLeader),
                (Err(_), _) => first_loss = first_loss.or_else(|| Some(Instant::now())),
            }
            sleep(RETRY).await;
        }
        Answer::Lost
    };
    let replaced = async {
        let _ = views.wait_for(|view| view.ballot != ballot || !view.has_majority).await;
        sleep(LAST_WORD).await;
    };
    tokio::select! {
        answer = exchange => answer,
        () = replaced => Answer::Lost,
    }
}

pub async fn answer_once(node: &Arc<Running>, call: Call) -> Answer {
    let begin = || {
        let (node, term, request) = (Arc::clone(node), call.term, call.request.clone());
        let task = tokio::spawn(async move { answer(&node, term, &request).await });
        task.map(|answer| answer.unwrap_or(Answer::Lost)).boxed().shared()
    };
    match node.repeats.answer(&call, begin) {
        Some(answer) => answer.await,
        None => Answer::Declined(Unavailable::NotLeader),
    }
}

async fn answer(node: &Running, term: u64, request: &Bytes) -> Answer {
    // A leader that is stopping has a successor, unlike a caller that is.
    let declined = || match node.view().hindrance() {
        Unavailable::NoMajority => Answer::Declined(Unavailable::NoMajority),
        _ => Answer::Declined(Unavailable::NotLeader),
    };
    let Some(machine) = node.machine.upgrade().filter(|_| node.view().leading == Some(term)) else { return declined() };
    match machine.answer(request.0.to_vec()).await {
        None => declined(),
        Some(bytes) if bytes.len() > MAX_BATCH => Answer::Lost,
        Some(bytes) => {
            Answer::Given { bytes: Bytes(bytes.into()), position: node.progress.applying.load(Ordering::SeqCst) }
        }
    }
}
