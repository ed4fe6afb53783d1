//! The JSON API and the console.

use serde_json::{Value, json};

use super::asker::Asker;
use super::world::{ALICE, CABAL, GHOST, MASKED, VAULT};
use crate::support::http::{Http, basic};
use crate::support::{GROUPS, PASSWORD, PEOPLE};

pub fn the_json_api(asker: &mut Asker) {
    let (http, credentials) = (Http::new(asker.daemon, "http"), basic(asker.who, PASSWORD));
    for (method, name, options) in [
        ("permission_show", "Open", json!({ "all": true })),
        ("permission_show", "Open", json!({ "raw": true })),
        ("permission_show", "Open", json!({ "version": "2.50" })),
        ("permission_show", "Ghost", json!({})),
        ("permission_find", "", json!({ "pkey_only": true })),
        ("permission_find", "", json!({ "pkey_only": true, "sizelimit": 1 })),
        ("permission_find", "", json!({ "ipapermtargetfilter": "(cn=one)" })),
        ("privilege_show", "Helpers", json!({ "all": true })),
        ("role_find", "", json!({})),
        ("role_show", "Ghost", json!({})),
        // These change nothing, or are refused, whoever asks.
        ("role_mod", "Ghost", json!({ "description": "" })),
        ("role_remove_member", "Ghost", json!({ "user": "alice" })),
        ("permission_upgrade", "Ghost", json!({ "dry_run": true })),
        ("permission_add", "Open", json!({ "ipapermright": "delete", "targetgroup": "ghosts" })),
        ("permission_add", "Open", json!({ "ipapermright": "delete", "memberof": "ghosts" })),
    ] {
        let call = json!({ "method": method, "params": [[name], options] });
        let answer = http.post("/ipa/json", &[&credentials, "Content-Type: application/json"], &call.to_string());
        let body = serde_json::from_str::<Value>(&answer.body).map_or(answer.body, |body| format!("{body:#}"));
        asker.note(call, &format!("{}\n{body}", answer.status));
    }
}

fn visit(asker: &mut Asker, path: &str, fields: &[(&str, &str)]) {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    let answer = asker.visitor.get(&format!("{path}?{query}"));
    let text = format!("{} {}\n{}", answer.status, answer.header("location"), answer.body);
    asker.note(format_args!("{path} {fields:?}"), &text);
}

pub fn console_directory_pages(asker: &mut Asker) {
    for page in ["entry", "edit", "history", "delete"] {
        for dn in [ALICE, GHOST, MASKED] {
            visit(asker, &format!("/directory/{page}"), &[("dn", dn)]);
        }
    }
    for dn in [PEOPLE, GROUPS, VAULT, GHOST, &format!("cn=plans,{VAULT}")] {
        visit(asker, "/directory/children", &[("dn", dn)]);
    }
    for page in ["move", "password", "add"] {
        visit(asker, &format!("/directory/{page}"), &[("dn", GHOST)]);
    }
    for (dn, attribute) in [(ALICE, "employeeType"), (ALICE, "description;lang-fi"), (CABAL, "member")] {
        visit(asker, "/directory/values", &[("dn", dn), ("attribute", attribute)]);
        visit(asker, "/directory/download", &[("dn", dn), ("attribute", attribute)]);
    }
    for text in ["ghost", "Zoe", GHOST, "(employeeType=spy)"] {
        visit(asker, "/directory/search", &[("q", text)]);
    }
}

pub fn console_permission_pages(asker: &mut Asker) {
    for page in ["", "/privileges", "/roles"] {
        visit(asker, &format!("/permissions{page}"), &[]);
    }
    for (page, name) in
        [("show", "Open"), ("edit", "Open"), ("show", "Ghost"), ("delete", "Ghost"), ("privileges/show", "Helpers")]
    {
        visit(asker, &format!("/permissions/{page}"), &[("of", name)]);
    }
}

pub fn console_why_pages(asker: &mut Asker) {
    // A user name is looked up.
    for (person, entry, attribute) in [("alice", ALICE, "pager"), ("bob", "ghost", "mobile"), ("ghost", ALICE, "pager")]
    {
        let fields = [("person", person), ("entry", entry), ("right", "write"), ("attribute", attribute)];
        visit(asker, "/why", &[&fields[..], &[("time", "2030-01-01T12:00")]].concat());
        visit(asker, "/why/who-can", &fields);
    }
    visit(asker, "/why/findings", &[]);
}

pub fn console_automation_pages(asker: &mut Asker) {
    visit(asker, "/automation/roles", &[]);
    for role in ["spies", "engineers", "on call"] {
        visit(asker, "/automation/roles/definition", &[("dn", &format!("cn={role},{PEOPLE}"))]);
    }
    let definition = "cn=sample departments,cn=Auto Membership Plugin,cn=plugins,cn=config";
    for group in ["", &format!("cn=sales,{GROUPS}")] {
        visit(asker, "/automation/membership/definition", &[("dn", definition), ("group", group)]);
    }
}
