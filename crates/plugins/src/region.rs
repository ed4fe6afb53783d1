use alder_model::Dn;
use alder_model::dn::key_is_within;

use crate::Setup;

/// Some subtrees, without some others.
#[derive(Debug, Clone)]
pub struct Region {
    pub included: Vec<Dn>,
    pub excluded: Vec<Dn>,
}

impl Region {
    /// Reads two settings of the plugin's entry. Without the first, every suffix is included.
    pub fn read(setup: &mut Setup, included: &'static str, excluded: Option<&'static str>) -> Self {
        let mut read = |name| setup.settings.list(name, "a DN", setup.settings.dn());
        let (included, excluded) = (read(included), excluded.map(read).unwrap_or_default());
        Self { excluded, ..Self::of(included, setup) }
    }

    /// These subtrees, or without any every suffix.
    pub fn of(subtrees: Vec<Dn>, setup: &Setup) -> Self {
        Self { included: if subtrees.is_empty() { setup.suffixes.to_vec() } else { subtrees }, excluded: Vec::new() }
    }

    pub fn holds(&self, dn: &Dn) -> bool {
        self.holds_key(dn.key())
    }

    pub fn holds_key(&self, key: &str) -> bool {
        let is_in = |subtrees: &[Dn]| subtrees.iter().any(|top| key_is_within(key, top.key()));
        is_in(&self.included) && !is_in(&self.excluded)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.included.iter().any(|top| other.holds(top)) || other.included.iter().any(|top| self.holds(top))
    }
}
