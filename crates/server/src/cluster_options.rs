//! The options that make a server a member of a cluster.

use std::env;
use std::path::{Path, PathBuf};

use alder_cluster::{DEFAULT_LOG_SIZE, Secret, Settings, check_address};
use alder_storage::disk::DataDir;
use anyhow::{Context, anyhow, bail, ensure};
use clap::Args;
use clap::builder::BoolishValueParser;

use crate::options::{ConfigFile, Places, read_text};

/// In the data directory.
pub const FOLDER: &str = "cluster";
const SECRET_VARIABLE: &str = "ALDER_CLUSTER_SECRET";
const MAX_LOG_MIB: u64 = 1 << 20;

#[derive(Args, Debug)]
#[command(next_help_heading = "Cluster")]
pub struct ClusterOptions {
    /// Be a member of a cluster, and listen here for the other nodes
    #[arg(long, value_name = "HOST:PORT", env = "ALDER_CLUSTER_LISTEN")]
    cluster_listen: Option<String>,

    /// The address by which the other nodes reach this one [default: that of --cluster-listen]
    #[arg(long, value_name = "HOST:PORT", env = "ALDER_CLUSTER_ADVERTISE")]
    cluster_advertise: Option<String>,

    /// Have an empty data directory join the cluster of this node; may be repeated
    #[arg(long, value_name = "HOST:PORT", env = "ALDER_JOIN")]
    join: Vec<String>,

    /// Hold a copy and pass on writes, but never vote or lead
    #[arg(long, value_name = "BOOL", env = "ALDER_READ_REPLICA", value_parser = BoolishValueParser::new())]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    read_replica: Option<bool>,

    /// How much of the log to keep for nodes that fall behind [default: 64]
    #[arg(long, value_name = "MIB", env = "ALDER_CLUSTER_LOG_SIZE")]
    cluster_log_size: Option<u64>,

    #[command(flatten)]
    secret: SecretArgs,
}

/// The secret itself has no flag, since other users can read a command line.
#[derive(Args, Debug)]
pub struct SecretArgs {
    /// A file with the secret that all nodes share, unless ALDER_CLUSTER_SECRET holds it
    #[arg(long, value_name = "FILE", env = "ALDER_CLUSTER_SECRET_FILE", global = true)]
    cluster_secret_file: Option<PathBuf>,
}

impl ClusterOptions {
    /// `None` for a single server.
    pub fn settings(&self, places: &Places) -> anyhow::Result<Option<Settings>> {
        let file = &places.file;
        let advertise = given(&self.cluster_advertise, &file.cluster_advertise);
        let advertise = advertise.map(|text| reachable(text, "cluster-advertise")).transpose()?;
        let join = if self.join.is_empty() { file.join.as_deref().unwrap_or_default() } else { &self.join };
        let join = join.iter().flat_map(|list| list.split([' ', ','])).filter(|text| !text.is_empty());
        let join: Vec<String> = join.map(|text| reachable(text, "join")).collect::<Result<_, _>>()?;
        let read_replica = self.read_replica.or(file.read_replica).unwrap_or(false);
        let Some(listen) = given(&self.cluster_listen, &file.cluster_listen) else {
            let needing = [
                ("join", !join.is_empty()),
                ("read-replica", read_replica),
                ("cluster-advertise", advertise.is_some()),
            ];
            return match needing.iter().find(|(_, is_given)| *is_given) {
                Some((key, _)) => {
                    bail!("`{key}` needs `cluster-listen`, the address at which this node hears the others")
                }
                None => Ok(None),
            };
        };
        let log_mib = self.cluster_log_size.or(file.cluster_log_size).unwrap_or(DEFAULT_LOG_SIZE >> 20);
        ensure!((1..=MAX_LOG_MIB).contains(&log_mib), "`cluster-log-size` is in MiB, from 1 to {MAX_LOG_MIB}");
        let (listen, secret) = (address(listen, "cluster-listen")?, self.secret.read(file)?);
        let directory = places.data_dir.join(FOLDER);
        let mut settings =
            Settings { directory, listen, advertise, join, read_replica, secret, log_size: log_mib << 20 };

        let is_empty =
            !DataDir::pointer_path(&places.data_dir).exists() && !alder_cluster::is_member(&settings.directory);
        if is_empty && settings.join.is_empty() {
            settings.join.extend(alder_cluster::former_cluster(&settings)?);
            if let Some(caller) = settings.join.first() {
                tracing::warn!("the data directory is empty, and {caller} expects a member here: joining its cluster");
            }
        }
        settings.check()?;
        Ok(Some(settings))
    }
}

impl SecretArgs {
    pub fn read(&self, file: &ConfigFile) -> anyhow::Result<Secret> {
        let from_file = |path: &Path| -> anyhow::Result<Secret> {
            let text = read_text(path)?;
            ensure!(!text.trim().contains(['\r', '\n']), "it must hold only the secret, on one line");
            Ok(Secret::new(&text)?)
        };
        let variable = env::var_os(SECRET_VARIABLE).filter(|secret| !secret.is_empty());
        match (variable, &self.cluster_secret_file, &file.cluster_secret_file) {
            (Some(_), Some(_), _) => bail!("give either {SECRET_VARIABLE} or `cluster-secret-file`, not both"),
            (Some(text), None, _) => {
                Ok(Secret::new(text.to_str().with_context(|| format!("{SECRET_VARIABLE} is not UTF-8"))?)?)
            }
            (None, Some(path), _) | (None, None, Some(path)) => {
                from_file(path).with_context(|| format!("cannot use `{}`", path.display()))
            }
            (None, None, None) => bail!(
                "a cluster needs a secret that all its nodes share, in {SECRET_VARIABLE} or in the file that \
                 `cluster-secret-file` names: make one with `openssl rand -hex 32`"
            ),
        }
    }
}

pub fn address(text: &str, key: &str) -> anyhow::Result<String> {
    check_address(text).map_err(|cause| anyhow!("cannot use `{key}`: {cause}"))
}

fn reachable(text: &str, key: &str) -> anyhow::Result<String> {
    let address = address(text, key)?;
    let is_vague = address.starts_with("0.0.0.0:") || address.starts_with("[::]:") || address.ends_with(":0");
    ensure!(!is_vague, "cannot use `{key}`: `{text}` names no one host and port that a node could connect to");
    Ok(address)
}

/// A variable that is set to nothing, as compose files leave them, is not set.
fn given<'a>(flag: &'a Option<String>, key: &'a Option<String>) -> Option<&'a str> {
    flag.as_deref().filter(|text| !text.is_empty()).or(key.as_deref())
}
