//! The JSON API's envelope and errors, the probes, and the names of the metrics. Each method's own result is in the
//! snapshot of its command.

use std::collections::BTreeSet;

use regex::Regex;
use serde_json::json;

use super::masks::masked_json;
use super::{Snapshots, assert_kept};
use crate::support::http::{Answer, Http, basic};
use crate::support::{Daemon, PASSWORD, ROOT_DN, SUFFIX};

fn shown(answer: &Answer) -> String {
    let kind = answer.header("content-type");
    let body = if kind.contains("json") { format!("{:#}", masked_json(&answer.body)) } else { answer.body.clone() };
    format!("{} {kind}\n{}\n", answer.status, body.trim_end())
}

/// Each name with its type, and each series with the names of its labels.
fn metric_names(page: &str) -> String {
    let values = Regex::new(r#"="[^"]*"| [^ ]+$"#).unwrap();
    let name = |line: &str| match line.strip_prefix("# TYPE ") {
        Some(typed) => Some(format!("{typed}\n")),
        None => (!line.starts_with('#')).then(|| values.replace_all(line, "").into_owned() + "\n"),
    };
    page.lines().filter_map(name).collect::<BTreeSet<_>>().into_iter().collect()
}

#[test]
fn what_is_served_over_http_is_as_it_was() {
    let mut daemon = Daemon::stopped();
    let listeners = ["--listen=http://127.0.0.1:0", "--listen=ldaps://127.0.0.1:0"];
    daemon.serve_with(daemon.member_command(None).args(listeners).args(["--suffix", SUFFIX]));
    daemon.logged("this node leads");
    daemon.hash_cheaply();
    let (http, mut snapshots) = (Http::new(&daemon, "http"), Snapshots::new());

    let (root, kind) = (basic(ROOT_DN, PASSWORD), "Content-Type: application/json");
    let mail = json!({ "type": "user", "ipapermright": "write", "ipapermincludedattr": "mail", "version": "2.254" });
    for (name, method, options) in [
        ("result", "permission_add", mail.clone()),
        ("result-with-a-warning", "permission_show", json!({ "raw": true })),
        ("result-for-an-old-client", "permission_show", json!({ "all": true, "version": "2.50" })),
        ("error-duplicate", "permission_add", mail),
        ("error-not-found", "role_show", json!({})),
        ("error-option", "permission_show", json!({ "colour": "red" })),
        ("error-validation", "permission_mod", json!({ "ipapermright": "fly" })),
        ("error-version", "permission_show", json!({ "version": "3.0" })),
        ("error-command", "user_show", json!({})),
    ] {
        let call = json!({ "id": 1, "method": method, "params": [["Mail"], options] }).to_string();
        snapshots.insert(format!("api-{name}"), shown(&http.post("/ipa/json", &[&root, kind], &call)));
    }
    snapshots.insert("api-error-json".into(), shown(&http.post("/ipa/json", &[&root, kind], "{")));
    snapshots.insert("api-without-credentials".into(), shown(&http.post("/ipa/json", &[kind], "{}")));
    for probe in ["healthz", "readyz"] {
        snapshots.insert(probe.into(), shown(&http.get(&format!("/{probe}"), &["Accept: */*"])));
    }
    snapshots.insert("metrics".into(), metric_names(&http.get("/metrics", &["Accept: */*"]).body));

    assert_kept("http", &snapshots);
}
