//! Schema files and single definitions, and the schema that is built from them.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use alder_model::definition::read_schema_file;
use alder_model::schema::{Definitions, Named};
use alder_model::{AttrId, Dn, Editor, Schema};

use crate::{MIB, Target, assert_one_line, paragraphs};

pub const TARGET: Target = Target { name: "schema", seeds, check, memory: 8 * MIB };

fn seeds() -> Vec<Vec<u8>> {
    let built_in = include_bytes!("../../config/schema/22-ssh.ldif");
    [paragraphs(include_str!("../seeds/schema.txt")), vec![built_in.into()]].concat()
}

fn check(input: &[u8]) -> bool {
    let mut custom = Definitions::default();
    if let Ok(file) = read_schema_file(input).map_err(assert_one_line) {
        custom = Definitions { attribute_types: file.attribute_types, object_classes: file.object_classes };
    }
    if let Ok(text) = str::from_utf8(input) {
        custom.attribute_types.extend(text.parse().map_err(assert_one_line));
        custom.object_classes.extend(text.parse().map_err(assert_one_line));
    }
    custom.attribute_types.iter().for_each(survives_the_store);
    custom.object_classes.iter().for_each(survives_the_store);
    custom != Definitions::default() && Schema::new(custom).map(|schema| apply(&schema)).is_ok()
}

/// A definition is stored as it is displayed, and a server that cannot read it back does not start.
fn survives_the_store<D: Display + Debug + PartialEq + FromStr<Err: Debug + PartialEq>>(definition: &D) {
    assert_eq!(definition.to_string().parse().as_ref(), Ok(definition), "{definition}");
}

/// An entry of each new class, with what the class requires.
fn apply(schema: &Schema) {
    for definition in &schema.custom().attribute_types {
        let ids = Vec::from_iter(definition.identifiers().map(|name| schema.describe(name).unwrap().id));
        assert!(ids.iter().all(|id| *id == ids[0] && *id != AttrId::UNDEFINED), "{definition}");
    }
    for definition in &schema.custom().object_classes {
        let mut editor = Editor::new(Dn::root(), schema);
        editor.set(AttrId::OBJECT_CLASS, &definition.oid);
        editor.add_superclasses();
        definition.must.iter().flat_map(|name| schema.describe(name)).for_each(|name| _ = editor.add(&name, b"1"));
        let entry = editor.finish();
        assert!(entry.has_class(schema.find_class(&definition.oid).unwrap().name()), "{definition}");
        _ = schema.check_entry(&entry);
    }
}
