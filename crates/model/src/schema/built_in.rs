use std::sync::LazyLock;

use super::{Definitions, SchemaError};
use crate::definition::read_schema_file;

macro_rules! files {
    ($($name:literal,)*) => { &[$(($name, include_bytes!(concat!("../../../../config/schema/", $name, ".ldif"))),)*] };
}

const FILES: &[(&str, &[u8])] = files![
    "00-core",
    "10-standard",
    "11-certificates",
    "12-cosine",
    "13-inetorgperson",
    "20-posix",
    "21-sudo",
    "22-ssh",
    "30-accounts",
    "31-mail",
    "32-passwords",
    "40-roles",
    "41-managed-entries",
    "42-auto-membership",
    "43-permissions",
    "50-config",
];

impl Definitions {
    pub fn built_in() -> Result<&'static Self, SchemaError> {
        static PARSED: LazyLock<Result<Definitions, SchemaError>> = LazyLock::new(|| {
            let mut all = Definitions::default();
            for (name, text) in FILES {
                let file = read_schema_file(text).map_err(|cause| SchemaError::BuiltIn(format!("{name}: {cause}")))?;
                all.attribute_types.extend(file.attribute_types);
                all.object_classes.extend(file.object_classes);
            }
            Ok(all)
        });
        PARSED.as_ref().map_err(Clone::clone)
    }
}

#[cfg(test)]
impl super::Schema {
    pub(crate) fn built_in_for_tests() -> &'static Self {
        static SCHEMA: LazyLock<super::Schema> = LazyLock::new(|| super::Schema::new(Definitions::default()).unwrap());
        &SCHEMA
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_file_of_the_schema_folder_is_built_in() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../config/schema")).unwrap();
        let mut on_disk: Vec<_> = folder.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
        on_disk.sort();
        assert_eq!(on_disk, super::FILES.iter().map(|(name, _)| format!("{name}.ldif")).collect::<Vec<_>>());
    }
}
