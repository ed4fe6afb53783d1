//! Schema definitions as text (RFC 4512 4.1), and the files that hold them.
//!
//! Parsing is as lenient as real files need, and `Display` is strict. Neither knows whether a name is defined.

mod display;
mod file;
mod macros;
mod parse;
mod scanner;

pub use file::{SchemaFile, SchemaFileError, read_schema_file};
pub use scanner::DefinitionError;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct AttributeTypeDefinition {
    /// Numeric, or a word such as `myAttribute-oid`.
    pub oid: String,
    pub names: Vec<String>,
    pub description: Option<String>,
    pub obsolete: bool,
    pub superior: Option<String>,
    pub equality: Option<String>,
    pub ordering: Option<String>,
    pub substring: Option<String>,
    /// Without the `{length}` that may follow it.
    pub syntax: Option<String>,
    pub max_length: Option<u32>,
    pub single_valued: bool,
    pub collective: bool,
    pub no_user_modification: bool,
    pub usage: Usage,
    /// Such as `X-ORIGIN`, which is read into upper case, with its values.
    pub extensions: Vec<(String, Vec<String>)>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Usage {
    #[default]
    UserApplications,
    DirectoryOperation,
    DistributedOperation,
    DsaOperation,
}

impl Usage {
    const ALL: [Self; 4] =
        [Self::UserApplications, Self::DirectoryOperation, Self::DistributedOperation, Self::DsaOperation];

    fn keyword(self) -> &'static str {
        match self {
            Self::UserApplications => "userApplications",
            Self::DirectoryOperation => "directoryOperation",
            Self::DistributedOperation => "distributedOperation",
            Self::DsaOperation => "dSAOperation",
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ObjectClassDefinition {
    /// Numeric, or a word such as `myClass-oid`.
    pub oid: String,
    pub names: Vec<String>,
    pub description: Option<String>,
    pub obsolete: bool,
    pub superiors: Vec<String>,
    pub kind: ClassKind,
    pub must: Vec<String>,
    pub may: Vec<String>,
    /// Such as `X-ORIGIN`, which is read into upper case, with its values.
    pub extensions: Vec<(String, Vec<String>)>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ClassKind {
    Abstract,
    #[default]
    Structural,
    Auxiliary,
}
