use ahash::{AHashMap, AHashSet};
use alder_model::{Description, Dn, Entry, LdapError, Schema, Scope};
use alder_storage::{EntryId, StoredEntry, View};

use super::patterns::{Pattern, Patterns};
use crate::source::Source;
use crate::{Context, Reader, Selector, Setup};

/// A definition entry, with the rules below it.
#[derive(Debug)]
pub struct Definition {
    pub dn: Dn,
    pub members: Selector,
    pub grouping: Description<'static>,
    source: Source,
    defaults: Vec<Group>,
    /// One for each rule.
    targets: Vec<Target>,
    /// Each is tagged with the position of its target.
    inclusive: Patterns,
    exclusive: Patterns,
}

#[derive(Debug)]
pub struct Group {
    pub dn: Dn,
    /// The definition or rule that names it.
    pub named_by: Dn,
}

#[derive(Debug)]
struct Target {
    group: Group,
    /// False if the rule only keeps entries out.
    admits: bool,
}

struct Rule {
    group: Group,
    inclusive: Vec<Pattern>,
    exclusive: Vec<Pattern>,
}

impl Definition {
    /// Those that are valid and not disabled, oldest first.
    pub fn read_all(setup: &mut Setup) -> Vec<Self> {
        let area = setup.alternate_area();
        let entries = setup.definitions(area.as_ref());
        let of_class = |class| entries.iter().copied().filter(move |entry| entry.has_class(class));
        let mut rules: AHashMap<&str, Vec<Rule>> =
            of_class("autoMemberDefinition").map(|entry| (entry.dn().key(), Vec::new())).collect();
        for entry in of_class("autoMemberRegexRule") {
            let rule = setup.read(entry, |reader, _| Rule::read(reader));
            let owner = entry.dn().ancestor_keys().find(|key| rules.contains_key(key));
            let (patterns, schema) =
                (rule.iter().flat_map(|rule| rule.inclusive.iter().chain(&rule.exclusive)), setup.schema());
            for name in patterns.filter_map(|pattern| pattern.unknown_attribute(schema)) {
                setup.remark(entry, format_args!("an expression tests `{name}`, which the schema does not have"));
            }
            match owner.and_then(|owner| rules.get_mut(owner)) {
                Some(owned) => owned.extend(rule),
                None => setup.remark(entry, "the rule has no effect, because it lies below no definition"),
            }
        }

        let schema = setup.schema();
        let is_enabled = |entry: &&StoredEntry| entry.values_named("autoMemberDisabled", schema).next().is_none();
        let definitions = of_class("autoMemberDefinition").filter(is_enabled).filter_map(|entry| {
            let rules = rules.remove(entry.dn().key()).unwrap_or_default();
            setup.read(entry, |reader, _| Self::read(reader, rules, area.as_ref()))
        });
        definitions.collect()
    }

    fn read(reader: &mut Reader, rules: Vec<Rule>, area: Option<&Dn>) -> Option<Self> {
        let (dn, schema) = (reader.entry().dn(), reader.schema());
        let scope = checked(reader, "autoMemberScope", |reader, name| reader.required(name, "a DN", reader.dn()));
        let filter = checked(reader, "autoMemberFilter", |reader, name| reader.filter(name, None));
        let grouping = checked(reader, "autoMemberGroupingAttr", |reader, name| {
            let expected = "two attribute names that hold no secrets, such as `member:dn`";
            reader.required(name, expected, |text| read_grouping(text, schema))
        });
        let defaults =
            checked(reader, "autoMemberDefaultGroup", |reader, name| Some(reader.list(name, "a DN", reader.dn())))?;
        if let Some(group) = defaults.iter().find(|group| area.is_some_and(|area| group.is_within(area))) {
            reader.refuse(format_args!("`autoMemberDefaultGroup` names {group}, which lies in the configuration area"));
        }

        let mut patterns = |list: fn(&Rule) -> &[Pattern]| {
            let tagged =
                rules.iter().enumerate().flat_map(|(tag, rule)| list(rule).iter().map(move |pattern| (tag, pattern)));
            Patterns::new(tagged).map_err(|cause| reader.refuse(format_args!("its rules are too large: {cause}"))).ok()
        };
        let ((grouping, source), inclusive, exclusive) =
            (grouping?, patterns(|rule| &rule.inclusive)?, patterns(|rule| &rule.exclusive)?);
        Some(Self {
            dn: dn.clone(),
            members: Selector::new(scope?, Scope::Subtree, filter?, schema),
            grouping,
            source,
            defaults: defaults.into_iter().map(|group| Group { dn: group, named_by: dn.clone() }).collect(),
            targets: rules
                .into_iter()
                .map(|rule| Target { admits: !rule.inclusive.is_empty(), group: rule.group })
                .collect(),
            inclusive,
            exclusive,
        })
    }

    /// The groups that an entry belongs in, each once. They need not exist.
    pub fn groups_for(&self, entry: &Entry) -> Result<Vec<&Group>, LdapError> {
        let groups = |tags: Vec<usize>| tags.into_iter().filter_map(|tag| Some(&self.targets.get(tag)?.group));
        let mut barred: AHashSet<&Dn> = groups(self.exclusive.matching(entry)?).map(|group| &group.dn).collect();
        let mut chosen: Vec<_> =
            groups(self.inclusive.matching(entry)?).filter(|group| barred.insert(&group.dn)).collect();
        if chosen.is_empty() {
            chosen.extend(self.defaults.iter().filter(|group| !barred.contains(&group.dn)));
        }
        Ok(chosen)
    }

    /// Every group that it could put an entry in.
    pub fn groups(&self) -> impl Iterator<Item = &Group> {
        self.defaults.iter().chain(self.targets.iter().filter(|target| target.admits).map(|target| &target.group))
    }

    /// Every group that it or its rules name.
    pub fn named_groups(&self) -> impl Iterator<Item = &Group> {
        self.defaults.iter().chain(self.targets.iter().map(|target| &target.group))
    }

    /// What stands for the entry in a group.
    pub fn value_of(&self, entry: &StoredEntry, view: View) -> Option<Member> {
        let raw = self.source.first_value(entry, view)?;
        let normal = view.schema().attribute(self.grouping.id).equality.normal_form(&raw, view.schema());
        Some(Member { raw, normal })
    }

    /// The group's entry if it exists, and whether it lists the member.
    pub fn listing(&self, group: &Group, member: &Member, view: View) -> Option<(EntryId, bool)> {
        let entry = view.find(&group.dn)?;
        Some((entry.id, entry.attribute(&self.grouping).is_some_and(|members| members.contains(&member.normal))))
    }

    pub fn join(&self, group: &Group, id: EntryId, member: &Member, write: &mut Context) -> Result<(), LdapError> {
        write.following(&group.named_by).tolerate("add the entry to a group", &group.dn, |write| {
            write.edit(id, |editor| _ = editor.add(&self.grouping, &member.raw))
        })
    }

    pub fn leave(&self, group: &Group, member: &Member, write: &mut Context) -> Result<(), LdapError> {
        let Some((id, true)) = self.listing(group, member, write.view()) else { return Ok(()) };
        write.following(&group.named_by).tolerate("take the entry out of a group", &group.dn, |write| {
            write.edit(id, |editor| _ = editor.remove(&self.grouping, &member.raw))
        })
    }
}

/// A value of the grouping attribute.
#[derive(Debug)]
pub struct Member {
    pub raw: Vec<u8>,
    pub normal: Vec<u8>,
}

impl Rule {
    fn read(reader: &mut Reader) -> Option<Self> {
        let schema = reader.schema();
        let [inclusive, exclusive] = ["autoMemberInclusiveRegex", "autoMemberExclusiveRegex"].map(|name| {
            let values = reader.secret(name);
            let patterns = values.iter().map(|value| String::from_utf8_lossy(value)).map(|text| {
                Pattern::parse(&text, schema)
                    .map_err(|cause| reader.refuse(format_args!("cannot read the `{name}` `{text}`: {cause}")))
            });
            patterns.flatten().collect()
        });
        reader.require_as_the_schema_does("autoMemberTargetGroup");
        let group =
            checked(reader, "autoMemberTargetGroup", |reader, name| reader.optional(name, "a DN", reader.dn()))?;
        Some(Self { group: Group { dn: group, named_by: reader.entry().dn().clone() }, inclusive, exclusive })
    }
}

/// Reads an attribute unless the schema refuses it, which it does with a code of its own.
fn checked<T>(
    reader: &mut Reader,
    name: &'static str,
    read: impl FnOnce(&mut Reader, &'static str) -> Option<T>,
) -> Option<T> {
    reader.obeys_schema(name).then(|| read(reader, name)).flatten()
}

fn read_grouping(text: &str, schema: &Schema) -> Option<(Description<'static>, Source)> {
    let (grouping, source) = text.split_once(':')?;
    let (grouping, source) = (schema.describe(grouping).ok()?, Source::parse(source.trim_start(), schema)?);
    (!schema.attribute(grouping.id).is_secret && !source.is_secret(schema)).then_some((grouping, source))
}
