//! Schema definitions and the files that hold them.
#![cfg(test)]

use alder_model::definition::{
    AttributeTypeDefinition, ClassKind, ObjectClassDefinition, SchemaFile, Usage, read_schema_file,
};
use proptest::collection::vec;
use proptest::option::of;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const BADGE: &str = "( 1.2.3.1 NAME 'badge' DESC 'On the door' SYNTAX 1.3.6.1.4.1.1466.115.121.1.15{64} SINGLE-VALUE )";
const VISITOR: &str = "( 1.2.3.2 NAME 'visitor' SUP top AUXILIARY MAY ( badge $ objectClass ) )";

fn badge_and_visitor() -> SchemaFile {
    SchemaFile {
        attribute_types: vec![BADGE.parse().unwrap()],
        object_classes: vec![VISITOR.parse().unwrap()],
        ignored: Vec::new(),
    }
}

#[test]
fn every_part_of_an_attribute_type_is_read() {
    let text = "( 1.2.3 NAME ( 'a' 'b' ) DESC 'it\\27s \\5C27' OBSOLETE SUP name EQUALITY e ORDERING o SUBSTR s \
                SYNTAX 4.5{6} SINGLE-VALUE COLLECTIVE NO-USER-MODIFICATION USAGE dSAOperation X-ORIGIN ( 'x' 'y' ) )";
    let expected = AttributeTypeDefinition {
        oid: "1.2.3".into(),
        names: vec!["a".into(), "b".into()],
        description: Some("it's \\27".into()),
        obsolete: true,
        superior: Some("name".into()),
        equality: Some("e".into()),
        ordering: Some("o".into()),
        substring: Some("s".into()),
        syntax: Some("4.5".into()),
        max_length: Some(6),
        single_valued: true,
        collective: true,
        no_user_modification: true,
        usage: Usage::DsaOperation,
        extensions: vec![("X-ORIGIN".into(), vec!["x".into(), "y".into()])],
    };
    assert_eq!(text.parse(), Ok(expected.clone()));
    assert_eq!(expected.to_string(), text);
}

#[test]
fn a_loose_definition_is_written_strictly() {
    for (loose, strict) in [
        ("(a-oid syntax '1.2{3}' name 'a_b'desc '')", "( a-oid NAME 'a_b' SYNTAX 1.2{3} )"),
        ("( '1.2' SUP 'name' SYNTAX '3.4' {5} )", "( 1.2 SUP name SYNTAX 3.4{5} )"),
        ("(1.2 DESC 'a user's (\\5c) é' x-origin('x'))", "( 1.2 DESC 'a user\\27s (\\5C) é' X-ORIGIN 'x' )"),
        ("(1.2\n\tusage DIRECTORYOPERATION NAME a)", "( 1.2 NAME 'a' USAGE directoryOperation )"),
    ] {
        assert_eq!(loose.parse::<AttributeTypeDefinition>().unwrap().to_string(), strict);
    }
    let class: ObjectClassDefinition = "(c-oid may(a$b $ 'c'$)must() sup(top) NAME'c')".parse().unwrap();
    assert_eq!(class.to_string(), "( c-oid NAME 'c' SUP top STRUCTURAL MAY ( a $ b $ c ) )");
}

#[test]
fn an_error_says_what_was_expected_and_where() {
    for (text, message) in [
        ("", "expected `(` at character 1, but found the end"),
        ("( NAME 'a' )", "expected an OID at character 3, but found `NAME 'a' )`"),
        ("( 1..2 )", "expected an OID at character 3"),
        ("( 1.2 DESC 'é' ", "expected a keyword or `)` at character 16, but found the end"),
        ("( 1.2 DESC 'open )", "expected a closing quote for the text that starts at character 12"),
        ("( 1.2 MUST cn )", "expected a keyword of an attribute type, such as NAME or SYNTAX, at character 7"),
        ("( 1.2 SUP a sup b )", "expected a keyword that was not given before at character 13"),
        ("( 1.2 NAME 'a b' )", "expected a name of letters, digits and hyphens at character 12"),
        ("( 1.2 SYNTAX 3.4{99999999999} )", "expected a length of at most 4294967295 at character 18"),
        ("( 1.2 USAGE often )", "expected userApplications"),
        ("( 1.2 ) )", "expected the end of the definition at character 9"),
    ] {
        let error = text.parse::<AttributeTypeDefinition>().unwrap_err().to_string();
        assert!(error.starts_with(message), "{text}: {error}");
    }
    assert_eq!("( 1.2 ABSTRACT AUXILIARY )".parse::<ObjectClassDefinition>().unwrap_err().position, 16);
}

#[test]
fn every_form_of_schema_file_gives_the_same_definitions() {
    let entry = format!(
        "dn: cn=schema\nobjectclass: top\naci: (targetattr=\"*\")(version 3.0;)\nobjectClasses: {VISITOR}\n\
         attributetypes: {BADGE}\nnsSchemaCSN: 65000000000000000000"
    );
    let modify = format!(
        "dn: cn=schema\nchangetype: modify\nadd: attributeTypes\nattributeTypes: {BADGE}\n-\n\
         add: objectClasses\nobjectClasses: {VISITOR}\n"
    );
    let config = format!(
        "# Doors\ndn: cn={{0}}a,cn=schema,cn=config\nobjectClass: olcSchemaConfig\nolcObjectIdentifier: {{0}}Door 1.2.3\n\
         olcAttributeTypes: {{0}}( Door:1 NAME 'badge' DESC 'On th\n e door' SYNTAX OMsDirectoryString{{64}} SINGLE-VALUE )\n\n\
         dn: cn={{1}}b,cn=schema,cn=config\nolcObjectClasses: {{0}}{VISITOR}\n"
    );
    let directives = "# Doors\nobjectIdentifier Root 1.2\nobjectidentifier Door\troot:3\n\n\
         #attributetype ( 9.9 NAME 'disabled'\n\tSUP name )\n\
         attributetype ( Door:1 NAME 'badge'\n\tDESC 'On the\n\t  door'\n# EQUALITY none\n\tSYNTAX OMsyn:15{64} SINGLE-VALUE\n)\n\
         objectClass\n  ( Door:2 NAME 'visitor' SUP top AUXILIARY MAY ( badge $\n  objectClass ) )";
    let misspelt = directives.replace("attributetype", "attributeype");
    for text in [&entry, &modify, &config, directives, &misspelt] {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), windows.as_bytes(), &utf16] {
            assert_eq!(read_schema_file(bytes).unwrap(), badge_and_visitor(), "{text}");
        }
    }
}

#[test]
fn what_a_schema_file_holds_besides_is_noted() {
    let file = read_schema_file(b"\nditcontentrule ( 1.2\n  NAME 'a' )\n").unwrap();
    assert_eq!(file.ignored, ["line 2: `ditcontentrule` is not supported"]);

    let text = format!(
        "dn: cn=schema\nchangetype: modify\ndelete: objectClasses\nobjectClasses: {VISITOR}\n-\n\
         add: matchingRules\nmatchingRules: ( 1.2 )\n-\nadd: attributeTypes\nattributeTypes: {BADGE}\n"
    );
    let file = read_schema_file(text.as_bytes()).unwrap();
    assert_eq!((file.attribute_types.len(), file.object_classes.len()), (1, 0));
    assert_eq!(
        file.ignored,
        ["line 3: a schema file cannot delete definitions", "line 7: `matchingRules` is not supported"]
    );
}

#[test]
fn a_description_in_latin_1_is_noted() {
    for text in
        [&b"\nattributetype ( 1.2 DESC 'caf\xe9' )"[..], b"dn: cn=schema\nattributeTypes: ( 1.2 DESC 'caf\xe9' )"]
    {
        let file = read_schema_file(text).unwrap();
        assert_eq!(file.ignored, ["line 2: what is not UTF-8 is lost; is the file in another encoding?"]);
    }
}

#[test]
fn a_fault_in_a_schema_file_names_its_line() {
    for (text, line, message) in [
        ("dn: cn=schema\n# note\nattributeTypes: ( 1.2\n  NAMES 'a' )\n", 3, "found `NAMES 'a' )`"),
        ("dn: cn=schema\nattributeTypes: ( 1.2\nNAME 'a' )\n", 2, "found the end"),
        ("dn: cn=schema\nattributeTypes: ( 1.2\n\tNAME 'a' )\n", 3, "only a space, right below another line, folds"),
        ("d\0n\0:\0", 1, "save it as UTF-8"),
        ("\nattributetype ( Door:1 NAME 'a' )\n", 2, "a macro that is defined above"),
        ("attributetype ( 1.2\nobjectclass ( 1.3 )\n", 1, "found the end"),
        ("attributetype ( 1.2 )\natributetype ( 1.3 )\n", 2, "expected `attributetype`"),
    ] {
        let error = read_schema_file(text.as_bytes()).unwrap_err();
        assert_eq!(error.line, line, "{error}");
        assert!(error.to_string().contains(message), "{error}");
    }
}

const OID: &str = "[0-2](\\.[0-9]{1,4}){1,5}|[a-z]{1,6}-oid";
const NAME: &str = "[a-zA-Z][a-zA-Z0-9_-]{0,8}";
const TEXT: &str = "([a-z'\\\\()$ é]|27|5c|5C){1,12}";

fn extensions() -> impl Strategy<Value = Vec<(String, Vec<String>)>> {
    vec(("X-[A-Z_-]{1,6}", vec(TEXT, 0..3)), 0..3)
}

prop_compose! {
    fn attribute_types()(
        (oid, names, description) in (OID, vec(NAME, 0..3), of(TEXT)),
        (superior, equality, ordering, substring) in (of(NAME), of(NAME), of(OID), of(NAME)),
        (syntax, max_length) in (of(OID), any::<Option<u32>>()),
        [obsolete, single_valued, collective, no_user_modification] in any::<[bool; 4]>(),
        usage in proptest::sample::select(vec![
            Usage::UserApplications, Usage::DirectoryOperation, Usage::DistributedOperation, Usage::DsaOperation,
        ]),
        extensions in extensions(),
    ) -> AttributeTypeDefinition {
        let max_length = max_length.filter(|_| syntax.is_some());
        AttributeTypeDefinition {
            oid, names, description, obsolete, superior, equality, ordering, substring, syntax, max_length,
            single_valued, collective, no_user_modification, usage, extensions,
        }
    }
}

prop_compose! {
    fn object_classes()(
        (oid, names, description, obsolete) in (OID, vec(NAME, 0..3), of(TEXT), any::<bool>()),
        (superiors, must, may) in (vec(NAME, 0..3), vec(NAME, 0..3), vec(OID, 0..3)),
        kind in proptest::sample::select(vec![ClassKind::Abstract, ClassKind::Structural, ClassKind::Auxiliary]),
        extensions in extensions(),
    ) -> ObjectClassDefinition {
        ObjectClassDefinition { oid, names, description, obsolete, superiors, kind, must, may, extensions }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4512), failure_persistence: None, ..Default::default() })]

    #[test]
    fn an_attribute_type_reads_back_as_it_was_written(definition in attribute_types()) {
        prop_assert_eq!(definition.to_string().parse(), Ok(definition));
    }

    #[test]
    fn an_object_class_reads_back_as_it_was_written(definition in object_classes()) {
        prop_assert_eq!(definition.to_string().parse(), Ok(definition));
    }

    #[test]
    fn a_definition_that_is_cut_short_is_refused(definition in attribute_types(), cut: prop::sample::Index) {
        let text: Vec<char> = definition.to_string().chars().collect();
        let start: String = text[..cut.index(text.len())].iter().collect();
        let error = start.parse::<AttributeTypeDefinition>().unwrap_err();
        prop_assert!(error.position <= start.chars().count() + 1);
    }
}
