//! Makes every failed bind cost the same. It checks one hash of each slow kind that the directory holds, with the
//! account's own in the place of its kind, so its time tells neither whether the account exists nor what scheme it has.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use alder_model::{AttrId, Entry};
use alder_storage::{Applied, Data};
use rayon::prelude::*;

use crate::password;

/// Only the commonest kinds are checked, so that a failure has a bounded price.
const MAX_KINDS: usize = 4;

/// By [`password::cost_of`].
#[derive(Debug, Clone, Default)]
pub(crate) struct Decoys(Arc<BTreeMap<Vec<u8>, Kind>>);

#[derive(Debug, Clone)]
struct Kind {
    sample: Vec<u8>,
    count: usize,
}

impl Decoys {
    pub fn of(data: &Data) -> Self {
        let shares = data.entries().collect::<Vec<_>>().into_par_iter().fold(Self::default, |mut decoys, entry| {
            decoys.add(entry);
            decoys
        });
        shares.reduce(Self::default, Self::join)
    }

    pub fn update(&mut self, applied: &Applied) {
        let [old, new] = [&applied.before, &applied.after].map(|entry| entry.iter().flat_map(|entry| stored(entry)));
        if !old.eq(new) {
            applied.before.iter().for_each(|entry| self.remove(entry));
            applied.after.iter().for_each(|entry| self.add(entry));
        }
    }

    /// What is left to check after the passwords of this account, or of none, did not match.
    pub fn beside(&self, account: Option<&Entry>) -> Vec<Vec<u8>> {
        let own: Vec<_> = account.into_iter().flat_map(stored).filter_map(password::cost_of).collect();
        let mut kinds: Vec<_> = self.0.iter().collect();
        kinds.sort_by_key(|(_, kind)| Reverse(kind.count));
        let others = kinds.into_iter().take(MAX_KINDS).filter(|(cost, _)| !own.contains(cost));
        others.map(|(_, kind)| kind.sample.clone()).collect()
    }

    fn join(mut self, later: Self) -> Self {
        for (cost, kind) in Arc::unwrap_or_clone(later.0) {
            Arc::make_mut(&mut self.0).entry(cost).and_modify(|own| own.count += kind.count).or_insert(kind);
        }
        self
    }

    fn add(&mut self, entry: &Entry) {
        for (cost, value) in stored(entry).filter_map(|value| Some((password::cost_of(value)?, value))) {
            let kinds = Arc::make_mut(&mut self.0);
            kinds.entry(cost).or_insert_with(|| Kind { sample: value.to_vec(), count: 0 }).count += 1;
        }
    }

    fn remove(&mut self, entry: &Entry) {
        for cost in stored(entry).filter_map(password::cost_of) {
            let kinds = Arc::make_mut(&mut self.0);
            match kinds.get_mut(&cost) {
                Some(kind) if kind.count > 1 => kind.count -= 1,
                _ => drop(kinds.remove(&cost)),
            }
        }
    }
}

fn stored(entry: &Entry) -> impl Iterator<Item = &[u8]> {
    entry.values(AttrId::USER_PASSWORD).map(|value| value.raw)
}

#[cfg(test)]
mod tests {
    use alder_model::{Dn, Editor, Schema};
    use alder_storage::{EntryId, StoredEntry};

    use super::*;
    use crate::password::Scheme;

    fn account(scheme: Scheme, iterations: u32) -> Arc<StoredEntry> {
        let schema = Schema::new(Default::default()).unwrap();
        let mut editor = Editor::new(Dn::root(), &schema);
        editor.set(AttrId::USER_PASSWORD, password::hash(b"secret", scheme, iterations).unwrap());
        Arc::new(StoredEntry::new(EntryId(9), None, editor.finish()))
    }

    fn holding(accounts: &[Arc<StoredEntry>]) -> Decoys {
        let mut decoys = Decoys::default();
        accounts.iter().for_each(|new| decoys.update(&Applied { after: Some(new.clone()), ..Applied::default() }));
        decoys
    }

    fn work_of_a_failure(decoys: &Decoys, account: Option<&Entry>) -> Vec<Vec<u8>> {
        let checked = account.into_iter().flat_map(stored).map(Vec::from).chain(decoys.beside(account));
        let mut work: Vec<_> = checked.filter_map(|value| password::cost_of(&value)).collect();
        work.sort();
        work
    }

    #[test]
    fn a_failure_does_the_same_slow_work_for_any_account_and_for_none() {
        let kinds = [(Scheme::Ssha, 0), (Scheme::Pbkdf2Sha512, 10), (Scheme::Pbkdf2Sha512, 20), (Scheme::Crypt, 0)];
        let accounts: Vec<_> = kinds.iter().chain(&kinds).map(|(scheme, rounds)| account(*scheme, *rounds)).collect();
        let decoys = holding(&accounts);
        let for_nobody = work_of_a_failure(&decoys, None);
        assert_eq!(for_nobody.len(), 3);
        for account in &accounts {
            assert_eq!(work_of_a_failure(&decoys, Some(account)), for_nobody);
        }
    }

    #[test]
    fn a_kind_is_checked_until_its_last_password_goes() {
        let accounts = [(); 2].map(|()| account(Scheme::PackedPbkdf2Sha256, 10));
        let mut decoys = holding(&accounts[..1]).join(holding(&accounts[1..]));
        for old in accounts {
            assert_eq!(decoys.beside(None).len(), 1);
            decoys.update(&Applied { before: Some(old), after: Some(account(Scheme::Ssha, 0)), moved: Vec::new() });
        }
        assert!(decoys.beside(None).is_empty());
    }
}
