//! Plugins run on the leader alone, and a follower compiles what they and their clients write.

use super::*;

#[test]
fn plugins_run_once_and_the_client_reads_their_work_at_once() {
    let (leader, follower) = sample_pair();
    let (mut admin, nina) = (follower.bind_as_root(), format!("uid=nina,{PEOPLE}"));
    let values = [("cn", "N"), ("sn", "N"), ("departmentNumber", "engineering"), ("homeDirectory", "/n")];
    let values = values.iter().chain(&[("uidNumber", "-1"), ("gidNumber", "-1")]);
    let mut attributes: Vec<_> = values.map(|(name, value)| (*name, std::slice::from_ref(value))).collect();
    attributes.push(("objectClass", &["inetOrgPerson", "posixAccount"]));

    admin.add(&nina, &attributes).assert_success();

    let private_group = admin.values(&nina, "mepManagedEntry").remove(0);
    assert_eq!(admin.values(&private_group, "gidNumber"), admin.values(&nina, "uidNumber"));
    assert!(admin.values(&nina, "memberOf").contains(&format!("cn=engineering,{GROUPS}")));
    assert_alike(&leader, &follower);
    admin.delete(&nina).assert_success();
    assert!(!admin.exists(&private_group));
    assert_alike(&leader, &follower);
}

#[test]
fn schema_access_rules_and_settings_take_effect_on_the_follower() {
    let (leader, follower) = pair();
    let (mut admin, mut reader, badge) = (leader.bind_as_root(), follower.connect(), format!("cn=badge,{PEOPLE}"));
    let number = "( n-oid NAME 'badgeNumber' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )";
    admin.add_values("cn=schema", "attributeTypes", &[number]).assert_success();
    admin.add(&badge, &[("objectClass", &["device", "extensibleObject"]), ("badgeNumber", &["7"])]).assert_success();
    wait_for(&mut follower.bind_as_root(), &badge, "badgeNumber", &["7"]);
    assert!(!reader.exists(&badge));

    let aci = r#"(targetattr="*")(version 3.0; acl "all"; allow (read, search) userdn="ldap:///anyone";)"#;
    follower.bind_as_root().add_values(SUFFIX, "aci", &[aci]).assert_success();
    assert_eq!(reader.find(SUFFIX, "(badgeNumber>=5)"), [badge]);

    follower.bind_as_root().replace("cn=config", "nsslapd-sizelimit", &["1"]).assert_success();
    let found = follower.connect().ldap().search(SUFFIX, ldap3::Scope::Subtree, "(objectClass=*)", ["1.1"]).unwrap();
    found.1.assert_refused(ResultCode::SizeLimitExceeded, "");
}

#[test]
fn values_that_a_new_matching_rule_has_made_equal_leave_the_follower_as_they_leave_the_leader() {
    let (leader, follower) = pair();
    let (mut admin, badge) = (follower.bind_as_root(), format!("cn=badge,{PEOPLE}"));
    let tag = |rule| format!("( t-oid NAME 'tag' EQUALITY {rule} SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )");
    admin.add_values("cn=schema", "attributeTypes", &[&tag("caseExactMatch")]).assert_success();
    let tags: &[&str] = &["AA", "Aa", "aa"];
    let values = [("objectClass", &["device", "extensibleObject"][..]), ("tag", tags), ("tag;lang-en", tags)];
    admin.add(&badge, &values).assert_success();
    admin.add_values("cn=schema", "attributeTypes", &[&tag("caseIgnoreMatch")]).assert_success();

    admin.replace(&badge, "tag", &["AA", "new"]).assert_success();
    let deletion = ldap3::Mod::Delete("tag;lang-en", ["aa"].into());
    admin.ldap().modify(&badge, vec![deletion]).unwrap().assert_success();
    assert_alike(&leader, &follower);
}

#[test]
fn the_audit_log_of_a_follower_names_who_wrote_to_the_leader() {
    let (mut leader, mut follower) = (Daemon::with_base(), Daemon::stopped());
    leader.found_cluster();
    follower.serve_with(follower.member_command(Some(&leader)).arg("--audit-log=audit"));

    let ada = leader.bind_as_root().add_person("ada");

    let audit = || std::fs::read_to_string(follower.folder().join("audit")).ok();
    let text = eventually(|| audit().filter(|text| text.contains(&ada))).unwrap();
    assert!(text.contains(ROOT_DN), "{text}");
}

#[test]
fn a_schema_file_on_a_follower_reaches_the_leader() {
    let (leader, follower) = pair();

    follower.write("data/schema/badge.schema", "objectclass ( 1.3.6.1.4.1.32473.7 NAME 'badge' SUP top MUST cn )\n");

    follower.logged("loaded new definitions");
    leader.bind_as_root().add(&format!("cn=first,{PEOPLE}"), &[("objectClass", &["badge"])]).assert_success();
}

#[test]
fn a_follower_indexes_for_its_own_searches_and_keeps_the_index_up() {
    let device = |n| format!("dn: cn={n},{PEOPLE}\nobjectClass: device\nserialNumber: s{n}\n\n");
    let ldif = BASE_LDIF.to_owned() + &(0..1100).map(device).collect::<String>();
    let (leader, follower) = with_follower(Daemon::with_ldif(&ldif));
    let mut admin = follower.bind_as_root();
    (0..3).for_each(|_| assert_eq!(admin.find(SUFFIX, "(serialNumber=s777)").len(), 1));

    follower.logged("indexed `serialNumber`");

    admin.replace(&format!("cn=5,{PEOPLE}"), "serialNumber", &["s777"]).assert_success();
    assert_eq!(admin.find(SUFFIX, "(serialNumber=s777)").len(), 2);
    assert!(!leader.log().contains("indexed"));
}
