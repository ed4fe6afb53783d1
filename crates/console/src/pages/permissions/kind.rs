//! What its flags make of a permission, in words.

use alder_plugins::permissions::{Kind, Permission, class};

use super::calls::Record;

/// Each value of the bind rule type, with its label.
pub const AUDIENCES: [(&str, &str); 4] = [
    ("permission", "Those whose roles have it"),
    ("self", "Everyone, on their own entry"),
    ("all", "Everyone who is signed in"),
    ("anonymous", "Anyone, even anonymous"),
];

/// How a permission differs from the usual kind.
pub struct Mark {
    pub label: &'static str,
    /// The class of its badge.
    pub tone: &'static str,
    pub meaning: &'static str,
}

impl Record {
    pub fn kind(&self) -> Kind {
        let has_v2_class = self.list("objectclass").iter().any(|own| own.eq_ignore_ascii_case(class::V2));
        let flags = self.list("ipapermissiontype");
        Permission { flags, has_v2_class, ..Permission::default() }.with_defaults().kind()
    }

    /// Not if it is locked, nor if it is old-style and its ACI cannot be put into the form.
    pub fn fits_form(&self) -> bool {
        match self.kind() {
            Kind::V2 | Kind::Managed => true,
            Kind::OldStyle => !self.list("ipapermright").is_empty(),
            Kind::Locked | Kind::Inconsistent => false,
        }
    }

    pub fn audience(&self) -> Option<&'static str> {
        let own = self.first("ipapermbindruletype");
        AUDIENCES.into_iter().find(|(value, _)| *value == own).map(|(_, label)| label)
    }

    pub fn mark(&self) -> Option<Mark> {
        let (label, tone, meaning) = match self.kind() {
            Kind::V2 => return None,
            Kind::OldStyle => (
                "old-style",
                "warn",
                "Its ACI was written by hand. An upgrade, or any change, has the server write it from then on.",
            ),
            Kind::Managed => (
                "managed",
                "info",
                "Its name, rights and targets are fixed. Its attributes, and to whom it is granted, may change.",
            ),
            Kind::Locked => (
                "SYSTEM",
                "",
                "Its flags lock it. It can be put into privileges, but not changed, and its ACI is never touched.",
            ),
            Kind::Inconsistent => ("invalid", "bad", "The flag V2 needs SYSTEM, and MANAGED needs both."),
        };
        Some(Mark { label, tone, meaning })
    }
}
