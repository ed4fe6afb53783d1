use std::net::IpAddr;
use std::process::ExitCode;

use alder_directory::audit::{
    self, Circumstances, Clause, Decision, Effect, Explained, Ground, Method, Part, Permission, Right,
};
use clap::{Args, ValueEnum};

use super::{QuestionArgs, deed, title};
use crate::cli::report::{Page, ReportArgs, exit_code};

/// Say whether someone has a right on an entry, and why
///
/// Exits with 0 if it is allowed, 1 if it is denied, and 2 on an error.
#[derive(Args)]
#[command(after_help = "\
Examples:
  alder explain --as anonymous --right read dc=example,dc=com
  alder explain --as uid=bob,ou=people,dc=example,dc=com --right write --attr mail \\
      uid=alice,ou=people,dc=example,dc=com
  alder explain --as uid=bob,ou=people,dc=example,dc=com --right moddn --ssf 256 \\
      --to ou=services,dc=example,dc=com uid=alice,ou=people,dc=example,dc=com")]
pub struct Explain {
    /// Whose right it is: a DN, or `anonymous`
    #[arg(long = "as", value_name = "DN")]
    subject: String,

    #[command(flatten)]
    question: QuestionArgs,

    /// For write and selfwrite, the value that is added
    #[arg(long, requires = "attr")]
    value: Option<String>,

    /// For moddn, where the entry moves to [default: ENTRY is the destination]
    #[arg(long, value_name = "NEW_PARENT")]
    to: Option<String>,

    /// Their IP address [default: none, as on a local socket]
    #[arg(long, visible_alias = "ip", help_heading = THEIRS)]
    address: Option<IpAddr>,

    /// The name of that address
    #[arg(long, value_name = "NAME", requires = "address", help_heading = THEIRS)]
    host_name: Option<String>,

    /// The strength of their encryption: 0 without TLS, 128 or 256 with it, 71 on a local socket
    #[arg(long, default_value_t = 0, help_heading = THEIRS)]
    ssf: u32,

    /// How they are bound; `ssl` is a client certificate, and `plain` is SASL PLAIN [default: simple]
    #[arg(long, ignore_case = true, help_heading = THEIRS)]
    method: Option<MethodArg>,

    /// The server's local time, as HH:MM or YYYY-MM-DDTHH:MM [default: now]
    #[arg(long, help_heading = THEIRS)]
    time: Option<String>,

    #[command(flatten)]
    report: ReportArgs,
}

const THEIRS: &str = "The connection that bind rules are to see";

#[derive(Clone, Copy, ValueEnum)]
enum MethodArg {
    Simple,
    Ldapi,
    Ssl,
    Plain,
}

impl Explain {
    pub fn run(self) -> ExitCode {
        let Self { subject, question, value, to, address, host_name, ssf, method, time, report } = self;
        let method = method.map(|method| match method {
            MethodArg::Simple => Method::Simple,
            MethodArg::Ldapi => Method::Ldapi,
            MethodArg::Ssl => Method::Ssl,
            MethodArg::Plain => Method::Plain,
        });
        let subject = Some(subject).filter(|name| !name.eq_ignore_ascii_case("anonymous"));
        let connection = Circumstances { address, host_name, ssf, method, time };
        let inquiry = audit::Explain { question: question.into(), subject, value, to, connection };
        exit_code(report.ask(&inquiry, show).map(|report| report.allowed))
    }
}

fn show(report: &Explained, page: &mut Page) {
    let subject = report.subject.as_deref().unwrap_or("anonymous");
    let wish = match &report.to {
        Some(parent) => format!("move {} below {parent}", report.entry),
        None => deed(report.right, report.attribute.as_deref(), &report.entry),
    };
    let (verdict, may) = if report.allowed { ("Allowed", "may") } else { ("Denied", "may not") };
    page.line(0, format!("{verdict}: {subject} {may} {wish}"));
    for decision in &report.decisions {
        if report.decisions.len() > 1 || decision.right != report.right {
            let Decision { right, attribute, entry, .. } = decision;
            let outcome = if decision.allowed { "allowed" } else { "denied" };
            page.heading(format!("The right to {} is {outcome}.", deed(*right, attribute.as_deref(), entry)));
        }
        show_decision(decision, page);
    }
    if report.attribute.is_none() && report.right != Right::Read && !report.right.is_on_entries() {
        page.heading("Name an attribute with --attr to ask about that one.");
    }
    if report.decisions.iter().flat_map(permissions).flat_map(|it| &it.clauses).any(reads_connection) {
        let Circumstances { address, ssf, time, .. } = &report.connection;
        let address = address.map_or("no address".into(), |address| address.to_string());
        let time = time.as_deref().unwrap_or_default();
        page.heading(format!(
            "Judged with {address} and ssf {ssf} at {time}; see --address, --ssf, --method and --time."
        ));
    }
}

fn show_decision(decision: &Decision, page: &mut Page) {
    match (&decision.decided_by, decision.reason) {
        (Some(permission), _) => {
            let verb = if permission.effect == Effect::Allow { "Allowed" } else { "Denied" };
            show_permission(&format!("{verb} by"), permission, page);
        }
        (None, Ground::RootDn) => page.heading("No ACI binds the root DN."),
        (None, _) => page.heading("No ACI allows it."),
    }
    for permission in &decision.also_applying {
        let lead = match permission.effect {
            Effect::Allow if decision.allowed => "Also allowed by",
            Effect::Allow => "The deny overrules",
            Effect::Deny => "Also denied by",
        };
        show_permission(lead, permission, page);
    }
    if !decision.allowed {
        decision.near_misses.iter().for_each(|permission| show_permission("Near miss:", permission, page));
    }
}

fn show_permission(lead: &str, permission: &Permission, page: &mut Page) {
    page.heading(format!("{lead} {}", title(&permission.aci)));
    for Clause { part, text, holds, through } in &permission.clauses {
        let text = match (text, part) {
            (Some(text), _) => text,
            (None, Part::Fault) => "the ACI is faulty; see `alder aci lint`",
            (None, Part::TargetAttr) => "without `targetattr` it covers no attribute",
            (None, Part::TargetFrom) => "without `target_from` it covers only entries below its holder",
            (None, _) => "a target",
        };
        let mark = holds.map_or("unknown", |holds| if holds { "holds" } else { "fails" });
        page.line(1, format!("{mark:7} {text}"));
        for (number, step) in through.iter().enumerate() {
            page.line(5, format!("{} {step}", if number == 0 { "member of  " } else { "which is in" }));
        }
    }
}

fn permissions(decision: &Decision) -> impl Iterator<Item = &Permission> {
    decision
        .decided_by
        .iter()
        .chain(&decision.also_applying)
        .chain(decision.near_misses.iter().filter(|_| !decision.allowed))
}

fn reads_connection(clause: &Clause) -> bool {
    let text = clause.text.as_deref().unwrap_or_default().trim_start_matches("not ").to_ascii_lowercase();
    ["ip", "dns", "ssf", "authmethod", "timeofday", "dayofweek"].iter().any(|keyword| text.starts_with(keyword))
}
