//! What binds leave on an account while the writer is busy.
#![cfg(test)]

use std::sync::mpsc;

use alder_directory::{Binding, Capabilities, Directory, Snapshot, Write, own_origin};
use alder_model::request::{Modification, ModifyKind};
use alder_model::{AttrId, LdapError, RawAttribute, ResultCode};
use alder_storage::disk::DataDir;
use tempfile::TempDir;

const ADA: &str = "cn=ada";

#[test]
fn a_lock_holds_and_shows_before_the_writer_gets_to_it_and_is_then_committed() {
    let place = TempDir::new().unwrap();
    let folder = DataDir::lock(place.path()).unwrap();
    let directory = with_lockout(&folder);
    let release = occupy_writer(&directory, |_| Ok(()));

    for _ in 0..3 {
        assert_eq!(bind(&directory, "wrong"), ResultCode::InvalidCredentials);
    }
    assert_eq!(bind(&directory, "right"), ResultCode::ConstraintViolation);
    assert_eq!(failures(&directory), "3");

    drop(release);
    drop(directory);
    assert_eq!(failures(&Directory::open(&folder, Capabilities::default()).unwrap()), "3");
}

#[test]
fn a_password_that_is_set_meanwhile_wins_over_the_failures_against_the_old_one() {
    let place = TempDir::new().unwrap();
    let directory = with_lockout(&DataDir::lock(place.path()).unwrap());
    let release = occupy_writer(&directory, |write| replace(write, ADA, "userPassword", "new"));
    for _ in 0..3 {
        bind(&directory, "wrong");
    }

    drop(release);
    directory.write(own_origin("test"), |_| Ok(())).unwrap();

    assert_eq!(failures(&directory), "");
    assert_eq!(bind(&directory, "new"), ResultCode::Success);
}

#[test]
fn a_change_to_another_attribute_meanwhile_loses_neither_itself_nor_the_failures() {
    let place = TempDir::new().unwrap();
    let directory = with_lockout(&DataDir::lock(place.path()).unwrap());
    let release = occupy_writer(&directory, |write| replace(write, ADA, "sn", "King"));
    bind(&directory, "wrong");

    drop(release);
    directory.write(own_origin("test"), |_| Ok(())).unwrap();

    let snapshot = directory.snapshot();
    let ada = snapshot.data().find_key(ADA).unwrap();
    assert_eq!(ada.values_named("sn", snapshot.schema()).next().unwrap().raw, b"King");
    assert_eq!(failures(&directory), "1");
}

#[test]
fn a_bind_with_nothing_to_record_makes_no_commit() {
    let place = TempDir::new().unwrap();
    let directory = with_lockout(&DataDir::lock(place.path()).unwrap());
    let before = directory.snapshot().data().head();

    assert_eq!(bind(&directory, "right"), ResultCode::Success);
    directory.write(own_origin("test"), |_| Ok(())).unwrap();

    assert_eq!(directory.snapshot().data().head(), before);
}

fn with_lockout(folder: &DataDir) -> Directory {
    let seeded = Snapshot::initial(Capabilities::default()).unwrap().write(own_origin("test"), |write| {
        let ada = write.state().parse_dn(ADA)?;
        write.add_suffix(&ada)?;
        let values = [("objectClass", "person"), ("sn", "Byron"), ("userPassword", "right")];
        write.add(&ada, &values.map(|(name, value)| RawAttribute::new(name, [value])))?;
        replace(write, "cn=config", "passwordLockout", "on")
    });
    Directory::create(folder, seeded.unwrap().0).unwrap()
}

/// The writer does `work` once the result is dropped, and nothing until then.
fn occupy_writer(directory: &Directory, work: fn(&mut Write) -> Result<(), LdapError>) -> mpsc::Sender<()> {
    let (release, released) = mpsc::channel();
    directory.submit(own_origin("test"), move |write| released.recv().or_else(|_| work(write)), drop);
    release
}

fn replace(write: &mut Write, key: &str, name: &str, value: &str) -> Result<(), LdapError> {
    let entry = write.state().data.find_key(key).unwrap().clone();
    write
        .modify(&entry, &[Modification { kind: ModifyKind::Replace, attribute: RawAttribute::new(name, [value]) }])
        .map(drop)
}

fn bind(directory: &Directory, password: &str) -> ResultCode {
    match directory.bind(directory.snapshot().state().parse_dn(ADA).ok(), password.into()) {
        Binding::Done(outcome) => outcome.map_or_else(|refusal| refusal.code, |_| ResultCode::Success),
        Binding::Slow(_) => panic!("the directory holds no slow hash"),
    }
}

fn failures(directory: &Directory) -> String {
    let snapshot = directory.snapshot();
    snapshot.data().find_key(ADA).unwrap().values(AttrId::PASSWORD_RETRY_COUNT).filter_map(|it| it.text()).collect()
}
