//! Random trees, ACIs and operations, played on Alder and on a real 389 DS. Each difference must be a known one.

mod case;
#[path = "../../conformance/dn.rs"]
mod dn;
mod generator;
mod known;
mod server;
mod shrink;
mod step;
mod tally;
mod tree;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use case::Servers;
use generator::Generator;
use server::Server;
use tally::Tally;

use crate::migration::peers::Peer;
use crate::support::{Daemon, Outcome, eventually, seeds};

const STEPS_IN_A_ROUND: usize = 200;

#[test]
fn alder_answers_as_389_ds_does_but_for_the_documented_differences() {
    let (rounds, mut tally) = (seeds(3).count(), Tally::default());
    for seed in seeds(3) {
        // New servers, so that a seed repeats by itself.
        let Some(mut peer) = Peer::ds389() else { return };
        let daemon = Daemon::start();
        println!("# Seed {seed}");
        let mut servers = connect(&daemon, &peer);
        match catch_unwind(AssertUnwindSafe(|| play_round(seed, &mut servers, &mut tally))) {
            Ok(()) => {}
            // It does so now and then, when ACIs and entries are removed in quick succession.
            Err(_) if peer.has_crashed() => tally.cut_short += 1,
            Err(panic) => resume_unwind(panic),
        }
    }
    tally.print();
    assert_eq!(tally.unexplained, 0, "the servers differ; each case is printed above");
    assert!(tally.cut_short * 2 < rounds, "too few rounds were played to their end");
    if rounds > 2 {
        tally.assert_both_outcomes();
    }
}

fn connect(daemon: &Daemon, peer: &Peer) -> Servers {
    // A bind would replace the hash with a slow one, which has a salt of its own.
    let keep_hashes = ("nsslapd-enable-upgrade-hash", "off");
    let take_hashes = ("nsslapd-allow-hashed-passwords", "on");
    let switches =
        [("alderUnknownFilterAttribute", "false"), ("alderRenameInPlace", "write-only"), ("alderMoveNeedsWrite", "on")];
    // Its stock index of `gidNumber` is ordered as text, and so loses entries in a search for a range.
    let index = "cn=gidNumber,cn=index,cn=userRoot,cn=ldbm database,cn=plugins,cn=config";
    peer.bind_as_root().delete(index).assert_success();
    Servers {
        alder: Server::new("Alder", daemon.url(), &[&switches[..], &[keep_hashes, take_hashes]].concat()),
        ds389: Server::new(
            "389 DS",
            peer.url(),
            &[
                keep_hashes,
                take_hashes,
                ("nsslapd-ignore-virtual-attrs", "off"),
                ("nsslapd-accesslog-logging-enabled", "off"),
            ],
        ),
    }
}

fn play_round(seed: u64, servers: &mut Servers, tally: &mut Tally) {
    let mut generator = Generator::new(seed);
    servers.set_tree(&generator.tree);
    assert_same_trees(seed, servers);
    let mut who = String::new();
    for number in 1..=STEPS_IN_A_ROUND {
        generator.tree.clone_from(servers.alder.tree());
        let case = servers.play(generator.step(&who));
        who.clone_from(&case.step.who);
        tally.count(&case);
        if !case.differs() {
            continue;
        }
        match known::recognise(&case, servers) {
            Ok(name) => *tally.known.entry(name).or_default() += 1,
            Err(rest) => {
                tally.unexplained += 1;
                println!(
                    "# Step {number} of ALDER_TEST_SEED={seed} ALDER_TEST_ROUNDS=1\n\n{}",
                    shrink::shrink(*rest, servers)
                );
                servers.set_tree(&case.tree);
                break;
            }
        }
        servers.set_tree(&case.tree);
    }
    assert_same_trees(seed, servers);
}

/// It waits, because 389 DS learns of a role some time after its definition is added.
fn assert_same_trees(seed: u64, Servers { alder, ds389 }: &mut Servers) {
    let expected = alder.read_tree();
    if eventually(|| (ds389.read_tree() == expected).then_some(())).is_none() {
        let (ours, theirs) = (tree::surplus(expected, ds389.tree()), tree::surplus(ds389.tree(), expected));
        panic!("ALDER_TEST_SEED={seed}: Alder alone has {ours:#?}, and 389 DS alone has {theirs:#?}");
    }
}
