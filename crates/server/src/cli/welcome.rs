//! The root password at a start: taken from the environment, or made and shown once.

use std::io::{self, Write};
use std::path::Path;

use alder_directory::{Directory, Snapshot, own_origin, password};
use anyhow::Context;

use super::root_password;
use crate::listen::{ListenUrl, Listener, Protocol};
use crate::systemd;
use crate::tls::{self, CertificateFiles};

/// In the data directory. It holds a new root password that the journal must not see.
pub const PASSWORD_NOTE: &str = "first-root-password";

/// A stored password stays, so that a change made over LDAP survives a restart with the same environment.
pub fn settle_root_password(
    directory: &Directory,
    given: Option<Vec<u8>>,
    listeners: &[Listener],
    certificate: &CertificateFiles,
    data_dir: &Path,
) -> anyhow::Result<()> {
    let snapshot = directory.snapshot();
    let stored = snapshot.settings().root_passwords.clone();
    match given {
        Some(given) if stored.is_empty() => store_root_password(directory, given),
        Some(given) => Ok(directory.hash(move || {
            if !stored.iter().any(|stored| password::verify(&given, stored) || given == *stored) {
                tracing::warn!("the root password in the environment is not the stored one, which stays in force");
            }
        })?),
        None if stored.is_empty() => {
            // Shown first: a password that was stored but not seen would be no use to anyone.
            let generated = password::generate()?;
            if systemd::prints_to_journal() {
                let note = data_dir.join(PASSWORD_NOTE);
                tls::write_whole(&note, &format!("{generated}\n")).context("cannot save the new root password")?;
                tracing::warn!("the new root password is in {}; note it, and remove the file", note.display());
            } else {
                print_welcome(&snapshot, &generated, listeners, certificate)
                    .context("cannot print the new root password")?;
            }
            store_root_password(directory, generated.into_bytes())
        }
        None => Ok(()),
    }
}

fn store_root_password(directory: &Directory, password: Vec<u8>) -> anyhow::Result<()> {
    let stored = directory.write(own_origin("setup"), root_password::setter(&directory.snapshot(), password)?);
    stored.map(drop).context("cannot store the root password")
}

fn print_welcome(
    snapshot: &Snapshot,
    password: &str,
    listeners: &[Listener],
    certificate: &CertificateFiles,
) -> io::Result<()> {
    let is_tls = |url: &ListenUrl| matches!(url, ListenUrl::Tcp { is_tls: true, .. });
    let is_http = |url: &ListenUrl| matches!(url, ListenUrl::Tcp { protocol: Protocol::Http | Protocol::Metrics, .. });
    let urls = || listeners.iter().map(|listener| &listener.url).filter(|url| !is_http(url));
    let url = urls().find(|url| matches!(url, ListenUrl::Tcp { is_tls: false, .. })).or_else(|| urls().next());
    let trust = match url.filter(|url| is_tls(url)) {
        Some(_) => format!("LDAPTLS_CACERT={} ", quoted(&std::path::absolute(&certificate.chain)?.to_string_lossy())),
        None => String::new(),
    };
    let url = url.map(ListenUrl::to_string).unwrap_or_default();
    let url = url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//127.0.0.1:");
    let root = snapshot.settings().root_dn.as_str();
    let suffix = snapshot.config().default_suffix().map(|suffix| suffix.as_str()).unwrap_or_default();
    let (url, quoted_root, suffix) = (quoted(&url), quoted(root), quoted(suffix));

    let mut out = io::stdout().lock();
    writeln!(
        out,
        "\nRoot DN:       {root}\nRoot password: {password}\n\nThe password is shown only this once. Try:\n"
    )?;
    writeln!(out, "{trust}ldapsearch -x -H {url} -D {quoted_root} -w {password} -b {suffix}\n")?;
    out.flush()
}

/// As one word of a shell command.
fn quoted(text: &str) -> String {
    let is_plain = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "%+,-./:=_".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
