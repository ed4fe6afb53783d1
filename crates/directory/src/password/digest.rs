//! The schemes of a single digest: base64(digest(password, salt), salt).

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use md5::Md5;
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha384, Sha512};

use super::{HashError, equal, random};

const SALT_BYTES: usize = 8;

/// A body is decoded on the stack, in pieces that hold more than the longest digest.
const PIECE_BYTES: usize = 96;
const PIECE_CHARACTERS: usize = PIECE_BYTES / 3 * 4;

#[derive(Clone, Copy)]
pub(super) enum Algorithm {
    Md5,
    Sha1,
    Sha256,
    Sha384,
    Sha512,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Salting {
    Unsalted,
    Salted,
}

pub(super) fn hash(password: &[u8], algorithm: Algorithm, salting: Salting) -> Result<String, HashError> {
    let salt: &[u8] = if salting == Salting::Salted { &random::<SALT_BYTES>()? } else { &[] };
    let encode = match algorithm {
        Algorithm::Md5 => encode::<Md5>,
        Algorithm::Sha1 => encode::<Sha1>,
        Algorithm::Sha256 => encode::<Sha256>,
        Algorithm::Sha384 => encode::<Sha384>,
        Algorithm::Sha512 => encode::<Sha512>,
    };
    Ok(encode(password, salt))
}

/// None if the body is damaged.
pub(super) fn verify(password: &[u8], body: &[u8], algorithm: Algorithm, salting: Salting) -> Option<bool> {
    let compare = match algorithm {
        Algorithm::Md5 => compare::<Md5>,
        Algorithm::Sha1 => compare::<Sha1>,
        Algorithm::Sha256 => compare::<Sha256>,
        Algorithm::Sha384 => compare::<Sha384>,
        Algorithm::Sha512 => compare::<Sha512>,
    };
    compare(password, body, salting)
}

fn encode<D: Digest>(password: &[u8], salt: &[u8]) -> String {
    let digest = D::new_with_prefix(password).chain_update(salt).finalize();
    BASE64.encode([&digest[..], salt].concat())
}

fn compare<D: Digest>(password: &[u8], body: &[u8], salting: Salting) -> Option<bool> {
    let mut pieces = body.chunks(PIECE_CHARACTERS);
    let mut first = [0; PIECE_BYTES];
    let mut length = BASE64.decode_slice(pieces.next()?, &mut first).ok()?;
    let (expected, salt) = first[..length].split_at_checked(<D as Digest>::output_size())?;
    if salting == Salting::Unsalted && !salt.is_empty() {
        return None;
    }
    let mut digest = D::new_with_prefix(password).chain_update(salt);
    for piece in pieces {
        let follows_padding = length < PIECE_BYTES;
        let mut more_salt = [0; PIECE_BYTES];
        length = BASE64.decode_slice(piece, &mut more_salt).ok().filter(|_| !follows_padding)?;
        digest.update(&more_salt[..length]);
    }
    Some(equal(&digest.finalize(), expected))
}
