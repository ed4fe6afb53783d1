//! How the open files that the system allows are shared out.

use alder_directory::config::ClientLimits;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::Kind;

/// For the store, the logs, the cluster, the listeners and the spare places; at most half of all.
const OWN_FILES: usize = 256;
const SPARE_PLACES: usize = 16;
/// At most an eighth of the clients' files. LDAP never gets these, so a flood of it fails no health probe.
const HTTP_CONNECTIONS: usize = 512;

/// How many connections of one kind may be open.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Capacity {
    pub in_all: usize,
    pub per_address: usize,
}

pub fn allow_all_open_files() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

impl Capacity {
    pub fn of(kind: Kind, limits: &ClientLimits) -> Self {
        let files = getrlimit(Resource::Nofile).current.and_then(|files| files.try_into().ok());
        Self::with_files(files.unwrap_or(usize::MAX), kind, limits)
    }

    fn with_files(files: usize, kind: Kind, limits: &ClientLimits) -> Self {
        let within = |count: usize, limit: Option<usize>| count.min(limit.unwrap_or(usize::MAX));
        let files = within(files, limits.open_files);
        let for_clients = files - OWN_FILES.min(files / 2);
        let for_http = HTTP_CONNECTIONS.min(for_clients / 8);
        let in_all = match kind {
            Kind::Ldap => within(for_clients - for_http, limits.connections),
            Kind::Http => for_http,
            Kind::Spare => return Self { in_all: SPARE_PLACES, per_address: SPARE_PLACES },
        };
        let per_address = limits.connections_per_address.map_or(in_all, |limit| limit.min(in_all - in_all / 8));
        Self { in_all, per_address }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clients_get_what_the_server_does_not_need() {
        let limits =
            ClientLimits { connections: Some(64_000), connections_per_address: Some(16_384), ..Default::default() };
        let shares = |files| {
            let [ldap, http] = [Kind::Ldap, Kind::Http].map(|kind| Capacity::with_files(files, kind, &limits));
            [ldap.in_all, ldap.per_address, http.in_all, http.per_address]
        };
        assert_eq!(shares(0), [0; 4]);
        assert_eq!(shares(1024), [672, 588, 96, 84]);
        assert_eq!(shares(16_384), [15_616, 13_664, 512, 448]);
        assert_eq!(shares(usize::MAX), [64_000, 16_384, 512, 448]);
    }
}
