use std::net::{Ipv6Addr, SocketAddr, TcpListener};
use std::path::PathBuf;

use crate::{Secret, StartError, is_member};

pub const DEFAULT_LOG_SIZE: u64 = 64 << 20;

#[derive(Debug, Clone)]
pub struct Settings {
    /// Where this node keeps its identity and its log.
    pub directory: PathBuf,
    pub listen: String,
    /// The address that others dial, if it is not `listen`. A name is resolved for each connection.
    pub advertise: Option<String>,
    /// Nodes of the cluster to join. Without any, a node that is no member yet founds one.
    pub join: Vec<String>,
    pub read_replica: bool,
    pub secret: Secret,
    /// How many bytes of applied log are kept for nodes that fall behind.
    pub log_size: u64,
}

impl Settings {
    /// Finds, before anything is written, what would keep the node from starting.
    pub fn check(&self) -> Result<(), StartError> {
        if self.read_replica && self.join.is_empty() && !is_member(&self.directory) {
            return Err(StartError::ReplicaAlone);
        }
        match self.listen.parse() {
            Ok(address) => self.own_address(address).map(drop),
            Err(_is_name) => Ok(()),
        }
    }

    pub(crate) fn bind(&self) -> Result<TcpListener, StartError> {
        let listener = TcpListener::bind(&self.listen);
        let listener = listener.map_err(|cause| StartError::Listen { address: self.listen.clone(), cause })?;
        listener.set_nonblocking(true)?;
        Ok(listener)
    }

    pub(crate) fn own_address(&self, bound: SocketAddr) -> Result<String, StartError> {
        match &self.advertise {
            Some(address) => Ok(address.clone()),
            None if bound.ip().is_unspecified() => Err(StartError::NoAddress(self.listen.clone())),
            None if self.listen.ends_with(":0") => Ok(bound.to_string()),
            None => Ok(self.listen.clone()),
        }
    }
}

/// Checks the form `HOST:PORT`, and returns it as members compare it. No host means every address.
pub fn check_address(text: &str) -> Result<String, String> {
    let wrong = || format!("`{text}` is not HOST:PORT, such as ldap1.example.com:3390 or [2001:db8::1]:3390");
    let (host, port) = text.trim().rsplit_once(':').ok_or_else(wrong)?;
    let port: u16 = port.parse().map_err(|_| wrong())?;
    let is_name = host.len() <= 253 && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
    match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(host) => Ok(format!("[{}]:{port}", host.parse::<Ipv6Addr>().map_err(|_| wrong())?)),
        None if host.is_empty() => Ok(format!("0.0.0.0:{port}")),
        None if is_name => Ok(format!("{}:{port}", host.to_ascii_lowercase())),
        None => Err(wrong()),
    }
}
