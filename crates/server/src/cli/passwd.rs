use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alder_directory::inquiry::Proposal;
use alder_directory::{Directory, own_origin, password};
use alder_model::request::WriteRequest;
use alder_model::{RawAttribute, RawEntry, ldif};
use alder_protocol::oid;
use anyhow::{Context, ensure};
use clap::Args;
use serde::Serialize;
use serde_json::json;

use super::connect::{ConnectArgs, Target};
use super::{output, root_password};
use crate::administration::{ConfigRequest, encode};
use crate::cluster;
use crate::options::{given_root_password, password_in, read_password, text_in};
use crate::session;

const EXAMPLES: &str = "\
It needs no old password, only access to the data directory, whether its server runs or not. Without -T or \
--generate, the new password comes from ALDER_ROOT_PASSWORD or ALDER_ROOT_PASSWORD_FILE if one is set, and otherwise \
from the terminal or standard input.

Examples:
  alder passwd --data-dir /var/lib/alder
  alder passwd -T /run/secrets/root-password
  alder passwd --generate";

/// Give the root DN a new password
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Passwd {
    /// A file that holds the new password; - is standard input
    #[arg(short = 'T', long, value_name = "FILE")]
    new_password_file: Option<PathBuf>,

    /// Make a password, and print it
    #[arg(long, conflicts_with = "new_password_file")]
    generate: bool,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    connection: ConnectArgs,
}

/// Where the new password came from.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Source {
    Generated,
    Environment,
    File,
    StandardInput,
    Terminal,
}

impl Passwd {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        // First, so that nobody types a password for a directory that is not there.
        let target = self.connection.reach()?;
        let (password, source) = self.new_password().context("the root password is unchanged")?;
        store(password, target).context("cannot store the root password")?;
        if !self.json {
            output::tell(format_args!("The root password is now the one {}.", self.describe(source)));
        } else if !self.generate {
            output::print(as_json(source, None))?;
        }
        Ok(ExitCode::SUCCESS)
    }

    fn new_password(&self) -> anyhow::Result<(Vec<u8>, Source)> {
        let (password, source) = match self.new_password_file.as_deref() {
            None if self.generate => {
                // Shown first: a password that was stored but not seen would be no use to anyone.
                let password = password::generate()?;
                let shown =
                    if self.json { as_json(Source::Generated, Some(&password)) } else { format!("{password}\n") };
                ensure!(output::print(shown)?, "nobody reads standard output");
                (password.into_bytes(), Source::Generated)
            }
            None => match given_root_password()? {
                Some(password) => (password, Source::Environment),
                None => ask()?,
            },
            Some(file) if file == Path::new("-") => ask()?,
            Some(file) => {
                (read_password(file).with_context(|| format!("cannot read `{}`", file.display()))?, Source::File)
            }
        };
        ensure!(!password.is_empty(), "the new password is empty");
        Ok((password, source))
    }

    fn describe(&self, source: Source) -> String {
        match source {
            Source::Generated => "printed".to_owned(),
            Source::Environment => "that the environment gives".to_owned(),
            Source::File => format!("in `{}`", self.new_password_file.clone().unwrap_or_default().display()),
            Source::StandardInput => "from standard input".to_owned(),
            Source::Terminal => "that you typed".to_owned(),
        }
    }
}

/// Only a password that was generated is shown.
fn as_json(source: Source, generated: Option<&str>) -> String {
    format!("{:#}\n", json!({ "source": source, "password": generated }))
}

fn ask() -> anyhow::Result<(Vec<u8>, Source)> {
    if !io::stdin().is_terminal() {
        let mut bytes = Vec::new();
        let text = io::stdin().read_to_end(&mut bytes).map_err(Into::into).and_then(|_| text_in(&bytes));
        let password = text.and_then(|text| password_in(&text, "standard input"));
        return Ok((password.context("cannot read standard input")?, Source::StandardInput));
    }
    let prompt = |text| rpassword::prompt_password(text).context("cannot ask for the password");
    let password = prompt("New root password: ")?;
    ensure!(password == prompt("Once more: ")?, "the two passwords differ");
    Ok((password.into_bytes(), Source::Terminal))
}

fn store(password: Vec<u8>, target: Target) -> anyhow::Result<()> {
    match target {
        // With no bind in the way, it works whatever the configuration says.
        Target::Stopped(folder) => {
            cluster::require_alone(&folder)?;
            let directory = Directory::open(&folder, session::capabilities())?;
            directory.write(own_origin("passwd"), root_password::setter(&directory.snapshot(), password)?)?;
            Ok(directory.close()?)
        }
        Target::Running(mut connection) => {
            let entry =
                RawEntry { dn: "cn=config".into(), attributes: vec![RawAttribute::new("nsslapd-rootpw", [password])] };
            let records = vec![Proposal::of(&ldif::Record { line: 1, request: WriteRequest::Add(entry) })?];
            connection.extended(oid::CONFIGURE, Some(&encode(&ConfigRequest::Apply { records, dry_run: false })?))?;
            Ok(())
        }
    }
}
