use alder_cluster::{Digest, MemberStatus, Role, Status};
use serde_json::{Value, json};

use crate::cli::output;

const HEADINGS: [&str; 8] = ["ADDRESS", "ID", "ROLE", "VERSION", "APPLIED", "LAG", "COMMIT", "DIGEST"];
/// How many hexadecimal digits of a digest the table shows.
const SHOWN_DIGITS: usize = 12;

/// Returns whether all is well.
pub fn print(status: &Status, as_json: bool) -> anyhow::Result<bool> {
    let problems = problems(status);
    let text = match as_json {
        true => serde_json::to_string_pretty(&to_json(status, &problems))? + "\n",
        false => to_text(status, &problems),
    };
    output::print(text)?;
    Ok(problems.is_empty())
}

fn problems(status: &Status) -> Vec<String> {
    let mut problems = Vec::new();
    if status.leader().is_none() {
        problems.push("This node knows no leader that a majority follows, so writes are refused.".into());
    }
    problems
        .extend(status.members.iter().filter_map(|member| Some(format!("{}: {}", member.address, problem(member)?))));
    let has_digests = status.members.iter().any(|member| digest(member).is_some());
    match status.digests_agree() {
        Some(false) => {
            problems.push("The digests DIFFER: empty the node that is unlike the rest, and start it again.".into())
        }
        None if has_digests => {
            problems.push("The digests cannot be compared: the nodes are at different commits.".into())
        }
        _ => {}
    }
    problems
}

fn problem(member: &MemberStatus) -> Option<&String> {
    member.report.as_ref().map_or_else(Some, |report| report.problem.as_ref())
}

fn digest(member: &MemberStatus) -> Option<Digest> {
    member.report.as_ref().ok()?.digest
}

fn hex(digest: Digest) -> String {
    digest.value.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn to_json(status: &Status, problems: &[String]) -> Value {
    let members = status.members.iter().map(|member| {
        let report = member.report.as_ref().ok();
        json!({
            "address": member.address,
            "id": member.id,
            "role": member.role.name(),
            "reachable": report.is_some(),
            "version": report.map(|report| &report.version),
            "applied": report.map(|report| report.applied),
            "lag": report.map(|report| status.lag(report)),
            "commit": digest(member).map(|digest| digest.commit),
            "digest": digest(member).map(hex),
            "problem": problem(member),
        })
    });
    json!({
        "cluster": status.cluster,
        "term": status.term,
        "leader": status.leader().map(|leader| &leader.address),
        "healthy": problems.is_empty(),
        "digests_agree": status.digests_agree(),
        "members": members.collect::<Vec<_>>(),
        "problems": problems,
    })
}

fn to_text(status: &Status, problems: &[String]) -> String {
    let rows = status.members.iter().map(|member| row(status, member));
    let rows: Vec<[String; 8]> = std::iter::once(HEADINGS.map(Into::into)).chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let mut lines = vec![format!("Cluster {}, term {}\n", status.cluster, status.term)];
    lines.extend(rows.iter().map(|row| {
        let cells = row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}  ", width(column)));
        cells.collect::<String>().trim_end().to_owned()
    }));
    lines.push(String::new());
    lines.extend_from_slice(problems);
    if status.digests_agree() == Some(true) {
        let is_all = status.members.iter().all(|member| member.report.is_ok());
        lines.push(if is_all { "The digests agree." } else { "The digests of the nodes that answered agree." }.into());
    }
    if status.members.iter().filter(|member| matches!(member.role, Role::Leader | Role::Follower)).count() == 2 {
        lines.push("With two voters, writes stop when either is down. Add a third.".into());
    }
    lines.join("\n").trim_end().to_owned() + "\n"
}

fn row(status: &Status, member: &MemberStatus) -> [String; 8] {
    let (report, or_dash) = (member.report.as_ref().ok(), |cell: Option<String>| cell.unwrap_or_else(|| "-".into()));
    [
        member.address.clone(),
        member.id.clone(),
        member.role.name().into(),
        or_dash(report.map(|report| report.version.clone())),
        or_dash(report.map(|report| report.applied.to_string())),
        or_dash(report.map(|report| status.lag(report).to_string())),
        or_dash(digest(member).map(|digest| digest.commit.to_string())),
        or_dash(digest(member).map(|digest| hex(digest)[..SHOWN_DIGITS].into())),
    ]
}
