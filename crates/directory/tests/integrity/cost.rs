//! A commit holds one change for each entry that had to change, and no more.

use std::thread;

use alder_model::request::ModifyKind::{Add, Delete};

use crate::world::{MEMBER_OF, PERSON, REFERENCES, UNIT, World, set};

fn add_people(world: &mut World, count: usize) -> Vec<String> {
    let people: Vec<_> = (0..count).map(|number| format!("uid=u{number},ou=people,o=x")).collect();
    people.iter().for_each(|person| _ = world.add(person, PERSON).unwrap());
    people
}

#[test]
fn one_more_member_touches_that_member_alone() {
    let mut world = World::with(&[]);
    let people = add_people(&mut world, 300);
    world.add_group("cn=all,ou=groups,o=x", &people[1..]).unwrap();
    // The other members lack their value, so any visit to them would show as a change.
    world.switch_on(MEMBER_OF);

    assert_eq!(world.modify("cn=all,ou=groups,o=x", Add, &format!("member: {}", people[0])), Ok(2));
    assert_eq!(world.values(&people[0], "memberOf"), set(["cn=all,ou=groups,o=x"]));
    assert_eq!(world.modify("cn=all,ou=groups,o=x", Delete, &format!("member: {}", people[0])), Ok(2));
}

#[test]
fn a_further_parent_touches_the_group_and_each_member_once() {
    let mut world = World::with(&[MEMBER_OF]);
    let people = add_people(&mut world, 30);
    world.add_group("cn=team,ou=groups,o=x", &people).unwrap();

    for parent in 0..20 {
        assert_eq!(world.add_group(&format!("cn=p{parent},ou=groups,o=x"), &["cn=team,ou=groups,o=x"]), Ok(2 + 30));
    }
    assert_eq!(world.values(&people[7], "memberOf").len(), 21);
}

#[test]
fn renaming_a_subtree_writes_each_group_once_and_no_member() {
    for plugins in [&[MEMBER_OF][..], &[REFERENCES], &[MEMBER_OF, REFERENCES]] {
        let mut world = World::with(plugins);
        let people = add_people(&mut world, 50);
        (0..5).for_each(|group| _ = world.add_group(&format!("cn=g{group},ou=groups,o=x"), &people).unwrap());

        assert_eq!(world.rename("ou=people,o=x", "ou=staff,o=x"), Ok(1 + 5), "{plugins:?}");
        let moved = people.iter().map(|person| person.replace("people", "staff")).collect();
        assert_eq!(world.values("cn=g3,ou=groups,o=x", "member"), moved);
    }
}

#[test]
fn a_long_ring_of_groups_needs_no_deep_stack() {
    const GROUPS: usize = 5000;
    let name = |number: usize| format!("cn=g{},ou=ring,o=x", number % GROUPS);
    let mut world = World::with(&[]);
    world.add("ou=ring,o=x", UNIT).unwrap();
    (0..GROUPS).for_each(|number| _ = world.add_group(&name(number), &[name(number + 1)]).unwrap());
    let ada = add_people(&mut world, 1).remove(0);
    world.switch_on(MEMBER_OF);

    let join = || world.modify(&name(0), Add, &format!("member: {ada}"));
    let small_stack = thread::Builder::new().stack_size(256 << 10);
    assert_eq!(thread::scope(|scope| small_stack.spawn_scoped(scope, join).unwrap().join().unwrap()), Ok(2));
    assert_eq!(world.values(&ada, "memberOf").len(), GROUPS);
}
