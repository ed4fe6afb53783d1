use std::time::{Duration, Instant};

use alder_directory::Directory;
use alder_storage::disk::DataDir;
use tempfile::TempDir;

use super::*;

/// Far more than fit into one commit of a task.
const PEOPLE: usize = 4000;
const TASK: &str = "cn=all,cn=automember rebuild membership,cn=tasks,cn=config";

/// A directory whose task has begun and is not yet done.
fn with_running_task(folder: &DataDir) -> Directory {
    let people: String = (0..PEOPLE).map(|number| person(&format!("u{number}"))).collect();
    let directory = Directory::create(folder, after_unseen(&base(), &people)).unwrap();
    submit(&directory, rebuild(TASK, "uid=*"));
    wait_for(&directory, TASK, "nsTaskStatus");
    directory
}

fn rebuild(dn: &str, filter: &str) -> String {
    format!("dn: {dn}\nobjectClass: extensibleObject\nbasedn: o=x\nfilter: {filter}\n")
}

fn submit(directory: &Directory, text: String) {
    directory.write(own_origin("test"), move |write| perform(write, &text)).unwrap();
}

fn wait_for(directory: &Directory, task: &str, attribute: &str) -> String {
    let deadline = Instant::now() + Duration::from_secs(300);
    loop {
        if let Some(value) = values(&directory.snapshot(), task, attribute).pop() {
            return value;
        }
        assert!(Instant::now() < deadline, "{task} never got `{attribute}`");
        std::thread::sleep(Duration::from_millis(1));
    }
}

fn placed(snapshot: &Snapshot) -> usize {
    values(snapshot, "cn=staff,o=x", "member").len()
}

#[test]
fn other_writes_pass_a_task_whose_progress_matches_its_work_until_it_is_cancelled() {
    let place = TempDir::new().unwrap();
    let directory = with_running_task(&DataDir::lock(place.path()).unwrap());

    submit(&directory, format!("dn: {TASK}\nchangetype: modify\nadd: nsTaskCancel\nnsTaskCancel: TRUE\n"));

    assert_eq!(wait_for(&directory, TASK, "nsTaskExitCode"), "53");
    let snapshot = directory.snapshot();
    assert!((1..PEOPLE).contains(&placed(&snapshot)));
    assert_eq!(values(&snapshot, TASK, "nsTaskCurrentItem"), [placed(&snapshot).to_string()]);
    assert_eq!(values(&snapshot, TASK, "nsTaskTotalItems"), [PEOPLE.to_string()]);
}

#[test]
fn a_task_stops_when_its_entry_is_deleted() {
    let place = TempDir::new().unwrap();
    let directory = with_running_task(&DataDir::lock(place.path()).unwrap());

    submit(&directory, format!("dn: {TASK}\nchangetype: delete\n"));

    let when_deleted = placed(&directory.snapshot());
    let next = TASK.replace("cn=all", "cn=next");
    submit(&directory, rebuild(&next, "uid=nobody"));
    assert_eq!(wait_for(&directory, &next, "nsTaskExitCode"), "0");
    assert!(when_deleted < PEOPLE);
    assert_eq!(placed(&directory.snapshot()), when_deleted);
}

#[test]
fn a_task_that_a_restart_interrupts_is_finished_afterwards() {
    let place = TempDir::new().unwrap();
    let folder = DataDir::lock(place.path()).unwrap();
    drop(with_running_task(&folder));

    let directory = Directory::open(&folder, Capabilities::default()).unwrap();

    assert_eq!(wait_for(&directory, TASK, "nsTaskExitCode"), "0");
    assert!(wait_for(&directory, TASK, "nsTaskLog").contains("interrupted"));
    assert_eq!(placed(&directory.snapshot()), PEOPLE);
}
