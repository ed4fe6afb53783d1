//! `alder permission` on V2 permissions.

use serde_json::json;

use super::{PERMISSIONS, Site};
use crate::support::{Outcome, PASSWORD, PEOPLE, SUFFIX};

#[test]
fn type_memberof_and_targetgroup_are_stored_as_what_they_mean_and_computed_back() {
    Site::on_both_trees(|mut site| {
        let (users, groups) = (site.users, site.groups);
        let added = site.shown("permission add P --type user --right write --attrs 'mail, sn' --memberof sales");
        assert_eq!((&added["type"], &added["memberof"]), (&json!(["user"]), &json!(["sales"])));
        let aci = format!(
            "(targetattr = \"mail || sn\")(target = \"ldap:///uid=*,{users}\")(targetfilter = \"(memberOf=cn=sales,{groups})\")\
             (version 3.0;acl \"permission:P\";allow (write) groupdn = \"ldap:///cn=P,{PERMISSIONS}\";)"
        );
        assert_eq!(site.admin.values(users, "aci"), [aci.as_str()]);
        let raw = site.shown("permission show P --raw");
        assert!(raw["aci"] == json!([aci]) && raw["type"].is_null() && raw["attrs"].is_null(), "{raw}");

        // Unlike before V2, another shorthand does not undo the type.
        let changed = site.shown("permission mod P --memberof staff");
        assert_eq!((&changed["type"], &changed["memberof"]), (&json!(["user"]), &json!(["staff"])));

        let cleared = site.shown("permission mod P --type '' --memberof ''");
        assert_eq!(cleared["ipapermlocation"], json!([SUFFIX]));
        assert!(
            ["type", "ipapermtarget", "ipapermtargetfilter"].iter().all(|name| cleared[name].is_null()),
            "{cleared}"
        );
        assert!(site.admin.values(users, "aci").is_empty());

        let group = site.shown("permission mod P --type group --targetgroup sales");
        assert_eq!(group["targetgroup"], json!(["sales"]));
        assert_eq!(group["ipapermtarget"], json!([format!("cn=sales,{groups}")]));
        assert_eq!(group["ipapermlocation"], json!([groups]));
        for flag in ["--targetgroup", "--memberof"] {
            site.run(&format!("permission mod P {flag} nope")).assert_failure("group \"nope\" not found");
        }
        site.run("permission del P").assert_success();
        assert!(site.admin.values(groups, "aci").is_empty());
    });
}

#[test]
fn each_shorthand_replaces_only_its_own_filters() {
    let site = Site::plain();
    let filters = "--filter (objectclass=posixaccount) --rawfilter (l=Oslo)";
    let added = site
        .shown(&format!("permission add P --permissions read,search --attrs cn --subtree ldap:///{PEOPLE} {filters}"));
    assert_eq!((&added["type"], &added["extratargetfilter"]), (&json!(["user"]), &json!(["(l=Oslo)"])));

    site.json("permission mod P --memberof sales --memberof staff");
    let changed = &site.call("permission_mod", "P", json!({ "extratargetfilter": "(l=Rome)" }))["result"]["result"];
    assert_eq!(changed["ipapermtargetfilter"].as_array().unwrap().len(), 4, "{changed}");
    assert_eq!(
        (&changed["extratargetfilter"], &changed["memberof"]),
        (&json!(["(l=Rome)"]), &json!(["sales", "staff"]))
    );

    assert_eq!(site.shown("permission mod P --type group --memberof ''")["ipapermtargetfilter"], json!(["(l=Rome)"]));
}

#[test]
fn the_name_of_a_group_stays_text() {
    let mut site = Site::plain();
    let dn = format!(r"cn=a*)(b\2c\22c,{}", site.groups);
    site.admin.add(&dn, &[("objectClass", &["groupOfNames"])]).assert_success();

    let added =
        site.shown(r#"permission add P --right write --attrs cn --memberof 'a*)(b,"c' --targetgroup 'a*)(b,"c'"#);

    assert_eq!((&added["memberof"], &added["targetgroup"]), (&json!([r#"a*)(b,"c"#]), &json!([r#"a*)(b,"c"#])));
    assert!(!site.admin.values(SUFFIX, "aci")[0].contains('*'));
}

#[test]
fn a_configured_type_replaces_the_built_in_one() {
    let mut site = Site::plain();
    let setting = format!("user cn=*,{}", site.groups);
    site.admin.replace("cn=Permissions,cn=plugins,cn=config", "alderPermType", &[&setting]).assert_success();

    assert_eq!(site.shown("permission add P --right add --type user")["ipapermlocation"], json!([site.groups]));
}

#[test]
fn a_rename_with_other_changes_is_all_or_nothing() {
    let site = Site::plain();
    site.json("permission add P --right write --attrs cn");
    site.json("permission add Q --right write --attrs cn");

    site.run("permission mod P --attrs sn --rename q").assert_failure("already exists");
    assert_eq!(site.shown("permission show P")["attrs"], json!(["cn"]));

    assert_eq!(site.shown("permission mod P --attrs sn --rename R")["attrs"], json!(["sn"]));
    assert_eq!(site.found("permission find"), ["Q", "R"]);
    site.json("permission check");
}

#[test]
fn find_requires_every_given_value_and_sorts_by_name() {
    Site::on_both_trees(|site| {
        site.json("permission add 'b mail' --right read,write --attrs mail,sn --type user --memberof sales");
        site.json("permission add 'C Mail' --right read --attrs mail,objectClass --bindtype all");
        site.json(&format!("permission add a --right moddn --targetfrom {} --targetto {}", site.users, site.groups));

        for (flags, names) in [
            ("", &["a", "b mail", "C Mail"][..]),
            ("MAIL", &["b mail", "C Mail"]),
            ("--right read,write", &["b mail"]),
            ("--attrs surname", &["b mail"]),
            ("--attrs entryusn", &["C Mail"]),
            ("--type user --memberof Sales", &["b mail"]),
            ("--type group", &[]),
            ("--bindtype all", &["C Mail"]),
            ("--name A", &["a"]),
            (&format!("--targetto '{}'", site.groups.replace(',', ", ")), &["a"]),
        ] {
            assert_eq!(site.found(&format!("permission find {flags}")), names, "{flags}");
        }
        for flag in ["--targetgroup", "--memberof"] {
            site.run(&format!("permission find {flag} nope")).assert_failure("group \"nope\" not found");
        }
        let first = site.json("permission find --sizelimit 1 --pkey-only");
        assert_eq!(first["result"], json!([{ "cn": ["a"], "dn": format!("cn=a,{PERMISSIONS}") }]));
        assert_eq!((&first["count"], &first["truncated"]), (&json!(1), &json!(true)));
    });
}

#[test]
fn a_locked_permission_goes_only_by_force() {
    let site = Site::plain();
    assert!(!site.run("permission --help").assert_success().contains("noaci"));
    for (name, flags) in [("System", "--flag SYSTEM"), ("Future", "--flag SYSTEM --flag V3")] {
        let added = site.shown(&format!("permission add-noaci {name} {flags}"));
        assert_eq!(added["objectclass"], json!(["top", "groupofnames", "ipapermission"]));

        assert_eq!(site.refusal("permission_mod", name, json!({ "ipapermright": "read" })), 2100);
        assert_eq!(site.refusal("permission_del", name, json!({})), 2100);
        site.json(&format!("permission del {name} --force"));
    }
    assert!(site.found("permission find").is_empty());
}

#[test]
fn a_managed_permission_takes_exclusions_but_no_new_rights() {
    let mut site = Site::plain();
    site.json("permission add P --right add --type user");
    let attributes: [(&str, &[&str]); 4] = [
        ("objectClass", &["groupOfNames", "ipaPermissionV2"]),
        ("ipaPermissionType", &["SYSTEM", "V2", "MANAGED"]),
        ("ipaPermRight", &["read"]),
        ("ipaPermDefaultAttr", &["cn", "sn"]),
    ];
    site.admin.add(&format!("cn=System: Read,{PERMISSIONS}"), &attributes).assert_success();

    let changed = site.shown("permission mod 'System: Read' --includedattrs mail --excludedattrs sn");

    assert_eq!(changed["attrs"], json!(["cn", "mail"]));
    assert_eq!(site.refusal("permission_mod", "System: Read", json!({ "ipapermright": "write" })), 3009);
    assert_eq!(site.refusal("permission_del", "System: Read", json!({})), 2100);
}

#[test]
fn a_caller_has_exactly_their_own_rights() {
    let mut site = Site::plain();
    site.json("permission add P --right write --attrs cn");
    let as_ada = format!("-H {} -D {} -w {PASSWORD}", site.daemon.url(), site.user("ada"));
    assert!(site.found(&format!("permission find {as_ada}")).is_empty());
    site.run(&format!("permission show P {as_ada}")).assert_failure("not found");

    site.allow("ada", "all", r#"!="aci""#);
    assert!(site.shown(&format!("permission show P --raw {as_ada}"))["aci"].is_null());
    for command in ["add Q --right all --attrs *", "mod P --attrs *", "del P", "check"] {
        site.run(&format!("permission {command} {as_ada}")).assert_failure("insufficient access");
    }

    site.allow("ada", "all", r#"="aci""#);
    site.json(&format!("permission add Q --right all --attrs * {as_ada}"));
    assert_eq!(site.admin.values(&format!("cn=Q,{PERMISSIONS}"), "creatorsName"), [site.user("ada")]);
    site.run(&format!("permission find -H {}", site.daemon.url())).assert_failure("bind first");
}

#[test]
fn the_commands_print_labels_and_work_on_a_stopped_server() {
    let mut site = Site::plain();
    site.daemon.stop();

    let added = site.run("permission add P --right write --type user");

    let text = added.assert_success();
    assert!(text.starts_with("--------------------\nAdded permission \"P\"\n"), "{text}");
    assert!(
        text.contains("  Permission name: P\n  Granted rights: write\n") && text.contains("  Type: user\n"),
        "{text}"
    );
    assert!(added.stderr.contains("warning: the permission has no attributes"));
    assert!(site.run("permission show P --raw").assert_success().contains("  aci: (target = "));
    site.run("permission add Q --type user").assert_failure("the flag for ipapermright is --right");
    assert_eq!(site.run("permission show Q").status.code(), Some(1));
    assert_eq!(site.run("permission add Q --excludedattrs cn").status.code(), Some(2));
}

#[test]
fn suffix_chooses_the_tree_for_entries_types_and_acis() {
    let mut site = Site::plain();
    let (backend, mapping) =
        ("cn=acme,cn=ldbm database,cn=plugins,cn=config", r#"cn="o=acme",cn=mapping tree,cn=config"#);
    for (dn, class, name, value) in [
        (backend, "nsBackendInstance", "nsslapd-suffix", "o=acme"),
        (mapping, "nsMappingTree", "nsslapd-backend", "acme"),
    ] {
        site.admin.add(dn, &[("objectClass", &["extensibleObject", class]), (name, &[value])]).assert_success();
    }
    site.admin.add("o=acme", &[("objectClass", &["organization"])]).assert_success();
    site.admin.add("ou=people,o=acme", &[("objectClass", &["organizationalUnit"])]).assert_success();

    let added = site.shown("permission add P --right add --type user --suffix O=Acme");

    assert_eq!(added["dn"], "cn=P,cn=permissions,cn=pbac,o=acme");
    assert_eq!(site.admin.values("ou=people,o=acme", "aci").len(), 1);
    assert_eq!(site.shown("role add Desk --suffix o=acme")["dn"], "cn=Desk,cn=roles,cn=accounts,o=acme");
    assert_eq!(site.found("permission find --suffix o=acme"), ["P"]);
    assert!(site.found("permission find").is_empty());
    assert_eq!(site.refusal("permission_find", "", json!({ "suffix": PEOPLE })), 4001);
    assert_eq!(site.refusal("permission_find", "", json!({ "suffix": "acme" })), 3008);
}
