//! What scripts and people rely on, held against the files in `tests/snapshots`: the help, and every JSON output.

mod commands;
mod help;
mod http;
mod logs;
mod masks;

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fs};

const RENEW: &str = "ALDER_RENEW_SNAPSHOTS";

/// By the name of its file, without the extension.
type Snapshots = BTreeMap<String, String>;

/// The folder must hold these and no others.
#[track_caller]
fn assert_kept(folder: &str, present: &Snapshots) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/snapshots").join(folder);
    if env::var_os(RENEW).is_some() {
        let _ = fs::remove_dir_all(&folder);
        fs::create_dir_all(&folder).unwrap();
        present.iter().for_each(|(name, text)| fs::write(folder.join(format!("{name}.txt")), text).unwrap());
    }
    let files = fs::read_dir(&folder).unwrap().map(|file| file.unwrap().path());
    let read = |path: &Path| (path.file_stem().unwrap().to_string_lossy().into(), fs::read_to_string(path).unwrap());
    let changes = changes(&files.map(|path| read(&path)).collect(), present);
    assert!(changes.is_empty(), "{}\nIf that is meant, see tests/snapshots/README.md.", changes.join("\n"));
}

fn changes(kept: &Snapshots, present: &Snapshots) -> Vec<String> {
    let gone = kept.keys().filter(|name| !present.contains_key(*name)).map(|name| format!("{name} is gone"));
    let changed = present.iter().filter_map(|(name, text)| {
        let Some(old) = kept.get(name) else { return Some(format!("{name} has no snapshot")) };
        let [old, new] = [old, text].map(|text| text.split('\n').chain(["(the end)"]));
        let (number, (old, new)) = (1..).zip(old.zip(new)).find(|(_, (old, new))| old != new)?;
        Some(format!("{name}, line {number}:\n- {old}\n+ {new}"))
    });
    gone.chain(changed).collect()
}

#[test]
fn every_kind_of_change_is_noticed() {
    let snapshots = |pairs: [(&str, &str); 3]| pairs.map(|(name, text)| (name.to_owned(), text.to_owned())).into();
    let kept = snapshots([("old", ""), ("same", "a"), ("shorter", "a\nb")]);
    let present = snapshots([("new", ""), ("same", "a"), ("shorter", "a")]);
    assert_eq!(changes(&kept, &present), ["old is gone", "new has no snapshot", "shorter, line 2:\n- b\n+ (the end)"]);
}
