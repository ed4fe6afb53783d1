//! The inquiries behind `alder preview`, `history`, `explain`, `who-can` and `aci`.

use alder_directory::audit::{Diff, Explain, Lint, WhoCan};
use alder_directory::history::History;
use alder_directory::inquiry::Inquiry;
use alder_directory::preview::Preview;
use serde_json::{Value, json};

use super::asker::Asker;
use super::world::{ALICE, BOB, CABAL, GHOST};
use crate::support::{Outcome, SUFFIX};

fn changes(ldif: &str) -> Value {
    json!({ "changes": [{ "line": 1, "ldif": ldif }] })
}

pub fn previews(asker: &mut Asker) {
    // Readers may replace this one, but not see what it was.
    let blind = format!("dn: {ALICE}\nchangetype: modify\nreplace: roomNumber\nroomNumber: 303\n");
    for ldif in [blind, format!("dn: {GHOST}\nchangetype: delete\n"), format!("dn: {ALICE}\nchangetype: delete\n")] {
        asker.inquire(Preview::OID, &changes(&ldif));
    }
}

pub fn histories(asker: &mut Asker) {
    let (admin, name) = (&mut asker.admin, asker.twin.pick("one", "other"));
    admin.replace(ALICE, "description", &["write to alice@example.com"]).assert_success();
    admin.replace(ALICE, "roomNumber", &[name]).assert_success();
    admin.replace(CABAL, "description", &[name]).assert_success();
    admin.replace(asker.twin.pick(GHOST, CABAL), "description", &["changed"]).assert_success();
    for dn in [Some(ALICE), Some(GHOST), Some(CABAL), None] {
        asker.inquire(History::OID, &json!({ "dn": dn, "limit": 100 }));
    }
}

fn writing(entry: &str, attribute: &str) -> Value {
    json!({ "right": "write", "entry": entry, "attribute": attribute })
}

pub fn explanations(asker: &mut Asker) {
    let by_hidden_things = ["pager", "carLicense", "homePhone"].map(|attribute| (ALICE, writing(ALICE, attribute)));
    for (subject, question) in by_hidden_things.into_iter().chain([(BOB, writing(GHOST, "mobile"))]) {
        let connection = json!({ "time": "2030-01-01T12:00" });
        asker.inquire(Explain::OID, &json!({ "question": question, "subject": subject, "connection": connection }));
    }
}

pub fn who_can(asker: &mut Asker) {
    for attribute in ["mobile", "pager", "carLicense", "homePhone"] {
        asker.inquire(WhoCan::OID, &json!({ "question": writing(ALICE, attribute) }));
    }
    asker.inquire(WhoCan::OID, &json!({ "question": writing(GHOST, "mobile") }));
}

pub fn aci_reports(asker: &mut Asker) {
    asker.inquire(Lint::OID, &json!({}));
    let aci = format!(r#"(targetattr="sn")(version 3.0; acl "new"; allow (write) groupdn="ldap:///{CABAL}";)"#);
    asker.inquire(Diff::OID, &changes(&format!("dn: {SUFFIX}\nchangetype: modify\nadd: aci\naci: {aci}\n")));
}
