//! The shape of calls and results, for new clients and old ones.

use serde_json::{Value, json};

use super::{JSON, PERMISSIONS, Site};
use crate::support::http::{Http, basic};
use crate::support::{PASSWORD, PEOPLE, ROOT_DN, SUFFIX};

#[test]
fn a_result_has_the_shape_that_freeipa_gives_it() {
    let site = Site::plain();
    let options =
        json!({ "type": "user", "ipapermright": "write", "ipapermincludedattr": ["mail"], "version": "2.254" });

    let response = site.call("permission_add", "Edit mail", options);

    let shown = json!({
        "dn": format!("cn=Edit mail,{PERMISSIONS}"), "cn": ["Edit mail"],
        "objectclass": ["top", "groupofnames", "ipapermission", "ipapermissionv2"], "ipapermissiontype": ["SYSTEM", "V2"],
        "ipapermbindruletype": ["permission"], "ipapermright": ["write"], "ipapermincludedattr": ["mail"],
        "attrs": ["mail"], "type": ["user"], "ipapermlocation": [PEOPLE], "ipapermtarget": [format!("uid=*,{PEOPLE}")],
    });
    let result = json!({ "value": "Edit mail", "summary": "Added permission \"Edit mail\"", "result": shown });
    assert_eq!(response, json!({ "id": 7, "error": null, "result": result }));
    assert_eq!(site.shown("permission show 'edit MAIL'"), shown);
    let deleted = &site.call("permission_del", "Edit mail", json!({}))["result"];
    assert_eq!((&deleted["value"], &deleted["result"]), (&json!(["Edit mail"]), &json!({ "failed": [] })));
    assert_eq!(deleted["messages"][0]["code"], 13001);
}

#[test]
fn an_old_client_speaks_and_hears_the_old_names() {
    Site::on_both_trees(|site| {
        let (subtree, version) = (format!("ldap:///{}", site.groups), "2.65");
        let options = json!({
            "permissions": "read", "attrs": ["cn", "objectclass"], "filter": "l=Oslo", "subtree": subtree, "version": version,
        });
        site.call("permission_add", "P", options);
        site.json("permission mod P --memberof sales --memberof staff --targetgroup sales");
        let show = |options| site.call("permission_show", "P", options)["result"]["result"].take();

        let old = show(json!({ "version": version }));
        let seen =
            ["permissions", "attrs", "filter", "subtree", "memberof", "targetgroup"].map(|name| old[name].clone());
        assert_eq!(json!(seen), json!([["read"], ["cn", "objectclass"], ["l=Oslo"], subtree, "sales, staff", "sales"]));
        let new_names = ["ipapermright", "ipapermincludedattr", "ipapermtargetfilter", "ipapermlocation"];
        assert!(new_names.iter().all(|name| old[name].is_null()), "{old}");
        assert!(show(json!({ "version": version, "raw": true }))["aci"].is_string());
        site.json("permission mod P --type user");
        assert_eq!(show(json!({ "version": "2.9" }))["type"], "user");
        assert_eq!(show(json!({ "version": "2.100" }))["type"], json!(["user"]));
        assert_eq!(site.call("permission_del", "P", json!({ "version": "2.82" }))["result"]["value"], "P");
    });
}

#[test]
fn each_refusal_has_its_number_and_changes_nothing() {
    let mut site = Site::plain();
    site.json("permission add P --right write --attrs cn");
    let before = site.admin.values(SUFFIX, "aci");

    for (code, options) in [
        (901, json!({ "version": "3.0" })),
        (3005, json!({ "ipapermright": "read", "colour": "red" })),
        (3007, json!({ "ipapermright": null })),
        (3008, json!({ "ipapermlocation": "nonsense" })),
        (3008, json!({ "type": ["user", "group"] })),
        (3009, json!({ "permissions": "read", "version": "2.69" })),
        (3009, json!({ "attrs": "sn" })),
        (3009, json!({ "filter": "(cn=a)" })),
        (3009, json!({ "subtree": PEOPLE })),
        (3009, json!({ "permissions": "read", "ipapermright": "read", "version": "2.68" })),
        (3009, json!({ "type": "user", "ipapermlocation": PEOPLE })),
        (3009, json!({ "type": "user", "ipapermtarget": PEOPLE })),
        (3009, json!({ "targetgroup": "sales", "ipapermtarget": PEOPLE })),
        (3009, json!({ "memberof": "sales", "ipapermtargetfilter": "(cn=a)" })),
        (3009, json!({ "extratargetfilter": "(sn=a)", "ipapermtargetfilter": "(cn=a)" })),
        (3009, json!({ "type": "spaceship" })),
        (3009, json!({ "rename": "a:b" })),
        (3009, json!({ "rename": "a\"b" })),
        (3009, json!({ "ipapermtargetfilter": "(cn=a" })),
        (3009, json!({ "ipapermright": "fly" })),
        (3009, json!({ "ipapermlocation": format!("uid=*,{PEOPLE}") })),
        (4001, json!({ "memberof": "nope" })),
        (4202, json!({ "ipapermright": "write" })),
        (4208, json!({ "ipapermincludedattr": "nosuchattribute" })),
    ] {
        assert_eq!(site.refusal("permission_mod", "P", options.clone()), code, "{options}");
    }
    let valid = json!({ "ipapermright": "read", "ipapermincludedattr": "cn" });
    for (code, method, name, options) in [
        (905, "user_add", "ada", json!({})),
        (3007, "permission_add", "", valid.clone()),
        (3007, "permission_add", "Q", json!({ "type": "user" })),
        (3008, "permission_find", "", json!({ "sizelimit": "many" })),
        (3009, "permission_add", "a/b", valid.clone()),
        (4001, "permission_show", "Q", json!({})),
        (4002, "permission_add", "p", valid),
    ] {
        assert_eq!(site.refusal(method, name, options), code, "{method} {name}");
    }
    for body in ["", "[]", r#"{"method": "role_find", "params": {}}"#, &"[".repeat(100_000)] {
        let answer = Http::new(&site.daemon, "http").post("/ipa/json", &[JSON, &basic(ROOT_DN, PASSWORD)], body);
        assert_eq!(serde_json::from_str::<Value>(&answer.body).unwrap()["error"]["code"], 909);
    }
    assert_eq!(site.admin.values(SUFFIX, "aci"), before);
}
