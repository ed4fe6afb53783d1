//! Who holds what.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use super::{Capacity, Queues, Refusal};
use crate::session::Peer;

/// Each has places of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Ldap,
    Http,
    /// For the server's owner on a Unix socket, when LDAP has no place left.
    Spare,
}

/// What counts as one client.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Address(IpAddr),
    LocalUser(u32),
}

#[derive(Default)]
pub struct Ledger {
    all: Usage,
    /// Only those that hold something.
    sources: HashMap<Source, (Usage, Arc<Queues>)>,
}

#[derive(Default, Clone, Copy, PartialEq, Eq)]
struct Usage {
    /// By [`Kind`].
    connections: [usize; 3],
    bytes: usize,
}

impl Source {
    pub fn of(peer: Peer) -> Self {
        match peer {
            Peer::Tcp(address) => Self::Address(match address.ip().to_canonical() {
                // A machine can take any address of its /64.
                IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
                address => address,
            }),
            Peer::Unix { user, .. } => Self::LocalUser(user),
        }
    }
}

impl Ledger {
    pub fn open(&mut self, source: Source, kind: Kind, capacity: Capacity) -> Result<Arc<Queues>, Refusal> {
        if self.all.connections[kind as usize] >= capacity.in_all {
            return Err(Refusal::Connections(kind, capacity.in_all));
        }
        if self.usage(source).connections[kind as usize] >= capacity.per_address {
            return Err(Refusal::ConnectionsPerAddress(kind, capacity.per_address));
        }
        self.change(source, |usage| usage.connections[kind as usize] += 1);
        Ok(Arc::clone(&self.sources.entry(source).or_default().1))
    }

    pub fn close(&mut self, source: Source, kind: Kind) {
        self.change(source, |usage| usage.connections[kind as usize] -= 1);
    }

    /// A source may grow while it holds no more than stays free. So the first gets half, and one that asks for little
    /// finds room until dozens of others have taken all they can.
    pub fn rebook(&mut self, source: Source, old: usize, new: usize, limit: Option<usize>) -> bool {
        let [own, all] = [self.usage(source), self.all].map(|usage| usage.bytes - old + new);
        let fits = new <= old || limit.is_none_or(|limit| own <= limit.saturating_sub(all));
        if fits {
            self.change(source, |usage| usage.bytes = usage.bytes - old + new);
        }
        fits
    }

    pub fn bytes(&self) -> usize {
        self.all.bytes
    }

    fn usage(&self, source: Source) -> Usage {
        self.sources.get(&source).map(|(usage, _)| *usage).unwrap_or_default()
    }

    fn change(&mut self, source: Source, change: impl Fn(&mut Usage)) {
        change(&mut self.all);
        let (own, _) = self.sources.entry(source).or_default();
        change(own);
        if *own == Usage::default() {
            self.sources.remove(&source);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn source(address: &str) -> Source {
        Source::of(Peer::Tcp((address.parse::<IpAddr>().unwrap(), 389).into()))
    }

    #[test]
    fn a_client_is_an_ipv4_address_or_an_ipv6_network() {
        assert_eq!(source("2001:db8:0:1::1"), source("2001:db8:0:1:ffff::2"));
        assert_ne!(source("2001:db8:0:1::1"), source("2001:db8:0:2::1"));
        assert_eq!(source("::ffff:192.0.2.1"), source("192.0.2.1"));
        assert_ne!(source("::ffff:192.0.2.1"), source("::ffff:192.0.2.2"));
    }

    #[test]
    fn each_source_gets_half_of_the_memory_that_the_others_leave() {
        let mut ledger = Ledger::default();
        let mut take_all = |user| {
            let fits = |held: &usize| ledger.rebook(Source::LocalUser(user), *held, held + 1, Some(1024));
            (0..).take_while(fits).count()
        };
        let shares = [0, 1, 2, 3].map(&mut take_all);
        assert_eq!(shares, [512, 256, 128, 64]);

        for (user, held) in (0..).zip(shares) {
            assert!(ledger.rebook(Source::LocalUser(user), held, 0, Some(1)), "giving back always fits");
        }
        assert!(ledger.sources.is_empty() && ledger.bytes() == 0);
    }
}
