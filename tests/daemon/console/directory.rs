use alder_model::dn::escape_value;

use super::visitor::assert_page;
use super::{ALICE, BOB, HTML, Visitor, page_of, sample};
use crate::support::browser::{Browser, ENTER};
use crate::support::{GROUPS, Outcome, PASSWORD, PEOPLE, SUFFIX};

#[test]
fn a_new_person_gets_the_private_group_that_the_preview_showed() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    let (maya, private_group) = (format!("uid=maya,{PEOPLE}"), format!("cn=maya,{GROUPS}"));
    browser.sign_in("alice", PASSWORD);
    browser.press("people");
    browser.check("children");
    browser.press("Add below");
    browser.check("add-kind");
    browser.press("Person with a Unix account");
    for (label, text) in [("uid", "maya"), ("cn", "Maya Mason"), ("sn", "Mason"), ("departmentNumber", "engineering")] {
        browser.fill(label, text);
    }
    browser.press("Preview");
    assert_eq!(browser.error_of("homeDirectory"), "The object class posixAccount requires homeDirectory.");
    assert_eq!(browser.values("cn"), ["Maya Mason"]);
    browser.check("add");
    browser.fill("homeDirectory", "/home/maya");
    browser.leave(|| browser.keys(ENTER));

    browser.assert_shows(&format!("Add {private_group}\n\nBy Managed Entries"));
    assert!(!admin.exists(&maya));
    browser.check("review");
    browser.fill("New password", "Maya-789");
    browser.fill("New password again", "Maya-789");
    browser.press("Save");
    browser.assert_shows("The entry is added.");
    browser.assert_shows("Tampere\nvirtual");
    browser.check("entry");
    daemon.connect().bind(&maya, "Maya-789").assert_success();
    browser.press(&private_group);
    browser.assert_shows("10013\nmanaged by Managed Entries");
    browser.assert_shows(&format!("{maya}\nmanaged by Managed Entries"));

    browser.visit(&page_of("entry", &format!("cn=sales,{GROUPS}")));
    browser.press("Members");
    browser.fill("Add a member", "maya");
    browser.press("Add");
    browser.press("Save");
    browser.check("members");
    assert!(admin.values(&maya, "memberOf").contains(&format!("cn=sales,{GROUPS}")));

    browser.fill("Search the directory", "mason");
    browser.leave(|| browser.keys(ENTER));
    browser.check("search");
    browser.press("maya");
    browser.press("Set password");
    browser.check("set-password");
    browser.press("Cancel");
    browser.press("Move or rename");
    browser.fill("Name", "uid=bob");
    browser.press("Preview");
    assert_eq!(browser.error_of("Name"), "There is already an entry of that name.");
    browser.check("move");
    browser.fill("Name", "uid=mia");
    browser.press("Preview");
    browser.press("Save");
    browser.press("History");
    browser.assert_shows(&format!("Move {maya} to uid=mia,{PEOPLE}"));
    browser.assert_shows("Following a change to cn=sales");
    browser.check("history");
    browser.press("Delete");
    browser.assert_shows(&format!("Delete cn=mia,{GROUPS}"));
    browser.check("delete");
    browser.press("Delete");
    assert!(admin.find(SUFFIX, "(|(uid=maya)(uid=mia)(cn=maya)(cn=mia))").is_empty());
}

#[test]
fn names_and_values_that_are_html_stay_text() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    let unit = format!("ou={},{SUFFIX}", escape_value(HTML.as_bytes()));
    let group = format!("cn={},{unit}", escape_value(HTML.as_bytes()));
    admin.add(&unit, &[("objectClass", &["organizationalUnit"])]).assert_success();
    let class = ("objectClass", &["groupOfNames"][..]);
    admin.add(&group, &[class, ("member", &[&unit]), ("description", &[HTML]), ("o", &[&HTML[..40]])]).assert_success();
    let assert_inert =
        || assert_eq!(browser.script("return document.querySelectorAll('marquee, body script').length"), 0);
    let assert_text = || (browser.assert_shows(HTML), assert_inert());

    browser.sign_in(HTML, "wrong");
    assert_eq!(browser.values("User name or DN"), [HTML]);
    browser.sign_in("alice", PASSWORD);
    assert_text();
    browser.press(HTML);
    assert_text();
    browser.press(HTML);
    assert_eq!(browser.script("return document.title"), format!("{HTML} · Alder"));
    assert_text();
    browser.check("entry-html");
    for page in ["Members", "History", "Move or rename", "Cancel", "Delete", "Cancel", "Edit"] {
        browser.press(page);
        assert_text();
    }
    assert_eq!((browser.values("description"), browser.values("o")), (vec![HTML.into()], vec![HTML[..40].into()]));
    browser.fill("Another attribute", HTML);
    browser.press("Add it");
    assert_eq!(browser.error_of("Another attribute"), format!("{HTML} is not in the schema."));
    browser.fill("Another attribute", "");
    browser.fill("o", HTML);
    browser.press("Preview");
    assert_text();
    browser.press("Save");
    assert_eq!(admin.values(&group, "o"), [HTML]);
    browser.fill("Search the directory", HTML);
    browser.leave(|| browser.keys(ENTER));
    assert_inert();
    assert_eq!(browser.values("Search for"), [HTML]);
}

#[test]
fn pages_show_and_allow_what_the_acis_do() {
    let (daemon, mut admin) = sample();
    admin.replace(ALICE, "carLicense", &["hidden-plate"]).assert_success();
    let mut bob = Visitor::signed_in(&daemon, "bob");
    let alice = bob.get(&page_of("entry", ALICE));
    assert_page(&alice, 200, "alice@example.com");
    for absent in
        ["hidden-plate", "userPassword", "/directory/edit", "/directory/add", "/directory/move", "/directory/delete"]
    {
        assert!(!alice.body.contains(absent), "{absent}");
    }
    for page in ["values", "download", "edit", "history"] {
        assert!(!bob.get(&(page_of(page, ALICE) + "&attribute=carLicense")).body.contains("hidden-plate"));
    }
    assert_page(&bob.get("/directory/search?q=carLicense%3Dhidden-plate"), 200, "No entries");
    assert!(!bob.get("/directory").body.contains("services"));
    for page in ["entry", "children", "edit", "delete", "history"] {
        let [hidden, missing] = ["services", "absent"].map(|name| {
            let answer = bob.get(&page_of(page, &format!("ou={name},{SUFFIX}")));
            (answer.status, answer.body.replace(name, ""))
        });
        assert_eq!((hidden.0, &hidden), (404, &missing));
    }

    let mail = [("dn", ALICE), ("attribute", "mail"), ("value", "bob@example.org"), ("step", "save")];
    assert_page(&bob.post("/directory/values", &mail), 422, "Insufficient access.");
    let secret = [("dn", BOB), ("attribute", "userPassword"), ("value", "Mine-456"), ("step", "save")];
    assert_page(&bob.post("/directory/values", &secret), 422, "A secret cannot be added here.");
    let password = [("dn", ALICE), ("new_password", "Mine-456"), ("repeated_password", "Mine-456")];
    assert_page(&bob.post("/directory/password", &password), 422, "Insufficient access.");
    let refused = bob.post("/directory/delete", &[("dn", ALICE)]);
    assert_page(&bob.follow(&refused), 200, "cannot be deleted: insufficient access");

    let aci = format!(
        r#"(target="ldap:///uid=*,{PEOPLE}")(targattrfilters="add=mail:(mail=*.org)")(version 3.0; acl "Bob helps";
        allow (add, write) userdn="ldap:///{BOB}";)"#
    );
    admin.add_values(SUFFIX, "aci", &[&aci.replace('\n', "")]).assert_success();
    assert_page(&bob.get(&page_of("children", PEOPLE)), 200, "/directory/add");
    assert_page(&bob.get(&page_of("edit", ALICE)), 200, r#"name="value.mail""#);
    assert_eq!(bob.post("/directory/values", &mail).status, 303);
    assert_eq!(admin.values(ALICE, "mail"), ["alice@example.com", "bob@example.org"]);
}
