use std::sync::LazyLock;

use super::{Definitions, SchemaError};
use crate::definition::{AttributeTypeDefinition, read_schema_file};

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

const ADDITIONS: &[(&str, &[u8])] = files!["60-additions",];

impl Definitions {
    /// Those that every version has had. Their names and OIDs are nobody else's.
    pub fn built_in() -> Result<&'static Self, SchemaError> {
        static PARSED: LazyLock<Result<Definitions, SchemaError>> = LazyLock::new(|| parse(FILES));
        PARSED.as_ref().map_err(Clone::clone)
    }

    /// The built-in attribute types that came later. Each gives way to a custom one with its name or OID.
    pub fn additions() -> Result<&'static [AttributeTypeDefinition], SchemaError> {
        static PARSED: LazyLock<Result<Definitions, SchemaError>> = LazyLock::new(|| parse(ADDITIONS));
        PARSED.as_ref().map(|parsed| parsed.attribute_types.as_slice()).map_err(Clone::clone)
    }
}

fn parse(files: &[(&str, &[u8])]) -> Result<Definitions, SchemaError> {
    let mut all = Definitions::default();
    for (name, text) in files {
        let file = read_schema_file(text).map_err(|cause| SchemaError::BuiltIn(format!("{name}: {cause}")))?;
        all.attribute_types.extend(file.attribute_types);
        all.object_classes.extend(file.object_classes);
    }
    Ok(all)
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
    use super::*;
    use crate::schema::{Named, Schema};

    #[test]
    fn no_name_is_reserved_that_a_directory_may_have_used() {
        let Definitions { attribute_types, object_classes } = Definitions::built_in().unwrap();
        let counts = (attribute_types.len(), object_classes.len());
        assert_eq!(counts, (440, 103), "nothing new is reserved: see 60-additions.ldif");
    }

    #[test]
    fn each_addition_gives_way_to_a_custom_type_with_its_name_or_oid() {
        let additions = Definitions::additions().unwrap();
        let by_name = |at, new: &AttributeTypeDefinition| format!("1.1.{at} NAME ( 'own{at}' '{}' )", new.name());
        let by_oid = |at, new: &AttributeTypeDefinition| format!("{} NAME 'own{at}'", new.oid);
        for clash in [by_name, by_oid] {
            let custom = additions.iter().enumerate().map(|(at, new)| format!("( {} SUP name )", clash(at, new)));
            let attribute_types = custom.map(|text| text.parse().unwrap()).collect();
            let schema = Schema::new(Definitions { attribute_types, ..Definitions::default() }).unwrap();
            for (at, new) in additions.iter().enumerate() {
                let owners: Vec<_> = new.identifiers().filter_map(|taken| schema.find_attribute(taken)).collect();
                assert_eq!(owners.iter().map(|owner| owner.name()).collect::<Vec<_>>(), [format!("own{at}")]);
            }
        }
        assert!(additions.iter().all(|new| new.superior.is_none()));
        assert!(parse(ADDITIONS).unwrap().object_classes.is_empty(), "a class could not give way");
    }

    #[test]
    fn every_file_of_the_schema_folder_is_built_in() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../config/schema")).unwrap();
        let mut on_disk: Vec<_> = folder.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
        on_disk.sort();
        assert_eq!(on_disk, FILES.iter().chain(ADDITIONS).map(|(name, _)| format!("{name}.ldif")).collect::<Vec<_>>());
    }
}
