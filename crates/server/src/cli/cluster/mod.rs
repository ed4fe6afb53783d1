//! `alder cluster`. It talks to a node's cluster port, and proves the cluster's secret instead of binding.

mod status;

use std::process::ExitCode;

use alder_cluster::Admin;
use alder_storage::disk::DataDir;
use anyhow::{Context, ensure};
use clap::{Args, Subcommand};
use serde_json::json;

use super::{output, report};
use crate::cluster_options::{self, SecretArgs};
use crate::options::{DataArgs, Places};

const EXAMPLES: &str = "\
Any member will do for --node. The secret comes from ALDER_CLUSTER_SECRET or --cluster-secret-file.
The exit status is 0 on success, 1 if `status` finds something wrong, and 2 on an error.

Examples:
  alder cluster status --config /etc/alder/alder.toml
  alder cluster transfer ldap2.example.com:3390 --node ldap1.example.com:3390
  alder cluster remove ldap3.example.com:3390 --node ldap1.example.com:3390";

/// Show and change the members of a cluster
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Cluster {
    #[command(subcommand)]
    action: Action,

    /// The cluster address of the node to ask [default: cluster-listen]
    #[arg(long, value_name = "HOST:PORT", env = "ALDER_CLUSTER_LISTEN", global = true)]
    node: Option<String>,

    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,

    #[command(flatten)]
    secret: SecretArgs,

    #[command(flatten)]
    data: DataArgs,
}

#[derive(Subcommand)]
enum Action {
    /// Show each member's role and lag, and compare the digests of their entries
    Status {
        /// Leave out the digests, for which each node reads all its entries
        #[arg(long)]
        quick: bool,
    },
    /// Take a member out of the cluster, whether it is up or not
    Remove {
        /// Its address or its id
        member: String,
    },
    /// Have another voter take the lead
    Transfer {
        /// Its address or its id [default: the one that is furthest]
        member: Option<String>,
    },
    /// Make a stopped node the only member, when a majority is gone for good
    Recover {
        /// Accept the loss of any write that this node has not received
        #[arg(long)]
        yes: bool,
    },
}

impl Cluster {
    pub fn run(self) -> ExitCode {
        report::exit_code(self.act())
    }

    fn act(&self) -> anyhow::Result<bool> {
        let places = self.data.resolve()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let connect = || runtime.block_on(self.connect(&places));
        let done = match &self.action {
            Action::Status { quick } => return status::print(&runtime.block_on(connect()?.status(!quick))?, self.json),
            Action::Remove { member } => runtime.block_on(connect()?.remove(member))?,
            Action::Transfer { member } => runtime.block_on(connect()?.transfer(member.as_deref()))?,
            Action::Recover { yes } => recover(&places, *yes)?,
        };
        output::print(if self.json { json!({ "done": done }).to_string() } else { done } + "\n")?;
        Ok(true)
    }

    async fn connect(&self, places: &Places) -> anyhow::Result<Admin> {
        let node = self.node.as_ref().or(places.file.cluster_listen.as_ref());
        let node = cluster_options::address(node.context("say which node to ask, with `--node HOST:PORT`")?, "node")?;
        let node = match node.rsplit_once(':') {
            Some(("0.0.0.0", port)) => format!("127.0.0.1:{port}"),
            Some(("[::]", port)) => format!("[::1]:{port}"),
            _ => node,
        };
        Ok(Admin::connect(&node, &self.secret.read(&places.file)?).await?)
    }
}

fn recover(places: &Places, is_confirmed: bool) -> anyhow::Result<String> {
    let folder = places.data_dir.join(cluster_options::FOLDER);
    ensure!(
        alder_cluster::is_member(&folder),
        "`{}` does not belong to a member of a cluster",
        places.data_dir.display()
    );
    let _lock = DataDir::lock(&places.data_dir).context("stop this node first")?;
    ensure!(
        is_confirmed,
        "this makes the node the only member of a new cluster, and loses any write that it has not received. Do it on \
         one node only, when the others are stopped or gone for good, and confirm with --yes"
    );
    alder_cluster::recover(&folder)?;
    Ok("at its next start this node is the only member; the others can join it with empty data directories".into())
}
