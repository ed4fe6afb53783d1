//! How much of the machine all clients together may take.

use super::Reader;

#[derive(Debug, Default)]
pub struct ClientLimits {
    /// Lowers the system's limit on open files.
    pub open_files: Option<usize>,
    /// Over LDAP. Like the others, `None` is no limit.
    pub connections: Option<usize>,
    pub connections_per_address: Option<usize>,
    pub memory_bytes: Option<usize>,
}

impl ClientLimits {
    pub(super) fn read(reader: &mut Reader) -> Self {
        // A limit of 0 would shut everybody out.
        let positive = |limit: Option<u32>| limit.filter(|limit| *limit > 0).map(|limit| limit as usize);
        Self {
            open_files: positive(reader.optional("nsslapd-maxdescriptors", "a number", |text| text.parse().ok())),
            connections: positive(reader.limit("nsslapd-conntablesize", "64000")),
            connections_per_address: positive(reader.limit("alderConnectionsPerAddress", "16384")),
            memory_bytes: positive(reader.limit("alderClientMemory", "1024")).map(|mib| mib.saturating_mul(1 << 20)),
        }
    }
}
