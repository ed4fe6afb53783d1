use std::path::PathBuf;
use std::process::ExitCode;

use alder_directory::audit::diff::{Attributes, Cause, Change, Direction, Level, Who};
use alder_directory::audit::{self, DiffReport, Effect, Names};
use anyhow::bail;
use clap::Args;

use super::{condition, list, place};
use crate::cli::counted;
use crate::cli::report::{Page, ReportArgs, exit_code, read_proposals};

const NAMES_ON_A_TERMINAL: usize = 10;

/// Show who would gain and lose which access if an LDIF file were applied, without applying it
///
/// Exits with 0 if the report is complete, and otherwise with 2.
#[derive(Args)]
#[command(after_help = "\
Examples:
  alder aci diff changes.ldif
  alder aci diff --json --limit 100 - < changes.ldif")]
pub struct Diff {
    /// The changes, as ldapmodify takes them; `-` is standard input
    #[arg(value_name = "CHANGES.ldif")]
    file: PathBuf,

    /// How many accounts and entries to name for each change, up to 1000 [default: 10, and 1000 with --json]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(..=1000))]
    limit: Option<u16>,

    #[command(flatten)]
    report: ReportArgs,
}

impl Diff {
    pub fn run(self) -> ExitCode {
        exit_code(self.ask().map(|()| true))
    }

    fn ask(&self) -> anyhow::Result<()> {
        let limit = self.limit.map(usize::from).or((!self.report.json).then_some(NAMES_ON_A_TERMINAL));
        if !self.report.ask(&audit::Diff { changes: read_proposals(&self.file)?, limit }, show)?.complete {
            bail!("the report is incomplete, because there was too much to compare; try fewer changes at a time");
        }
        Ok(())
    }
}

fn show(report: &DiffReport, page: &mut Page) {
    report.changes.iter().for_each(|change| show_change(change, page));
    page.heading(match (report.changes.len(), report.complete) {
        (0, true) => "Nobody would gain or lose any access. Nothing was applied.".into(),
        (count, true) => format!("{} in access. Nothing was applied.", counted(count, "change", "changes")),
        (count, false) => format!("At least {} in access. Nothing was applied.", counted(count, "change", "changes")),
    });
}

fn show_change(Change { outcome, who, entries, relations, except_relations }: &Change, page: &mut Page) {
    let rights = outcome.rights.iter().map(|right| right.name()).collect::<Vec<_>>().join(", ");
    let of = match &outcome.attributes {
        None => String::new(),
        Some(Attributes::Only(names)) => format!(" of {}", names.join(", ")),
        Some(Attributes::AllExcept(names)) if names.is_empty() => " of every attribute".into(),
        Some(Attributes::AllExcept(names)) => format!(" of every attribute but {}", names.join(", ")),
    };
    let lead = match (outcome.change, outcome.after) {
        (Direction::Gain, _) => "Gain",
        (Direction::Loss, Level::Never) => "Loss",
        (Direction::Loss, _) => "Partial loss",
        (Direction::Conditions, _) => "New conditions",
    };
    page.heading(format!("{lead}: {rights}{of}"));
    show_who(who, page);
    show_names("on    ", entries, ("entry", "entries"), page);
    if !relations.is_empty() {
        page.line(1, format!("where  the account is the entry's {}", relations.join(" and ")));
    }
    if !except_relations.is_empty() {
        page.line(1, format!("but    perhaps not where the account is the entry's {}", except_relations.join(" or ")));
    }
    outcome.conditions_before.iter().for_each(|proviso| page.line(1, format!("before {}", condition(proviso))));
    outcome.conditions_after.iter().for_each(|proviso| page.line(1, format!("after  {}", condition(proviso))));
    for Cause { effect, name, holder } in &outcome.acis {
        let effect = if *effect == Effect::Allow { "allow" } else { "deny" };
        page.line(1, format!("{effect:6} \"{name}\" on {}", holder.as_deref().map_or("each of these entries", place)));
    }
}

fn show_who(Who { anonymous, every_account, accounts }: &Who, page: &mut Page) {
    if *anonymous {
        page.line(1, "for    anonymous");
    }
    if *every_account && accounts.count > accounts.dns.len() {
        page.line(1, format!("for    all {} accounts", accounts.count));
    } else if accounts.count > 0 {
        show_names("for   ", accounts, ("account", "accounts"), page);
    }
}

fn show_names(label: &str, names: &Names, (one, several): (&str, &str), page: &mut Page) {
    if let ([only], 1) = (&names.dns[..], names.count) {
        return page.line(1, format!("{label} {}", place(only)));
    }
    page.line(1, format!("{label} {}", counted(names.count, one, several)));
    list(page, 5, names);
}
