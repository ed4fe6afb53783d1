//! How a search selects and spells attributes, and who sees what without ACIs.

use ldap3::{Scope, SearchEntry};

use crate::support::request::Search;
use crate::support::{Daemon, GROUPS, Outcome, PEOPLE, ResultCode, SUFFIX};

fn attribute_names(entry: SearchEntry) -> Vec<String> {
    let mut names: Vec<_> = entry.attrs.into_keys().collect();
    names.sort();
    names
}

#[test]
fn an_attribute_comes_back_spelled_as_it_was_asked_for() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    admin.add_values(&ada, "GIVENNAME", &["Ada"]).assert_success();

    for spelling in ["givenname", "GIVENNAME", "commonName", "2.5.4.4", "objectclass", "ENTRYuuid", "entrydn"] {
        assert_eq!(attribute_names(admin.read(&ada, &[spelling])), [spelling]);
    }
    assert_eq!(
        attribute_names(admin.read(&ada, &["*", "SURNAME"])),
        ["SURNAME", "cn", "givenName", "objectClass", "uid", "userPassword"]
    );
    assert_eq!(attribute_names(admin.read("", &["NAMINGcontexts"])), ["NAMINGcontexts"]);
}

#[test]
fn a_plus_selects_the_operational_attributes_and_no_others() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");

    let (user, operational) = (attribute_names(admin.read(&ada, &["*"])), attribute_names(admin.read(&ada, &["+"])));

    for name in ["createTimestamp", "creatorsName", "entryDN", "entryUUID", "hasSubordinates", "nsUniqueId"] {
        assert!(operational.iter().any(|found| found == name), "no {name} in {operational:?}");
    }
    assert!(operational.iter().all(|name| !user.contains(name)), "{operational:?}");
    assert_eq!(admin.read(&ada, &["*", "+"]).attrs.len(), user.len() + operational.len());
}

#[test]
fn an_at_sign_selects_the_attributes_of_a_class() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");

    assert_eq!(attribute_names(admin.read(&ada, &["@PERSON"])), ["cn", "objectClass", "sn", "userPassword"]);
    assert_eq!(attribute_names(admin.read(&ada, &["@noSuchClass", "uid"])), ["uid"]);
}

#[test]
fn the_children_scope_is_the_subtree_without_its_base() {
    let daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");

    let (found, result) = daemon.wire_as_root().search(&Search { scope: 3, ..Search::below(SUFFIX) }.encode());

    result.assert_success();
    assert_eq!(found, [GROUPS, PEOPLE, &ada]);
}

#[test]
fn the_root_dse_tells_anyone_what_the_server_offers() {
    let daemon = Daemon::start();
    let root = daemon.connect().read("", &["+"]).attrs;

    for (name, value) in [
        ("namingContexts", SUFFIX),
        ("subschemaSubentry", "cn=schema"),
        ("supportedLDAPVersion", "3"),
        ("supportedControl", "1.2.840.113556.1.4.319"),
        ("supportedControl", "1.3.6.1.4.1.4203.1.9.1.1"),
        ("supportedControl", "1.3.6.1.4.1.4203.666.5.12"),
        ("supportedControl", "2.16.840.1.113730.3.4.3"),
        ("supportedControl", "2.16.840.1.113730.3.4.17"),
        ("supportedControl", "2.16.840.1.113730.3.4.19"),
        ("supportedExtension", "1.3.6.1.4.1.1466.20037"),
        ("supportedExtension", "1.3.6.1.4.1.4203.1.11.3"),
        ("supportedFeatures", "1.3.6.1.4.1.4203.1.5.1"),
        ("supportedFeatures", "1.3.6.1.4.1.4203.666.8.1"),
    ] {
        assert!(root.get(name).is_some_and(|values| values.contains(&value.into())), "no {name}: {value} in {root:?}");
    }
    assert!(root["vendorVersion"][0].starts_with(concat!("Alder ", env!("CARGO_PKG_VERSION"))));
}

#[test]
fn the_root_dn_reads_the_schema_that_an_entry_points_to() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let subentry = admin.values(PEOPLE, "subschemaSubentry").remove(0);

    for (kind, definition) in [
        ("attributeTypes", "( 2.5.4.3 NAME ( 'cn' 'commonName' )"),
        ("objectClasses", "( 2.5.6.6 NAME 'person'"),
        ("matchingRules", "( 2.5.13.2 NAME 'caseIgnoreMatch'"),
        ("ldapSyntaxes", "( 1.3.6.1.4.1.1466.115.121.1.15 "),
    ] {
        let schema = admin.search(&subentry, Scope::Base, "(objectClass=subschema)", &[kind]).remove(0);
        assert!(schema.attrs[kind].iter().any(|value| value.starts_with(definition)), "no {definition}");
    }
}

#[test]
fn without_acis_only_the_root_dn_sees_or_changes_anything() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");

    for mut client in [daemon.connect(), daemon.bind_as(&ada)] {
        for base in [SUFFIX, &ada, "cn=config"] {
            assert!(client.find(base, "(objectClass=*)").is_empty(), "{base} is visible");
        }
        for result in [
            client.ldap().compare(&ada, "sn", "ada").unwrap().0,
            client.add(&format!("cn=desk,{PEOPLE}"), &[("objectClass", &["device"])]),
            client.replace(&ada, "sn", &["King"]),
            client.rename(&ada, "uid=eve", None),
            client.delete(&ada),
            client.replace("cn=config", "nsslapd-rootpw", &["mine"]),
            client.add_values("cn=schema", "objectClasses", &["( mine-oid NAME 'mine' AUXILIARY )"]),
        ] {
            result.assert_refused(ResultCode::InsufficientAccessRights, "");
        }
    }

    assert_eq!(daemon.bind_as_root().find(PEOPLE, "(cn=*)"), [ada.as_str()]);
    assert_eq!(admin.values(&ada, "sn"), ["ada"]);
}
