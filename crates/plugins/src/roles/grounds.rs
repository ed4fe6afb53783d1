use std::fmt;

use alder_model::Dn;

/// Why an entry holds a role. It displays as a clause about the entry.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Grounds {
    /// The managed or filtered role that the entry holds by itself.
    pub role: Dn,
    pub is_filtered: bool,
    /// Each lists the one before it, and the last is the role in question. Empty if that is `role` itself.
    pub nested: Vec<Dn>,
}

impl fmt::Display for Grounds {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let how = if self.is_filtered { "matches the filter of" } else { "has an nsRoleDN that names" };
        write!(formatter, "{how} \"{}\"", self.role)?;
        self.nested.iter().try_for_each(|outer| write!(formatter, ", which is nested in \"{outer}\""))
    }
}
