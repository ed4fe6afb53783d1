//! What a crash leaves. It promises no more than POSIX does: a sync covers one file's bytes and size, or one folder's
//! names, and all else may last or not, in any order. Only a sector is written whole or not at all.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use fastrand::Rng;

use super::tape::Change;
use super::{Image, Node, Step, Tape};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crash {
    /// The kernel lives on, so nothing is lost.
    Kill,
    /// All that was not synced is lost.
    PowerCut,
    /// A power cut in which this seed chooses the names, sizes and sectors that last without a sync.
    Torn(u64),
}

/// The changes of one node.
#[derive(Default)]
struct Changes<'a> {
    synced: Vec<&'a Change>,
    unsynced: Vec<&'a Change>,
}

impl Crash {
    pub fn image_of(self, tape: &Tape) -> Image {
        let (mut covered, mut nodes) = (HashMap::<Node, usize>::new(), HashMap::<Node, Changes>::new());
        for step in &tape.steps {
            if let Step::Sync { node, covers } = step {
                covered.entry(*node).and_modify(|most| *most = (*most).max(*covers)).or_insert(*covers);
            }
        }
        for (place, step) in tape.steps.iter().enumerate() {
            let Step::Change(node, change) = step else { continue };
            let changes = nodes.entry(*node).or_default();
            match self {
                _ if covered.get(node).is_some_and(|covered| place < *covered) => changes.synced.push(change),
                Self::Kill => changes.synced.push(change),
                Self::PowerCut => {}
                Self::Torn(_) => changes.unsynced.push(change),
            }
        }
        let seed = if let Self::Torn(seed) = self { seed } else { 0 };
        let (mut image, mut random) = (Image::default(), Rng::with_seed(seed << 24 ^ tape.steps.len() as u64));
        add_folder(Node::Root, Path::new(""), &nodes, &mut random, &mut image);
        image
    }
}

fn add_folder(folder: Node, path: &Path, nodes: &HashMap<Node, Changes>, random: &mut Rng, image: &mut Image) {
    let (none, mut names) = (Changes::default(), BTreeMap::new());
    let changes = nodes.get(&folder).unwrap_or(&none);
    for change in changes.synced.iter().chain(changes.unsynced.iter().filter(|_| random.bool())) {
        let Change::Names { remove, add } = change else { continue };
        if let Some(name) = remove {
            names.remove(name);
        }
        names.extend(add.clone());
    }
    for (name, node) in names {
        let path = path.join(name);
        if let Node::File(_) = node {
            image.0.insert(path, Some(content(nodes.get(&node).unwrap_or(&none), random)));
        } else {
            add_folder(node, &path, nodes, random, image);
            image.0.insert(path, None);
        }
    }
}

fn content(Changes { synced, unsynced }: &Changes, random: &mut Rng) -> Vec<u8> {
    let mut content = Vec::new();
    for change in synced {
        match change {
            Change::Write { offset, bytes } => put(&mut content, *offset, bytes),
            Change::Resize(size) => resize(&mut content, *size),
            Change::Names { .. } => {}
        }
    }
    if unsynced.is_empty() {
        return content;
    }
    // The size is as it was at one moment, and each sector as it was at another.
    let (old_size, mut size) = (content.len(), content.len());
    let sized = if random.bool() { unsynced.len() } else { random.usize(..=unsynced.len()) };
    let sector_size = [512, 4096][random.usize(..2)];
    let kept_in = pattern(unsynced, sector_size, random);
    for (place, change) in unsynced.iter().enumerate() {
        match change {
            Change::Write { offset, bytes } => {
                let end = offset + bytes.len();
                for sector in (offset / sector_size..end.div_ceil(sector_size)).filter(|it| place < kept_in(*it)) {
                    let (from, to) = ((sector * sector_size).max(*offset), ((sector + 1) * sector_size).min(end));
                    put(&mut content, from, &bytes[from - offset..to - offset]);
                }
                size = if place < sized { size.max(end) } else { size };
            }
            Change::Resize(new) if place < sized => {
                resize(&mut content, *new);
                size = *new;
            }
            _ => {}
        }
    }
    if size > old_size && random.u8(..4) == 0 {
        size = random.usize(old_size..size).next_multiple_of(sector_size).min(size);
    }
    resize(&mut content, size);
    content
}

/// For each sector, how many of the changes have reached it. Chance alone would hardly ever lose just one sector.
fn pattern(changes: &[&Change], sector_size: usize, random: &mut Rng) -> impl Fn(usize) -> usize + use<> {
    let pivot = match changes[random.usize(..changes.len())] {
        Change::Write { offset, bytes } => random.usize(*offset..=offset + bytes.len()) / sector_size,
        _ => 0,
    };
    let (all, shape, seed) = (changes.len(), random.u8(..6), random.u64(..));
    move |sector| match shape {
        0 => all,
        1 => 0,
        2 => all * usize::from(sector < pivot),
        3 => all * usize::from(sector >= pivot),
        4 => all * usize::from(sector != pivot),
        _ => Rng::with_seed(seed ^ sector as u64).usize(..=all),
    }
}

fn put(content: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    resize(content, content.len().max(offset + bytes.len()));
    content[offset..][..bytes.len()].copy_from_slice(bytes);
}

/// `Vec::resize` goes byte by byte in a debug build.
fn resize(content: &mut Vec<u8>, size: usize) {
    content.truncate(size);
    content.extend_from_slice(&vec![0; size - content.len()]);
}
