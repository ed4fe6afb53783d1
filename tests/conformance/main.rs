//! Plays each file under `scenarios/` against a fresh daemon. README.md describes the format.
#![cfg(test)]

mod controls;
mod dn;
mod player;
mod scenario;
mod show;
#[path = "../support/mod.rs"]
pub mod support;

use std::path::{Path, PathBuf};
use std::{env, fs};

use libtest_mimic::{Arguments, Failed, Trial};

use player::{Player, Stage};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/conformance");

/// Between them they use each kind of write, and each kind of rule that a follower has to compile.
const ALSO_ON_A_FOLLOWER: [&str; 10] = [
    "aci/changes-take-effect-at-once",
    "auto-membership/rebuild-task",
    "controls/proxied-authorization",
    "controls/read-before-and-after",
    "core/schema-grows-while-running",
    "cos/classic-picks-a-template-by-value",
    "integrity/freeipa-user-through-all-plugins",
    "passwords/lockout-and-unlock",
    "passwords/password-modify-operation",
    "roles/renames-and-moves",
];

fn main() {
    let root = Path::new(HERE).join("scenarios");
    let name = |path: &Path| path.strip_prefix(&root).unwrap().with_extension("").to_string_lossy().into_owned();
    let single = |path: PathBuf| Trial::test(name(&path), move || check(&path, Stage::Single));
    let follower =
        |path: PathBuf| Trial::test(format!("follower/{}", name(&path)), move || check(&path, Stage::Follower));
    let all = scenario_files(&root);
    assert!(!all.is_empty(), "no scenarios in {}", root.display());
    let trials = if env::var_os("CONFORMANCE_ON_FOLLOWER").is_some() {
        all.into_iter().map(follower).collect()
    } else {
        let some = ALSO_ON_A_FOLLOWER.map(|name| root.join(name).with_extension("scn"));
        all.into_iter().map(single).chain(some.map(follower)).collect()
    };
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn scenario_files(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return path.extension().filter(|&extension| extension == "scn").map(|_| path.to_owned()).into_iter().collect();
    }
    let mut files: Vec<_> =
        fs::read_dir(path).unwrap().flat_map(|item| scenario_files(&item.unwrap().path())).collect();
    files.sort();
    files
}

/// Plays on after a wrong answer, so that one run reports them all.
fn check(path: &Path, stage: Stage) -> Result<(), Failed> {
    let mut player = Player::start(stage);
    let (mut judged, mut report) = (0, String::new());
    for step in scenario::read(path) {
        let answer = player.play(&step);
        judged += usize::from(!answer.is_empty());
        if answer != step.expected {
            let (expected, answer) = (step.expected.join("\n    "), answer.join("\n    "));
            report += &format!("\n{step}\n  expected\n    {expected}\n  got\n    {answer}\n");
        }
    }
    assert!(judged > 0, "no step has an answer");
    if report.is_empty() { Ok(()) } else { Err(report.into()) }
}
