use std::process::ExitCode;

use alder_directory::undo::{self, UndoReport};
use clap::Args;

use super::output;
use super::report::{self, Page, ReportArgs, printable};

const EXAMPLES: &str = "\
It changes nothing: read the LDIF, and give it to ldapmodify. It is for the root DN, and the LDIF holds the password \
hashes that are to come back. Later changes are kept, and one that stands in the way is a conflict.
The exit status is 0 if the LDIF reverses the commit, 1 if there are conflicts, and 2 on an error.

Examples:
  alder undo 1234 > undo.ldif
  ldapmodify -x -H ldaps://ldap.example.com -D 'cn=Directory Manager' -W -E txn=commit -f undo.ldif";

/// Print the LDIF that reverses a commit
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Undo {
    /// Its number, as `alder history` shows it
    commit: u64,

    /// Leave out the entries that are in conflict, and reverse the rest
    #[arg(long)]
    partial: bool,

    #[command(flatten)]
    report: ReportArgs,
}

impl Undo {
    pub fn run(self) -> ExitCode {
        let request = undo::Undo { commit: self.commit, partial: self.partial };
        let report = self.report.send(undo::Undo::OID, &request, |report, page| self.show(report, page));
        report::exit_code(report.map(|report| report.conflicts.is_empty()))
    }

    fn show(&self, report: &UndoReport, page: &mut Page) {
        report.ldif.lines().for_each(|line| page.line(0, line));
        report.warnings.iter().for_each(|warning| output::tell(format_args!("warning: {}", printable(warning))));
        report.conflicts.iter().for_each(|conflict| output::tell(format_args!("conflict: {}", printable(conflict))));
        if !report.conflicts.is_empty() && !self.partial {
            output::tell("Undo the later commits first, or leave these entries out with `--partial`.");
        } else if report.ldif.is_empty() {
            output::tell("Nothing is left to reverse.");
        }
    }
}
