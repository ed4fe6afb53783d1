//! The files of a daemon's folder at one moment, and what the store makes of them.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::{self, DirBuilder, OpenOptions};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use alder_storage::disk::{DataDir, DiskError};
use ring::digest::{Context, SHA256};

use crate::support::Daemon;

/// By relative path. `None` is a folder.
#[derive(Clone, Default, PartialEq)]
pub struct Image(pub BTreeMap<PathBuf, Option<Vec<u8>>>);

/// All that a store holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stored {
    pub commit: u64,
    pub records: usize,
    history_id: u128,
    /// Of the records and the log.
    digest: u128,
}

impl Image {
    pub fn of(daemon: &Daemon) -> Self {
        let (mut image, mut folders) = (Self::default(), vec![daemon.folder().to_owned()]);
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
                let (path, kind) = (entry.path(), entry.file_type().unwrap());
                let name = path.strip_prefix(daemon.folder()).unwrap().to_owned();
                if kind.is_dir() {
                    image.0.insert(name, None);
                    folders.push(path);
                } else if kind.is_file() {
                    image.0.insert(name, Some(fs::read(path).unwrap()));
                }
            }
        }
        image
    }

    /// A stopped daemon with these files.
    pub fn daemon(&self) -> Daemon {
        let daemon = Daemon::stopped();
        for (path, content) in self.0.iter().map(|(name, content)| (daemon.folder().join(name), content)) {
            let Some(bytes) = content else {
                DirBuilder::new().mode(0o700).create(path).unwrap();
                continue;
            };
            let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path).unwrap();
            file.write_all(Self::used(bytes)).and_then(|()| file.set_len(bytes.len() as u64)).unwrap();
        }
        daemon
    }

    /// Opens the store as a start does. `None` if there is none yet.
    pub fn open(&self) -> Result<Option<Stored>, String> {
        read_store(&self.daemon().data_dir()).map_err(|cause| cause.to_string())
    }

    pub fn digest(&self) -> u128 {
        self.digest_where(|_| true)
    }

    pub fn digest_beside_store(&self) -> u128 {
        let of_store = ["data/generation-", "data/current", "data/ballast", "data/lock"];
        self.digest_where(|path| !of_store.iter().any(|start| path.starts_with(start)))
    }

    /// Without the whole blocks of zeros at the end, which are most of some files.
    pub fn used(bytes: &[u8]) -> &[u8] {
        const BLANK: [u8; 1024] = [0; 1024];
        &bytes[..bytes.len() - bytes.rchunks(BLANK.len()).take_while(|block| *block == BLANK).count() * BLANK.len()]
    }

    fn digest_where(&self, counts: impl Fn(&str) -> bool) -> u128 {
        let mut digest = Context::new(&SHA256);
        for (path, content) in self.0.iter().filter(|(path, _)| counts(path.to_str().unwrap())) {
            digest.update(format!("{path:?} {:?}", content.as_ref().map(Vec::len)).as_bytes());
            digest.update(Self::used(content.as_deref().unwrap_or_default()));
        }
        finish(digest)
    }
}

fn read_store(path: &Path) -> Result<Option<Stored>, DiskError> {
    let folder = DataDir::lock(path)?;
    if !folder.has_store() {
        return Ok(None);
    }
    let (store, mut digest, mut records) = (folder.open()?, Context::new(&SHA256), 0);
    store.scan(|key, record| {
        digest.update(format!("{key:?} {}", record.len()).as_bytes());
        digest.update(&record);
        records += 1;
    })?;
    store.read_log(0, usize::MAX)?.iter().for_each(|(_, commit)| digest.update(commit));
    Ok(Some(Stored { commit: store.head().commit, records, history_id: store.history_id(), digest: finish(digest) }))
}

fn finish(digest: Context) -> u128 {
    u128::from_be_bytes(*digest.finish().as_ref().first_chunk().unwrap())
}

impl fmt::Display for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(path, content)| match content {
            Some(bytes) => writeln!(f, "    {}: {} bytes", path.display(), bytes.len()),
            None => writeln!(f, "    {}/", path.display()),
        })
    }
}
