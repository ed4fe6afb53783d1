//! Permissions with a hand-written ACI, and ACIs that have drifted.

use serde_json::json;

use super::{PERMISSIONS, Site};
use crate::support::{Outcome, SUFFIX};

fn add_old(site: &mut Site, name: &str, targets: &str) {
    site.json(&format!("permission add-noaci {name}"));
    let rule = format!(r#"allow (write) groupdn="ldap:///cn={name},{PERMISSIONS}";"#);
    let aci = format!(r#"{targets}(version 3.0; acl "permission:{name}"; {rule})"#);
    site.admin.add_values(SUFFIX, "aci", &[&aci]).assert_success();
}

#[test]
fn show_and_find_upgrade_for_output_only_and_mod_for_good() {
    Site::on_both_trees(|mut site| {
        let targets = format!(r#"(targetattr="mail")(targetfilter="(memberOf=cn=sales,{})")"#, site.groups);
        add_old(&mut site, "Old", &targets);

        let shown = site.shown("permission show Old");
        assert_eq!((&shown["attrs"], &shown["memberof"]), (&json!(["mail"]), &json!(["sales"])));
        assert!(shown["ipapermissiontype"].is_null() && !shown["objectclass"].to_string().contains("v2"), "{shown}");
        assert_eq!(site.found("permission find --right write --memberof sales"), ["Old"]);
        assert!(site.found("permission find --right read").is_empty());
        assert!(site.admin.values(&format!("cn=Old,{PERMISSIONS}"), "ipaPermRight").is_empty());

        let changed = site.shown("permission mod Old --memberof staff");
        assert_eq!(changed["ipapermissiontype"], json!(["SYSTEM", "V2"]));
        assert_eq!((&changed["attrs"], &changed["memberof"]), (&json!(["mail"]), &json!(["staff"])));
    });
}

#[test]
fn one_without_an_aci_is_shown_as_stored_with_a_warning() {
    let site = Site::plain();
    site.json("permission add-noaci Bare");

    assert_eq!(site.json("permission show Bare")["messages"][0]["name"], "PermissionNotConverted");
    assert_eq!(site.refusal("permission_mod", "Bare", json!({ "ipapermright": "read" })), 4001);
}

#[test]
fn a_mass_upgrade_goes_on_past_what_it_cannot_convert() {
    let mut site = Site::plain();
    add_old(&mut site, "A", r#"(targetattr!="mail")"#);
    add_old(&mut site, "B", r#"(targetattr="mail")"#);
    site.json("permission add-noaci Locked --flag SYSTEM");

    for (flag, summary, flags) in
        [("--dry-run", "Would upgrade 1", json!(null)), ("", "Upgraded 1", json!(["SYSTEM", "V2"]))]
    {
        let run = site.run(&format!("permission upgrade --all {flag}"));
        assert_eq!(run.status.code(), Some(1));
        assert!(
            run.stdout.contains(summary) && run.stdout.contains("Failed: A: ") && !run.stdout.contains("Locked"),
            "{run:?}"
        );
        assert_eq!(site.shown("permission show B")["ipapermissiontype"], flags);
    }
    assert_eq!(site.json("permission upgrade B")["current"], json!(["B"]));
}

#[test]
fn check_names_each_drift_and_repairs_what_has_one_answer() {
    let mut site = Site::plain();
    let names = ["differs", "duplicate", "misplaced", "missing"];
    for name in names {
        site.json(&format!("permission add {name} --right write --attrs cn"));
    }
    let good = site.admin.values(SUFFIX, "aci");
    let (differing, second) = (good[0].replace("write", "all"), good[1].replace("write", "read"));
    site.admin.replace(SUFFIX, "aci", &[&differing, &good[1], &second, &good[2]]).assert_success();
    site.admin.add_values(site.users, "aci", &[&good[2]]).assert_success();
    let kinds = |site: &Site, flag: &str, code| {
        let run = site.run(&format!("permission check {flag}"));
        assert_eq!(run.status.code(), Some(code), "{run:?}");
        let mut kinds: Vec<_> =
            run.stdout.lines().filter_map(|line| Some(line.split_once(": ")?.0.to_owned())).collect();
        kinds.sort();
        kinds
    };

    assert_eq!(kinds(&site, "", 1), names);
    assert_eq!(kinds(&site, "--repair", 0), names);
    assert_eq!(site.admin.values(SUFFIX, "aci"), good);
    assert!(kinds(&site, "", 0).is_empty());

    site.json("permission add-noaci bare");
    site.admin.add_values(SUFFIX, "aci", &[&good[0].replace("differs", "gone")]).assert_success();
    assert_eq!(kinds(&site, "--repair", 1), ["invalid", "orphan"]);
}
