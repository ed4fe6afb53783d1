//! `alder privilege` and `alder role`.

use serde_json::json;

use super::{PERMISSIONS, Site};
use crate::support::{Outcome, SUFFIX};

/// The role Desk, which nobody has yet, may change any user's mail.
fn add_chain(site: &Site) {
    site.json("permission add Mail --type user --right write --attrs mail");
    site.json("privilege add Post --desc 'Looks after addresses'");
    site.json("privilege add-permission Post --permissions Mail");
    site.json("role add Desk");
    site.json("role add-privilege Desk --privileges Post");
}

fn ada_may_change_mail(site: &Site) -> bool {
    site.daemon.bind_as(&site.user("ada")).replace(&site.user("bob"), "mail", &["bob@example.com"]).rc == 0
}

#[test]
fn rights_flow_along_the_chain_until_a_link_is_cut() {
    Site::on_both_trees(|mut site| {
        add_chain(&site);
        assert!(!ada_may_change_mail(&site));
        let (ada, staff) = (site.user("ada"), format!("cn=staff,{}", site.groups));
        site.admin.add_values(&staff, "member", &[&ada]).assert_success();
        let role = site.shown("role add-member Desk --groups staff --users bob");
        assert_eq!([&role["member_group"], &role["member_user"]], [&json!(["staff"]), &json!(["bob"])]);
        assert_eq!(role["memberof_privilege"], json!(["Post"]));
        let permission = site.shown("permission show Mail");
        assert_eq!(
            [&permission["member_privilege"], &permission["memberindirect_role"]],
            [&json!(["Post"]), &json!(["Desk"])]
        );

        for link in [
            "privilege %-permission Post --permissions Mail",
            "role %-privilege Desk --privileges Post",
            "role %-member Desk --groups staff",
        ] {
            assert!(ada_may_change_mail(&site));
            site.json(&link.replace('%', "remove"));
            assert!(!ada_may_change_mail(&site), "{link}");
            site.json(&link.replace('%', "add"));
        }
    });
}

#[test]
fn rename_and_delete_keep_member_values_right_with_or_without_referential_integrity() {
    for switch in ["off", "on"] {
        let mut site = Site::plain();
        let plugin = "cn=referential integrity postoperation,cn=plugins,cn=config";
        site.admin.replace(plugin, "nsslapd-pluginEnabled", &[switch]).assert_success();
        add_chain(&site);
        site.json("role add-member Desk --users ada");

        site.json("role mod Desk --rename 'Desk, front'");
        let privilege = site.shown("privilege mod Post --rename Letters --desc ''");
        assert!(
            privilege["member_role"] == json!(["Desk, front"]) && privilege["description"].is_null(),
            "{privilege}"
        );
        assert!(ada_may_change_mail(&site));

        site.json("privilege del Letters");
        assert!(site.admin.values(&format!("cn=Mail,{PERMISSIONS}"), "member").is_empty());
    }
}

#[test]
fn a_role_stays_if_its_deleter_may_not_take_it_out_of_its_privileges() {
    let mut site = Site::plain();
    add_chain(&site);
    site.allow("ada", "all", r#"!="member""#);

    assert_eq!(site.call_as("ada", "role_del", "Desk", json!({}))["error"]["name"], "ACIError");
    assert_eq!(site.found("role find"), ["Desk"]);
}

#[test]
fn a_membership_command_does_what_it_can_and_names_the_rest() {
    let site = Site::plain();
    add_chain(&site);
    site.json("privilege add Other");

    let result = &site.call("privilege_add_permission", "Other", json!({ "permission": ["Mail", "Nope"] }))["result"];
    assert_eq!(result["completed"], 1);
    assert_eq!(result["failed"], json!({ "member": { "permission": [["Nope", "not found"]] } }));
    assert_eq!(result["result"]["memberof_permission"], json!(["Mail"]));

    site.json("role add-member Desk --users ada");
    let run = site.run("role add-member Desk --users ada --users bob --hosts nope");
    assert_eq!(run.status.code(), Some(1));
    assert!(
        ["Member users: ada, bob", "ada: already a member", "nope: not found"].iter().all(|it| run.stdout.contains(it)),
        "{run:?}"
    );
    assert_eq!(site.found("privilege find ADDRESS"), ["Post"]);
}

#[test]
fn stored_text_cannot_fake_a_line_of_output() {
    let site = Site::plain();
    let run = site.run("role add Desk --desc 'a\n  Member users: eve'");
    assert!(run.assert_success().ends_with("  Description: a\\n  Member users: eve\n"), "{run:?}");
}

#[test]
fn explain_follows_the_role_through_the_privilege_to_the_permission() {
    let site = Site::plain();
    add_chain(&site);
    site.json("role add-member Desk --users ada");
    let question = format!("explain --as {} --right write --attr mail {}", site.user("ada"), site.user("bob"));

    let run = site.run(&question);

    let lines: Vec<_> = run.assert_success().lines().map(str::trim).collect();
    let chain = [
        format!("member of   cn=Desk,cn=roles,cn=accounts,{SUFFIX}"),
        format!("which is in cn=Post,cn=privileges,cn=pbac,{SUFFIX}"),
        format!("which is in cn=Mail,{PERMISSIONS}"),
    ];
    assert!(run.stdout.contains(r#"Allowed by "permission:Mail""#), "{run:?}");
    assert!(lines.windows(3).any(|three| three == chain), "{run:?}");
    site.json("role remove-privilege Desk --privileges Post");
    assert_eq!(site.run(&question).status.code(), Some(1));
}

#[test]
fn stored_text_cannot_steer_the_terminal() {
    let site = Site::plain();
    site.call("role_add", "Helpdesk", json!({ "description": "a\u{1b}[2Jb\u{202e}c\u{2028}d" }));

    let shown = site.run("role show Helpdesk");

    assert!(shown.assert_success().contains(r"a\u{1b}[2Jb\u{202e}c\u{2028}d"), "{}", shown.assert_success());
}
