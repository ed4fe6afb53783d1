//! ACIs and the LDAP URLs of dynamic groups, from their text to decisions.

use alder_acl::audit::World;
use alder_acl::audit::lint::{Definition, Lint};
use alder_acl::syntax::{Effect, Side};
use alder_acl::{
    About, AuthMethod, CompiledAci, Evaluator, Identity, Policy, Reason, RenameRules, Requester, Right, ValueChange,
    Written,
};
use alder_model::AttrId;
use alder_storage::{Transaction, View, Virtuals};

use crate::world::{self, DATA, SCHEMA};
use crate::{MIB, Target, assert_one_line, lines};

pub const TARGET: Target = Target { name: "aci", seeds, check, memory: 8 * MIB };

const ADA: &str = "uid=ada,ou=people,o=x";
const DYNAMIC_GROUP: &str = "cn=dynamic,o=x";
const FOR_DYNAMIC_GROUP: &str =
    r#"(targetattr="*")(version 3.0; acl "a"; allow (read) groupdn="ldap:///cn=dynamic,o=x";)"#;

fn seeds() -> Vec<Vec<u8>> {
    let defaults = include_str!("../../config/populate/minimal.ldif");
    let mut seeds = lines(include_str!("../seeds/aci.txt"));
    for entry in world::entries_in(&defaults.replace("dc=example,dc=com", "o=x")) {
        seeds.extend(entry.values("aci").map(Vec::from));
    }
    seeds
}

fn check(input: &[u8]) -> bool {
    let mut transaction = Transaction::new(DATA.clone());
    let is_url = input.starts_with(b"ldap:");
    if is_url {
        world::replace(&mut transaction, DYNAMIC_GROUP, "memberURL", &[input]);
    }
    let text = if is_url { FOR_DYNAMIC_GROUP.as_bytes() } else { input };
    let aci = CompiledAci::stored(text, &SCHEMA);
    if let Some(fault) = aci.fault() {
        assert!(aci.text().is_char_boundary(fault.position), "{fault}");
        assert_one_line(fault);
    }
    if aci.syntax().is_none() {
        return false;
    }

    world::replace(&mut transaction, "o=x", "aci", &[text]);
    let (policy, virtuals) = (Policy::compile(transaction.data()), Virtuals::new([]));
    let world = World { policy: &policy, view: View::new(transaction.data(), &virtuals) };
    let ada = Requester {
        identity: Identity::User(world::dn(ADA)),
        method: AuthMethod::Simple,
        address: Some([192, 0, 2, 1].into()),
        host_name: Some("a.example.com".into()),
        ssf: 128,
        ..Requester::default()
    };
    [Requester::default(), ada].iter().for_each(|requester| decide(world, requester, &aci));
    lint(world);
    aci.fault().is_none()
}

/// A decision and its explanation are worked out apart, and must agree.
fn decide(world: World, requester: &Requester, aci: &CompiledAci) {
    let evaluator = Evaluator::new(world.policy, world.view, requester).at(Default::default());
    let (cn, member, ada) = (SCHEMA.describe("cn").unwrap(), AttrId::MEMBER.into(), world::dn(ADA));
    let value = Written::Value(ADA.as_bytes());
    let joining = ValueChange { attribute: &member, side: Side::Add, value, is_naming: false };
    let questions = [
        (Right::Read, About::Attribute(&cn)),
        (Right::Search, About::Unlisted),
        (Right::Write, About::Change(&joining)),
        (Right::Delete, About::Entry),
        (Right::ModDn, About::MoveOf(&ada)),
    ];
    for name in [ADA, "cn=staff,o=x"] {
        let access = evaluator.on(world.view.data.find(&world::dn(name)).unwrap());
        for (right, about) in questions {
            let explanation = access.explain(right, about);
            let allows = |at: usize| explanation.findings[at].effect == Effect::Allow;
            let is_explained = matches!(explanation.reason, Reason::Aci(at) if allows(at));
            assert_eq!(access.may(right, about), is_explained, "{explanation:?}");
            assert!(!is_explained || aci.fault().is_none(), "a faulty ACI allows {right}");
            for finding in &explanation.findings {
                let mut placed = finding.checks.iter().filter(|check| check.span.is_some());
                assert!(placed.all(|check| finding.quote(check).is_some()));
            }
        }
    }
}

fn lint(world: World) {
    let rename_rules = RenameRules { uses_moddn: true, in_place_needs_only_write: false, move_needs_write: false };
    let definitions = Vec::from_iter(Definition::dynamic_groups(world.view.data));
    let lint = Lint { world, root_dn: &world::dn("cn=root"), rename_rules, definitions: &definitions };
    lint.findings(&Vec::from_iter(world.policy.holders()));
}
