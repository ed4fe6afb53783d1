//! An entry of the cluster's log: a version byte and then, in postcard's format, the term, the base and the commits.

use alder_storage::commit::{Commit, CommitFormatError};

const VERSION: u8 = 1;

pub struct Batch<'a> {
    /// The term in which it was computed.
    pub term: u64,
    /// The commit on which it was computed.
    pub base: u64,
    /// Encoded.
    pub commits: Vec<&'a [u8]>,
}

impl<'a> Batch<'a> {
    pub fn encode<'c>(
        term: u64,
        base: u64,
        commits: impl Iterator<Item = &'c Commit>,
    ) -> Result<Vec<u8>, CommitFormatError> {
        let commits: Vec<_> = commits.map(Commit::encode).collect::<Result<_, _>>()?;
        Ok(postcard::to_extend(&(term, base, commits), vec![VERSION])?)
    }

    pub fn decode(bytes: &'a [u8]) -> Result<Self, CommitFormatError> {
        match postcard::take_from_bytes(bytes)? {
            (VERSION, rest) => {
                Ok(postcard::from_bytes(rest).map(|(term, base, commits)| Self { term, base, commits })?)
            }
            (version, _) => Err(CommitFormatError::Version(version)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Logs of earlier releases hold these bytes.
    #[test]
    fn the_format_stays_as_it_is() {
        let commit = Commit { number: 8, origin: Default::default(), changes: Vec::new() };
        let bytes = b"\x01\x03\x07\x01\x07\x01\x08\x00\x00\x00\x00\x00";
        assert_eq!(Batch::encode(3, 7, [&commit].into_iter()).unwrap(), bytes);
        let Batch { term, base, commits } = Batch::decode(bytes).unwrap();
        assert_eq!((term, base, Commit::decode(commits[0]).unwrap()), (3, 7, commit));
        assert!(matches!(Batch::decode(b"\x02"), Err(CommitFormatError::Version(2))));
    }
}
