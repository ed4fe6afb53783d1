//! The file `current`, which gives the format of a data directory and names its generation:
//!
//! ```text
//! format 2
//! generation 7
//! ```
//!
//! Every later format keeps the first line. `generation none` is written before the first generation is begun, so
//! that an interrupted first import can be told from a store that has lost this file.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;

use super::{Damage, DiskError, FORMAT_VERSION, files};

pub const FILE_NAME: &str = "current";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pointer {
    Missing,
    NoGeneration,
    Generation { number: u64, format: u64 },
}

pub fn read(directory: &Path) -> Result<Pointer, DiskError> {
    let path = directory.join(FILE_NAME);
    let bytes = match fs::read(&path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Pointer::Missing),
        outcome => outcome.map_err(DiskError::io("read", &path))?,
    };
    let unreadable = || DiskError::damaged(&path, Damage::Unreadable("its content"));
    let text = String::from_utf8_lossy(&bytes);
    let words: Vec<&str> = text.split_whitespace().collect();
    let ["format", version, rest @ ..] = words.as_slice() else { return Err(unreadable()) };
    match (version.parse(), rest) {
        (Ok(found), _) if found > FORMAT_VERSION => Err(DiskError::NewerFormat { path: path.clone(), found }),
        (Ok(1..), ["generation", "none"]) => Ok(Pointer::NoGeneration),
        (Ok(format @ 1..), ["generation", number]) => {
            number.parse().map(|number| Pointer::Generation { number, format }).map_err(|_| unreadable())
        }
        _ => Err(unreadable()),
    }
}

/// Replaces the file atomically. The change is durable once the directory is synced.
pub fn write(directory: &Path, generation: Option<u64>) -> Result<(), DiskError> {
    let generation = generation.map_or_else(|| "none".to_owned(), |number| number.to_string());
    let text = format!("format {FORMAT_VERSION}\ngeneration {generation}\n");
    let path = directory.join(FILE_NAME);
    let draft = path.with_extension("new");
    let mut file = files::open_or_create(&draft)?;
    file.set_len(0)
        .and_then(|()| file.write_all(text.as_bytes()))
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::rename(&draft, &path))
        .map_err(DiskError::io("write", &path))
}
