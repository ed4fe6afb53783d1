//! Keeps `cn=schema` up to date with the schema folder.

use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::time::Duration;
use std::{fs, io, thread};

use alder_directory::Directory;
use alder_directory::schema_folder::Listing;
use alder_model::ResultCode;

/// Polling also sees the changes that mounted volumes make by swapping links.
const PERIOD: Duration = Duration::from_secs(1);

/// Applies the folder now, and again whenever it changes.
pub fn start(folder: PathBuf, directory: &Arc<Directory>) -> io::Result<()> {
    // It is only there to be found; a folder that cannot be made has nothing to read.
    let _ = fs::create_dir(&folder);
    let mut watcher =
        Watcher { folder, directory: Arc::downgrade(directory), applied: Ok(Listing::default()), is_waiting: false };
    watcher.look(directory);
    let watch = move || {
        loop {
            thread::sleep(PERIOD);
            let Some(directory) = watcher.directory.upgrade() else { return };
            watcher.look(&directory);
        }
    };
    thread::Builder::new().name("schema".into()).spawn(watch).map(drop)
}

struct Watcher {
    folder: PathBuf,
    directory: Weak<Directory>,
    /// What the folder held at the last look, or why it could not be read.
    applied: Result<Listing, String>,
    /// Whether the last attempt found that nothing could be written.
    is_waiting: bool,
}

impl Watcher {
    fn look(&mut self, directory: &Directory) {
        let listing = Listing::of(&self.folder).map_err(|cause| cause.to_string());
        if listing == self.applied {
            return;
        }
        match &listing {
            Ok(listing) => {
                self.is_waiting = !self.apply(listing, directory);
                if self.is_waiting {
                    return;
                }
            }
            Err(cause) => tracing::error!("cannot read the schema folder {}: {cause}", self.folder.display()),
        }
        self.applied = listing;
    }

    /// False if it is to be tried again, because nothing can be written just now.
    fn apply(&self, listing: &Listing, directory: &Directory) -> bool {
        let before = Arc::clone(directory.snapshot().data().schema());
        let (sources, mut faults) = listing.read();
        match directory.add_definitions(sources) {
            Ok(refused) => faults.extend(refused),
            Err(cause) if cause.code == ResultCode::Unavailable => {
                if !self.is_waiting {
                    tracing::warn!("the schema folder has to wait: {cause}");
                }
                return false;
            }
            Err(cause) => faults.push(format!("{}: {cause}", self.folder.display())),
        }
        for fault in faults {
            tracing::error!("not loaded into the schema: {fault}");
        }
        if !Arc::ptr_eq(&before, directory.snapshot().data().schema()) {
            tracing::info!("loaded new definitions from {}", self.folder.display());
        }
        true
    }
}
