//! One seeded history, played on the daemon and on the model.

mod comparison;

use std::thread;

use ldap3::LdapResult;

use super::counts::Counts;
use super::plain::{Directory, GROUPS, Operation, PEOPLE, Prediction};
use super::random::Random;
use super::server::{self, IN_TRANSACTION, NO_OP, SETTINGS, Server};
use crate::support::Outcome;
use crate::support::request::control;

const NO_OPERATION: u32 = 16654;

pub struct History<'a> {
    seed: u64,
    random: Random,
    model: Directory,
    server: Server,
    /// Those since the whole tree was last found right.
    recent: Vec<Operation>,
    counts: &'a mut Counts,
}

struct Write {
    operation: Operation,
    is_no_op: bool,
    request: Vec<u8>,
    expected: Prediction,
}

/// What happens while a burst is under way.
#[derive(Clone, Copy, PartialEq)]
enum Interruption {
    Read,
    Kill,
}

impl<'a> History<'a> {
    /// The directory is to have about `size` entries.
    pub fn new(seed: u64, size: usize, counts: &'a mut Counts) -> Self {
        let model = Directory::new(SETTINGS.map(|(setting, .., value)| (setting, value.to_owned())));
        Self { seed, random: Random::new(seed, size), model, server: Server::start(), recent: Vec::new(), counts }
    }

    /// Adds accounts, and the groups in which they and their managed entries are placed.
    pub fn populate(&mut self, accounts: usize) {
        let add = |name, classes: &[&str]| {
            let values = classes.iter().map(|class| ("objectClass".to_owned(), (*class).to_owned())).collect();
            Operation::Add { name, values }
        };
        let groups = (0..3).map(|n| add(format!("cn=n{n},{GROUPS}"), &["groupOfNames", "groupOfUniqueNames"]));
        let units = (0..8).map(|n| add(format!("ou=n{n},{PEOPLE}"), &["organizationalUnit"]));
        let mut operations: Vec<_> = groups.chain(units).collect();
        for number in 0..accounts {
            let parent = if number % 3 == 0 { format!("ou=n{},{PEOPLE}", number % 8) } else { PEOPLE.to_owned() };
            operations.push(self.random.account(&self.model, &format!("n{number}"), &parent));
        }
        for operations in operations.chunks(50) {
            let write = |operation: &Operation| {
                let expected = self.model.predict(operation).unwrap();
                self.plan(operation.clone(), expected, false)
            };
            let writes: Vec<_> = operations.iter().map(write).collect();
            self.pipeline(&writes);
        }
        self.compare_trees();
    }

    /// Some writes in one of the ways that there are to send them.
    pub fn write(&mut self) {
        match self.random.below(100) {
            ..25 => self.burst(1, None),
            25..55 => self.burst(24, None),
            55..65 => self.burst(24, Some(Interruption::Read)),
            _ => self.transaction(),
        }
    }

    pub fn crash(&mut self) {
        self.burst(40, Some(Interruption::Kill));
    }

    pub fn restart(&mut self) {
        self.server.restart(false);
        self.counts.add("restart: clean");
    }

    /// Writes that are sent without waiting, so that they share batches.
    fn burst(&mut self, most: usize, interruption: Option<Interruption>) {
        let first = self.model.clone();
        let write = |_| {
            let ((operation, expected), is_no_op) = (self.choose(|_| true), self.random.percent(8));
            self.plan(operation, expected, is_no_op)
        };
        let writes: Vec<_> = (0..most).map(write).collect();
        let Some(interruption) = interruption else { return self.pipeline(&writes) };

        let answered = self.random.below(writes.len());
        self.server.send(writes.iter().map(|write| &write.request));
        self.check_answers(&writes[..answered], 0);
        if interruption == Interruption::Kill {
            self.server.restart(true);
        }
        // The settings take several searches, so they show one moment only once the writes have stopped.
        let (tree, settings) =
            (self.server.tree(), (interruption == Interruption::Kill).then(|| self.server.settings()));
        let state_after =
            |count| writes[..count].iter().rfind(|it| !it.is_no_op).map_or(&first, |it| &it.expected.after);
        let done = (answered..=writes.len()).find(|count| {
            let state = state_after(*count);
            state.entries.len() == tree.len()
                && settings.as_ref().is_none_or(|found| *found == Vec::from_iter(state.settings.clone()))
                && state.tree() == tree
        });
        let done = done.unwrap_or_else(|| panic!("the tree is as after no write from the {answered} answered on"));
        if interruption == Interruption::Kill {
            self.counts.add("restart: kill -9 within a burst");
            // Sending the rest again makes the history the same however far the daemon had come.
            self.pipeline(&writes[done..]);
        } else {
            self.counts.add("whole trees read within a burst");
            self.check_answers(&writes[answered..], answered);
        }
    }

    fn pipeline(&mut self, writes: &[Write]) {
        self.server.send(writes.iter().map(|write| &write.request));
        self.check_answers(writes, 0);
    }

    fn check_answers(&mut self, writes: &[Write], first_position: usize) {
        for (position, Write { operation, is_no_op, expected, .. }) in (first_position..).zip(writes) {
            let result = self.server.answer(position);
            check(&result, if *is_no_op { NO_OPERATION } else { 0 }, expected, operation);
            assert!(result.rc != 0 || result.text.is_empty() != expected.has_warning, "{result} for {operation:?}");
            self.counts.write(operation, result.rc, expected);
        }
    }

    fn transaction(&mut self) {
        let (before, identifier) = (self.model.clone(), self.server.start_transaction());
        let length = 1 + self.random.below(8);
        let failing = self.random.percent(35).then(|| self.random.below(length));
        let (mut requests, mut updates) = (Vec::new(), Vec::new());
        for position in 0..length {
            let (operation, expected) = self.choose(|it| it.outcome.is_err() == (failing == Some(position)));
            let specification = control(IN_TRANSACTION, true, Some(&identifier));
            requests.push(server::encode(&operation, Some(specification), &mut self.random));
            self.model = expected.after.clone();
            self.recent.push(operation.clone());
            updates.push((operation, expected));
        }
        self.server.send(&requests);
        (0..length).for_each(|position| self.server.answer(position).assert_success());

        let commits = self.random.percent(85);
        let (result, failed) = self.server.end_transaction(&identifier, commits);
        assert_eq!(failed, failing.filter(|_| commits), "{result}");
        match failed.map(|position| &updates[position]) {
            Some((operation, expected)) => check(&result, 0, expected, operation),
            None => result.assert_success(),
        }
        let ending = if failed.is_some() {
            "failed midway"
        } else if commits {
            "committed"
        } else {
            "aborted"
        };
        self.counts.add(&format!("transaction: {ending}"));
        if ending == "committed" {
            updates.iter().for_each(|(operation, expected)| self.counts.write(operation, 0, expected));
        } else {
            self.model = before;
        }
    }

    fn choose(&mut self, suits: impl Fn(&Prediction) -> bool) -> (Operation, Prediction) {
        loop {
            let operation = self.random.operation(&self.model);
            if let Some(expected) = self.model.predict(&operation).filter(&suits) {
                return (operation, expected);
            }
        }
    }

    /// Moves the model on, ahead of the daemon.
    fn plan(&mut self, operation: Operation, expected: Prediction, is_no_op: bool) -> Write {
        let request = server::encode(&operation, is_no_op.then(|| control(NO_OP, true, None)), &mut self.random);
        if !is_no_op {
            self.model = expected.after.clone();
        }
        self.recent.push(operation.clone());
        Write { operation, is_no_op, request, expected }
    }
}

impl Drop for History<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("The writes since the tree was last found right, whether they stood or not:");
            self.recent.iter().for_each(|operation| eprintln!("  {operation:?}"));
            eprintln!("ALDER_TEST_SEED={} repeats this.", self.seed);
        }
    }
}

fn check(result: &LdapResult, success: u32, expected: &Prediction, operation: &Operation) {
    let is_right = match &expected.outcome {
        Ok(()) => result.rc == success,
        Err(codes) => codes.iter().any(|code| *code as u32 == result.rc),
    };
    assert!(is_right, "expected {:?}, got {result} for {operation:?}", expected.outcome);
}
