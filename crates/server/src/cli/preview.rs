use std::path::PathBuf;
use std::process::ExitCode;

use alder_directory::preview::{self, PreviewReport};
use clap::Args;

use super::report::{self, Page, ReportArgs};
use super::{counted, effects};

const EXAMPLES: &str = "\
The exit status is 0 if every record would succeed, 1 if any would be refused, and 2 on an error.

Examples:
  alder preview changes.ldif
  alder preview --as uid=alice,ou=people,dc=example,dc=com changes.ldif
  alder preview --json -H ldaps://ldap.example.com -D uid=alice,ou=people,dc=example,dc=com -W changes.ldif";

/// Show what changes would do, with all that the plugins add, and commit nothing
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Preview {
    /// LDIF with entries to add, or changes; - is standard input
    file: PathBuf,

    /// Use this account's rights, or with '' those of anonymous clients; for the root DN only
    #[arg(long = "as", value_name = "DN")]
    acting_as: Option<String>,

    #[command(flatten)]
    report: ReportArgs,
}

impl Preview {
    pub fn run(self) -> ExitCode {
        report::exit_code(report::read_proposals(&self.file).and_then(|changes| {
            let report = self.report.ask(&preview::Preview { changes, acting_as: self.acting_as }, show)?;
            Ok(refusals(&report) == 0)
        }))
    }
}

fn show(report: &PreviewReport, page: &mut Page) {
    for record in &report.records {
        page.heading(format!("line {}: {} {}", record.line, record.operation.name(), record.dn));
        effects::show(&record.changes, &record.warnings, record.refusal.as_ref(), page);
        if record.changes.is_empty() && record.refusal.is_none() {
            page.line(1, "succeeds, with no change to show");
        }
    }
    let records = counted(report.records.len(), "record", "records");
    page.heading(format!("{records}, {} refused. Nothing was changed.", refusals(report)));
}

fn refusals(report: &PreviewReport) -> usize {
    report.records.iter().filter(|record| record.refusal.is_some()).count()
}
