//! When two versions of an entry are the same.

use alder_directory::password;
use alder_model::ldif::export_cleanup::{self, Verdict};
use alder_model::{AttrId, Attribute, Description, Dn, Editor, Entry, RawAttribute, RawEntry, Schema, Value};
use anyhow::Context;

use super::report::{Change, Shown};
use crate::cli::connect::Credentials;

/// Beside what an import drops: traces of the store, and of logins such as the comparison's own.
const LEFT_OUT: [&str; 5] = ["nsBackendSuffix", "lastLoginTime", "lastLoginHistory", "pwdLastSuccess", "authTimestamp"];

/// Alder gives these to an entry that comes without them.
const FILLED_IN: [AttrId; 6] = [
    AttrId::ENTRY_UUID,
    AttrId::NS_UNIQUE_ID,
    AttrId::CREATE_TIMESTAMP,
    AttrId::MODIFY_TIMESTAMP,
    AttrId::CREATORS_NAME,
    AttrId::MODIFIERS_NAME,
];

pub struct Comparison<'a> {
    schema: &'a Schema,
    ignored: Vec<Description<'static>>,
    /// Who is bound, and the password.
    login: Option<(Dn, Vec<u8>)>,
}

impl<'a> Comparison<'a> {
    pub fn new(schema: &'a Schema, ignored: &[String], credentials: Option<Credentials>) -> anyhow::Result<Self> {
        let names = ignored.iter().map(|name| name.trim()).chain(LEFT_OUT);
        let ignored =
            names.map(|name| schema.describe(name)).collect::<Result<_, _>>().context("cannot use `--ignore`")?;
        let login = credentials.and_then(|given| Some((Dn::parse(&given.dn, schema).ok()?, given.password)));
        Ok(Self { schema, ignored, login })
    }

    /// Leaves what an import would keep, and the roles. `None` for the bookkeeping of replication.
    pub fn prepare(&self, mut raw: RawEntry) -> anyhow::Result<Option<Entry>> {
        let roles = RawAttribute::new("nsRole", raw.values("nsRole"));
        if export_cleanup::clean(&mut raw) != Verdict::Keep {
            return Ok(None);
        }
        let dn = Dn::parse(&raw.dn, self.schema).with_context(|| format!("cannot read the name {:?}", raw.dn))?;
        let mut editor = Editor::new(dn, self.schema);
        for RawAttribute { name, values } in raw.attributes.iter().chain([&roles]) {
            let description = self.schema.describe(name).with_context(|| format!("cannot read {}", raw.dn))?;
            if !self.ignored.iter().any(|ignored| ignored.covers(&description, self.schema)) {
                values.iter().for_each(|value| _ = editor.add(&description, value));
            }
        }
        // OpenLDAP does not list them.
        editor.add_superclasses();
        Ok(Some(editor.finish()))
    }

    pub fn changes(&self, old: &Entry, new: &Entry) -> Vec<Change> {
        let is_gained = |attribute: &Attribute| old.attribute(&attribute.description()).is_none();
        let gained = new.attributes_where(|id| !FILLED_IN.contains(&id)).filter(is_gained);
        let mut changes: Vec<_> = old.attributes().chain(gained).filter_map(|it| self.change(it, old, new)).collect();
        changes.sort_by_cached_key(|change| change.attribute.to_ascii_lowercase());
        changes
    }

    fn change(&self, attribute: Attribute, old: &Entry, new: &Entry) -> Option<Change> {
        let description = attribute.description();
        let (mut only_old, mut only_new) = (surplus(old, new, &description), surplus(new, old, &description));
        if description.id == AttrId::USER_PASSWORD {
            self.pair_passwords(old.dn(), &mut only_old, &mut only_new);
        }
        // OpenLDAP needs no class for `memberOf`, so an import adds one.
        if description.id == AttrId::OBJECT_CLASS && old.values_named("memberOf", self.schema).next().is_some() {
            only_new.retain(|class| !class.eq_ignore_ascii_case(b"nsMemberOf"));
        }
        let name = attribute.name(self.schema);
        let show = |values: Vec<&[u8]>| {
            let is_secret = self.schema.masks(&description);
            values.into_iter().map(|value| if is_secret { Shown::HIDDEN } else { Shown::of(value) }).collect()
        };
        let is_same = only_old.is_empty() && only_new.is_empty();
        (!is_same).then(|| Change { attribute: name.to_owned(), only_old: show(only_old), only_new: show(only_new) })
    }

    /// Drops the values that are known to stand for one password: an import hashes a clear one, and a bind, such as
    /// the comparison's own, hashes a weak one anew.
    fn pair_passwords(&self, dn: &Dn, old: &mut Vec<&[u8]>, new: &mut Vec<&[u8]>) {
        let own = self.login.as_ref().filter(|(bound, _)| bound == dn).map(|(_, password)| password.as_slice());
        old.retain(|old| {
            let clear =
                if password::is_hashed(old) { own.filter(|own| password::verify(own, old)) } else { Some(*old) };
            let position = clear.and_then(|clear| new.iter().position(|new| password::verify(clear, new)));
            position.map(|position| new.remove(position)).is_none()
        });
    }
}

/// The values that the other entry lacks, by the attribute's equality rule, or byte by byte if that is not known.
fn surplus<'e>(entry: &'e Entry, other: &Entry, description: &Description) -> Vec<&'e [u8]> {
    let theirs = other.attribute(description);
    let values = entry.attribute(description).into_iter().flat_map(Attribute::values);
    let is_shared = |value: &Value| match description.is_defined() {
        true => theirs.is_some_and(|theirs| theirs.contains(value.normal)),
        false => theirs.is_some_and(|theirs| theirs.values().any(|their| their.raw == value.raw)),
    };
    values.filter(|value| !is_shared(value)).map(|value| value.raw).collect()
}
