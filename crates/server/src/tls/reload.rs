//! Takes up renewed certificates, when their files change and on SIGHUP.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, io, thread};

use anyhow::bail;
use tokio::signal::unix::Signal;

use super::{Certificate, CertificateFiles, Tls};
use crate::systemd;

/// Polling also sees the changes that certbot and mounted volumes make by swapping links.
const PERIOD: Duration = Duration::from_millis(500);

pub struct Reloader {
    tls: Tls,
    files: CertificateFiles,
    client_ca: Option<PathBuf>,
    /// The files as they were when they were last read.
    tried: Stamps,
    /// A certificate that was refused only because its time had not come.
    early: Option<Certificate>,
}

/// Device, inode, length and time of the last change, which a change of owner or mode moves too.
type Stamps = [Option<(u64, u64, u64, i64, i64)>; 3];

impl Reloader {
    /// Reads the files for the first time. An expired certificate must not keep the directory from starting.
    pub fn load(files: CertificateFiles, client_ca: Option<PathBuf>) -> anyhow::Result<Self> {
        let tried = stamps(&files, client_ca.as_deref());
        let (config, certificate) = files.load(client_ca.as_deref())?;
        warn_of_dates(&certificate, &files.chain);
        Ok(Self { tls: Tls::new(config, Some(certificate)), files, client_ca, tried, early: None })
    }

    /// Goes on until the runtime ends. Files are read on a thread of their own, since a mount can hang.
    pub fn start(self, mut hangups: Signal) -> io::Result<Tls> {
        let (tls, (ask, asked)) = (self.tls.clone(), mpsc::channel());
        tokio::spawn(async move { while hangups.recv().await.is_some() && ask.send(()).is_ok() {} });
        thread::Builder::new().name("certificates".into()).spawn(move || self.watch(&asked))?;
        Ok(tls)
    }

    fn watch(mut self, asked: &mpsc::Receiver<()>) {
        let mut last_seen = self.tried;
        loop {
            let request = asked.recv_timeout(PERIOD);
            let seen = stamps(&self.files, self.client_ca.as_deref());
            // A renewal writes several files, so they are read only once they have come to rest.
            let has_changed = seen != self.tried && seen == last_seen;
            let is_due = self.early.as_ref().is_some_and(|certificate| !certificate.is_early());
            match request {
                Ok(()) => systemd::while_reloading(|| self.reload(seen)),
                Err(RecvTimeoutError::Timeout) if has_changed || is_due => self.reload(seen),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            last_seen = seen;
        }
    }

    fn reload(&mut self, seen: Stamps) {
        (self.tried, self.early) = (seen, None);
        match self.replace() {
            Ok(certificate) => {
                let (file, expiry) = (self.files.chain.display(), certificate.expiry());
                tracing::info!("reloaded the certificate {file}, which is valid until {expiry}");
                warn_of_dates(&certificate, &self.files.chain);
            }
            Err(cause) => {
                self.tls.keep(format!("{cause:#}"));
                tracing::error!("the old certificate stays in use: {cause:#}");
            }
        }
        systemd::show_status(&self.tls);
    }

    fn replace(&mut self) -> anyhow::Result<Certificate> {
        let (config, certificate) = self.files.load(self.client_ca.as_deref())?;
        if let Err(fault) = certificate.check_dates()
            && self.tls.certificate().is_some_and(|old| old.check_dates().is_ok())
        {
            self.early = Some(certificate).filter(Certificate::is_early);
            bail!("the certificate `{}` {fault}", self.files.chain.display());
        }
        self.tls.replace(config, certificate.clone());
        Ok(certificate)
    }
}

fn stamps(files: &CertificateFiles, client_ca: Option<&Path>) -> Stamps {
    [Some(files.chain.as_path()), Some(files.key.as_path()), client_ca].map(|path| {
        let facts = fs::metadata(path?).ok()?;
        Some((facts.dev(), facts.ino(), facts.len(), facts.ctime(), facts.ctime_nsec()))
    })
}

fn warn_of_dates(certificate: &Certificate, file: &Path) {
    if let Err(fault) = certificate.check_dates() {
        tracing::warn!("clients will refuse the certificate `{}`: it {fault}", file.display());
    }
}
