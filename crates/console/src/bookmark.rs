//! Where the next page of a list begins. That is an entry's id, which is sealed before it goes into a link: ids count
//! hidden entries too, and a page that a limit has cut short may end at one.

use std::sync::LazyLock;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};

use crate::form::Form;

pub const FIELD: &str = "from";

/// It lasts as long as the sessions do.
static KEY: LazyLock<Option<LessSafeKey>> =
    LazyLock::new(|| UnboundKey::new(&CHACHA20_POLY1305, &random::<32>()?).ok().map(LessSafeKey::new));

/// No two are alike, so they cannot be compared either. `None` if the system gives no random numbers.
pub fn seal(id: u32) -> Option<String> {
    let (nonce, mut sealed) = (random::<NONCE_LEN>()?, id.to_be_bytes().to_vec());
    KEY.as_ref()?.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut sealed).ok()?;
    Some(BASE64_URL_SAFE_NO_PAD.encode([&nonce[..], &sealed].concat()))
}

/// 0, the first page, unless the form has a bookmark that this server made.
pub fn read(form: &Form) -> u32 {
    open(form.get(FIELD)).unwrap_or(0)
}

fn open(text: &str) -> Option<u32> {
    let mut bytes = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?;
    let (nonce, sealed) = bytes.split_first_chunk_mut()?;
    let id = KEY.as_ref()?.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), sealed).ok()?;
    <[u8; 4]>::try_from(&*id).ok().map(u32::from_be_bytes)
}

fn random<const LENGTH: usize>() -> Option<[u8; LENGTH]> {
    let mut bytes = [0; LENGTH];
    getrandom::fill(&mut bytes).ok().map(|()| bytes)
}
