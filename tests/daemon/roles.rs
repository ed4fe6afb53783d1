//! Roles and Class of Service that arrive by import, their schema, and the examples of the manual.

use ldap3::Scope;

use crate::support::{BASE_LDIF, Client, Daemon, PEOPLE};

/// The entries of a page's example, and the result that it shows for them.
fn example(page: &str) -> (&str, &str) {
    let mut blocks = page.split("```ldif\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    (blocks.next().unwrap(), blocks.next().unwrap())
}

fn found_as_ldif(client: &mut Client, filter: &str, attribute: &str) -> String {
    let mut text = String::new();
    for entry in client.search(PEOPLE, Scope::Subtree, filter, &[attribute]) {
        text += &format!("dn: {}\n", entry.dn);
        text.extend(entry.attrs[attribute].iter().map(|value| format!("{attribute}: {value}\n")));
    }
    text
}

#[test]
fn the_scoped_roles_of_the_manual_hold_from_the_first_start_after_an_import() {
    let (entries, result) = example(include_str!("../../docs/plugins/roles.md"));
    let daemon = Daemon::with_ldif(&[BASE_LDIF, entries].concat());

    let filter = "(nsRole=cn=users,ou=billing,dc=example,dc=com)";
    assert_eq!(found_as_ldif(&mut daemon.bind_as_root(), filter, "nsRole"), result);
}

#[test]
fn the_class_of_service_of_the_manual_holds_from_the_first_start_after_an_import() {
    let (entries, result) = example(include_str!("../../docs/plugins/class-of-service.md"));
    let daemon = Daemon::with_ldif(&[BASE_LDIF, entries].concat());

    assert_eq!(found_as_ldif(&mut daemon.bind_as_root(), "(l=Hamburg)", "l"), result);
}

#[test]
fn the_schema_publishes_the_scope_as_one_optional_dn_of_a_role_definition() {
    let daemon = Daemon::start();
    let mut admin = daemon.bind_as_root();
    let mut definition = |kind, name: &str| {
        admin.values("cn=schema", kind).into_iter().find(|text| text.contains(&format!("NAME '{name}'"))).unwrap()
    };

    let attribute = definition("attributeTypes", "nsRoleScopeDN");
    for part in ["( 2.16.840.1.113730.3.1.1101 ", "SYNTAX 1.3.6.1.4.1.1466.115.121.1.12 ", "SINGLE-VALUE"] {
        assert!(attribute.contains(part), "{attribute}");
    }
    let class = definition("objectClasses", "nsRoleDefinition");
    for part in ["( 2.16.840.1.113730.3.2.93 ", "SUP ldapSubEntry", "MAY ( description $ nsRoleScopeDN )"] {
        assert!(class.contains(part), "{class}");
    }
}
