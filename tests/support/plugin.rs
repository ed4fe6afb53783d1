//! The plugins' own entries.

pub const AUTO_MEMBERSHIP: &str = "cn=Auto Membership Plugin,cn=plugins,cn=config";
pub const DNA: &str = "cn=Distributed Numeric Assignment Plugin,cn=plugins,cn=config";
pub const MANAGED_ENTRIES: &str = "cn=Managed Entries,cn=plugins,cn=config";
pub const MEMBER_OF: &str = "cn=MemberOf Plugin,cn=plugins,cn=config";
pub const REFERENCES: &str = "cn=referential integrity postoperation,cn=plugins,cn=config";
pub const UNIQUENESS: &str = "cn=attribute uniqueness,cn=plugins,cn=config";
