use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::OnceLock;
use std::time::Duration;

use futures_util::future::select_ok;
use rustls::pki_types::ServerName;
use tokio::net::{TcpSocket, TcpStream, lookup_host};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsConnector;

use super::greeting::{Hello, PROTOCOL_VERSION, Rejection, Welcome};
use super::{Connection, frame, tls};
use crate::timing::CONNECT_TIMEOUT;
use crate::types::NodeId;

/// The head start that each address of a name has over the next.
const STAGGER: Duration = Duration::from_millis(200);

pub struct Dialer {
    connector: TlsConnector,
    /// The address that this node listens on, and the one that it advertises.
    own: Option<(IpAddr, String)>,
    pub cluster: OnceLock<u64>,
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("cannot talk to {address}: {cause}")]
pub struct DialError {
    address: String,
    cause: Cause,
}

#[derive(Debug, Clone, thiserror::Error)]
enum Cause {
    #[error("{0}")]
    Network(String),
    #[error("it has another secret")]
    WrongSecret,
    #[error("it does not speak the cluster's protocol; is that the port of its `cluster-listen`?")]
    OtherProtocol,
    #[error(transparent)]
    Rejected(Rejection),
}

impl DialError {
    pub fn is_of_network(&self) -> bool {
        matches!(self.cause, Cause::Network(_))
    }

    /// Whether waiting is of no use.
    pub fn is_lasting(&self) -> bool {
        matches!(self.cause, Cause::WrongSecret | Cause::OtherProtocol | Cause::Rejected(Rejection::Version(_)))
    }
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        match error.get_ref() {
            _ if tls::is_wrong_secret(&error) => Self::WrongSecret,
            Some(cause) if cause.is::<rustls::Error>() => Self::OtherProtocol,
            _ if error.kind() == io::ErrorKind::UnexpectedEof => Self::Network("it closed the connection".into()),
            _ => Self::Network(error.to_string()),
        }
    }
}

impl Dialer {
    pub fn new(connector: TlsConnector, own: Option<(IpAddr, String)>) -> Self {
        Self { connector, own, cluster: OnceLock::new() }
    }

    /// Without `node`, whoever has the address will do.
    pub async fn dial(&self, address: &str, node: Option<NodeId>) -> Result<(Connection, Welcome), DialError> {
        let greeted = timeout(CONNECT_TIMEOUT, self.greet(address, node)).await;
        let greeted = greeted.unwrap_or_else(|_| Err(Cause::Network("it does not answer".into())));
        greeted.map_err(|cause| DialError { address: address.into(), cause })
    }

    async fn greet(&self, address: &str, node: Option<NodeId>) -> Result<(Connection, Welcome), Cause> {
        let socket = self.connect(address).await?;
        socket.set_nodelay(true)?;
        let name = ServerName::from(socket.peer_addr()?.ip());
        let mut stream = self.connector.connect(name, socket).await?;
        let caller_address = self.own.as_ref().map(|(_, address)| address.clone());
        let hello = Hello { version: PROTOCOL_VERSION, cluster: self.cluster.get().copied(), node, caller_address };
        frame::write(&mut stream, &hello).await?;
        let welcome: Result<Welcome, Rejection> = frame::decode(&frame::read(&mut stream).await?)?;
        let welcome = welcome.map_err(Cause::Rejected)?;
        Ok((Connection::over(stream), welcome))
    }

    async fn connect(&self, address: &str) -> io::Result<TcpStream> {
        let attempts = lookup_host(address).await?.zip(0..).map(|(target, rank)| {
            Box::pin(async move {
                if rank > 0 {
                    sleep(STAGGER * rank).await;
                }
                self.socket_for(target)?.connect(target).await
            })
        });
        let attempts: Vec<_> = attempts.collect();
        if attempts.is_empty() {
            return Err(io::Error::other("the name has no address"));
        }
        Ok(select_ok(attempts).await?.0)
    }

    /// A node calls from the address that it listens on, which is the one that firewalls know.
    fn socket_for(&self, target: SocketAddr) -> io::Result<TcpSocket> {
        let socket = if target.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        if let Some((source, _)) = self.own
            && !source.is_unspecified()
            && (source.is_ipv4(), source.is_loopback()) == (target.is_ipv4(), target.ip().is_loopback())
        {
            socket.bind((source, 0).into())?;
        }
        Ok(socket)
    }
}
