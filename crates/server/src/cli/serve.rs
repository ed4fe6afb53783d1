use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use alder_directory::{Directory, Write, own_origin};
use alder_storage::disk::DataDir;
use anyhow::{Context, bail};
use clap::Args;
use tokio::signal::unix::{SignalKind, signal};

use super::first_start::{self, Contents, Undo};
use super::welcome::settle_root_password;
use crate::cluster::{self, Member};
use crate::cluster_options::ClusterOptions;
use crate::listen::{self, ListenUrl};
use crate::logging::{self, LogOptions};
use crate::monitor::Monitor;
use crate::options::{DataArgs, given_root_password};
use crate::populate::Populate;
use crate::server::{Server, Stop};
use crate::status::Listening;
use crate::tls::{CertificateFiles, Reloader};
use crate::{memory, schema_watch, session, systemd};

const DEFAULT_URLS: [&str; 2] = ["ldap://127.0.0.1:3389", "ldaps://127.0.0.1:3636"];

const EXAMPLES: &str = "\
On the first start the root password is taken from ALDER_ROOT_PASSWORD, or from the file that \
ALDER_ROOT_PASSWORD_FILE names. Without either, one is made and printed, once.

Examples:
  alder serve --populate sample
  alder serve --data-dir /var/lib/alder --suffix o=acme --listen ldap://:389 --listen ldaps://:636
  alder serve --config /etc/alder/alder.toml";

/// Serve a directory, and create it if there is none
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Serve {
    #[command(flatten)]
    data: DataArgs,

    /// Where to listen: ldap://HOST:PORT, ldaps://HOST:PORT, ldapi://PATH, http(s)://HOST:PORT for the console and the
    /// JSON API, or metrics://HOST:PORT for metrics and probes alone; may be repeated
    /// [default: ldap://127.0.0.1:3389 ldaps://127.0.0.1:3636]
    #[arg(long, value_name = "URL", env = "ALDER_LISTEN", value_delimiter = ' ')]
    listen: Vec<ListenUrl>,

    /// A suffix to create unless it exists [default for a new directory: dc=example,dc=com]
    #[arg(long, value_name = "DN", env = "ALDER_SUFFIX")]
    suffix: Option<String>,

    /// The entries that a newly created suffix starts with [default: minimal]
    #[arg(long, env = "ALDER_POPULATE", ignore_case = true)]
    populate: Option<Populate>,

    /// A folder of LDIF files to apply, all or none, when the directory is created
    #[arg(long, value_name = "DIR", env = "ALDER_INIT_DIR")]
    init_dir: Option<PathBuf>,

    /// The certificate, with its chain, in PEM form [default: a self-signed one in DATA_DIR/tls]
    #[arg(long, value_name = "FILE", env = "ALDER_TLS_CERT")]
    tls_cert: Option<PathBuf>,

    /// The certificate's private key, in PEM form
    #[arg(long, value_name = "FILE", env = "ALDER_TLS_KEY")]
    tls_key: Option<PathBuf>,

    /// The authorities whose client certificates are good for SASL EXTERNAL, in PEM form
    #[arg(long, value_name = "FILE", env = "ALDER_TLS_CLIENT_CA")]
    tls_client_ca: Option<PathBuf>,

    #[command(flatten)]
    logs: LogOptions,

    #[command(flatten)]
    cluster: ClusterOptions,
}

impl Serve {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let passed = systemd::passed_sockets()?;
        let places = self.data.resolve()?;
        let _flush = logging::start_queued(&self.logs.or(&places.file))?;
        let given_password = given_root_password()?;
        let cluster_settings = self.cluster.settings(&places)?;
        let urls = match Some(self.listen).filter(|urls| !urls.is_empty()).or(places.file.listen) {
            Some(urls) => urls,
            None if !passed.is_empty() => Vec::new(),
            None => DEFAULT_URLS.iter().map(|url| url.parse()).collect::<anyhow::Result<_>>()?,
        };
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().thread_name("session").build()?;
        let _in_runtime = runtime.enter();
        let mut stop = Stop::listen()?;
        let hangups = signal(SignalKind::hangup())?;

        // All that can go wrong with the options does so before a password is made, since it is shown only once.
        let (folder, undo) = Undo::lock(&places.data_dir)?;
        let certificate = match (self.tls_cert.or(places.file.tls_cert), self.tls_key.or(places.file.tls_key)) {
            (Some(chain), Some(key)) => CertificateFiles { chain, key },
            (None, None) => CertificateFiles::self_signed(folder.path())?,
            _ => bail!("`tls-cert` and `tls-key` must be given together"),
        };
        let tls = Reloader::load(certificate.clone(), self.tls_client_ca.or(places.file.tls_client_ca))?;
        let listeners = listen::bind_all(passed, &urls, folder.path())?;
        let contents = Contents {
            suffix: self.suffix.or(places.file.suffix),
            populate: self.populate.or(places.file.populate),
            init_dir: self.init_dir.or(places.file.init_dir),
            schema_dir: places.schema_dir.clone(),
        };
        let settle = |directory: &Directory| {
            settle_root_password(directory, given_password, &listeners, &certificate, folder.path())
        };
        let (directory, monitor, node) = match cluster_settings {
            None => {
                cluster::require_no_member(&folder)?;
                let directory = Arc::new(open(&folder, contents)?);
                let monitor = Monitor::start(&directory, folder.path().to_owned());
                schema_watch::start(places.schema_dir, &directory)?;
                settle(&directory)?;
                undo.keep();
                (directory, monitor, None)
            }
            Some(settings) => {
                let suffix = contents.suffix.clone();
                let prepare = || open(&folder, contents).and_then(|first| settle(&first).map(|()| first));
                let member = Member::open(settings, &folder, prepare)?;
                let directory = Arc::clone(&member.directory);
                // Before the log is applied, so that the audit log misses no commit.
                let monitor = Monitor::start(&directory, folder.path().to_owned());
                let Some(node) = runtime.block_on(member.start(&mut stop))? else {
                    return Ok(directory.close().map(|()| ExitCode::SUCCESS)?);
                };
                undo.keep();
                monitor.watch_cluster(&node);
                cluster::warn_of_missing_suffix(suffix.as_deref(), &directory);
                schema_watch::start(places.schema_dir, &directory)?;
                (directory, monitor, Some(node))
            }
        };

        let server = Server { directory, node, tls: tls.start(hangups)?, listening: Listening::on(&listeners) };
        runtime.block_on(server.run(listeners, folder.path(), &monitor, stop))?;
        logging::flush();
        // Freeing a large directory piece by piece would only delay the exit.
        std::process::exit(0)
    }
}

fn open(folder: &DataDir, contents: Contents) -> anyhow::Result<Directory> {
    if !folder.has_store() {
        let first = contents.build()?;
        let directory = memory::frugally(|| Directory::create(folder, first))?;
        let suffix = contents.suffix.as_deref().unwrap_or(first_start::DEFAULT_SUFFIX);
        tracing::info!("created a directory for {suffix:?} in {}", folder.path().display());
        return Ok(directory);
    }
    let store = memory::frugally(|| folder.open())?;
    let is_small = store.record_bytes() < memory::WORTH_FRUGALITY;
    let load = || Directory::load(store, session::capabilities());
    let directory = if is_small { memory::frugally(load) } else { load() }?;
    if let Some(suffix) = contents.suffix {
        let (context, populate) =
            (format!("cannot create the suffix {suffix:?}"), contents.populate.unwrap_or_default());
        let add_suffix = move |write: &mut Write| first_start::add_suffix(&suffix, populate, write);
        directory.write(own_origin("setup"), add_suffix).context(context)?;
    }
    Ok(directory)
}
