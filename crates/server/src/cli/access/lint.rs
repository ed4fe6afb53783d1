use std::process::ExitCode;

use alder_directory::audit::{self, LintReport};
use clap::Args;

use super::title;
use crate::cli::counted;
use crate::cli::report::{Page, ReportArgs, exit_code};

/// Find ACIs that never match, name what is missing, or give away more than they seem to
///
/// Exits with 0 if there is no finding, 1 if there is any, and 2 on an error.
#[derive(Args)]
#[command(after_help = "\
Examples:
  alder aci lint
  alder aci lint --json -H ldaps://ldap.example.com -D uid=alice,ou=people,dc=example,dc=com -W")]
pub struct Lint {
    #[command(flatten)]
    report: ReportArgs,
}

impl Lint {
    pub fn run(self) -> ExitCode {
        exit_code(self.report.ask(&audit::Lint {}, show).map(|report| report.findings.is_empty()))
    }
}

fn show(report: &LintReport, page: &mut Page) {
    for finding in &report.findings {
        let kind = serde_json::to_value(finding.kind).unwrap_or_default();
        page.heading(format!("{}: {}", kind.as_str().unwrap_or_default(), title(&finding.aci)));
        page.line(1, &finding.problem);
        page.line(1, &finding.advice);
    }
    let findings = counted(report.findings.len(), "finding", "findings");
    page.heading(format!("{findings} in {}.", counted(report.acis_checked, "ACI", "ACIs")));
}
