//! The client's host name, for `dns` rules in ACIs.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::Session;
use crate::admission::{Place, Work};

const TIME_FOR_LOOKUP: Duration = Duration::from_secs(5);

impl Session {
    /// The address to look up before the next request starts: once for a connection, and only if a rule needs it.
    pub(super) fn address_to_name(&self) -> Option<IpAddr> {
        let has_request = self.held.is_some() || !self.input.is_empty();
        let is_needed = || self.server.directory.glance().state().policy().needs_host_names();
        self.requester.address.filter(|_| !self.has_sought_host_name && has_request && is_needed())
    }

    /// A client that is left without a name fails closed.
    pub(super) async fn seek_host_name(&mut self, address: IpAddr) {
        let name = host_name_of(address, self.booking.place()).await;
        if name.is_none() {
            tracing::debug!("{} has no confirmed host name", self.peer);
        }
        Arc::make_mut(&mut self.requester).host_name = name.map(Arc::from);
        self.has_sought_host_name = true;
    }
}

pub async fn host_name_of(address: IpAddr, place: Arc<Place>) -> Option<String> {
    let lookup = async {
        let turn = place.turn(Work::HostName).await;
        spawn_blocking(move || (confirmed_name(address), turn).0).await.ok()?
    };
    timeout(TIME_FOR_LOOKUP, lookup).await.ok().flatten()
}

/// Whoever owns an address can give it any name, so the name must lead back to the address.
fn confirmed_name(address: IpAddr) -> Option<String> {
    let name = dns_lookup::lookup_addr(&address).ok()?;
    let mut addresses = dns_lookup::lookup_host(&name).ok()?;
    addresses.any(|found| found.to_canonical() == address).then_some(name)
}
