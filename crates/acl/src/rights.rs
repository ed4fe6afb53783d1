use std::fmt::{self, Display, Formatter};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Right {
    Read,
    Search,
    Compare,
    Write,
    /// To write one's own DN as a value.
    SelfWrite,
    Add,
    Delete,
    /// To move an entry below the one asked about.
    ModDn,
    /// To act on the entry as somebody else.
    Proxy,
}

impl Right {
    pub const EVERY: [Self; 9] = [
        Self::Read,
        Self::Search,
        Self::Compare,
        Self::Write,
        Self::SelfWrite,
        Self::Add,
        Self::Delete,
        Self::ModDn,
        Self::Proxy,
    ];

    /// By its keyword, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Self::EVERY.into_iter().find(|right| right.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Search => "search",
            Self::Compare => "compare",
            Self::Write => "write",
            Self::SelfWrite => "selfwrite",
            Self::Add => "add",
            Self::Delete => "delete",
            Self::ModDn => "moddn",
            Self::Proxy => "proxy",
        }
    }

    /// Whether it is a right on whole entries, which `targetattr` does not limit.
    pub fn is_on_entries(self) -> bool {
        matches!(self, Self::Add | Self::Delete | Self::ModDn | Self::Proxy)
    }
}

impl Display for Right {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The rights of a permission. It remembers which were named, because a move through `all` alone also needs `write`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rights {
    named: u16,
    /// Whether `all` is listed, which is every right but `proxy`.
    pub all: bool,
}

impl Rights {
    pub fn contains(self, right: Right) -> bool {
        self.names(right) || (self.all && right != Right::Proxy)
    }

    pub fn names(self, right: Right) -> bool {
        self.named >> right as u16 & 1 == 1
    }

    pub fn insert(&mut self, right: Right) {
        self.named |= 1 << right as u16;
    }

    pub fn iter(self) -> impl Iterator<Item = Right> {
        Right::EVERY.into_iter().filter(move |right| self.contains(*right))
    }
}
