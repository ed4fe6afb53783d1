//! The help of every command. They are found by reading the help, so a new one cannot be missed.

use std::sync::LazyLock;

use super::{Snapshots, assert_kept};
use crate::support::alder;

/// By the command's words, such as `["aci", "lint"]`.
static PAGES: LazyLock<Vec<(Vec<String>, String)>> = LazyLock::new(|| {
    let (mut pages, mut waiting) = (Vec::new(), vec![Vec::new()]);
    while let Some(words) = waiting.pop() {
        // The help shows variables, and takes its width from one.
        let output = alder().env_clear().args(&words).arg("--help").output().unwrap();
        assert!(output.status.success(), "{words:?}: {output:?}");
        let page = String::from_utf8(output.stdout).unwrap();
        waiting.extend(subcommands(&page).map(|word| [&words[..], &[word.to_owned()]].concat()));
        pages.push((words, page));
    }
    pages
});

fn subcommands(page: &str) -> impl Iterator<Item = &str> {
    let list = page.lines().skip_while(|line| *line != "Commands:").take_while(|line| !line.is_empty());
    let words = list.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    words.filter(|word| !["", "help"].contains(word))
}

/// Such as `aci lint`.
pub fn commands_with_json() -> impl Iterator<Item = String> {
    let has_flag = |page: &str| page.lines().any(|line| line.split_whitespace().next() == Some("--json"));
    let leaves = PAGES.iter().filter(move |(_, page)| subcommands(page).next().is_none() && has_flag(page));
    leaves.map(|(words, _)| words.join(" "))
}

#[test]
fn the_help_of_every_command_is_as_it_was() {
    let name = |words: &[String]| [&["alder".to_owned()], words].concat().join("-");
    let trimmed = |page: &str| page.lines().map(|line| line.trim_end().to_owned() + "\n").collect();
    assert_kept("help", &PAGES.iter().map(|(words, page)| (name(words), trimmed(page))).collect::<Snapshots>());
}
