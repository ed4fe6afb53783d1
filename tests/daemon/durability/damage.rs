//! A file that is cut short or has a flipped bit is named at the start, unless the whole directory is served anyway.

use std::fs;
use std::path::Path;

use fastrand::Rng;

use super::commits::write_through_compaction;
use super::simulation::{Case, Image};
use super::workloads::{self, Counts};
use super::{count, data_of_format_1, is_thorough, seeds};
use crate::support::{Daemon, Outcome, PEOPLE, Run, eventually, require_program};

#[test]
fn damage_after_a_kill_or_a_stop_never_leaves_a_smaller_directory() {
    let mut daemon = workloads::daemon_that_compacts_often();
    write_through_compaction(&daemon, &mut Counts::default());
    daemon.bind_as_root().replace(PEOPLE, "description", &["too late for the witness to be synced"]).assert_success();
    daemon.kill();
    harm_each_file(&Image::of(&daemon));
    if is_thorough() {
        daemon.serve();
        daemon.stop();
        harm_each_file(&Image::of(&daemon));
    }
}

#[test]
fn damage_to_an_earlier_format_is_not_carried_into_an_upgrade() {
    if require_program("tar") {
        harm_each_file(&Image::of(&data_of_format_1()));
    }
}

/// The store is written behind the log, so the log alone may hold the last write.
#[test]
fn a_member_whose_log_has_lost_its_end_does_not_start() {
    const LAST: &str = "the last write";
    let mut daemon = Daemon::with_base();
    daemon.found_cluster();
    let mut admin = daemon.bind_as_root();
    eventually(|| (admin.replace(PEOPLE, "description", &[LAST]).rc == 0).then_some(())).unwrap();
    daemon.kill();
    let log = daemon.data_dir().join("cluster/log/0000000001.log");
    let sound = fs::read(&log).unwrap();
    let at = sound.windows(LAST.len()).position(|bytes| bytes == LAST.as_bytes()).unwrap();

    for harmed in [sound[..at].to_vec(), [&sound[..at], &vec![0; sound.len() - at]].concat()] {
        fs::write(&log, harmed).unwrap();
        daemon.member_command(None).run().assert_failure("0000000001.log` is damaged");
    }

    fs::write(&log, sound).unwrap();
    daemon.serve_with(&mut daemon.member_command(None));
    let mut admin = daemon.bind_as_root();
    eventually(|| (admin.values(PEOPLE, "description") == [LAST]).then_some(())).expect("the write is lost");
}

fn harm_each_file(sound: &Image) {
    let (whole, times) = (sound.open().unwrap(), if is_thorough() { 30 } else { 2 });
    let files = sound.0.iter().filter_map(|(path, content)| Some((path, content.as_ref()?)));
    for (path, bytes) in files.filter(|(path, bytes)| !bytes.is_empty() && !path.starts_with("data/tls")) {
        let mut refusals = 0;
        for seed in seeds(1) {
            let mut random = Rng::with_seed(seed << 32 ^ bytes.len() as u64);
            for time in 0..times {
                let (mut image, (harmed, how)) = (sound.clone(), harm(bytes, time, &mut random));
                let _case = Case(format!("ALDER_TEST_SEED={seed}, {} {how}", path.display()));
                image.0.insert(path.clone(), Some(harmed));
                let Err(refusal) = image.open().map(|found| assert_eq!(found, whole)) else { continue };
                let name = name_in(&refusal, path).unwrap_or_else(|| panic!("the file is not named: {refusal}"));
                if refusals == 0 {
                    image.daemon().serve_command().run().assert_failure(&name);
                }
                refusals += 1;
            }
        }
        count("damaged files that were refused by name", refusals);
        count("damaged files that did no harm", times * seeds(1).count() - refusals);
    }
}

fn harm(bytes: &[u8], time: usize, random: &mut Rng) -> (Vec<u8>, String) {
    // Most of some files is padding, and what is newest lies just before that.
    let used = Image::used(bytes).iter().rposition(|byte| *byte != 0).map_or(bytes.len(), |last| last + 1);
    let at = random.usize([0..used, used.saturating_sub(200)..used, 0..bytes.len()][time / 2 % 3].clone());
    if time.is_multiple_of(2) {
        return (bytes[..at].to_vec(), format!("cut at byte {at}"));
    }
    let (mut flipped, bit) = (bytes.to_vec(), random.u8(..8));
    flipped[at] ^= 1 << bit;
    (flipped, format!("with bit {bit} of byte {at} flipped"))
}

/// sled does not say which of its files is at fault, so for those their folder will do.
fn name_in(refusal: &str, path: &Path) -> Option<String> {
    let name = path.file_name()?.to_str()?;
    let is_of_sled = name == "db" || name == "conf" || name.starts_with("snap.");
    let paths = std::iter::once(path).chain(path.parent().filter(|_| is_of_sled));
    paths.map(|path| format!("{}`", path.display())).find(|name| refusal.contains(name))
}
