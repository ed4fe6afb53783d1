//! What a run has reached.

use std::collections::BTreeMap;

use super::case::Case;

#[derive(Default)]
pub struct Tally {
    /// Alder's, for each kind of operation.
    outcomes: BTreeMap<&'static str, BTreeMap<String, usize>>,
    pub known: BTreeMap<&'static str, usize>,
    pub unexplained: usize,
    /// The rounds that ended early, because 389 DS crashed.
    pub cut_short: usize,
}

impl Tally {
    pub fn count(&mut self, Case { step, alder, .. }: &Case) {
        let is_empty = step.kind() == "search" && alder.code == 0 && alder.entries.is_empty();
        let by_root = if alder.code == 0 && step.requester() == "root" { " by root" } else { "" };
        let outcome = format!("{}{}{by_root}", alder.code, if is_empty { " empty" } else { "" });
        *self.outcomes.entry(step.kind()).or_default().entry(outcome).or_default() += 1;
    }

    /// A generator that only ever got one answer would compare nothing.
    pub fn assert_both_outcomes(&self) {
        let writes = ["add", "modify", "rename", "move", "delete"].map(|kind| (kind, ["0", "50"]));
        let reads = [("search", ["0", "0 empty"]), ("compare", ["6", "50"]), ("bind", ["0", "49"])];
        for (kind, outcomes) in writes.into_iter().chain(reads) {
            assert!(outcomes.iter().all(|code| self.outcomes[kind].contains_key(*code)), "{kind} needs {outcomes:?}");
        }
    }

    pub fn print(&self) {
        for (kind, outcomes) in &self.outcomes {
            let counts: Vec<_> = outcomes.iter().map(|(outcome, count)| format!("{outcome}: {count}")).collect();
            println!("{kind:8}{:6}  {}", outcomes.values().sum::<usize>(), counts.join(", "));
        }
        self.known.iter().for_each(|(name, count)| println!("known   {count:6}  {name}"));
        let total: usize = self.outcomes.values().flat_map(BTreeMap::values).sum();
        println!("{total} operations, {} unexplained differences", self.unexplained);
        println!("{} rounds were cut short by a crash of 389 DS", self.cut_short);
    }
}
