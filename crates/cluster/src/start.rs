//! The life of a node. It has a runtime of its own, so that busy clients cannot delay a heartbeat.

use std::sync::{Arc, mpsc as std_mpsc};
use std::thread::JoinHandle;

use tokio::runtime::{self, Handle};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::timeout;

use crate::applier::Applier;
use crate::format::Member;
use crate::founding::{self, Prepared};
use crate::log::LogStore;
use crate::net::{Dialer, Network, Peers, server, tls};
use crate::progress::Progress;
use crate::proposals::{self, Proposal};
use crate::repeats::OpenCalls;
use crate::running::Running;
use crate::timing::{LAST_WORD, PATIENCE};
use crate::types::{self, Raft};
use crate::view::{self, View};
use crate::{Machine, Settings, StartError, handover, joining, membership, readiness, trimming};

pub struct Started {
    pub running: Arc<Running>,
    pub proposals: mpsc::UnboundedSender<Proposal>,
    pub runtime: Handle,
}

/// The node runs until the sender is used or dropped.
pub type Life = (oneshot::Sender<()>, JoinHandle<()>);

pub fn start(settings: Settings, machine: Arc<dyn Machine>) -> Result<(Started, Life), StartError> {
    let ((report, reported), (stop, stopped)) = (std_mpsc::channel(), oneshot::channel());
    let live = move || {
        let runtime =
            runtime::Builder::new_multi_thread().worker_threads(2).thread_name("cluster").enable_all().build();
        let runtime = match runtime {
            Ok(runtime) => runtime,
            Err(cause) => return drop(report.send(Err(cause.into()))),
        };
        let started = runtime.block_on(assemble(settings, &machine));
        let running = started.as_ref().ok().map(|started| Arc::clone(&started.running));
        let _ = report.send(started);
        if let Some(running) = running {
            let _ = runtime.block_on(stopped);
            runtime.block_on(wind_down(&running));
            runtime.shutdown_timeout(PATIENCE);
            view::publish(&running, view::ended(&running.view()));
        }
    };
    let thread = std::thread::Builder::new().name("cluster".into()).spawn(live)?;
    let started = reported.recv().map_err(|_| StartError::Raft("its thread has ended".into()))??;
    Ok((started, (stop, thread)))
}

async fn assemble(settings: Settings, machine: &Arc<dyn Machine>) -> Result<Started, StartError> {
    settings.check()?;
    let listener = settings.bind()?;
    let bound = listener.local_addr()?;
    let own = Member { address: settings.own_address(bound)?, is_read_replica: settings.read_replica };
    let (connector, acceptor) = tls::endpoints(&settings.secret)?;
    let prepare = || founding::prepare(&settings, &own, &**machine);
    let Prepared { node: id, identity, log, applied } = tokio::task::block_in_place(prepare)?;

    let dialer = Dialer::new(connector, Some((bound.ip(), own.address.clone())));
    if let Some(identity) = identity {
        let _ = dialer.cluster.set(identity.cluster);
    }
    let (peers, progress) = (Arc::new(Peers::new(dialer)), Arc::new(Progress::default()));
    let store = LogStore::new(log.clone(), Arc::clone(&progress))?;
    let applier = Applier::new(id, Arc::clone(machine), applied, Arc::clone(&progress));
    let raft = Raft::new(id, Arc::new(types::config()), Network(Arc::clone(&peers)), store, applier).await;
    tracing::info!("cluster: node {} is at {}", types::name(id), own.address);

    let running = Arc::new(Running {
        id,
        own,
        settings,
        raft: raft.map_err(|cause| StartError::Raft(cause.to_string()))?,
        log,
        machine: Arc::downgrade(machine),
        progress,
        peers,
        view: watch::Sender::new(View::AT_START),
        leading: Default::default(),
        end: Default::default(),
        heard: Default::default(),
        open_calls: OpenCalls::new(getrandom::u64().map_err(std::io::Error::from)?),
        repeats: Default::default(),
        changing: Default::default(),
        spool_fault: Default::default(),
        pace: Default::default(),
    });
    let (node, (proposals, queued)) = (|| Arc::clone(&running), mpsc::unbounded_channel());
    tokio::spawn(server::run(node(), tokio::net::TcpListener::from_std(listener)?, acceptor));
    tokio::spawn(view::keep_current(node()));
    tokio::spawn(proposals::submit_all(node(), queued));
    tokio::spawn(joining::stay_a_member(node(), identity));
    tokio::spawn(membership::keep_voters_right(node()));
    tokio::spawn(readiness::keep_measuring(node()));
    tokio::spawn(trimming::keep_trimming(node()));
    Ok(Started { running, proposals, runtime: Handle::current() })
}

async fn wind_down(node: &Running) {
    if node.view().leading.is_some() && handover::transfer(node, None).await.is_ok() {
        // Calls that were under way get their answers, and need not end unknown.
        tokio::time::sleep(LAST_WORD / 5).await;
    }
    node.end_with("this node is stopping");
    let _ = timeout(LAST_WORD, node.raft.shutdown()).await;
}
