//! The commands that answer questions about access control.

mod diff;
mod explain;
mod lint;
mod who_can;

use std::process::ExitCode;

use alder_directory::audit::{self, Condition, Effect, Names, Right};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Subcommand};
pub use explain::Explain;
pub use who_can::WhoCan;

use super::report::Page;

/// Check the ACIs, or try out a change to them
#[derive(Args)]
#[command(after_help = "\
Examples:
  alder aci lint                 Find ACIs that are useless or dangerous
  alder aci diff changes.ldif    See who would gain and lose which access")]
pub struct Aci {
    #[command(subcommand)]
    command: AciCommand,
}

#[derive(Subcommand)]
enum AciCommand {
    Lint(lint::Lint),
    Diff(diff::Diff),
}

impl Aci {
    pub fn run(self) -> ExitCode {
        match self.command {
            AciCommand::Lint(command) => command.run(),
            AciCommand::Diff(command) => command.run(),
        }
    }
}

#[derive(Args)]
struct QuestionArgs {
    /// The right to ask about
    #[arg(long, ignore_case = true, value_parser = rights())]
    right: Right,

    /// The attribute [default: for read, any that the entry has; otherwise one that no ACI lists]
    #[arg(long, value_name = "NAME")]
    attr: Option<String>,

    /// The entry's DN; for add, the one that it would get
    entry: String,
}

fn rights() -> impl TypedValueParser<Value = Right> {
    PossibleValuesParser::new(Right::EVERY.map(Right::name)).try_map(|name| Right::named(&name).ok_or("no such right"))
}

impl From<QuestionArgs> for audit::Question {
    fn from(QuestionArgs { right, attr, entry }: QuestionArgs) -> Self {
        Self { right, entry, attribute: attr }
    }
}

/// Such as "write mail of uid=ada,…".
fn deed(right: Right, attribute: Option<&str>, entry: &str) -> String {
    let entry = place(entry);
    match (right, attribute) {
        (_, Some(attribute)) => format!("{right} {attribute} of {entry}"),
        (Right::ModDn, _) => format!("move entries below {entry}"),
        (Right::Proxy, _) => format!("act as somebody else on {entry}"),
        (Right::Read | Right::Add | Right::Delete, _) => format!("{right} {entry}"),
        _ => format!("{right} unlisted attributes of {entry}"),
    }
}

fn place(dn: &str) -> &str {
    if dn.is_empty() { "the root DSE" } else { dn }
}

/// Such as `"Readers read" on dc=example,dc=com`.
fn title(aci: &audit::AciRef) -> String {
    format!("\"{}\" on {}", aci.name, place(&aci.holder))
}

fn list(page: &mut Page, depth: usize, names: &Names) {
    names.dns.iter().for_each(|dn| page.line(depth, place(dn)));
    if names.count > names.dns.len() {
        page.line(depth, format!("and {} more (see --limit)", names.count - names.dns.len()));
    }
}

fn condition(Condition { effect, clause, .. }: &Condition) -> String {
    format!("{} {clause}", if *effect == Effect::Allow { "only if" } else { "unless" })
}
