//! A form that was sent after its session had ended. It is shown again with what was typed, and never carried out.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use crate::form::Form;
use crate::link::link;
use crate::pages::account::public_key::is_private;
use crate::pages::new_password::NewPassword;
use crate::reply::Notice;
use crate::session::Csrf;

/// On the page for signing in, it carries the form. In a query, it asks for the form that the session keeps.
pub const FIELD: &str = "kept";
/// In base64, it still fits the form for signing in.
const MAX_BYTES: usize = 40 << 10;

/// Without its secrets. `None` if it is too long.
pub fn encode(form: &Form) -> Option<String> {
    let is_secret = |name, value| {
        [Csrf::FIELD, "password"].contains(&name) || NewPassword::FIELDS.contains(&name) || is_private(value)
    };
    let pairs = form.pairs().filter(|(name, value)| !is_secret(name, value));
    let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    (body.len() <= MAX_BYTES).then(|| BASE64_URL_SAFE_NO_PAD.encode(body))
}

pub fn decode(kept: &str) -> Vec<u8> {
    BASE64_URL_SAFE_NO_PAD.decode(kept).unwrap_or_default()
}

/// Where the form that was sent to `path` is shown again.
pub fn address(path: &str) -> String {
    link(path, &[(FIELD, "1")])
}

pub fn is_address(address: &str) -> bool {
    address.split_once('?').is_some_and(|(path, _)| address == self::address(path))
}

pub fn notice() -> Notice {
    Notice::warning("nothing was saved, because your session had ended; here is the form again")
}
