use std::collections::BTreeSet;
use std::process::ExitCode;

use alder_directory::doctor::{self, Diagnosis, DoctorReport};
use alder_directory::inquiry::Inquiry;
use clap::Args;
use clap::builder::PossibleValuesParser;

use super::report::{self, Page, ReportArgs};
use super::{counted, effects};

const EXAMPLES: &str = "\
It is for the root DN. Without -H it works on the data directory, whether its server runs or not.
The exit status is 0 if nothing is wrong in the end, 1 if something is, and 2 on an error.

Examples:
  alder doctor
  alder doctor --repair
  alder doctor --repair --kind unplaced-entry";

/// Find what is not as the plugins would have left it, as after an import, and repair it
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Doctor {
    /// Make the repairs, and print them; what may be deliberate is repaired only if --kind names it
    #[arg(long)]
    repair: bool,

    /// Only findings of this kind; may be repeated
    #[arg(long = "kind", value_name = "KIND", value_parser = PossibleValuesParser::new(doctor::KINDS))]
    kinds: Vec<String>,

    #[command(flatten)]
    report: ReportArgs,
}

impl Doctor {
    pub fn run(self) -> ExitCode {
        let oid = if self.repair { doctor::Doctor::REPAIR_OID } else { doctor::Doctor::OID };
        let is_limited = !self.kinds.is_empty();
        let report =
            self.report.send(oid, &doctor::Doctor { kinds: self.kinds }, |report, page| show(report, is_limited, page));
        report::exit_code(report.map(|report| report.findings.is_empty()))
    }
}

fn show(report: &DoctorReport, is_limited: bool, page: &mut Page) {
    for repair in &report.repairs {
        show_finding(if repair.refusal.is_none() { "repaired " } else { "could not repair " }, &repair.finding, page);
        effects::show(&repair.changes, &repair.warnings, repair.refusal.as_ref(), page);
    }
    for finding in &report.findings {
        show_finding("", finding, page);
        if finding.may_be_deliberate {
            page.line(1, "This may be deliberate.");
        }
        if !finding.repairable {
            page.line(1, "It has no automatic repair.");
        }
    }

    let repaired = match report.repairs.iter().filter(|repair| repair.refusal.is_none()).count() {
        0 => String::new(),
        count => format!("{} made. ", counted(count, "repair", "repairs")),
    };
    page.heading(match report.findings.len() {
        0 if is_limited => format!("{repaired}Found nothing wrong of the kinds named."),
        0 => format!("{repaired}Found nothing wrong."),
        count => format!("{repaired}{}.", counted(count, "finding", "findings")),
    });
    let repairable = report.findings.iter().filter(|finding| finding.repairable);
    let options = |finding: &Diagnosis| finding.may_be_deliberate.then(|| format!(" --kind {}", finding.kind));
    for options in repairable.map(options).collect::<BTreeSet<_>>() {
        page.line(0, format!("To repair: alder doctor --repair{}", options.unwrap_or_default()));
    }
}

fn show_finding(verdict: &str, finding: &Diagnosis, page: &mut Page) {
    page.heading(format!("{verdict}{}: {}", finding.kind, finding.entry));
    page.line(1, &finding.message);
}
