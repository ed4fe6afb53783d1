use super::*;
use crate::console::visitor::Visitor;
use crate::support::{GROUPS, PASSWORD, ROOT_DN, SUFFIX};

#[test]
fn binds_and_writes_of_the_console_are_logged() {
    let daemon = with_json_logs();
    let mut stranger = Visitor::new(&daemon, "http");
    stranger.sign_in(ROOT_DN, "wrong");
    stranger.sign_in(PASSWORD, "in the wrong field");
    let mut root = Visitor::signed_in(&daemon, ROOT_DN);
    for dn in [SUFFIX, GROUPS] {
        root.post("/directory/delete", &[("dn", dn)]);
    }

    line_with(
        &daemon,
        "access",
        json!({ "who": "", "command": format!("bind {ROOT_DN}"), "error": "InvalidCredentials" }),
    );
    line_with(&daemon, "access", json!({ "command": format!("delete {SUFFIX}"), "error": "NotAllowedOnNonLeaf" }));
    line_with(&daemon, "access", json!({ "who": ROOT_DN, "command": format!("delete {GROUPS}"), "error": null }));
    line_with(&daemon, "audit", json!({ "who": ROOT_DN, "dn": GROUPS }));
    assert!(!text_of(&daemon, "access").contains(PASSWORD));
}
