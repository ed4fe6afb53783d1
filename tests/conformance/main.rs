//! Plays each file under `scenarios/` against a fresh daemon. README.md describes the format.
#![cfg(test)]

mod controls;
mod dn;
mod player;
mod scenario;
mod show;
#[path = "../support/mod.rs"]
pub mod support;

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Failed, Trial};

use player::Player;

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/conformance");

fn main() {
    let root = Path::new(HERE).join("scenarios");
    let trial = |path: PathBuf| {
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        Trial::test(name.to_string_lossy(), move || check(&path))
    };
    let trials: Vec<_> = scenario_files(&root).into_iter().map(trial).collect();
    assert!(!trials.is_empty(), "no scenarios in {}", root.display());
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
fn check(path: &Path) -> Result<(), Failed> {
    let mut player = Player::start();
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
