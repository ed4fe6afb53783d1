//! `/metrics`, `/healthz` and `/readyz`.

use std::time::{Duration, SystemTime};

use super::*;
use crate::support::{Outcome, ResultCode, SUFFIX};

#[test]
fn metrics_follow_what_clients_do_and_name_no_entry() {
    let daemon = serving(&[]);
    let (http, mut admin) = (daemon.url_for("http"), daemon.bind_as_root());
    let [entries, commits] = ["alder_entries", "alder_commits_total"].map(|name| metric(&http, name));

    let ada = admin.add_person("lovelace");
    admin.find(SUFFIX, "(objectClass=*)");
    let mut stranger = daemon.connect();
    for _ in 0..3 {
        stranger.bind(&ada, "wrong").assert_refused(ResultCode::InvalidCredentials, "");
    }
    assert_eq!(get(&http, "/nowhere").0, 404);

    for (series, value) in [
        (r#"alder_operations_total{op="bind",result="0"}"#, 1.0),
        (r#"alder_operations_total{op="bind",result="49"}"#, 3.0),
        (r#"alder_operations_total{op="add",result="0"}"#, 1.0),
        (r#"alder_operations_total{op="http",result="404"}"#, 1.0),
        (r#"alder_operation_duration_seconds_count{op="bind"}"#, 4.0),
        (r#"alder_plugin_failures_total{plugin="Managed Entries"}"#, 0.0),
        ("alder_operations_in_progress", 0.0),
        ("alder_sent_entries_total", 4.0),
        ("alder_open_connections", 2.0),
        ("alder_entries", entries + 1.0),
        ("alder_commits_total", commits + 1.0),
    ] {
        assert_eq!(metric(&http, series), value, "{series}");
    }
    for series in
        ["alder_disk_used_bytes", "alder_disk_free_bytes", r#"alder_operation_duration_seconds_sum{op="add"}"#]
    {
        assert!(metric(&http, series) > 0.0, "{series}");
    }
    drop(stranger);
    assert!(eventually(|| (metric(&http, "alder_open_connections") == 1.0).then_some(())).is_some());
    let (_, text) = get(&http, "/metrics");
    assert!(!text.contains("lovelace") && !text.contains("example"), "{text}");
}

#[test]
fn the_manual_lists_every_metric() {
    let (daemon, manual) = (serving(&[]), include_str!("../../../docs/monitoring.md"));
    let (_, text) = get(&daemon.url_for("http"), "/metrics");
    let names: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next()).collect();
    assert!(names.len() > 10, "{text}");
    assert_eq!(names.iter().find(|name| !manual.contains(&format!("`{name}`"))), None);
}

#[test]
fn a_server_that_serves_no_suffix_is_healthy_but_not_ready() {
    let daemon = serving(&[]);
    let (http, mut admin) = (daemon.url_for("http"), daemon.bind_as_root());
    assert_eq!(get(&http, "/readyz"), (200, "ok\n".into()));

    let mapping = admin.find("cn=mapping tree,cn=config", "(nsslapd-backend=*)").remove(0);
    admin.replace(&mapping, "nsslapd-state", &["disabled"]).assert_success();

    assert_eq!(get(&http, "/readyz"), (503, "suffixes: none is served\n".into()));
    assert_eq!(get(&http, "/healthz"), (200, "ok\n".into()));
    assert_eq!(metric(&http, "alder_ready"), 0.0);
}

#[test]
fn a_listener_for_metrics_serves_neither_the_console_nor_the_api() {
    let daemon = serving(&["--listen", "metrics://127.0.0.1:0"]);
    let (all, alone) = (daemon.url_for("http"), daemon.url_for("metrics").replace("metrics://", "http://"));
    let statuses = |url| ["/metrics", "/healthz", "/readyz", "/sign-in", "/ipa/json"].map(|path| get(url, path).0);
    assert_eq!((statuses(&all), statuses(&alone)), ([200, 200, 200, 200, 405], [200, 200, 200, 404, 404]));
}

#[test]
fn the_days_to_expiry_are_those_of_the_certificate_in_use() {
    let daemon = serving(&[]);
    let (http, key) = (daemon.url_for("http"), rcgen::KeyPair::generate().unwrap());
    let mut params = rcgen::CertificateParams::new(["localhost".into()]).unwrap();
    params.not_after = (SystemTime::now() + Duration::from_secs(10 * 86_400)).into();
    let days = || metric(&http, "alder_certificate_expiry_days");
    assert!(days() > 30.0);

    daemon.write("data/tls/key.pem", key.serialize_pem());
    assert!(eventually(|| (metric(&http, "alder_certificate_reload_failed") == 1.0).then_some(())).is_some());
    daemon.write("data/tls/cert.pem", params.self_signed(&key).unwrap().pem());

    assert!(eventually(|| (9.9..=10.0).contains(&days()).then_some(())).is_some());
    assert_eq!(metric(&http, "alder_certificate_reload_failed"), 0.0);
}
