use alder_directory::{Snapshot, Write};
use alder_model::request::{Modification, ModifyKind};
use alder_model::{LdapError, RawAttribute};
use alder_storage::EntryId;

/// Hashes the password now, and returns the work that makes it the root DN's.
pub fn setter(
    snapshot: &Snapshot,
    password: Vec<u8>,
) -> Result<impl FnOnce(&mut Write) -> Result<(), LdapError> + use<>, LdapError> {
    let mut attribute = RawAttribute::new("nsslapd-rootpw", [password]);
    snapshot.hash_values(&mut attribute)?;
    Ok(move |write: &mut Write| {
        let config = write.existing(EntryId::CONFIG)?;
        write.modify(&config, &[Modification { kind: ModifyKind::Replace, attribute }]).map(drop)
    })
}
