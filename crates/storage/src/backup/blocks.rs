//! The framing of a backup. A block is its length (4), its content and a checksum (8).
//!
//! The checksum is the XXH3 of the content, seeded with that of the block before, so a block that is lost, repeated or
//! out of place shows too.

use std::io::Read;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{BackupError, MAGIC};

#[derive(Debug, Default)]
pub struct Sealer {
    checksum: u64,
}

impl Sealer {
    pub fn append(&mut self, content: &[u8], out: &mut Vec<u8>) {
        self.checksum = xxh3_64_with_seed(content, self.checksum);
        out.extend((content.len() as u32).to_be_bytes());
        out.extend_from_slice(content);
        out.extend(self.checksum.to_be_bytes());
    }
}

pub struct Blocks<R> {
    input: R,
    position: u64,
    checksum: u64,
}

impl<R: Read> Blocks<R> {
    pub fn open(input: R) -> Result<Self, BackupError> {
        let mut blocks = Self { input, position: 0, checksum: 0 };
        match blocks.up_to(MAGIC.len() as u64)? {
            start if start == MAGIC => Ok(blocks),
            start if MAGIC.starts_with(&start) => Err(BackupError::Truncated(blocks.position)),
            _ => Err(BackupError::Foreign),
        }
    }

    /// The content of the next block, once it is checked. `None` for the empty one, which must end the input.
    pub fn read(&mut self) -> Result<Option<Vec<u8>>, BackupError> {
        let start = self.position;
        let length = u32::from_be_bytes(self.array()?);
        let content = self.up_to(length.into())?;
        self.checksum = xxh3_64_with_seed(&content, self.checksum);
        if self.array()? != self.checksum.to_be_bytes() {
            return Err(BackupError::Checksum(start));
        }
        if length == 0 && !self.up_to(1)?.is_empty() {
            return Err(BackupError::Malformed("something follows its end"));
        }
        Ok((length > 0).then_some(content))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], BackupError> {
        self.up_to(N as u64)?.try_into().map_err(|_| BackupError::Truncated(self.position))
    }

    /// Memory grows with what is really there, whatever a damaged length says.
    fn up_to(&mut self, length: u64) -> Result<Vec<u8>, BackupError> {
        let mut bytes = Vec::new();
        self.position += self.input.by_ref().take(length).read_to_end(&mut bytes)? as u64;
        Ok(bytes)
    }
}
