use std::process::ExitCode;

use alder_directory::history::{self, Event, HistoryReport};
use clap::Args;

use super::effects;
use super::report::{self, Page, ReportArgs};

const EXAMPLES: &str = "\
The newest commit comes first. The entry is followed through its renames, and the root DN also finds it by an old \
name, or after it was deleted. Anyone else sees only what they may read. Secrets are never shown.
The exit status is 0, or 2 on an error.

Examples:
  alder history uid=alice,ou=people,dc=example,dc=com
  alder history -n 5
  alder history --json -H ldaps://ldap.example.com -D uid=bob,ou=people,dc=example,dc=com -W cn=staff,ou=groups,dc=example,dc=com";

/// Show who changed an entry, what and when
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct History {
    /// The entry [default: all of them, for the root DN]
    dn: Option<String>,

    /// The most commits to show
    #[arg(short = 'n', long, value_name = "COUNT", default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..))]
    limit: u32,

    #[command(flatten)]
    report: ReportArgs,
}

impl History {
    pub fn run(self) -> ExitCode {
        let request = history::History { dn: self.dn, limit: self.limit as usize };
        report::exit_code(self.report.send(history::History::OID, &request, show).map(|_| true))
    }
}

fn show(report: &HistoryReport, page: &mut Page) {
    for event in &report.commits {
        page.heading(heading(event));
        for change in &event.changes {
            let request = change.set_off_by.as_ref();
            let reason = request.map(|request| format!("set off by: {} {}", request.operation.name(), request.dn));
            effects::show_change(&change.effect, reason, page);
        }
    }
    let nothing = if report.commits.is_empty() { "No change to show. " } else { "" };
    page.heading(match report.oldest_commit {
        _ if report.has_more => "There are older commits; `--limit` shows more.".to_owned(),
        Some(oldest) => format!("{nothing}The log goes back to commit {oldest}."),
        None => format!("{nothing}The log is empty, as it is after an import or a restore."),
    });
}

fn heading(Event { commit, time, by, acting_as, source, .. }: &Event) -> String {
    let name = |dn: &str| if dn.is_empty() { "anonymous".to_owned() } else { dn.to_owned() };
    let parts = [
        Some(format!("commit {commit}")),
        time.as_ref().map(|time| format!("at {time}")),
        by.as_ref().filter(|by| !by.is_empty()).map(|by| format!("by {by}")),
        acting_as.as_ref().map(|dn| format!("as {}", name(dn))),
        source.as_ref().map(|source| format!("({source})")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
