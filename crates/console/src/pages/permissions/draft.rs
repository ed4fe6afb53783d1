//! A permission as its form holds it, and the call that stores it.

use std::collections::BTreeSet;

use alder_model::Dn;
use alder_plugins::permissions::{Kind, ObjectType};

use super::calls::{Record, Request};
use super::{Class, object_type, object_types};
use crate::digest::digest;
use crate::form::Form;
use crate::visit::Visit;

#[derive(Debug, Default, Clone)]
pub struct Draft {
    pub name: String,
    pub audience: String,
    pub rights: BTreeSet<String>,
    pub attributes: BTreeSet<String>,
    pub place: Place,
    /// One on each line, as are the groups.
    pub filters: String,
    pub member_of: String,
    pub moved_from: String,
    pub moved_to: String,
}

/// The fields that are stored as a location and a target. The type gives whichever of those the others leave open.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Place {
    pub object_type: String,
    pub subtree: String,
    pub target_group: String,
    pub target: String,
}

impl Draft {
    pub fn stored(record: &Record, visit: &Visit) -> Self {
        let excluded = record.list("ipapermexcludedattr");
        let listed = ["ipapermdefaultattr", "ipapermincludedattr"].into_iter().flat_map(|key| record.list(key));
        Self {
            name: record.name(visit),
            audience: record.first("ipapermbindruletype"),
            rights: record.list("ipapermright").iter().map(|right| right.to_ascii_lowercase()).collect(),
            attributes: listed.filter(|name| !has(&excluded, name)).collect(),
            place: Place::stored(record, visit),
            filters: record.list("extratargetfilter").join("\n"),
            member_of: record.list("memberof").join("\n"),
            moved_from: record.first("ipapermtargetfrom"),
            moved_to: record.first("ipapermtargetto"),
        }
    }

    pub fn typed(form: &Form) -> Self {
        let text = |name| form.trimmed(name).to_owned();
        let others = form.get("other_attributes").split([',', ' ']).filter(|name| !name.is_empty());
        Self {
            name: text("name"),
            audience: text("audience"),
            rights: form.all("right").map(str::to_owned).collect(),
            attributes: form.all("attribute").chain(others).map(str::to_owned).collect(),
            place: Place {
                object_type: text("type"),
                subtree: text("subtree"),
                target_group: text("target_group"),
                target: text("target"),
            },
            filters: text("filters"),
            member_of: text("member_of"),
            moved_from: text("moved_from"),
            moved_to: text("moved_to"),
        }
    }

    /// It differs once somebody has changed the permission.
    pub fn version(&self) -> String {
        digest([format!("{self:?}")])
    }

    /// The call that makes this of `record`, whose draft is `old`. It names only what differs, so that what the
    /// visitor cannot read stays. Without a name, `old` stands for a new permission.
    pub fn request(&self, old: &Self, record: &Record, visit: &Visit) -> Request {
        let request = match old.name.as_str() {
            "" => Request::new(Class::Permission, "add", &self.name),
            name => Request::new(Class::Permission, "mod", name).with_if(self.name != name, "rename", &*self.name),
        };
        let enclosed = |line: String| if line.starts_with('(') { line } else { format!("({line})") };
        let filters: Vec<_> = lines(&self.filters).into_iter().map(enclosed).collect();
        let request = request
            .with_if(self.audience != old.audience, "ipapermbindruletype", &*self.audience)
            .with_if(self.rights != old.rights, "ipapermright", Vec::from_iter(self.rights.clone()))
            .with_if(self.filters != old.filters, "extratargetfilter", filters)
            .with_if(self.member_of != old.member_of, "memberof", lines(&self.member_of))
            .with_if(self.moved_from != old.moved_from, "ipapermtargetfrom", &*self.moved_from)
            .with_if(self.moved_to != old.moved_to, "ipapermtargetto", &*self.moved_to);
        let request = if self.attributes == old.attributes { request } else { self.with_attributes(request, record) };
        if self.place == old.place { request } else { self.place.replacing(&old.place, request, visit) }
    }

    /// The defaults of a managed permission are fixed, so one that is not wanted is excluded.
    fn with_attributes(&self, request: Request, record: &Record) -> Request {
        let (wanted, defaults) = (Vec::from_iter(self.attributes.clone()), record.list("ipapermdefaultattr"));
        let included: Vec<_> = wanted.iter().filter(|name| !has(&defaults, name)).cloned().collect();
        let mut excluded = [record.list("ipapermexcludedattr"), defaults].concat();
        excluded.retain(|name| !has(&wanted, name));
        let is_managed = record.kind() == Kind::Managed;
        request.with("ipapermincludedattr", included).with_if(is_managed, "ipapermexcludedattr", excluded)
    }
}

impl Place {
    fn stored(record: &Record, visit: &Visit) -> Self {
        let (location, target) = (record.first("ipapermlocation"), record.first("ipapermtarget"));
        let (types, named) = (object_types(visit), record.first("type"));
        let gives_target = |known: &ObjectType| pattern(known, &location, visit).eq_ignore_ascii_case(&target);
        let known = types.iter().find(|known| known.name == named).or(types.iter().find(|known| gives_target(known)));
        let usual = known.map(|known| &known.container).or(visit.state().config().default_suffix());
        let target_group = record.first("targetgroup");
        let is_implied = !target_group.is_empty() || known.is_some_and(gives_target);
        let is_usual = visit.state().parse_dn(&location).ok().as_ref() == usual;
        Self {
            object_type: known.map(|known| known.name.clone()).unwrap_or_default(),
            subtree: if is_usual { String::new() } else { location },
            target: if is_implied { String::new() } else { target },
            target_group,
        }
    }

    /// The API takes a type only in place of a location and a target, so beside them it is spelled out.
    fn replacing(&self, old: &Self, request: Request, visit: &Visit) -> Request {
        let known = object_type(visit, &self.object_type);
        let request = request.with_if(!self.target_group.is_empty(), "targetgroup", &*self.target_group);
        let is_type_alone = !self.object_type.is_empty() && self.subtree.is_empty() && self.target.is_empty();
        if is_type_alone || (known.is_none() && !self.object_type.is_empty()) {
            return request.with("type", &*self.object_type);
        }
        let location = match &known {
            Some(known) if self.subtree.is_empty() => known.container.to_string(),
            _ => self.subtree.clone(),
        };
        let target = match &known {
            Some(known) if self.target.is_empty() => pattern(known, &location, visit),
            _ => self.target.clone(),
        };
        request
            .with_if(self.object_type != old.object_type, "type", "")
            .with_if(self.target_group.is_empty() || !self.target.is_empty(), "ipapermtarget", target)
            .with("ipapermlocation", location)
    }
}

/// The target for all objects of the type that lie within the subtree.
fn pattern(known: &ObjectType, subtree: &str, visit: &Visit) -> String {
    let narrower = visit.state().parse_dn(subtree).ok().filter(|dn: &Dn| dn.is_within(&known.container));
    narrower.map_or_else(|| known.target(), |container| ObjectType { container, ..known.clone() }.target())
}

fn lines(text: &str) -> Vec<String> {
    text.lines().map(str::trim).filter(|line| !line.is_empty()).map(str::to_owned).collect()
}

fn has(names: &[String], name: &str) -> bool {
    names.iter().any(|own| own.eq_ignore_ascii_case(name))
}
