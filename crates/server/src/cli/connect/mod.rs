//! How a command reaches a directory: over the network, through a running server's local socket, or by serving a
//! stopped one to itself. Each way gives the same [`Connection`].

mod own_server;
mod transport;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;

use alder_protocol::client::Client;
use alder_storage::disk::DataDir;
use anyhow::{Context, ensure};
use clap::{ArgAction, Args};

use self::own_server::OwnServer;
use self::transport::{Stream, Trust};
use super::data_dir;
use crate::listen::{ListenUrl, Protocol, unix};
use crate::options::{DataArgs, Places, read_password};

/// The flags of the OpenLDAP tools. Without any, a command acts as the root DN on the data directory.
#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub struct ConnectArgs {
    /// The server: ldap://HOST:PORT, ldaps://HOST:PORT or ldapi://PATH [default: the data directory's, running or not]
    #[arg(short = 'H', long, value_name = "URL", global = true)]
    url: Option<ListenUrl>,

    #[command(flatten)]
    login: LoginArgs,
}

/// All of those flags but the server's. The command must have an argument `url`.
#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub struct LoginArgs {
    #[command(flatten)]
    data: DataArgs,

    /// Who to bind as [default: the root DN on a local socket, and otherwise anonymous]
    #[arg(short = 'D', long, value_name = "DN", requires = "credentials", global = true)]
    bind_dn: Option<String>,

    /// The password; other users of this machine can see it, so prefer -W or -y
    #[arg(short = 'w', long, group = "credentials", requires = "bind_dn", allow_hyphen_values = true, global = true)]
    password: Option<OsString>,

    /// Ask for the password
    #[arg(short = 'W', long, group = "credentials", requires = "bind_dn", global = true)]
    ask_password: bool,

    /// A file that holds the password
    #[arg(short = 'y', long, value_name = "FILE", group = "credentials", requires = "bind_dn", global = true)]
    password_file: Option<PathBuf>,

    /// Use StartTLS, and fail without it
    #[arg(short = 'Z', long, action = ArgAction::Count, requires = "url", global = true)]
    start_tls: u8,

    /// The certificates to trust instead of the system's, in PEM form; the data directory's own is always trusted
    #[arg(long, value_name = "FILE", env = "LDAPTLS_CACERT", global = true)]
    ca_file: Option<PathBuf>,

    /// Simple authentication, which the OpenLDAP tools need to be told
    #[arg(short = 'x', hide = true, global = true)]
    _simple: bool,
}

/// A bound client. A change that it makes is durable once it is answered, whoever serves it.
pub struct Connection {
    client: Client<Stream>,
    /// After the client, so that it stops last.
    _server: Option<OwnServer>,
}

pub struct Credentials {
    pub dn: String,
    pub password: Vec<u8>,
}

pub enum Target {
    Running(Connection),
    /// It is locked, so no server starts meanwhile.
    Stopped(DataDir),
}

impl ConnectArgs {
    pub fn connect(&self) -> anyhow::Result<Connection> {
        match self.reach()? {
            Target::Running(connection) => Ok(connection),
            Target::Stopped(folder) => {
                let (server, stream) = OwnServer::start(&folder)?;
                Ok(Connection { client: self.login.bind(Box::new(stream), true)?, _server: Some(server) })
            }
        }
    }

    /// For a command that has a better way with a stopped server than to start it.
    pub fn reach(&self) -> anyhow::Result<Target> {
        let places = self.login.data.resolve()?;
        let socket = unix::local_socket(&places.data_dir);
        let (stream, is_local) = match &self.url {
            Some(url) => {
                let stream = self.login.open(url, &places).with_context(|| format!("cannot connect to {url}"))?;
                (stream, matches!(url, ListenUrl::Unix(_)))
            }
            None => match unix::connect(&socket) {
                Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) => {
                    return data_dir::lock_existing(&places.data_dir).map(Target::Stopped);
                }
                stream => {
                    (Box::new(stream.with_context(|| format!("cannot connect to `{}`", socket.display()))?) as _, true)
                }
            },
        };
        Ok(Target::Running(Connection { client: self.login.bind(stream, is_local)?, _server: None }))
    }

    /// Never takes the data directory's lock, which would fail a server that is just starting. Where no server
    /// listens, the cause is [`ErrorKind::ConnectionRefused`].
    pub fn connect_to_running(&self) -> anyhow::Result<Connection> {
        let places = self.login.data.resolve()?;
        let url = self.url.clone().unwrap_or(ListenUrl::Unix(None));
        let stream = match &url {
            ListenUrl::Unix(path) if self.login.start_tls == 0 => {
                let socket = path.clone().unwrap_or_else(|| unix::local_socket(&places.data_dir));
                let stream = unix::connect(&socket).map_err(|cause| match cause.kind() {
                    ErrorKind::NotFound => std::io::Error::new(ErrorKind::ConnectionRefused, cause),
                    _ => cause,
                });
                Box::new(stream.with_context(|| format!("cannot connect to `{}`", socket.display()))?)
            }
            url => self.login.open(url, &places).with_context(|| format!("cannot connect to {url}"))?,
        };
        Ok(Connection { client: self.login.bind(stream, matches!(url, ListenUrl::Unix(_)))?, _server: None })
    }
}

impl LoginArgs {
    /// Binds to each server as the same identity: without `-D` that is anonymous, on a local socket too.
    pub fn connect_to_both(&self, urls: [&ListenUrl; 2]) -> anyhow::Result<([Connection; 2], Option<Credentials>)> {
        let places = self.data.resolve()?;
        let [first, second] =
            urls.map(|url| self.open(url, &places).with_context(|| format!("cannot connect to {url}")));
        let mut connections = [first?, second?].map(|stream| Connection { client: Client::new(stream), _server: None });
        let Some(dn) = self.bind_dn.clone() else { return Ok((connections, None)) };
        let password = self.read_password()?;
        for (connection, url) in connections.iter_mut().zip(urls) {
            connection.simple_bind(&dn, &password).with_context(|| format!("cannot bind to {url} as {dn}"))?;
        }
        Ok((connections, Some(Credentials { dn, password })))
    }

    fn open(&self, url: &ListenUrl, places: &Places) -> anyhow::Result<Stream> {
        match url {
            ListenUrl::Unix(path) => {
                ensure!(self.start_tls == 0, "a local socket needs no `-Z`");
                Ok(Box::new(unix::connect(&path.clone().unwrap_or_else(|| unix::local_socket(&places.data_dir)))?))
            }
            ListenUrl::Tcp { host, port, is_tls, protocol } => {
                ensure!(*protocol == Protocol::Ldap, "commands need an ldap://, ldaps:// or ldapi:// URL");
                let trust = Trust { ca_file: self.ca_file.as_deref(), places };
                let host = if host.is_empty() { "localhost" } else { host };
                let plain = transport::tcp(host, *port)?;
                match (is_tls, self.start_tls) {
                    (false, 0) => Ok(Box::new(plain)),
                    (false, _) => transport::secure(transport::ask_for_tls(plain)?, host, trust),
                    (true, _) => transport::secure(plain, host, trust),
                }
            }
        }
    }

    fn bind(&self, stream: Stream, is_local: bool) -> anyhow::Result<Client<Stream>> {
        let mut client = Client::new(stream);
        match &self.bind_dn {
            Some(dn) => {
                client.simple_bind(dn, self.read_password()?).with_context(|| format!("cannot bind as {dn}"))?
            }
            None if is_local => client.sasl_external_bind().context("cannot bind as the root DN")?,
            None => {}
        }
        Ok(client)
    }

    fn read_password(&self) -> anyhow::Result<Vec<u8>> {
        let password = match (&self.password, &self.password_file) {
            (Some(password), _) => password.as_encoded_bytes().to_vec(),
            (_, Some(path)) => read_password(path).with_context(|| format!("cannot read `{}`", path.display()))?,
            _ => rpassword::prompt_password("Password: ").context("cannot ask for the password")?.into_bytes(),
        };
        // A server may take a name with an empty password for an anonymous bind.
        ensure!(!password.is_empty(), "the password is empty");
        Ok(password)
    }
}

impl Deref for Connection {
    type Target = Client<Stream>;

    fn deref(&self) -> &Self::Target {
        &self.client
    }
}

impl DerefMut for Connection {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.client
    }
}
