//! Origins and managed entries that are not as the plugin would have left them.

use alder_model::request::{ModifyKind, RenameRequest, WriteRequest};
use alder_model::{Dn, Editor, Entry, LdapError, RawAttribute, ResultCode};
use alder_storage::{StoredEntry, View};

use super::link::{MANAGED, ORIGIN, is_managed_by, managed_entry_of};
use super::{Definition, ManagedEntries};
use crate::Finding;
use crate::definitions::entries_of_class;

const MISSING: &str = "missing-managed-entry";
const BROKEN: &str = "broken-link";
const STALE: &str = "stale-managed-entry";
const ORPHANED: &str = "orphaned-managed-entry";

pub fn examine(plugin: &ManagedEntries, view: View) -> Vec<Finding> {
    let mut findings = Vec::new();
    // The managed entries that an origin's finding accounts for.
    let mut claimed = ahash::AHashSet::new();
    for definition in &plugin.definitions {
        for origin in definition.origins.entries(view) {
            if plugin.definition_for(origin, view).is_some_and(|deepest| deepest.dn == definition.dn) {
                let case = Case { definition, origin, view };
                let managed = case.managed_entry();
                claimed.extend(managed.map(|managed| managed.id));
                findings
                    .extend(managed.map_or_else(|| Some(case.without_managed_entry()), |managed| case.with(managed)));
            }
        }
    }
    let unclaimed = entries_of_class(view.data, MANAGED.class).into_iter().filter(|entry| !claimed.contains(&entry.id));
    findings.extend(unclaimed.filter_map(|managed| orphan(managed, view)));
    findings
}

fn orphan(managed: &StoredEntry, view: View) -> Option<Finding> {
    let message = match MANAGED.target(managed, view.schema()).map(|link| (view.find(&link), link)) {
        None => "it names no origin".to_owned(),
        Some((None, link)) => format!("its origin {link} does not exist"),
        Some((Some(origin), _)) if ORIGIN.names(origin, managed.dn(), view.schema()) => return None,
        Some((Some(_), link)) => format!("its origin {link} does not link to it"),
    };
    Some(Finding::new(ORPHANED, managed.dn(), format_args!("{message}; unlink it, and delete it if it is of no use")))
}

struct Case<'a> {
    definition: &'a Definition,
    origin: &'a StoredEntry,
    view: View<'a>,
}

impl<'a> Case<'a> {
    /// The entry that is the origin's, even if only one end of the link says so.
    fn managed_entry(&self) -> Option<&'a StoredEntry> {
        let (data, schema) = (self.view.data, self.view.schema());
        let naming_the_origin = || {
            let holders =
                data.holders_of(schema.find_attribute(MANAGED.attribute)?.id, self.origin.dn().key().as_bytes());
            holders.into_iter().find(|managed| managed.has_class(MANAGED.class))
        };
        let left_behind = || {
            let managed = data.find(&ORIGIN.target(self.origin, schema)?)?;
            (managed.has_class(MANAGED.class) && data.find(&MANAGED.target(managed, schema)?).is_none())
                .then_some(managed)
        };
        managed_entry_of(self.origin, data).or_else(naming_the_origin).or_else(left_behind).map(|managed| &**managed)
    }

    fn without_managed_entry(&self) -> Finding {
        let (dn, link) = (self.origin.dn(), ORIGIN.target(self.origin, self.view.schema()));
        let finding = match &link {
            None => {
                Finding::new(MISSING, dn, format_args!("it meets {}, but has no managed entry", self.definition.dn))
            }
            Some(link) if self.view.find(link).is_none() => {
                Finding::new(BROKEN, dn, format_args!("its managed entry {link} does not exist"))
            }
            Some(link) => {
                let finding = Finding::new(BROKEN, dn, format_args!("it links to {link}, which it does not manage"));
                return self.editing(finding, self.origin, |editor| ORIGIN.detach(editor)).maybe_deliberate();
            }
        };
        let mut finding = finding.maybe_deliberate();
        match self.new_managed_entry() {
            Ok(managed) => {
                finding.repair.push(WriteRequest::Add(managed.to_raw(self.view.schema())));
                self.editing(finding, self.origin, |editor| ORIGIN.attach(editor, managed.dn()))
            }
            Err(cause) => Finding { message: format!("{}, and none can be made: {cause}", finding.message), ..finding },
        }
    }

    fn new_managed_entry(&self) -> Result<Entry, LdapError> {
        let Definition { template, managed_base, .. } = self.definition;
        let managed =
            template.make(&template.map(self.origin, self.view)?, managed_base, self.origin.dn(), self.view.schema());
        if self.view.find(managed_base).is_none() {
            return Err(LdapError::new(ResultCode::NoSuchObject, format_args!("there is no {managed_base}")));
        }
        if self.view.find(managed.dn()).is_some() {
            return Err(LdapError::new(ResultCode::EntryAlreadyExists, format_args!("{} is taken", managed.dn())));
        }
        Ok(managed)
    }

    fn with(&self, managed: &StoredEntry) -> Option<Finding> {
        let (dn, schema) = (self.origin.dn(), self.view.schema());
        if !ORIGIN.names(self.origin, managed.dn(), schema) || !is_managed_by(managed, dn, schema) {
            let finding =
                Finding::new(BROKEN, dn, format_args!("only one end of its link with {} is right", managed.dn()));
            let finding = self.editing(finding, managed, |editor| MANAGED.attach(editor, dn));
            let may_be_deliberate = ORIGIN.target(self.origin, schema).is_none();
            return Some(Finding {
                may_be_deliberate,
                ..self.editing(finding, self.origin, |editor| ORIGIN.attach(editor, managed.dn()))
            });
        }

        let mapped = self.definition.template.map(self.origin, self.view).ok()?;
        let wanted = mapped.rdn.under(&self.definition.base_for(managed, self.view));
        let finding =
            Finding::new(STALE, dn, format_args!("its managed entry {} differs from the template", managed.dn()));
        if wanted == *managed.dn() {
            return Some(self.editing(finding, managed, |editor| mapped.store(editor)))
                .filter(|found| !found.repair.is_empty());
        }
        if self.view.find(&wanted).is_some() {
            return Some(Finding {
                message: format!("{}, and the name {wanted} is taken", finding.message),
                ..finding
            });
        }
        let finding = Finding { repair: vec![rename(managed.dn(), &wanted)], ..finding };
        let finding =
            self.editing(finding, &Entry::clone(managed).with_dn(wanted.clone()), |editor| mapped.store(editor));
        Some(self.editing(finding, self.origin, |editor| ORIGIN.attach(editor, &wanted)))
    }

    /// Adds to the repair what the edit would change, if that is more than the order of values.
    fn editing(&self, finding: Finding, entry: &Entry, edit: impl FnOnce(&mut Editor)) -> Finding {
        let schema = self.view.schema();
        let mut editor = entry.edit(schema);
        edit(&mut editor);
        let new = editor.finish();
        let deltas =
            entry.diff(&new).into_iter().filter(|delta| !delta.gained().is_empty() || !delta.lost().is_empty());
        let changes = deltas.flat_map(|delta| {
            let name = delta.description.name(schema).to_owned();
            let lists = [(ModifyKind::Delete, delta.lost()), (ModifyKind::Add, delta.gained())];
            let lists = lists.into_iter().filter(|(_, values)| !values.is_empty());
            lists.map(move |(kind, values)| (kind, RawAttribute::new(&name, values.iter().map(|value| value.raw))))
        });
        let changes: Vec<_> = changes.collect();
        if changes.is_empty() { finding } else { finding.modifying(entry.dn(), changes) }
    }
}

fn rename(old: &Dn, new: &Dn) -> WriteRequest {
    let (new_rdn, new_superior) = (new.rdn_text().to_owned(), Some(new.parent().to_string()));
    WriteRequest::Rename(RenameRequest { dn: old.to_string(), new_rdn, delete_old_rdn: true, new_superior })
}
