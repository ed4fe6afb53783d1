//! Callers who may read only a part of a permission.

use serde_json::json;

use super::Site;
use crate::support::{Outcome, PEOPLE};

/// Ada may write everything, and read all but the `hidden` attributes.
fn site_that_hides(hidden: &str) -> Site {
    let mut site = Site::plain();
    site.json(&format!("permission add P --right write --attrs cn --subtree {PEOPLE} --filter (l=Oslo)"));
    site.allow("ada", "write", r#"="* || aci""#);
    site.allow("ada", "read, search", &format!(r#"!="{hidden}""#));
    site.allow("ada", "read", r#"="aci""#);
    site
}

#[test]
fn mod_writes_no_default_over_a_hidden_value() {
    let site = site_that_hides("ipaPermLocation");

    let response = site.call_as("ada", "permission_mod", "P", json!({ "ipapermincludedattr": "sn" }));

    let shown = site.shown("permission show P");
    assert_eq!([&shown["attrs"], &shown["ipapermlocation"]], [&json!(["sn"]), &json!([PEOPLE])], "{response}");
}

#[test]
fn a_repair_does_not_drop_a_hidden_filter() {
    let mut site = site_that_hides("ipaPermTargetFilter");
    let before = site.admin.values(PEOPLE, "aci");
    let repair = |site: &Site| site.call_as("ada", "permission_check", "", json!({ "repair": true }));

    assert_eq!(repair(&site)["error"]["name"], "ACIError");
    assert_eq!(site.admin.values(PEOPLE, "aci"), before);

    site.allow("ada", "read", r#"="ipaPermTargetFilter""#);
    site.admin.replace(PEOPLE, "aci", &[]).assert_success();
    assert_eq!(repair(&site)["result"]["summary"], "1 found, 1 repaired");
    assert_eq!(site.admin.values(PEOPLE, "aci"), before);
}

#[test]
fn hidden_flags_do_not_make_a_permission_old_style() {
    let site = site_that_hides("ipaPermissionType");

    let shown = &site.call_as("ada", "permission_show", "P", json!({ "version": "2.254" }))["result"];

    assert!(shown["messages"].is_null() && shown["result"]["cn"] == json!(["P"]), "{shown}");
    let upgrade = &site.call_as("ada", "permission_upgrade", "", json!({ "all": true }))["result"];
    assert_eq!([&upgrade["upgraded"], &upgrade["failed"]], [&json!([]); 2]);
}
