//! The data directory: its lock, and which of its generations is in use.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::pointer::{self, Pointer};
use super::{Damage, DiskError, Generation, Store, files, format_1};

const GENERATION_PREFIX: &str = "generation-";

/// A data directory, locked against other processes for as long as a clone of this, a [`Store`] or a [`Generation`]
/// lives.
#[derive(Clone, Debug)]
pub struct DataDir(Arc<Locked>);

#[derive(Debug)]
struct Locked {
    path: PathBuf,
    lock: File,
    claims: Mutex<Claims>,
}

/// The generations that this process is working on.
#[derive(Debug, Default)]
struct Claims {
    open: Option<u64>,
    building: BTreeSet<u64>,
    highest: u64,
}

impl DataDir {
    /// Creates the directory if it is missing. Never waits for another process.
    pub fn lock(path: &Path) -> Result<Self, DiskError> {
        let path = std::path::absolute(path).map_err(DiskError::io("find the directory", path))?;
        files::create_directory(&path, files::DIRECTORY_MODE)?;
        let lock_path = path.join("lock");
        let lock = files::open_or_create(&lock_path)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                let pid = fs::read_to_string(&lock_path).ok().and_then(|text| text.trim().parse().ok());
                return Err(DiskError::InUse { path, pid });
            }
            Err(TryLockError::Error(cause)) => return Err(DiskError::io("lock", &lock_path)(cause)),
        }
        // The pid only improves a message, so a full disk must not stop us here.
        let pid = format!("{}\n", std::process::id());
        let _ = lock.write_all_at(pid.as_bytes(), 0).and_then(|()| lock.set_len(pid.len() as u64));
        Ok(Self(Arc::new(Locked { path, lock, claims: Mutex::default() })))
    }

    /// The file that any data directory with a store has, for a look before the lock is taken.
    pub fn pointer_path(path: &Path) -> PathBuf {
        path.join(pointer::FILE_NAME)
    }

    /// For a look before the lock is taken: false only if it is certain that no store was ever begun here.
    pub fn is_used(path: &Path) -> bool {
        let is_stored = |name: &str| name == pointer::FILE_NAME || name.starts_with(GENERATION_PREFIX);
        files::list(path)
            .map_or(true, |entries| entries.iter().any(|it| it.file_name().to_str().is_some_and(is_stored)))
    }

    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// False only if it is certain that no store was ever completed here. A damaged one counts.
    pub fn has_store(&self) -> bool {
        !matches!(self.current(), Ok(None))
    }

    /// Opens the current generation, discards an interrupted commit, and removes leftover generations. One of an
    /// earlier format is upgraded. The records are checked by [`Store::scan`].
    pub fn open(&self) -> Result<Store, DiskError> {
        let number = {
            let mut claims = self.claims();
            if claims.open.is_some() {
                return Err(DiskError::InUse { path: self.path().to_owned(), pid: Some(std::process::id()) });
            }
            let number = self.current()?.ok_or_else(|| DiskError::NoStore { path: self.path().to_owned() })?;
            *claims.open.insert(number)
        };
        let claim = Claim { dir: self.clone(), number };
        if claim.path().try_exists().is_ok_and(|exists| !exists) {
            return Err(DiskError::damaged(&Self::pointer_path(self.path()), Damage::NoGeneration(number)));
        }
        if let Pointer::Generation { format: 1, .. } = pointer::read(self.path())? {
            return format_1::upgrade(self, &claim.path());
        }
        let store = Store::open(claim)?;
        self.remove_leftovers()?;
        Ok(store)
    }

    /// Begins an empty generation beside the current one, which may be open, or damaged.
    pub fn new_generation(&self) -> Result<Generation, DiskError> {
        match self.current() {
            Ok(None) => {
                self.begin_first_generation()?;
                self.remove_leftovers()?;
            }
            Ok(Some(_)) | Err(DiskError::Damaged { .. }) => {}
            Err(error) => return Err(error),
        }
        let number = {
            let mut claims = self.claims();
            let highest = self.generations()?.into_iter().chain(self.current().ok().flatten()).max();
            let number = claims.highest.max(highest.unwrap_or(0)).saturating_add(1);
            claims.highest = number;
            claims.building.insert(number);
            number
        };
        let claim = Claim { dir: self.clone(), number };
        files::create_directory(&claim.path(), files::DIRECTORY_MODE)?;
        Generation::create(claim)
    }

    /// Makes the choice of generation durable, and then removes the others but for those being built.
    pub(super) fn remove_leftovers(&self) -> Result<(), DiskError> {
        let leftovers: Vec<u64> = {
            let claims = self.claims();
            files::sync(self.path())?;
            let current = self.current()?;
            let is_leftover = |number: &u64| Some(*number) != current && !claims.building.contains(number);
            self.generations()?.into_iter().filter(is_leftover).collect()
        };
        leftovers.into_iter().for_each(|number| self.remove_generation(number));
        Ok(())
    }

    fn begin_first_generation(&self) -> Result<(), DiskError> {
        let _claims = self.claims();
        // Whoever made the directory may not have synced its name. We may lack the right to.
        let _ = self.path().parent().map(files::sync);
        match pointer::read(self.path())? {
            Pointer::Missing => pointer::write(self.path(), None),
            _ => Ok(()),
        }
    }

    fn current(&self) -> Result<Option<u64>, DiskError> {
        match pointer::read(self.path())? {
            Pointer::Generation { number, .. } => Ok(Some(number)),
            Pointer::Missing if !self.generations()?.is_empty() => {
                Err(DiskError::damaged(&self.path().join(pointer::FILE_NAME), Damage::Missing))
            }
            Pointer::Missing | Pointer::NoGeneration => Ok(None),
        }
    }

    fn generations(&self) -> Result<Vec<u64>, DiskError> {
        files::numbered(self.path(), GENERATION_PREFIX)
    }

    fn generation_path(&self, number: u64) -> PathBuf {
        self.path().join(format!("{GENERATION_PREFIX}{number}"))
    }

    fn remove_generation(&self, number: u64) {
        files::remove_leftover(&self.generation_path(number));
    }

    fn claims(&self) -> MutexGuard<'_, Claims> {
        self.0.claims.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Locked {
    fn drop(&mut self) {
        // Closing alone would leave it locked while a child that is being spawned shares the descriptor.
        let _ = self.lock.unlock();
    }
}

/// The sole right to use one generation. One that never became current is removed when this is dropped.
pub(super) struct Claim {
    dir: DataDir,
    number: u64,
}

impl Claim {
    pub fn dir(&self) -> &DataDir {
        &self.dir
    }

    pub fn path(&self) -> PathBuf {
        self.dir.generation_path(self.number)
    }

    pub fn require_current(&self) -> Result<(), DiskError> {
        if self.dir.claims().open != Some(self.number) {
            return Err(DiskError::Replaced { path: self.dir.path().to_owned() });
        }
        Ok(())
    }

    /// Switches to this generation. The switch is durable after [`DataDir::remove_leftovers`].
    pub fn make_current(&self) -> Result<(), DiskError> {
        let mut claims = self.dir.claims();
        pointer::write(self.dir.path(), Some(self.number))?;
        claims.building.remove(&self.number);
        claims.open = Some(self.number);
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut claims = self.dir.claims();
        claims.open.take_if(|open| *open == self.number);
        if claims.building.remove(&self.number) {
            drop(claims);
            self.dir.remove_generation(self.number);
        }
    }
}
