//! What passes by access control must not become a way to guess at a secret.

use crate::support::{BASE_LDIF, Daemon, Outcome, PEOPLE, SUFFIX};

#[test]
fn a_role_may_ask_whether_there_is_a_password_but_not_what_it_is() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    let guesses = ["(userPassword>={)", "(!(2.5.4.35<=A))", "(&(uid=ada)(:octetStringOrderingMatch:=~))"];
    for (number, filter) in ["(userPassword=*)"].into_iter().chain(guesses).enumerate() {
        assert!(admin.find(SUFFIX, filter).contains(&ada), "{filter}");
        let class = ("objectClass", &["nsFilteredRoleDefinition"][..]);
        admin.add(&format!("cn={number},{PEOPLE}"), &[class, ("nsRoleFilter", &[filter])]).assert_success();
    }

    assert_eq!(admin.values(&ada, "nsRole"), [format!("cn=0,{PEOPLE}")]);
    let findings = daemon.run("doctor", &[]).stdout;
    assert_eq!(findings.matches("which is a secret").count(), guesses.len(), "{findings}");
}

/// With an index, the look-through limit tells how many entries have a value, also to those who may not search it.
#[test]
fn a_custom_secret_gets_no_index_by_itself() {
    let device = |n| format!("dn: cn={n},{PEOPLE}\nobjectClass: device\n\n");
    let daemon = Daemon::with_ldif(&(BASE_LDIF.to_owned() + &(0..1000).map(device).collect::<String>()));
    let mut admin = daemon.bind_as_root();
    let definition = "( 1.1.1 NAME 'apiToken' SUP description )";
    admin.add_values("cn=schema", "attributeTypes", &[definition]).assert_success();

    for filter in ["(apiToken=a)"; 3].into_iter().chain(["(serialNumber=a)"; 3]) {
        admin.find(SUFFIX, filter);
    }

    daemon.logged("indexed `serialNumber`");
    assert!(!daemon.log().contains("indexed `apiToken`"));
}
