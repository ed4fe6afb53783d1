use std::sync::Arc;

use ahash::AHashMap;
use alder_model::Dn;

use crate::CompiledAci;
use crate::compiled::{Permission, Test, Who};
use crate::syntax::{Clause, Rule, SubjectKind};

/// The ACIs of one entry, with their permissions sorted by whom they can concern.
#[derive(Debug)]
pub struct Holder {
    dn: Dn,
    acis: Vec<Arc<CompiledAci>>,
    /// The permissions that may concern anybody.
    general: Vec<Position>,
    /// For each [`SubjectKind`], the others by the key of a user, group or role.
    by_subject: [AHashMap<Box<str>, Vec<Position>>; 3],
    pub(crate) needs_host_name: bool,
}

/// The number of an ACI, and of a permission in it.
pub(crate) type Position = (usize, usize);

impl Holder {
    pub(crate) fn new(dn: Dn, acis: Vec<Arc<CompiledAci>>) -> Self {
        let (mut general, mut by_subject) = (Vec::new(), <[AHashMap<Box<str>, Vec<Position>>; 3]>::default());
        for (aci_number, aci) in acis.iter().enumerate() {
            for (number, permission) in aci.permissions.iter().enumerate() {
                let Some(subjects) = required_subjects(&permission.rule) else {
                    general.push((aci_number, number));
                    continue;
                };
                for (kind, name) in subjects {
                    by_subject[kind as usize].entry(name.key().into()).or_default().push((aci_number, number));
                }
            }
        }
        Self { needs_host_name: acis.iter().any(|aci| aci.needs_host_name()), dn, acis, general, by_subject }
    }

    pub fn dn(&self) -> &Dn {
        &self.dn
    }

    pub fn acis(&self) -> &[Arc<CompiledAci>] {
        &self.acis
    }

    pub(crate) fn permission(&self, (aci, permission): Position) -> (&CompiledAci, &Permission) {
        (&self.acis[aci], &self.acis[aci].permissions[permission])
    }

    pub(crate) fn general(&self) -> &[Position] {
        &self.general
    }

    pub(crate) fn by_subject(&self, kind: SubjectKind) -> &AHashMap<Box<str>, Vec<Position>> {
        &self.by_subject[kind as usize]
    }
}

/// Users, groups and roles such that the rule is false for anyone who is, or has, none of them.
fn required_subjects(rule: &Rule<Test>) -> Option<Vec<(SubjectKind, &Dn)>> {
    match rule {
        Rule::And(terms) => terms.iter().find_map(required_subjects),
        Rule::Or(terms) => Some(terms.iter().map(required_subjects).collect::<Option<Vec<_>>>()?.concat()),
        Rule::Test(Clause { negated: false, value: Test::Subjects(kind, subjects), .. }) => {
            subjects.iter().map(|who| if let Who::Named(name) = who { Some((*kind, name)) } else { None }).collect()
        }
        Rule::Not(_) | Rule::Test(_) => None,
    }
}
