use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alder_directory::import::Note;
use alder_directory::inquiry::Proposal;
use alder_model::{LdapError, ResultCode};
use alder_protocol::client::ClientError;
use alder_protocol::oid;
use anyhow::{Context, anyhow, bail, ensure};
use clap::{Args, Subcommand};

use super::connect::ConnectArgs;
use super::{input, output};
use crate::administration::{ConfigRequest, ConfigResponse, decode, encode};

/// The exit statuses of `diff`.
const DIFFERENT: u8 = 1;
const TROUBLE: u8 = 2;

const EXAMPLES: &str = "\
Without -H, each works on the data directory, whether its server runs or not, and needs no password.

Examples:
  alder config > config.ldif
  alder config diff config.ldif
  alder config apply config.ldif";

const SHOW_EXAMPLES: &str = "\
Examples:
  alder config show --data-dir /var/lib/alder
  alder config show --secrets -H ldaps://ldap.example.com -D 'cn=Directory Manager' -W > config.ldif";

const DIFF_EXAMPLES: &str = "\
The exit status is 0 if the file would change nothing, 1 if it would, and 2 if it would be refused or on any error.

Examples:
  alder config diff config.ldif
  git show HEAD:config.ldif | alder config diff --data-dir /var/lib/alder -";

const APPLY_EXAMPLES: &str = "\
Each attribute in the file replaces the one in the server, a missing entry is added, and all else stays. Change \
records are taken too. The file is applied whole or not at all, and a second time it changes nothing.

Examples:
  alder config apply config.ldif
  printf 'dn: cn=config\\nnsslapd-sizelimit: 5000\\n' | alder config apply -
  printf 'dn: cn=config\\nnsslapd-rootpw: %s\\n' \"$(cat new-password)\" | alder config apply -";

/// Show cn=config, compare it with a file, or apply one
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Config {
    #[command(subcommand)]
    action: Option<Action>,

    #[command(flatten)]
    connection: ConnectArgs,
}

#[derive(Subcommand)]
enum Action {
    /// Print cn=config as LDIF, without timestamps and ids (the default)
    #[command(after_help = SHOW_EXAMPLES)]
    Show {
        /// Include password hashes, such as the root DN's
        #[arg(long)]
        secrets: bool,
    },
    /// Print the changes that applying a file would make, as LDIF
    #[command(after_help = DIFF_EXAMPLES)]
    Diff {
        /// LDIF with entries or changes of cn=config; - is standard input
        file: PathBuf,
    },
    /// Make cn=config agree with a file, and print the changes
    #[command(after_help = APPLY_EXAMPLES)]
    Apply {
        /// LDIF with entries or changes of cn=config; - is standard input
        file: PathBuf,

        /// Check everything, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
}

impl Config {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self.action.as_ref().unwrap_or(&Action::Show { secrets: false }) {
            Action::Show { secrets } => {
                output::print(self.ask(&ConfigRequest::Show { with_secrets: *secrets })??.ldif)?;
                Ok(ExitCode::SUCCESS)
            }
            Action::Diff { file } => Ok(self.diff(file).unwrap_or_else(|cause| {
                output::tell(format_args!("alder: {cause:#}"));
                TROUBLE.into()
            })),
            Action::Apply { file, dry_run } => {
                let changes = self.submit(file, *dry_run)?;
                // The changes are made, and the exit status must say so even if they cannot be printed.
                let _ = output::print(&changes);
                output::tell(match (changes.is_empty(), dry_run) {
                    (true, _) => "Nothing to change.",
                    (false, true) => "These changes would be applied.",
                    (false, false) => "These changes are applied.",
                });
                Ok(ExitCode::SUCCESS)
            }
        }
    }

    fn diff(&self, file: &Path) -> anyhow::Result<ExitCode> {
        let changes = self.submit(file, true)?;
        output::print(&changes)?;
        Ok(if changes.is_empty() { ExitCode::SUCCESS } else { DIFFERENT.into() })
    }

    /// Returns the changes, as LDIF.
    fn submit(&self, file: &Path, dry_run: bool) -> anyhow::Result<String> {
        let request = ConfigRequest::Apply { records: read_records(file)?, dry_run };
        let response = self.ask(&request)?.map_err(|refusal| {
            // This is the code of a disk failure whose outcome is not known.
            if refusal.code == ResultCode::Other {
                return refusal.into();
            }
            refusal.message.lines().for_each(|line| output::tell(format_args!("error: {line}")));
            anyhow!("{} is refused, and nothing was changed", input::name(file))
        })?;
        response.warnings.iter().for_each(|warning| output::tell(format_args!("warning: {warning}")));
        Ok(response.ldif)
    }

    /// The inner error is the server's refusal.
    fn ask(&self, request: &ConfigRequest) -> anyhow::Result<Result<ConfigResponse, LdapError>> {
        match self.connection.connect()?.extended(oid::CONFIGURE, Some(&encode(request)?)) {
            Ok(value) => Ok(Ok(decode(value.as_deref())?)),
            Err(ClientError::Ldap(refusal)) => Ok(Err(refusal)),
            Err(ClientError::Io(cause)) => Err(cause).context("the server gave no answer"),
        }
    }
}

/// They are parsed here, so that `file://` URLs name this machine's files and never the server's.
pub fn read_records(file: &Path) -> anyhow::Result<Vec<Proposal>> {
    let (mut records, mut has_faults) = (Vec::new(), false);
    for record in input::records(file)? {
        match record {
            Ok(record) => records.push(Proposal::of(&record).with_context(|| format!("line {}", record.line))?),
            Err(fault) => {
                output::tell(format_args!("error: {}", Note::from(fault)));
                has_faults = true;
            }
        }
    }
    if has_faults {
        bail!("{} is not valid LDIF, and nothing was changed", input::name(file));
    }
    ensure!(!records.is_empty(), "{} holds no record", input::name(file));
    Ok(records)
}
