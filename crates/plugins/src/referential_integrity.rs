//! Referential integrity: values that name an entry follow its rename, and go when it is deleted.

use alder_model::dn::key_is_within;
use alder_model::matching::Matching;
use alder_model::request::ModifyKind;
use alder_model::{AttrId, Dn, LdapError, RawAttribute, Value};
use alder_storage::{IndexKinds, StoredEntry, View};

use crate::references::{self, Departure, Rewrites};
use crate::region::Region;
use crate::{Context, Event, Finding, Plugin, Registration, Setup};

const ATTRIBUTES: &str = "referint-membership-attr";

/// Classes of entries that exist to have others below them.
const CONTAINERS: [&str; 4] = ["organizationalUnit", "organization", "domain", "nsContainer"];

pub const REGISTRATION: Registration = Registration {
    precedence: "40",
    defaults: &[
        (ATTRIBUTES, "member"),
        (ATTRIBUTES, "uniquemember"),
        (ATTRIBUTES, "owner"),
        (ATTRIBUTES, "seeAlso"),
        ("referint-update-delay", "0"),
    ],
    idle_settings: &[("referint-logfile", "references are repaired in the same commit")],
    ..Registration::of::<ReferentialIntegrity>("referential integrity postoperation")
};

#[derive(Debug)]
struct ReferentialIntegrity {
    attributes: Vec<AttrId>,
    /// The entries whose delete or rename counts.
    watched: Region,
    /// Where references are repaired.
    repaired: Region,
}

impl Plugin for ReferentialIntegrity {
    fn compile(setup: &mut Setup) -> Self {
        let settings = &mut setup.settings;
        let attributes = settings.required_list(ATTRIBUTES, "an attribute of the schema", settings.attribute());
        settings.optional("referint-update-delay", "0, as references are repaired in the same commit", |text| {
            (text == "0").then_some(())
        });
        // 389 DS stores this by default, and writes the file only with a delay.
        settings.secret("referint-logfile");
        attributes.iter().for_each(|attribute| setup.index(*attribute, IndexKinds::EQUALITY));
        Self {
            attributes,
            watched: Region::read(setup, "nsslapd-pluginEntryScope", Some("nsslapd-pluginExcludeEntryScope")),
            repaired: Region::read(setup, "nsslapd-pluginContainerScope", None),
        }
    }

    fn after(&self, event: &Event, write: &mut Context) -> Result<(), LdapError> {
        let (view, mut rewrites) = (write.view(), Rewrites::default());
        for departure in Departure::all_in(event, &view) {
            for &attribute in &self.attributes {
                for holder in references::holders(&view, attribute, departure.old.dn()) {
                    self.follow(holder, attribute, departure.old.dn(), departure.new_dn(), &mut rewrites);
                }
            }
        }
        rewrites.apply(write)?;

        match *event {
            Event::Renamed { old, new, descendants } if old.dn() != new.dn() => {
                let is_branch = !descendants.is_empty() || CONTAINERS.iter().any(|class| old.has_class(class));
                if is_branch { self.dangling_below(old.dn(), new.dn(), write.view()).apply(write) } else { Ok(()) }
            }
            _ => Ok(()),
        }
    }

    fn examine(&self, view: View) -> Vec<Finding> {
        let of_holder = |attribute: AttrId, holder: &StoredEntry| {
            let dangling = holder.values(attribute).filter(|value| self.dangles(attribute, *value, view));
            let dangling: Vec<_> = dangling.map(|value| value.raw.to_vec()).collect();
            let name = view.schema().attribute(attribute).name();
            (!dangling.is_empty()).then(|| {
                let message = format!("`{name}` names what does not exist: {}", references::sample(&dangling));
                Finding::new("dangling-reference", holder.dn(), message)
                    .modifying(holder.dn(), [(ModifyKind::Delete, RawAttribute::new(name, dangling))])
            })
        };
        let mut findings = Vec::new();
        for &attribute in &self.attributes {
            let holders = view.entries_with(attribute).into_iter().filter(|holder| self.repaired.holds(holder.dn()));
            findings.extend(holders.filter_map(|holder| of_holder(attribute, holder)));
        }
        findings
    }
}

impl ReferentialIntegrity {
    /// A move out of the watched region counts as a delete, and one into it as a rename.
    fn follow(&self, holder: &StoredEntry, attribute: AttrId, old: &Dn, new: Option<&Dn>, rewrites: &mut Rewrites) {
        let new = new.filter(|new| self.watched.holds(new));
        if self.repaired.holds(holder.dn()) && (new.is_some() || self.watched.holds(old)) {
            rewrites.push(holder.id, attribute, old, new);
        }
    }

    /// Values below a renamed branch that name no entry move with it too. No index finds them, so all are read once.
    fn dangling_below(&self, old: &Dn, new: &Dn, view: View) -> Rewrites {
        let (schema, mut rewrites) = (view.schema(), Rewrites::default());
        for &attribute in &self.attributes {
            let is_below = |value: &Value| {
                references::key_in(attribute, *value, schema).is_some_and(|key| key_is_within(&key, old.key()))
            };
            for holder in view.entries_with(attribute) {
                let values = holder.values(attribute).filter(is_below);
                for dn in values.filter_map(|value| Dn::from_value(value.raw, schema).ok()) {
                    self.follow(holder, attribute, &dn, dn.moved(old, new).as_ref(), &mut rewrites);
                }
            }
        }
        rewrites
    }

    fn dangles(&self, attribute: AttrId, value: Value, view: View) -> bool {
        let has_uid =
            view.schema().attribute(attribute).equality == Matching::UniqueMember && value.raw.ends_with(b"'B");
        let key = references::key_in(attribute, value, view.schema()).filter(|_| !has_uid);
        key.is_some_and(|key| self.watched.holds_key(&key) && view.find_key(&key).is_none())
    }
}
