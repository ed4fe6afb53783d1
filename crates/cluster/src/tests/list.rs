//! A machine that lists its batches. A call adds its request to the list.

use std::io::{self, Read, Write};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crate::{Batch, Image, Machine, Node, Outcome};

type Items = Vec<Vec<u8>>;

#[derive(Default)]
pub struct List {
    state: Mutex<(Items, Option<Vec<u8>>)>,
    pub node: Mutex<Option<Node>>,
    pub is_disk_full: AtomicBool,
    pub got_image: AtomicBool,
}

struct Frozen(Vec<Vec<u8>>);

impl List {
    pub fn items(&self) -> Vec<Vec<u8>> {
        self.state.lock().unwrap().0.clone()
    }

    pub fn copy(&self) -> Self {
        Self { state: self.state.lock().unwrap().clone().into(), ..Self::default() }
    }

    /// Changes the list behind the cluster's back.
    pub fn edit(&self, change: impl FnOnce(&mut Vec<Vec<u8>>)) {
        change(&mut self.state.lock().unwrap().0);
    }
}

impl Machine for List {
    fn apply(&self, batches: &[Batch], marker: &[u8]) -> io::Result<Vec<bool>> {
        if self.is_disk_full.load(Ordering::SeqCst) {
            return Err(io::Error::other("the disk is full"));
        }
        let mut state = self.state.lock().unwrap();
        let is_wanted = |batch: &Batch| *batch.bytes != *b"skip";
        state.0.extend(batches.iter().filter(|batch| is_wanted(batch)).map(|batch| batch.bytes.to_vec()));
        state.1 = Some(marker.into());
        Ok(batches.iter().map(is_wanted).collect())
    }

    fn durable_marker(&self) -> io::Result<Option<Vec<u8>>> {
        Ok(self.state.lock().unwrap().1.clone())
    }

    fn image(&self) -> Arc<dyn Image> {
        Arc::new(Frozen(self.items()))
    }

    fn install(&self, image: &mut dyn Read, marker: &[u8]) -> io::Result<()> {
        let mut bytes = Vec::new();
        image.read_to_end(&mut bytes)?;
        *self.state.lock().unwrap() = (postcard::from_bytes(&bytes).unwrap(), Some(marker.into()));
        self.got_image.store(true, Ordering::SeqCst);
        Ok(())
    }

    fn answer(&self, request: Vec<u8>) -> Pin<Box<dyn Future<Output = Option<Vec<u8>>> + Send>> {
        let node = self.node.lock().unwrap().clone();
        Box::pin(async move {
            let node = node?;
            match node.propose(node.leading()?, request).await {
                Outcome::Applied => Some(b"applied".into()),
                Outcome::NotWritten(_) => None,
                Outcome::Unknown => Some(b"unknown".into()),
            }
        })
    }
}

impl Image for Frozen {
    fn commit(&self) -> u64 {
        self.0.len() as u64
    }

    fn digest(&self) -> [u8; 32] {
        ring::digest::digest(&ring::digest::SHA256, &self.0.concat()).as_ref().try_into().unwrap()
    }

    fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&postcard::to_stdvec(&self.0).unwrap())
    }
}
