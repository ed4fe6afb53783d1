//! The operational attributes that the server keeps on every entry.

use alder_model::matching::time;
use alder_model::{AttrId, Editor};
use jiff::Timestamp;
use uuid::Uuid;

/// Adds those that the entry lacks. An imported entry keeps the ones that it came with.
pub fn created(editor: &mut Editor, author: &str, now: Timestamp) {
    let uuid = Uuid::new_v4();
    let digits = uuid.simple().to_string();
    let unique_id = [&digits[..8], &digits[8..16], &digits[16..24], &digits[24..]].join("-");
    let (uuid, now) = (uuid.to_string(), time::format(now));
    let stamps = [
        (AttrId::ENTRY_UUID, &*uuid),
        (AttrId::NS_UNIQUE_ID, &unique_id),
        (AttrId::CREATORS_NAME, author),
        (AttrId::CREATE_TIMESTAMP, &now),
        (AttrId::MODIFIERS_NAME, author),
        (AttrId::MODIFY_TIMESTAMP, &now),
    ];
    for (id, value) in stamps {
        if !editor.has(&id.into()) {
            editor.set(id, value);
        }
    }
}

pub fn modified(editor: &mut Editor, author: &str, now: Timestamp) {
    for (id, value) in [(AttrId::MODIFIERS_NAME, author), (AttrId::MODIFY_TIMESTAMP, &time::format(now))] {
        // Comparing is cheaper than normalising, and they are often there already.
        if !editor.values(&id.into()).map(|old| old.raw).eq([value.as_bytes()]) {
            editor.set(id, value);
        }
    }
}
