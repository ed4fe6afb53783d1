use std::collections::HashSet;

use ldap3::Mod;

use super::visitor::{assert_page, between};
use super::{BOB, Visitor, page_of, sample};
use crate::support::browser::Browser;
use crate::support::{Outcome, PASSWORD, ROOT_DN, SUFFIX};

#[test]
fn the_editor_changes_what_was_typed_and_overwrites_nobody() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    let (old_photo, new_photo, lines) = (b"\xff\xd8old\0".to_vec(), b"\xff\xd8new\r\n\0".to_vec(), "\none\r\n two ");
    let photo = Mod::Add(b"jpegPhoto".to_vec(), HashSet::from([old_photo]));
    admin.ldap().modify(BOB, vec![photo]).unwrap().assert_success();
    admin.replace(BOB, "description", &[lines]).assert_success();
    browser.sign_in("alice", PASSWORD);
    browser.visit(&page_of("edit", BOB));

    browser.fill("Another attribute", "postalAddress");
    browser.press("Add it");
    browser.fill("postalAddress", "1 High Street");
    browser.click("Add a value to description");
    browser.fill("description", "three\nfour");
    browser.click("Keep: Data, 6 bytes");
    browser.upload("A file for jpegPhoto", &daemon.write("photo.jpg", &new_photo));
    browser.wait_until("document.getElementById('file-jpegPhoto').value");
    browser.fill("mail", "mine@example.com");
    browser.fill("uidNumber", "many");
    browser.press("Preview");
    assert_eq!(browser.error_of("uidNumber"), "Value 1 of uidNumber is not a valid INTEGER.");
    browser.check("edit");
    browser.fill("uidNumber", "10002");
    browser.press("Preview");

    admin.replace(BOB, "mail", &["theirs@example.com"]).assert_success();
    admin.replace(BOB, "sn", &["Brewer"]).assert_success();
    browser.press("Save");
    assert!(browser.error_of("mail").starts_with("Somebody changed this to theirs@example.com"));
    assert_eq!(
        (browser.values("mail"), browser.values("sn")),
        (vec!["mine@example.com".into()], vec!["Brewer".into()])
    );
    assert_eq!(admin.values(BOB, "mail"), ["theirs@example.com"]);
    browser.press("Preview");
    browser.press("Back");
    browser.press("Preview");
    browser.press("Save");

    let bob = admin.read(BOB, &["*"]);
    assert_eq!(bob.bin_attrs["jpegPhoto"], [new_photo]);
    assert_eq!(bob.attrs["description"], [lines, "three\nfour"]);
    let single = ["mail", "sn", "postalAddress"].map(|name| bob.attrs[name].concat());
    assert_eq!(single, ["mine@example.com", "Brewer", "1 High Street"]);
}

#[test]
fn a_setting_can_be_edited_and_no_secret_is_on_its_page() {
    let (daemon, mut admin) = sample();
    let mut root = Visitor::signed_in(&daemon, ROOT_DN);
    let hash = admin.values("cn=config", "nsslapd-rootpw").concat();
    let (entry, form) = (root.get(&page_of("entry", "cn=config")), root.get(&page_of("edit", "cn=config")));
    assert!(!entry.body.contains(&hash) && !form.body.contains(&hash));
    let seen = between(&form.body, r#"name="seen.alderPasswordIterations" value=""#, "\"").next().unwrap();
    let fields = [("seen.alderPasswordIterations", seen), ("value.alderPasswordIterations", "2000"), ("step", "save")];
    let answer = root.post(&page_of("edit", "cn=config"), &fields);
    assert_page(&root.follow(&answer), 200, "The changes are saved.");
    assert_eq!(admin.values("cn=config", "alderPasswordIterations"), ["2000"]);
}

#[test]
fn a_typed_name_stays_one_name_and_a_required_password_is_asked_for() {
    let (daemon, _) = sample();
    let mut alice = Visitor::signed_in(&daemon, "alice");
    let form = alice.get(&(page_of("add", SUFFIX) + "&kind=service"));
    let seen = between(&form.body, r#"name="seen.cn" value=""#, "\"").next().unwrap();
    let classes = ["applicationProcess", "simpleSecurityObject"].map(|class| ("value.objectClass", class));
    let name = [("naming", "cn"), ("seen.cn", seen), ("value.cn", "a+sn=b,ou=people"), ("seen.objectClass", seen)];
    let fields = [&name[..], &classes].concat();
    assert_page(&alice.post(&page_of("add", SUFFIX), &fields), 200, r#"name="new_password" required"#);
    let password = [("step", "save"), ("new_password", PASSWORD), ("repeated_password", PASSWORD)];
    assert_eq!(alice.post(&page_of("add", SUFFIX), &[&fields[..], &password].concat()).status, 303);
    daemon.bind_as(&format!(r"cn=a\+sn\=b\,ou\=people,{SUFFIX}"));
}

#[test]
fn a_value_that_is_no_text_is_only_ever_a_download() {
    let (daemon, mut admin) = sample();
    admin.replace(BOB, "jpegPhoto", &["<p>page</p>"]).assert_success();
    let mut bob = Visitor::signed_in(&daemon, "bob");
    assert_page(&bob.get(&page_of("entry", BOB)), 200, "Data, 11 bytes");
    let file = bob.get(&(page_of("download", BOB) + "&attribute=jpegPhoto"));
    assert_eq!((file.body.as_str(), file.header("content-type")), ("<p>page</p>", "application/octet-stream"));
    assert_eq!(file.header("content-disposition"), r#"attachment; filename="jpegPhoto.jpg""#);
}
