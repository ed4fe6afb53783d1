//! The new directory while it is built. Each setting goes through the checks of an ordinary write, so what Alder takes
//! and why it refuses the rest is not listed a second time here.

use alder_model::request::{Modification, ModifyKind};
use alder_model::{Dn, LdapError, RawAttribute};

use super::{Kind, Report};
use crate::{Snapshot, Write, own_origin, password};

pub struct Target<'a> {
    pub(super) snapshot: Snapshot,
    pub(super) report: &'a mut Report,
    pub(super) skips_invalid: bool,
}

impl Target<'_> {
    /// For a name that is written in this program.
    pub(super) fn dn(&self, text: &str) -> Dn {
        self.snapshot.state().parse_dn(text).unwrap_or_default()
    }

    pub(super) fn has(&self, dn: &Dn) -> bool {
        self.snapshot.data().find(dn).is_some()
    }

    /// What an entry or ACI that Alder refuses comes to.
    pub(super) fn kind_of_invalid(&self) -> Kind {
        if self.skips_invalid { Kind::NotCarried } else { Kind::Error }
    }

    /// Adds the entry whole. The error is the cause.
    pub(super) fn add(&mut self, dn: &Dn, mut attributes: Vec<RawAttribute>) -> Result<(), String> {
        self.hash(&mut attributes)?;
        self.write(dn, |write| write.add(dn, &attributes).map(drop))
    }

    /// Changes all of the attributes or none. The error is the cause.
    pub(super) fn modify(&mut self, dn: &Dn, kind: ModifyKind, attributes: &[RawAttribute]) -> Result<(), String> {
        let mut attributes = attributes.to_vec();
        self.hash(&mut attributes)?;
        let changes: Vec<_> = attributes.into_iter().map(|attribute| Modification { kind, attribute }).collect();
        self.write(dn, |write| {
            let entry = write.state().find(dn).cloned().ok_or_else(|| write.state().no_such_entry(dn))?;
            write.modify(&entry, &changes).map(drop)
        })
    }

    /// Replaces as many of the attributes as Alder takes, and reports the others. Returns the names of the former.
    pub(super) fn set(&mut self, dn: &Dn, mut waiting: Vec<RawAttribute>) -> Vec<String> {
        if waiting.is_empty() || self.modify(dn, ModifyKind::Replace, &waiting).is_ok() {
            return waiting.into_iter().map(|attribute| attribute.name).collect();
        }
        // One setting may need another that comes after it.
        let mut taken = Vec::new();
        loop {
            let (count, mut refused) = (waiting.len(), Vec::new());
            for attribute in waiting {
                match self.modify(dn, ModifyKind::Replace, std::slice::from_ref(&attribute)) {
                    Ok(()) => taken.push(attribute.name),
                    Err(cause) => refused.push((attribute, cause)),
                }
            }
            if refused.is_empty() || refused.len() == count {
                refused.iter().for_each(|(it, cause)| self.report.note_part(Kind::NotCarried, cause, dn, &it.name));
                return taken;
            }
            waiting = refused.into_iter().map(|(attribute, _)| attribute).collect();
        }
    }

    /// As [`Self::set`], and reports what was taken too.
    pub(super) fn carry_settings(&mut self, dn: &Dn, attributes: Vec<RawAttribute>) {
        for name in self.set(dn, attributes) {
            self.report.note_part(Kind::Carried, "settings", dn, name);
        }
    }

    /// Keeps no hash that can never match, since the server makes a root password only while there is none.
    pub(super) fn carry_root_password(&mut self, source: &Dn, attribute: Option<&RawAttribute>) {
        let Some(RawAttribute { name, values }) = attribute else { return };
        if values.iter().all(|value| value.is_empty() || password::is_unusable(value)) {
            let message = "the root password is empty or damaged, or has a scheme that Alder lacks";
            return self.report.note_part(Kind::NotCarried, message, source, name);
        }
        let values = values.iter().filter(|value| !value.is_empty()).cloned();
        self.carry_settings(&self.dn(crate::config::CONFIG), vec![RawAttribute::new("nsslapd-rootpw", values)]);
    }

    fn hash(&self, attributes: &mut [RawAttribute]) -> Result<(), String> {
        attributes.iter_mut().try_for_each(|it| self.snapshot.hash_values(it)).map_err(|cause| cause.message)
    }

    fn write(&mut self, dn: &Dn, work: impl FnOnce(&mut Write) -> Result<(), LdapError>) -> Result<(), String> {
        let work = |write: &mut Write| write.without_plugins(work).map(|()| write.take_warnings());
        let (next, _, warnings) =
            self.snapshot.write(own_origin("migrate"), work).map_err(|cause| without_name(&cause.message, dn))?;
        self.snapshot = next;
        warnings.iter().for_each(|warning| self.report.note(Kind::Check, without_name(warning, dn), dn));
        Ok(())
    }
}

/// Faults in settings start with the entry's name, which a note has already.
pub fn without_name(message: &str, dn: &Dn) -> String {
    let name = format!("{dn}: ");
    let parts = message.split_at_checked(name.len()).filter(|(start, _)| start.eq_ignore_ascii_case(&name));
    parts.map_or(message, |(_, rest)| rest).to_owned()
}
