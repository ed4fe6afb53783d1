//! What rules read. Whoever learns how they came out learns something of it.

use ahash::AHashSet;
use alder_model::{AttrId, AttrSet, Dn, Value};
use alder_storage::StoredEntry;

use super::World;
use crate::CompiledAci;
use crate::compiled::{EntryFilter, Macro, MacroValues, Search, TargetFilter, Test, UserAttr, Who};
use crate::evaluator::is_group;
use crate::syntax::{Link, SubjectKind};

#[derive(Debug, Default)]
pub struct Inputs {
    /// What targets read of the entry that is asked about.
    pub of_target: AttrSet,
    /// What bind rules read of that entry.
    pub of_entry: AttrSet,
    /// What they read of the entries above it.
    pub of_ancestors: AttrSet,
    pub of_requester: AttrSet,
    /// What they read of groups, beside their members.
    pub of_groups: AttrSet,
    pub named_groups: Vec<Dn>,
    /// Whether data can lead a rule to any group.
    pub reaches_any_group: bool,
}

impl Inputs {
    pub fn of<'c>(acis: impl IntoIterator<Item = &'c CompiledAci>, world: World) -> Self {
        let (mut inputs, mut seen) = (Self::default(), AHashSet::new());
        for aci in acis.into_iter().filter(|aci| seen.insert(aci.text())) {
            match &aci.targets.filter {
                Some(TargetFilter::Fixed { filter, .. }) => inputs.of_target.union_with(&filter.reads),
                Some(TargetFilter::Macro { template, .. }) => {
                    let schema = world.view.schema();
                    let example = EntryFilter::new(&template.as_filter(&MacroValues::Examples, schema), 0, schema);
                    example.iter().for_each(|filter| inputs.of_target.union_with(&filter.reads));
                }
                None => {}
            }
            inputs.of_target.extend(aci.targets.values.iter().map(|filter| filter.attribute.id));
            for test in aci.permissions.iter().flat_map(|permission| permission.rule.tests()) {
                match &test.value {
                    Test::Subjects(kind, subjects) => subjects.iter().for_each(|who| inputs.add_who(*kind, who, world)),
                    Test::UserAttr(test) => inputs.add_link(test, world),
                    Test::Connection(_) => {}
                }
            }
        }
        inputs
    }

    /// The groups that count, nested ones too. What the dynamic ones read is added to [`Self::of_requester`].
    pub fn follow_groups<'a>(&mut self, world: World<'a>) -> Vec<&'a StoredEntry> {
        let data = world.view.data;
        let mut waiting: Vec<_> = self.named_groups.iter().filter_map(|dn| data.find(dn)).collect();
        if self.reaches_any_group {
            let with_members = [AttrId::MEMBER, AttrId::UNIQUE_MEMBER, AttrId::MEMBER_URL];
            waiting.extend(with_members.into_iter().flat_map(|id| data.entries_with(id)).filter(|it| is_group(it)));
        }
        let (mut groups, mut seen) = (Vec::new(), AHashSet::new());
        while let Some(group) = waiting.pop() {
            if seen.insert(group.id) {
                let members = group.values(AttrId::MEMBER).chain(group.values(AttrId::UNIQUE_MEMBER));
                let members = members.filter_map(|member| data.find_key(member.normal_text()?));
                waiting.extend(members.filter(|member| is_group(member)));
                self.add_urls(group.values(AttrId::MEMBER_URL), world);
                groups.push(&**group);
            }
        }
        groups
    }

    fn add_who(&mut self, kind: SubjectKind, who: &Who, world: World) {
        if kind == SubjectKind::Role {
            self.of_requester.insert(AttrId::NS_ROLE);
        }
        match (who, kind) {
            (Who::Named(group), SubjectKind::Group) => self.named_groups.push(group.clone()),
            (Who::Search(search), SubjectKind::User) => self.of_requester.union_with(&search.filter.reads),
            (Who::Search(search), _) => {
                self.of_groups.union_with(&search.filter.reads);
                self.reaches_any_group = true;
            }
            (Who::Macro(template), _) => {
                self.of_entry.extend(template.macros().filter_map(Macro::attribute));
                self.reaches_any_group |= kind == SubjectKind::Group;
                if let Ok(example @ Who::Search(_)) = template.fill(&MacroValues::Examples, world.view.schema()) {
                    self.add_who(kind, &example, world);
                }
            }
            _ => {}
        }
    }

    fn add_link(&mut self, test: &UserAttr, world: World) {
        let id = test.attribute.id;
        for level in &test.levels {
            if *level == 0 { &mut self.of_entry } else { &mut self.of_ancestors }.insert(id);
        }
        match test.link {
            Link::UserDn | Link::SelfDn => {}
            Link::GroupDn => self.reaches_any_group = true,
            Link::RoleDn => self.of_requester.insert(AttrId::NS_ROLE),
            Link::Value(_) => self.of_requester.insert(id),
            Link::LdapUrl => {
                self.add_urls(world.view.entries_with(id).into_iter().flat_map(|entry| entry.values(id)), world);
            }
        }
    }

    fn add_urls<'v>(&mut self, urls: impl Iterator<Item = Value<'v>>, world: World) {
        for search in urls.filter_map(|url| Search::from_url(url.text()?, world.view.schema())) {
            self.of_requester.union_with(&search.filter.reads);
        }
    }
}
