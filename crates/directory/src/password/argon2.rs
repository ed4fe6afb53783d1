//! Argon2 (RFC 9106) as OpenLDAP stores it: `$argon2id$v=19$m=…,t=…,p=…$salt$hash`.

use argon2::{Argon2, Params, PasswordHash, PasswordHasher, PasswordVerifier};

use super::{HashError, random};

/// Four times the 64 MiB that most libraries choose.
const MAX_MEMORY_KIB: u32 = 256 << 10;
/// Memory times passes: some seconds of work.
const MAX_WORK_KIB: u64 = 4 << 20;

/// Uses Argon2id with 19 MiB and two passes.
pub(super) fn hash(password: &[u8]) -> Result<String, HashError> {
    Ok(Argon2::default().hash_password_with_salt(password, &random::<16>()?).map_err(HashError::failed)?.to_string())
}

/// None if the body is damaged or past a limit.
pub(super) fn parse(body: &[u8]) -> Option<PasswordHash> {
    let hash = PasswordHash::new(str::from_utf8(body).ok()?).ok().filter(|parsed| parsed.hash.is_some())?;
    let params = Params::try_from(&hash).ok()?;
    let work = u64::from(params.m_cost()) * u64::from(params.t_cost());
    (params.m_cost() <= MAX_MEMORY_KIB && work <= MAX_WORK_KIB).then_some(hash)
}

pub(super) fn matches(password: &[u8], hash: &PasswordHash) -> bool {
    Argon2::default().verify_password(password, hash).is_ok()
}
