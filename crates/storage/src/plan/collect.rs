//! From a plan to its ids, with a bound on the work that any filter can cause.

use roaring::RoaringBitmap;

use super::{FEW, IDS_PER_TEST, Plan};
use crate::View;

/// After reading as many keys as this many whole indexes have, the rest of a filter narrows nothing down.
const MAX_PASSES: u64 = 64;
/// A smaller directory is allowed the work of one this large.
const LEAST_ENTRIES: u64 = 100_000;
/// Sets are copied in blocks.
const IDS_COPIED_PER_KEY: u64 = 256;
/// What a rule needs to find its entries is not known beforehand. It is taken as this part of the directory.
const ENTRIES_PER_KEY_OF_A_RULE: u64 = 16;

pub(super) struct Collector<'a> {
    view: View<'a>,
    keys_left: u64,
}

impl<'a> Collector<'a> {
    pub fn new(view: View<'a>) -> Self {
        Self { view, keys_left: MAX_PASSES * LEAST_ENTRIES.max(view.entry_count() as u64) }
    }

    /// `None` is every entry.
    pub fn ids(&mut self, plan: &Plan) -> Option<RoaringBitmap> {
        if !matches!(plan, Plan::Union(_) | Plan::Intersection(_)) {
            self.spend(plan.cost(self.view))?;
        }
        match plan {
            Plan::Scan => None,
            Plan::Listed(ids) => Some(ids.iter().collect()),
            Plan::Set(ids) => Some(ids.to_bitmap()),
            Plan::Range(range) => Some(range.ids()),
            Plan::Signature(probe) => Some(probe.ids(self.view.data)),
            Plan::Virtual(provider, item) => provider.candidates(item, self.view),
            Plan::Union(parts) => parts.iter().try_fold(RoaringBitmap::new(), |all, part| Some(all | self.ids(part)?)),
            Plan::Intersection(parts) => parts.iter().fold(None, |found, (estimate, part)| match found {
                Some(found) => Some(self.narrow(found, part, *estimate)),
                None => self.ids(part),
            }),
        }
    }

    fn narrow(&mut self, found: RoaringBitmap, plan: &Plan, estimate: u64) -> RoaringBitmap {
        let is_worth_collecting = estimate / IDS_PER_TEST <= found.len();
        match plan {
            _ if found.len() <= FEW * 2 => found,
            Plan::Signature(probe) => self.sift(found, |id| probe.passes(id)),
            Plan::Set(ids) if !is_worth_collecting => self.sift(found, |id| ids.contains(id)),
            _ => match is_worth_collecting.then(|| self.ids(plan)).flatten() {
                Some(ids) => found & ids,
                None => found,
            },
        }
    }

    fn sift(&mut self, found: RoaringBitmap, passes: impl Fn(u32) -> bool) -> RoaringBitmap {
        match self.spend(found.len()) {
            Some(()) => found.iter().filter(|id| passes(*id)).collect(),
            None => found,
        }
    }

    fn spend(&mut self, keys: u64) -> Option<()> {
        self.keys_left = self.keys_left.checked_sub(keys)?;
        Some(())
    }
}

impl Plan<'_> {
    /// About how many keys a [`Collector`] reads for it.
    pub(super) fn cost(&self, view: View) -> u64 {
        match self {
            Self::Scan => 0,
            Self::Listed(ids) => ids.len() as u64,
            Self::Set(ids) => ids.len() / IDS_COPIED_PER_KEY,
            Self::Range(_) => self.estimate(view),
            Self::Signature(_) => view.entry_count() as u64,
            Self::Virtual(..) => view.entry_count() as u64 / ENTRIES_PER_KEY_OF_A_RULE,
            Self::Union(parts) => parts.iter().map(|part| part.cost(view)).sum(),
            Self::Intersection(parts) => {
                let Some(((found, first), others)) = parts.split_first() else { return 0 };
                let to_narrow = |(estimate, part): &(u64, Self)| match part {
                    Self::Signature(_) => *found,
                    _ if estimate / IDS_PER_TEST > *found => *found,
                    _ => part.cost(view),
                };
                first.cost(view) + others.iter().map(to_narrow).sum::<u64>()
            }
        }
    }
}
