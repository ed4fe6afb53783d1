//! Rules that the conformance scenarios leave out.

use alder_model::ResultCode;
use alder_model::request::ModifyKind::{Add, Replace};

use crate::world::{DNA, MEMBER_OF, PERSON, REFERENCES, UNIQUENESS, UNIT, World, set};

const ADA: &str = "uid=ada,ou=people,o=x";
const BOB: &str = "uid=bob,ou=people,o=x";
const TEAM: &str = "cn=team,ou=groups,o=x";

#[test]
fn an_entry_joins_the_groups_that_already_listed_its_name() {
    let mut world = World::with(&[MEMBER_OF]);
    world.add_group(TEAM, &[ADA, BOB]).unwrap();
    world.add(ADA, PERSON).unwrap();
    world.add("uid=rob,ou=people,o=x", PERSON).unwrap();
    world.rename("uid=rob,ou=people,o=x", BOB).unwrap();

    assert_eq!([world.values(ADA, "memberOf"), world.values(BOB, "memberOf")], [set([TEAM]), set([TEAM])]);
}

#[test]
fn a_reference_to_nothing_moves_with_its_branch_and_fails_no_link() {
    let mut world = World::with(&[REFERENCES]);
    world.add("ou=lab,ou=people,o=x", UNIT).unwrap();
    world.add(ADA, &format!("{PERSON}\nseeAlso: uid=ghost,ou=lab,ou=people,o=x")).unwrap();
    world.define_links();
    world.rename("ou=lab,ou=people,o=x", "ou=works,ou=people,o=x").unwrap();

    assert_eq!(world.values(ADA, "seeAlso"), set(["uid=ghost,ou=works,ou=people,o=x"]));
}

#[test]
fn both_ends_of_a_link_can_move_at_once() {
    let mut world = World::with(&[]);
    world.define_links();
    world.add("ou=a,ou=people,o=x", UNIT).unwrap();
    world.add("uid=bob,ou=a,ou=people,o=x", PERSON).unwrap();
    world.add("uid=ada,ou=a,ou=people,o=x", &format!("{PERSON}\nseeAlso: uid=bob,ou=a,ou=people,o=x")).unwrap();
    world.rename("ou=a,ou=people,o=x", "ou=b,ou=people,o=x").unwrap();

    let (ada, bob) = ("uid=ada,ou=b,ou=people,o=x", "uid=bob,ou=b,ou=people,o=x");
    assert_eq!([world.values(ada, "seeAlso"), world.values(bob, "manager")], [set([bob]), set([ada])]);
}

#[test]
fn a_link_without_its_back_link_lends_no_write() {
    let mut world = World::with(&[]);
    world.add(BOB, PERSON).unwrap();
    world.add(ADA, &format!("{PERSON}\nseeAlso: {BOB}")).unwrap();
    world.define_links();

    assert_eq!(world.delete(BOB), Ok(1));
}

#[test]
fn a_refused_duplicate_names_neither_the_other_entry_nor_the_value() {
    let mut world = World::with(&[UNIQUENESS]);
    world.add(ADA, PERSON).unwrap();
    world.add(BOB, PERSON).unwrap();

    for duplicate in ["uid: ada", "uid;lang-fr: ada"] {
        let refusal = world.modify(BOB, Add, duplicate).unwrap_err();
        assert_eq!(refusal.code, ResultCode::ConstraintViolation);
        assert_eq!(refusal.message, "`uid` must be unique, and another entry has the same value");
        assert_eq!(refusal.matched_dn, "");
    }
}

#[test]
fn each_instance_of_uniqueness_has_its_own_pool() {
    let mut world = World::with(&[UNIQUENESS]);
    let instance =
        "objectClass: extensibleObject\nnsslapd-pluginInitfunc: NSUniqueAttr_Init\nnsslapd-pluginEnabled: on";
    world.add("cn=mail,cn=plugins,cn=config", &format!("{instance}\nuniqueness-attribute-name: mail")).unwrap();
    world.add(ADA, &format!("{PERSON}\nmail: a@x")).unwrap();
    world.add(BOB, &format!("{PERSON}\nmail: ada")).unwrap();

    assert_eq!(world.modify(BOB, Add, "mail: A@X").unwrap_err().code, ResultCode::ConstraintViolation);
    assert_eq!(world.modify(BOB, Add, "uid: ada").unwrap_err().code, ResultCode::ConstraintViolation);
}

#[test]
fn a_subtree_cannot_bring_a_new_duplicate_but_keeps_old_ones() {
    let mut world = World::with(&[]);
    assert_eq!(world.values(UNIQUENESS, "uniqueness-subtrees"), set(["o=x"]));
    world.add(ADA, PERSON).unwrap();
    for unit in ["ou=inside,ou=people,o=x", "ou=outside,o=x"] {
        world.add(unit, UNIT).unwrap();
        world.add(&format!("uid=ada,{unit}"), PERSON).unwrap();
    }
    world.modify(UNIQUENESS, Replace, "uniqueness-subtrees: ou=people,o=x\nnsslapd-pluginEnabled: on").unwrap();

    assert_eq!(world.rename("ou=inside,ou=people,o=x", "ou=lab,ou=people,o=x"), Ok(1));
    let refusal = world.rename("ou=outside,o=x", "ou=outside,ou=people,o=x").unwrap_err();
    assert_eq!(refusal.code, ResultCode::ConstraintViolation);
}

#[test]
fn the_magic_value_may_be_a_word_and_a_refused_add_uses_no_number() {
    let mut world = World::with(&[DNA]);
    let range = format!("cn=r,{DNA}");
    let settings = "objectClass: extensibleObject\ndnaType: uidNumber\ndnaFilter: uid=*\ndnaScope: o=x
        dnaMagicRegen: next\ndnaNextValue: 7\ndnaMaxValue: 7\ndnaNextRange: 20-30";
    world.add(&range, settings).unwrap();

    let refusal = world.add(ADA, &format!("{PERSON}\nuidNumber: next")).unwrap_err();
    assert_eq!(refusal.code, ResultCode::ObjectClassViolation);
    let refusal = world.add("uidNumber=next,o=x", "objectClass: extensibleObject\nuid: eve").unwrap_err();
    assert_eq!(refusal.code, ResultCode::NamingViolation);
    world.add(ADA, &format!("{PERSON}\nobjectClass: extensibleObject\nuidNumber: next")).unwrap();
    assert_eq!([world.values(ADA, "uidNumber"), world.values(&range, "dnaNextValue")], [set(["7"]), set(["20"])]);
}
