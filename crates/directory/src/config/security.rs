//! What a connection must be before it may bind or ask.

use super::Reader;

#[derive(Debug, Default)]
pub struct Security {
    pub anonymous_access: AnonymousAccess,
    pub allows_unauthenticated_binds: bool,
    pub requires_secure_binds: bool,
    pub allows_plain_password_modify: bool,
    /// The least security strength factor of a connection.
    pub min_ssf: u32,
    pub min_ssf_spares_root_dse: bool,
    /// The strength that a Unix socket counts as.
    pub local_ssf: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum AnonymousAccess {
    #[default]
    On,
    RootDse,
    Off,
}

impl Security {
    pub(super) fn read(reader: &mut Reader) -> Self {
        let access =
            [("on", AnonymousAccess::On), ("off", AnonymousAccess::Off), ("rootdse", AnonymousAccess::RootDse)];
        Self {
            anonymous_access: reader.choice("nsslapd-allow-anonymous-access", "on", &access),
            allows_unauthenticated_binds: reader.switch("nsslapd-allow-unauthenticated-binds", "off"),
            requires_secure_binds: reader.switch("nsslapd-require-secure-binds", "off"),
            allows_plain_password_modify: reader.switch("alderPlainPasswordModify", "off"),
            min_ssf: reader.number("nsslapd-minssf", "0", 0..=i32::MAX.into()) as u32,
            min_ssf_spares_root_dse: reader.switch("nsslapd-minssf-exclude-rootdse", "off"),
            local_ssf: reader.number("nsslapd-localssf", "71", 0..=i32::MAX.into()) as u32,
        }
    }
}
