use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// The addresses that one item of an `ip` rule stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Network {
    Any,
    V4 { address: Ipv4Addr, mask: Ipv4Addr },
    V6 { address: Ipv6Addr, mask: Ipv6Addr },
}

impl Network {
    /// Reads `*`, `1.2.3.4`, `1.2.*`, `1.2`, `1.2.0.0+255.255.0.0`, `1.2.0.0/16`, `2001:db8::1` or `2001:db8::/32`.
    pub fn parse(text: &str) -> Option<Self> {
        let (text, prefix) = match text.split_once('/') {
            Some((address, length)) => (address, Some(length.parse::<u32>().ok()?)),
            None => (text, None),
        };
        if text.contains(':') {
            let address = text.trim_start_matches('[').trim_end_matches(']').parse().ok()?;
            let host_bits = 128_u32.checked_sub(prefix.unwrap_or(128))?;
            return Some(Self::V6 { address, mask: u128::MAX.checked_shl(host_bits).unwrap_or(0).into() });
        }
        if text == "*" && prefix.is_none() {
            return Some(Self::Any);
        }
        let (octets, netmask) = match text.split_once('+') {
            Some((octets, netmask)) => (octets.trim(), netmask.trim().parse().ok()?),
            None => (text, Ipv4Addr::BROADCAST),
        };
        let (mut address, mut given) = ([0; 4], [0; 4]);
        for (position, octet) in octets.split('.').enumerate() {
            (*address.get_mut(position)?, *given.get_mut(position)?) =
                if octet == "*" { (0, 0) } else { (octet.parse().ok()?, u8::MAX) };
        }
        let by_prefix = u32::MAX.checked_shl(32_u32.checked_sub(prefix.unwrap_or(32))?).unwrap_or(0);
        Some(Self::V4 { address: address.into(), mask: Ipv4Addr::from(given) & netmask & Ipv4Addr::from(by_prefix) })
    }

    /// An IPv4 client of an IPv6 socket counts as IPv4.
    pub fn contains(self, client: IpAddr) -> bool {
        match (self, client.to_canonical()) {
            (Self::Any, _) => true,
            (Self::V4 { address, mask }, IpAddr::V4(client)) => client & mask == address & mask,
            (Self::V6 { address, mask }, IpAddr::V6(client)) => client & mask == address & mask,
            (Self::V6 { address, mask }, IpAddr::V4(client)) => {
                address.to_ipv4_mapped().is_some() && client.to_ipv6_mapped() & mask == address & mask
            }
            (Self::V4 { .. }, IpAddr::V6(_)) => false,
        }
    }
}
