//! The result of a call, laid out as FreeIPA's command line does it.

use serde_json::Value;

use super::Layout;
use crate::cli::report::printable;

/// In the order in which they are shown. Other attributes follow under their own names, if they are asked for.
const LABELS: [(&str, &str); 28] = [
    ("description", "Description"),
    ("ipapermright", "Granted rights"),
    ("attrs", "Effective attributes"),
    ("ipapermincludedattr", "Included attributes"),
    ("ipapermexcludedattr", "Excluded attributes"),
    ("ipapermdefaultattr", "Default attributes"),
    ("ipapermbindruletype", "Bind rule type"),
    ("ipapermlocation", "Subtree"),
    ("extratargetfilter", "Extra target filter"),
    ("ipapermtargetfilter", "Raw target filter"),
    ("ipapermtarget", "Target DN"),
    ("ipapermtargetto", "Target DN subtree"),
    ("ipapermtargetfrom", "Origin DN subtree"),
    ("memberof", "Member of group"),
    ("targetgroup", "Target group"),
    ("type", "Type"),
    ("ipapermissiontype", "Permission flags"),
    ("memberof_permission", "Permissions"),
    ("memberof_privilege", "Privileges"),
    ("member_privilege", "Granted to privileges"),
    ("member_role", "Granted to roles"),
    ("memberindirect_role", "Indirect member of roles"),
    ("member_user", "Member users"),
    ("member_group", "Member groups"),
    ("member_host", "Member hosts"),
    ("member_hostgroup", "Member host groups"),
    ("member_service", "Member services"),
    ("member", "Other members"),
];

/// The options that a refusal may name, and that have another name on the command line.
const FLAGS: [(&str, &str); 5] = [
    ("ipapermright", "--right"),
    ("ipapermtargetfilter", "--filter"),
    ("ipapermlocation", "--subtree"),
    ("ipapermtargetto", "--targetto"),
    ("ipapermtargetfrom", "--targetfrom"),
];

pub fn text(noun: &str, layout: Layout, result: &Value) -> String {
    let mut lines = Vec::new();
    let summary = result["summary"].as_str();
    if result["remaining"].is_number() {
        for finding in items(&result["result"]) {
            let outcome = if finding["repaired"] == true { " (repaired)" } else { "" };
            lines.push(format!("{}: {}{outcome}", joined(&finding["kind"]), joined(&finding["message"])));
        }
        lines.extend(summary.map(str::to_owned));
    } else {
        lines.extend(summary.into_iter().flat_map(banner));
        let records = values(&result["result"]).filter(|record| record["dn"].is_string());
        lines.extend(records.map(|record| fields(noun, layout, record)).collect::<Vec<_>>().join(&String::new()));
        lines.extend(items(&result["upgraded"]).map(|name| format!("  {}", joined(name))));
        lines.extend(items(&result["current"]).map(|name| format!("  Already V2: {}", joined(name))));
        lines.extend(failures(result).map(|pair| format!("  Failed: {}: {}", joined(&pair[0]), joined(&pair[1]))));
        lines.extend(result["completed"].as_u64().into_iter().flat_map(|count| banner(&format!("{count} changed"))));
    }
    lines.iter().map(|line| printable(line) + "\n").collect()
}

pub fn refusal(message: &str) -> String {
    let flag = FLAGS.iter().find(|(option, _)| message.contains(option));
    printable(message) + &flag.map(|(option, flag)| format!(" (the flag for {option} is {flag})")).unwrap_or_default()
}

pub fn warnings(result: &Value) -> impl Iterator<Item = String> {
    let cut = (result["truncated"] == true).then(|| "a size limit has cut the list short".to_owned());
    let messages = items(&result["messages"]).map(|message| joined(&message["message"]));
    messages.chain(cut).map(|message| format!("warning: {}", printable(&message)))
}

/// False if a part of the work failed, or a finding remains.
pub fn is_complete(result: &Value) -> bool {
    let has_upgrades_left = result["upgraded"].is_array() && result["truncated"] == true;
    !has_upgrades_left
        && failures(result).next().is_none()
        && result["remaining"].as_u64().is_none_or(|count| count == 0)
}

fn fields(noun: &str, layout: Layout, record: &Value) -> Vec<String> {
    let line = |label: &str, value: &Value| format!("  {label}: {}", joined(value));
    let mut lines = Vec::from_iter((layout != Layout::Brief).then(|| line("dn", &record["dn"])));
    let is_labelled =
        |name: &str| layout != Layout::Raw && (name == "cn" || LABELS.iter().any(|(own, _)| *own == name));
    if layout != Layout::Raw {
        let (initial, rest) = noun.split_at_checked(1).unwrap_or_default();
        lines.push(line(&format!("{}{rest} name", initial.to_uppercase()), &record["cn"]));
        lines.extend(LABELS.iter().filter_map(|(name, label)| Some(line(label, record.get(name)?))));
    }
    if layout != Layout::Brief {
        for (name, value) in record.as_object().into_iter().flatten() {
            lines.extend(values(value).filter(|_| name != "dn" && !is_labelled(name)).map(|value| line(name, value)));
        }
    }
    lines
}

/// Pairs of a name and a reason.
fn failures(result: &Value) -> impl Iterator<Item = &Value> {
    let by_type = result["failed"]["member"].as_object().into_iter().flat_map(|lists| lists.values());
    by_type.chain([&result["failed"]]).flat_map(items)
}

fn banner(text: &str) -> [String; 3] {
    let rule = "-".repeat(text.chars().count());
    [rule.clone(), text.to_owned(), rule]
}

fn joined(value: &Value) -> String {
    values(value).filter_map(Value::as_str).collect::<Vec<_>>().join(", ")
}

/// The items of a list, or else the value itself.
fn values(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter()
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
