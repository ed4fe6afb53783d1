//! What must hold for any bytes that reach one of Alder's parsers.
//!
//! Each public module is one target. `targets/` hands it to libFuzzer, and `tests/replay.rs` plays its seeds and past
//! findings in every test run.

pub mod aci;
pub mod backup;
pub mod dn;
pub mod filter;
pub mod ldif;
pub mod records;
pub mod schema;
pub mod templates;
pub mod wire;

mod world;

// Storage keeps its codecs private, and reaches them only through files. So their source is compiled here too, beside
// the names that it imports.
#[expect(dead_code)]
#[path = "../../crates/storage/src/disk/format.rs"]
mod format;
#[path = "../../crates/storage/src/disk/frame.rs"]
mod frame;
#[path = "../../crates/storage/src/record.rs"]
mod record;

use std::path::{Path, PathBuf};
use std::{env, fs};

use alder_storage::disk::{self, Batch, Head, RecordKey};
use alder_storage::{EntryId, StoredEntry};
use peak_alloc::PeakAlloc;

pub const TARGETS: [Target; 9] = [
    aci::TARGET,
    backup::TARGET,
    dn::TARGET,
    filter::TARGET,
    ldif::TARGET,
    records::TARGET,
    schema::TARGET,
    templates::TARGET,
    wire::TARGET,
];

const MIB: usize = 1 << 20;
const MEMORY_PER_INPUT_BYTE: usize = 1024;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

pub struct Target {
    pub name: &'static str,
    /// Inputs that the parser accepts.
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// Panics if a rule is broken, and else tells whether the parser accepted the input.
    check: fn(&[u8]) -> bool,
    /// What an input may take beyond its share for each byte, whatever lengths it claims.
    memory: usize,
}

impl Target {
    /// Whether the parser accepted the input. The heap is the whole process's, so only one may run at a time.
    pub fn run(&self, input: &[u8]) -> bool {
        HEAP.reset_peak_usage();
        let before = HEAP.current_usage();
        let is_accepted = (self.check)(input);
        let taken = HEAP.peak_usage().saturating_sub(before);
        assert!(taken <= self.memory + MEMORY_PER_INPUT_BYTE * input.len(), "{} bytes took {taken}", input.len());
        is_accepted
    }

    /// The files with inputs that once broke a rule.
    pub fn findings(&self) -> Vec<PathBuf> {
        let folder = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("findings").join(self.name));
        folder.into_iter().flatten().map(|file| file.unwrap().path()).collect()
    }

    /// Writes the seeds to the folder that `ALDER_FUZZ_CORPUS` names, if any, before libFuzzer reads it.
    pub fn prepare(&self) {
        // Work on other threads would blur the coverage of each input.
        rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
        if let Some(corpus) = env::var_os("ALDER_FUZZ_CORPUS").map(PathBuf::from) {
            let findings = self.findings().into_iter().map(|path| fs::read(path).unwrap());
            for (number, seed) in (self.seeds)().into_iter().chain(findings).enumerate() {
                fs::write(corpus.join(format!("seed-{number}")), seed).unwrap();
            }
        }
    }
}

/// The seeds in a file that has one on each line.
fn lines(text: &str) -> Vec<Vec<u8>> {
    text.lines().map(Vec::from).collect()
}

/// The seeds in a file that has a blank line between them.
fn paragraphs(text: &str) -> Vec<Vec<u8>> {
    text.split("\n\n").map(Vec::from).collect()
}

/// Messages go to logs, where input must not start a line of its own.
fn assert_one_line(message: impl ToString) {
    let message = message.to_string();
    assert!(!message.is_empty() && !message.contains(['\n', '\r']), "{message:?}");
}
