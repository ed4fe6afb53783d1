//! `alder history` and `alder undo`.

mod conflicts;
mod entries;
mod secrecy;
mod undo;

use serde_json::Value;

use crate::plugin_tools::{ALICE, ENGINEERING, json, sample};
use crate::support::tools::Tools;
use crate::support::*;

const BOB: &str = "uid=bob,ou=people,dc=example,dc=com";

#[track_caller]
fn history(daemon: &Daemon, arguments: &[&str]) -> Value {
    json(&daemon.command("history").arg("--json").args(arguments).run(), 0)
}

/// Each change in a few words, oldest first.
fn story(history: &Value) -> Vec<String> {
    let list = |value: &Value| value.as_array().unwrap().clone();
    let text = |value: &Value| value.as_str().unwrap_or_default().replace(&format!(",{SUFFIX}"), "");
    let line = |change: Value| {
        let mut words = vec![text(&change["operation"]), text(&change["dn"]), text(&change["new_dn"])];
        for attribute in list(&change["attributes"]).iter().filter(|_| change["operation"] == "modify") {
            let name = text(&attribute["name"]);
            words.extend(list(&attribute["removed"]).iter().map(|value| format!("-{name}:{}", text(value))));
            words.extend(list(&attribute["added"]).iter().map(|value| format!("+{name}:{}", text(value))));
            words.extend((attribute["secret"] == true).then(|| format!("~{name}")));
        }
        words.retain(|word| !word.is_empty());
        words.join(" ")
    };
    list(&history["commits"]).iter().rev().flat_map(|commit| list(&commit["changes"])).map(line).collect()
}

fn last_commit(daemon: &Daemon) -> String {
    history(daemon, &["-n", "1"])["commits"][0]["commit"].to_string()
}

/// Gives the LDIF to `ldapmodify`, and returns it with the warnings.
#[track_caller]
fn undo(daemon: &Daemon, commit: &str) -> Finished {
    let finished = daemon.run("undo", &[commit]);
    Tools::new(daemon, "ldap").modify(finished.assert_success());
    finished
}

fn add_unit(admin: &mut Client, dn: &str) {
    admin.add(dn, &[("objectClass", &["organizationalUnit"])]).assert_success();
}
