//! The attributes by which roles, dynamic groups and plugins sort entries.

use alder_acl::audit::lint::Definition;
use alder_model::filter::UnknownAttribute;
use alder_model::{AttrId, AttrSet, Dn, Filter, Schema, Value};
use alder_storage::StoredEntry;

use crate::State;

/// An attribute of a definition that names attributes.
struct Setting {
    kind: &'static str,
    name: &'static str,
    form: Form,
    /// The attribute that holds the subtree that is reached. Without it that is the subtree of the definition's parent.
    scope: &'static str,
}

enum Form {
    Filter,
    /// An attribute's name, alone or before a `=`.
    Name,
    /// Text with `$name` or `${name}`.
    Mapping,
}

const ROLE_FILTER: Setting =
    Setting { kind: "filtered role", name: "nsRoleFilter", form: Form::Filter, scope: "nsRoleScopeDN" };

const SETTINGS: [Setting; 8] = [
    ROLE_FILTER,
    Setting { kind: "Class of Service definition", name: "cosSpecifier", form: Form::Name, scope: "" },
    Setting { kind: "Class of Service definition", name: "cosIndirectSpecifier", form: Form::Name, scope: "" },
    Setting {
        kind: "Auto Membership definition",
        name: "autoMemberFilter",
        form: Form::Filter,
        scope: "autoMemberScope",
    },
    Setting {
        kind: "Auto Membership rule",
        name: "autoMemberInclusiveRegex",
        form: Form::Name,
        scope: "autoMemberScope",
    },
    Setting {
        kind: "Auto Membership rule",
        name: "autoMemberExclusiveRegex",
        form: Form::Name,
        scope: "autoMemberScope",
    },
    Setting { kind: "Managed Entries definition", name: "originFilter", form: Form::Filter, scope: "originScope" },
    Setting { kind: "Managed Entries template", name: "mepMappedAttr", form: Form::Mapping, scope: "" },
];

/// Those of which `is_readable` allows these attributes.
pub fn all(state: State, is_readable: impl Fn(&StoredEntry, &[AttrId]) -> bool) -> Vec<Definition> {
    let is_readable_group =
        |group: &Definition| state.find(&group.dn).is_some_and(|it| is_readable(it, &[AttrId::MEMBER_URL]));
    let groups = Definition::dynamic_groups(state.data).filter(is_readable_group);
    groups.chain(SETTINGS.iter().flat_map(|setting| setting.definitions(state, &is_readable))).collect()
}

pub fn of_roles(state: State) -> Vec<Definition> {
    ROLE_FILTER.definitions(state, &|_, _| true)
}

impl Setting {
    fn definitions(&self, state: State, is_readable: &impl Fn(&StoredEntry, &[AttrId]) -> bool) -> Vec<Definition> {
        let schema = state.schema();
        let Some(id) = schema.find_attribute(self.name).map(|attribute| attribute.id) else { return Vec::new() };
        let entries = state.data.entries_with(id).into_iter().filter(|entry| is_readable(entry, &[id]));
        let definitions = entries.map(|entry| Definition {
            kind: self.kind,
            dn: entry.dn().clone(),
            scope: self.scope_of(entry, state),
            reads: entry.values(id).filter_map(Value::text).flat_map(|text| self.form.read(text, schema)).collect(),
        });
        definitions.collect()
    }

    /// A rule has the scope of the definition above it, and a template may serve any definition.
    fn scope_of(&self, entry: &StoredEntry, state: State) -> Dn {
        let parent = entry.parent.and_then(|id| state.data.get(id)).filter(|_| matches!(self.form, Form::Name));
        let mut written = [Some(entry), parent.map(|parent| &**parent)].into_iter().flatten();
        let written = written.find_map(|entry| entry.values_named(self.scope, state.schema()).find_map(Value::text));
        match written.and_then(|text| state.parse_dn(text).ok()) {
            Some(scope) => scope,
            None if matches!(self.form, Form::Mapping) => Dn::root(),
            None => entry.dn().parent(),
        }
    }
}

impl Form {
    fn read(&self, text: &str, schema: &Schema) -> Vec<AttrId> {
        let leading_name = |text: &str| {
            let name =
                text.trim_start_matches([' ', '{']).split(|it: char| !it.is_ascii_alphanumeric() && it != '-').next();
            Some(schema.find_attribute(name?)?.id)
        };
        match self {
            Self::Filter => {
                let filter =
                    Filter::parse_lenient(text).map(|filter| filter.compile(schema, UnknownAttribute::Compared));
                let read: AttrSet = filter.map(|filter| filter.attributes(schema)).unwrap_or_default();
                read.iter().collect()
            }
            Self::Name => leading_name(text).into_iter().collect(),
            Self::Mapping => text.replace("$$", "").split('$').skip(1).filter_map(leading_name).collect(),
        }
    }
}
