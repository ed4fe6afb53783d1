//! What each plugin finds in entries that were written without it, and how it repairs them.

use alder_model::request::ModifyKind::Add;

use crate::world::{DNA, MEMBER_OF, PERSON, REFERENCES, UNIQUENESS, World, set};

const ADA: &str = "uid=ada,ou=people,o=x";
const BOB: &str = "uid=bob,ou=people,o=x";
const TEAM: &str = "cn=team,ou=groups,o=x";

fn with_two_people() -> World {
    let mut world = World::with(&[]);
    world.add(ADA, PERSON).unwrap();
    world.add(BOB, PERSON).unwrap();
    world
}

#[track_caller]
fn assert_finds(world: &World, expected: &[(&str, &str)]) {
    let findings = world.findings();
    assert_eq!(findings.iter().map(|finding| (finding.kind, finding.entry.key())).collect::<Vec<_>>(), expected);
}

fn repair(world: &mut World) {
    world.findings().iter().for_each(|finding| _ = world.write(|write| write.repair(finding)).unwrap());
}

#[test]
fn missing_and_invented_values_of_member_of_are_repaired() {
    let mut world = with_two_people();
    world.add_group(TEAM, &[ADA]).unwrap();
    world.modify(BOB, Add, &format!("objectClass: nsMemberOf\nmemberOf: {TEAM}")).unwrap();
    world.switch_on(MEMBER_OF);
    assert_finds(&world, &[("wrong-member-of", ADA), ("wrong-member-of", BOB)]);

    repair(&mut world);
    assert_eq!([world.values(ADA, "memberOf"), world.values(BOB, "memberOf")], [set([TEAM]), set([])]);
    assert_finds(&world, &[]);
}

#[test]
fn a_dangling_reference_is_removed_unless_it_leads_out_of_the_directory() {
    let mut world = with_two_people();
    world.add_group(TEAM, &[ADA, BOB, "uid=eve,o=elsewhere"]).unwrap();
    world.delete(BOB).unwrap();
    world.switch_on(REFERENCES);
    assert_finds(&world, &[("dangling-reference", TEAM)]);

    repair(&mut world);
    assert_eq!(world.values(TEAM, "member"), set([ADA, "uid=eve,o=elsewhere"]));
}

#[test]
fn a_duplicate_is_reported_and_left_to_a_person() {
    let mut world = with_two_people();
    world.modify(BOB, Add, "uid: ADA").unwrap();
    world.switch_on(UNIQUENESS);

    assert_finds(&world, &[("duplicate-value", BOB)]);
    let finding = &world.findings()[0];
    assert!(finding.message.contains(ADA) && finding.repair.is_empty(), "{finding:?}");
}

#[test]
fn back_links_are_made_to_agree_with_the_links() {
    let mut world = with_two_people();
    world.modify(ADA, Add, &format!("seeAlso: {BOB}\nseeAlso: uid=gone,ou=people,o=x\nmanager: {BOB}")).unwrap();
    world.define_links();
    assert_finds(&world, &[("wrong-back-link", ADA), ("wrong-back-link", BOB), ("link-without-target", ADA)]);

    repair(&mut world);
    assert_eq!([world.values(ADA, "manager"), world.values(BOB, "manager")], [set([]), set([ADA])]);
    assert_finds(&world, &[("link-without-target", ADA)]);
}

#[test]
fn a_range_is_reported_once_it_is_used_up() {
    let mut world = World::with(&[DNA]);
    let range = "objectClass: extensibleObject\ndnaType: employeeNumber\ndnaFilter: uid=*\ndnaScope: o=x";
    world.add(&format!("cn=r,{DNA}"), &format!("{range}\ndnaNextValue: 7\ndnaMaxValue: 7")).unwrap();
    assert_finds(&world, &[]);

    world.add(ADA, PERSON).unwrap();
    assert_finds(&world, &[("range-used-up", &format!("cn=r,{DNA}").to_lowercase())]);
}
