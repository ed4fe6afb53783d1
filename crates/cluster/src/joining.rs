//! A node's own part in the membership: it finds its cluster, asks to be admitted, and says when it has moved.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

use crate::identity::{Identity, Stage};
use crate::net::message::{Order, Refusal, Request, Response};
use crate::net::{DialError, greeting, tls};
use crate::progress::Fault;
use crate::running::Running;
use crate::timing::UPKEEP;
use crate::{Settings, StartError, blocking, membership};

/// Longer than a leader waits between two attempts to reach a member.
const LOOKOUT: Duration = Duration::from_millis(1500);
/// How often a member without a leader asks the others whether it still is one.
const DOUBT: Duration = Duration::from_secs(2);

/// Listens for a moment, and returns the address of a node that expects a member here. The first node of a cluster has
/// no `join`, so once its disk is replaced it would otherwise found a second cluster, with an empty directory.
pub fn former_cluster(settings: &Settings) -> Result<Option<String>, StartError> {
    let (listener, (_, acceptor)) = (settings.bind()?, tls::endpoints(&settings.secret)?);
    let listen = async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        let (found, mut callers) = tokio::sync::mpsc::unbounded_channel();
        let accept = async {
            while let Ok((socket, _)) = listener.accept().await {
                let (acceptor, found) = (acceptor.clone(), found.clone());
                tokio::spawn(async move {
                    let (_, hello) = greeting::accept(&acceptor, socket).await.ok()?;
                    found.send(hello.node.and(hello.caller_address)?).ok()
                });
            }
        };
        Ok(tokio::select! {
            caller = timeout(LOOKOUT, callers.recv()) => caller.ok().flatten(),
            () = accept => None,
        })
    };
    // On a thread of its own, since the caller's may belong to another runtime.
    let run = || tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(listen);
    std::thread::scope(|scope| scope.spawn(run).join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

pub async fn stay_a_member(node: Arc<Running>, identity: Option<Identity>) {
    let Err(reason) = keep_entry_right(&node, identity).await;
    node.fail(&reason);
    let _ = node.raft.shutdown().await;
}

async fn keep_entry_right(node: &Running, identity: Option<Identity>) -> Result<Infallible, String> {
    let fault = Fault::default();
    let mut identity = match identity {
        Some(identity) => identity,
        None => find_cluster(node, &fault).await?,
    };
    loop {
        let is_new = identity.stage == Stage::Joining;
        let is_listed = node.membership().get_node(&node.id) == Some(&node.own);
        // A node is not always told that it was removed: its leader just falls silent.
        if !is_new && is_listed && node.view().has_majority {
            sleep(UPKEEP).await;
            continue;
        }
        match apply(node, Order::Admit { node: node.id, member: node.own.clone(), is_new }).await {
            Err(last @ (Refusal::Removed | Refusal::Twin(_))) => return Err(last.to_string()),
            Ok(_) if is_new => {
                identity.stage = Stage::Member;
                save(node, identity).await?;
            }
            result if is_new || !is_listed => fault.note(&result),
            _ => {}
        }
        sleep(if identity.stage == Stage::Joining { UPKEEP } else { DOUBT }).await;
    }
}

async fn find_cluster(node: &Running, fault: &Fault) -> Result<Identity, String> {
    let seeds: Vec<&String> = node.settings.join.iter().filter(|seed| **seed != node.own.address).collect();
    loop {
        let dialled = join_all(seeds.iter().map(|seed| node.peers.dialer.dial(seed, None))).await;
        if let Some((_, welcome)) = dialled.iter().flatten().next() {
            let identity = Identity { cluster: welcome.cluster, node: node.id, stage: Stage::Joining };
            save(node, identity).await?;
            let _ = node.peers.dialer.cluster.set(welcome.cluster);
            return Ok(identity);
        }
        let errors: Vec<DialError> = dialled.into_iter().filter_map(Result::err).collect();
        let all = errors.iter().map(ToString::to_string).collect::<Vec<_>>().join("; ");
        match errors.as_slice() {
            [] => return Err("`join` names no node but this one".into()),
            errors if errors.iter().all(DialError::is_lasting) => return Err(all),
            _ => fault.note(&Err::<(), _>(format!("waiting to join: {all}"))),
        }
        sleep(UPKEEP).await;
    }
}

/// Tries every node that this one knows of.
async fn apply(node: &Running, order: Order) -> Result<String, Refusal> {
    if node.view().leader == Some(node.id) {
        return membership::carry_out(node, order).await;
    }
    let members = node.membership();
    let addresses = members.nodes().map(|(_, member)| &member.address).chain(&node.settings.join);
    let mut refusal = Refusal::NoLeader;
    for address in addresses.filter(|address| **address != node.own.address) {
        let Ok((connection, _)) = node.peers.dialer.dial(address, None).await else { continue };
        match connection.ask(&Request::Order { order: order.clone(), is_passed_on: false }).await {
            Ok(Response::Done(Err(other @ Refusal::Other(_)))) => refusal = other,
            Ok(Response::Done(done)) if done != Err(Refusal::NoLeader) => return done,
            _ => {}
        }
    }
    Err(refusal)
}

async fn save(node: &Running, identity: Identity) -> Result<(), String> {
    let directory = node.settings.directory.clone();
    blocking(move || identity.write(&directory)).await.map_err(|cause| cause.to_string())
}
