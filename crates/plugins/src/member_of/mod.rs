//! memberOf: each entry lists every group that it is in, directly or through other groups.

mod fixup;
mod graph;

use alder_model::matching::Matching;
use alder_model::request::ModifyKind;
use alder_model::{AttrId, Description, Editor, Entry, LdapError, RawAttribute, Schema};
use alder_storage::{Data, EntryId, IndexKinds, StoredEntry, View};

use self::fixup::Fixup;
use self::graph::{Ancestry, Graph};
use crate::references::{Correction, Departure, Rewrites, failure_in};
use crate::region::Region;
use crate::{Context, Event, Finding, Plugin, Reader, Registration, Setup, Task, referential_integrity};

pub const REGISTRATION: Registration = Registration {
    defaults: &[("memberOfGroupAttr", "member"), ("memberOfAttr", "memberOf")],
    tasks: Some("memberOf task"),
    ..Registration::of::<MemberOf>("MemberOf Plugin")
};

/// Settings of 389 DS, each with the one value that describes Alder.
const FIXED: [(&str, &str); 3] =
    [("memberOfAllBackends", "on"), ("memberOfSkipNested", "off"), ("memberOfDeferredUpdate", "off")];

#[derive(Debug)]
struct MemberOf {
    graph: Graph,
    attribute: AttrId,
    /// For a member whose classes do not allow the attribute.
    class: String,
}

impl Plugin for MemberOf {
    fn compile(setup: &mut Setup) -> Self {
        let schema = setup.schema();
        let region = Region::read(setup, "memberOfEntryScope", Some("memberOfEntryScopeExcludeSubtree"));
        let settings = &mut setup.settings;
        let grouping = settings.required_list("memberOfGroupAttr", "an attribute that holds DNs", |name| {
            schema.find_attribute(name).filter(|kind| kind.holds_dns()).map(|kind| kind.id)
        });
        let attribute =
            settings.required("memberOfAttr", "an attribute of DN syntax that is no grouping attribute", |name| {
                let kind = schema.find_attribute(name)?;
                (kind.syntax.matching == Matching::Dn && !grouping.contains(&kind.id)).then_some(kind.id)
            });
        let class = settings.optional("memberOfAutoAddOC", "a class of the schema", |name| schema.find_class(name));
        for (name, value) in FIXED {
            settings.choice(name, value, &[(value, ())]);
        }
        let has_scopes = settings.entry().values_named("memberOfEntryScope", schema).next().is_some();
        if let Some(scope) = region.included.iter().find(|scope| has_scopes && !region.holds(scope)) {
            settings.refuse(format_args!("`memberOfEntryScope` {scope} lies in a `memberOfEntryScopeExcludeSubtree`"));
        }

        grouping.iter().for_each(|attribute| setup.index(*attribute, IndexKinds::EQUALITY));
        // With no attribute to keep, nothing counts as a member.
        let region = if attribute.is_some() { region } else { Region { included: Vec::new(), ..region } };
        Self {
            graph: Graph { grouping, region },
            attribute: attribute.unwrap_or(AttrId::UNDEFINED),
            class: class.map_or("nsMemberOf", |class| class.name()).to_owned(),
        }
    }

    fn keeps(&self, entry: &StoredEntry, attribute: &Description, _: View) -> bool {
        *attribute == self.attribute.into() && self.graph.holds(entry)
    }

    fn after(&self, event: &Event, write: &mut Context) -> Result<(), LdapError> {
        let view = write.view();
        let changed = match *event {
            Event::Added { new } if !self.graph.holds(new) => return Ok(()),
            // A group may have listed the name before there was such an entry.
            Event::Added { new } if self.graph.groups_listing(new.dn(), &view).next().is_some() => vec![new.id],
            Event::Added { new } => self.graph.members(new, &view).collect(),
            Event::Modified { new, deltas, .. } if self.graph.holds(new) && !is_following_a_departure(write) => {
                let deltas = deltas.iter().filter(|delta| self.graph.groups_by(&delta.description));
                let values = deltas.flat_map(|delta| [delta.gained(), delta.lost()]).flatten();
                values.filter_map(|value| self.graph.member_named(value, &view)).collect()
            }
            Event::Renamed { .. } | Event::Deleted { .. } => self.follow(Departure::all_in(event, &view), write)?,
            Event::Modified { .. } | Event::Moved { .. } => return Ok(()),
        };
        self.refresh(self.graph.at_or_below(changed, &write.view()), write)
    }

    fn task(&self, request: &mut Reader) -> Option<Box<dyn Task + '_>> {
        Some(Box::new(Fixup::read(self, request)?))
    }

    fn examine(&self, view: View) -> Vec<Finding> {
        let schema = view.schema();
        let finding = |(entry, correction): (&StoredEntry, Correction)| {
            let class = self.class_for(entry, &correction, schema);
            let class = class.map(|class| (ModifyKind::Add, RawAttribute::new("objectClass", [class])));
            Finding::new("wrong-member-of", entry.dn(), correction.describe(schema))
                .modifying(entry.dn(), class.into_iter().chain(correction.into_changes(schema)))
        };
        self.all_corrections(&view).map(finding).collect()
    }

    fn derive(&self, data: &Data) -> Vec<(EntryId, Entry)> {
        let corrected = |(entry, correction): (&StoredEntry, Correction)| {
            let mut editor = entry.edit(data.schema());
            self.correct(entry, &correction, &mut editor);
            editor.add_superclasses();
            (entry.id, editor.finish())
        };
        self.all_corrections(data).map(corrected).collect()
    }
}

impl MemberOf {
    /// Has the groups follow members that were renamed, deleted or moved out of scope. Returns the entries whose own
    /// groups may have changed.
    fn follow(&self, departures: Vec<Departure>, write: &mut Context) -> Result<Vec<EntryId>, LdapError> {
        let view = write.view();
        let (mut rewrites, mut changed, mut outside) = (Rewrites::default(), Vec::new(), Vec::new());
        for Departure { old, now } in &departures {
            let mut rewrite = |from, to| {
                let groups = self.graph.groups_listing(from, &view);
                groups.for_each(|(group, attribute)| rewrites.push(group, attribute, from, to));
            };
            match now {
                Some(now) if self.graph.holds(now) => {
                    rewrite(old.dn(), Some(now.dn()));
                    changed.push(now.id);
                }
                _ if self.graph.holds(old) => {
                    // Referential integrity may have put the new name in the place of the old one.
                    [old.dn()].into_iter().chain(now.as_ref().map(|now| now.dn())).for_each(|dn| rewrite(dn, None));
                    changed.extend(self.graph.members(old, &view));
                    outside.push(old.id);
                }
                _ => {}
            }
        }
        rewrites.apply(write)?;
        outside.into_iter().try_for_each(|id| write.edit(id, |editor| _ = editor.clear(&self.attribute.into())))?;
        Ok(changed)
    }

    fn refresh(&self, entries: impl IntoIterator<Item = EntryId>, write: &mut Context) -> Result<(), LdapError> {
        let mut ancestry = Ancestry::new(&self.graph);
        for id in entries {
            let view = write.view();
            let Some(entry) = view.get(id).cloned() else { continue };
            let Some(correction) = self.correction(&entry, &mut ancestry, &view) else { continue };
            let earlier_changes = write.change_count();
            write.edit(id, |editor| self.correct(&entry, &correction, editor)).map_err(failure_in("a member"))?;
            // Another plugin has answered this write, and may have changed a group.
            if write.change_count() > earlier_changes + 1 {
                ancestry = Ancestry::new(&self.graph);
            }
        }
        Ok(())
    }

    /// Each group's ancestors are found once, so this is linear in the entries and the values that they should have.
    fn all_corrections<'a>(&'a self, data: &'a Data) -> impl Iterator<Item = (&'a StoredEntry, Correction)> {
        let mut ancestry = Ancestry::new(&self.graph);
        data.entries().filter_map(move |entry| Some((&**entry, self.correction(entry, &mut ancestry, data)?)))
    }

    fn correction(&self, entry: &StoredEntry, ancestry: &mut Ancestry, data: &Data) -> Option<Correction> {
        let groups = self.graph.holds(entry).then(|| ancestry.groups_of(entry, data))?;
        let names: Vec<_> = data.entries_of(groups).map(|group| group.dn()).collect();
        Correction::of(entry, self.attribute, &names, data.schema())
    }

    fn correct(&self, entry: &Entry, correction: &Correction, editor: &mut Editor) {
        correction.apply(editor);
        if let Some(class) = self.class_for(entry, correction, editor.schema()) {
            editor.add(&AttrId::OBJECT_CLASS.into(), class.as_bytes());
        }
    }

    fn class_for(&self, entry: &Entry, correction: &Correction, schema: &Schema) -> Option<&str> {
        (!correction.missing.is_empty() && !schema.allows(entry, self.attribute)).then_some(&self.class)
    }
}

/// Groups are rewritten one by one after a rename or delete. Their members are refreshed once, when all are done.
fn is_following_a_departure(write: &Context) -> bool {
    write.is_own_change() || write.caused_by() == Some(referential_integrity::REGISTRATION.name)
}
