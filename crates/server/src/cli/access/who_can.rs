use std::process::ExitCode;

use alder_directory::audit::{self, Audience, WhoCanReport};
use clap::Args;

use super::{QuestionArgs, condition, deed, list, title};
use crate::cli::counted;
use crate::cli::report::{Page, ReportArgs, exit_code};

const NAMES_ON_A_TERMINAL: usize = 50;

/// List everyone who has a right on an entry, and through which ACI
#[derive(Args)]
#[command(after_help = "\
Examples:
  alder who-can --right write --attr userPassword uid=alice,ou=people,dc=example,dc=com
  alder who-can --right add uid=new,ou=people,dc=example,dc=com --json")]
pub struct WhoCan {
    #[command(flatten)]
    question: QuestionArgs,

    /// How many accounts to name for each ACI [default: 50, and all with --json]
    #[arg(long, value_name = "COUNT")]
    limit: Option<usize>,

    #[command(flatten)]
    report: ReportArgs,
}

impl WhoCan {
    pub fn run(self) -> ExitCode {
        let limit = self.limit.or((!self.report.json).then_some(NAMES_ON_A_TERMINAL));
        let inquiry = audit::WhoCan { question: self.question.into(), limit };
        exit_code(self.report.ask(&inquiry, show).map(|_| true))
    }
}

fn show(report: &WhoCanReport, page: &mut Page) {
    let deed = deed(report.right, report.attribute.as_deref(), &report.entry);
    match report.grants.is_empty() {
        true if !report.only_readable_accounts => page.line(0, format!("Only the root DN may {deed}")),
        _ => page.line(0, format!("Who may {deed}, beside the root DN:")),
    }
    for grant in &report.grants {
        let who = match grant.who {
            Audience::Anyone => "Anyone, anonymous included".into(),
            Audience::All => "All who are bound".into(),
            Audience::Anonymous => "Anonymous clients".into(),
            Audience::Listed => counted(grant.accounts.count, "account", "accounts"),
        };
        page.heading(format!("{who}, through {}", title(&grant.aci)));
        grant.conditions.iter().for_each(|proviso| page.line(1, condition(proviso)));
        list(page, 1, &grant.accounts);
        if grant.except.count > 0 {
            page.line(1, "except");
            list(page, 2, &grant.except);
        }
    }
    if report.only_readable_accounts {
        page.heading("Accounts that you may not read are left out.");
    }
}
