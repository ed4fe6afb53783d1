use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, bail, ensure};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde::Deserialize;

const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// A URL that names only a server.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum ListenUrl {
    /// An empty host is every address.
    Tcp { host: String, port: u16, is_tls: bool, protocol: Protocol },
    /// `None` is the socket in the data directory.
    Unix(Option<PathBuf>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    Ldap,
    Http,
    /// HTTP with nothing but the metrics and the probes.
    Metrics,
}

impl FromStr for ListenUrl {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (scheme, rest) = text.trim().split_once("://").context("expected a URL such as ldap://127.0.0.1:3389")?;
        let rest = rest.strip_suffix('/').unwrap_or(rest);
        let (protocol, is_tls, default_port) = match &*scheme.to_ascii_lowercase() {
            "ldap" => (Protocol::Ldap, false, 389),
            "ldaps" => (Protocol::Ldap, true, 636),
            "http" => (Protocol::Http, false, 80),
            "https" => (Protocol::Http, true, 443),
            "metrics" => (Protocol::Metrics, false, 9389),
            "ldapi" if rest.is_empty() => return Ok(Self::Unix(None)),
            "ldapi" => return Ok(Self::Unix(Some(percent_decode_str(rest).decode_utf8()?.into_owned().into()))),
            _ => bail!("the scheme must be ldap, ldaps, ldapi, http, https or metrics"),
        };
        ensure!(!rest.contains('/'), "the URL may name only a host and a port");
        let (host, port) = match rest.rsplit_once(':').filter(|_| !rest.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok().context("the port must be a number from 0 to 65535")?),
            None => (rest, default_port),
        };
        let bracketed = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
        ensure!(
            bracketed.is_some() || !host.contains(':'),
            "an IPv6 address goes in brackets, as in ldap://[::1]:3389"
        );
        Ok(Self::Tcp { host: bracketed.unwrap_or(host).to_owned(), port, is_tls, protocol })
    }
}

impl TryFrom<String> for ListenUrl {
    type Error = anyhow::Error;

    fn try_from(text: String) -> anyhow::Result<Self> {
        text.parse()
    }
}

impl fmt::Display for ListenUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp { host, port, is_tls, protocol } => {
                let scheme = match protocol {
                    Protocol::Ldap => "ldap",
                    Protocol::Http => "http",
                    Protocol::Metrics => "metrics",
                };
                let secure = if *is_tls { "s" } else { "" };
                let (open, close) = if host.contains(':') { ("[", "]") } else { ("", "") };
                write!(formatter, "{scheme}{secure}://{open}{host}{close}:{port}")
            }
            Self::Unix(path) => {
                let path = path.as_ref().map_or(&[][..], |path| path.as_os_str().as_encoded_bytes());
                write!(formatter, "ldapi://{}", percent_encode(path, ESCAPED_IN_PATHS))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_read_as_the_openldap_tools_read_them() {
        for (given, meant) in [
            ("LDAP://localhost/", "ldap://localhost:389"),
            ("ldaps://[::1]", "ldaps://[::1]:636"),
            ("ldap://[::]:0", "ldap://[::]:0"),
            ("HTTPS://localhost", "https://localhost:443"),
            ("metrics://", "metrics://:9389"),
            ("ldap:///", "ldap://:389"),
            ("ldapi://%2frun%2Fa%20b.sock/", "ldapi://%2Frun%2Fa%20b.sock"),
            ("ldapi:///run/ldapi", "ldapi://%2Frun%2Fldapi"),
            ("ldapi:///", "ldapi://"),
        ] {
            assert_eq!(given.parse::<ListenUrl>().unwrap().to_string(), meant);
        }
        for bad in ["localhost:389", "gopher://a", "ldap://a:65536", "ldap://::1", "ldap://a/dc=example"] {
            assert!(bad.parse::<ListenUrl>().is_err(), "{bad}");
        }
    }
}
