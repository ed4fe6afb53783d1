//! Completes one entry, and checks all that does not depend on the others.

use alder_acl::CompiledAci;
use alder_model::schema::SchemaViolation;
use alder_model::{AttrId, Editor, Entry, LdapError, RawAttribute, ResultCode, Schema};
use jiff::Timestamp;

use super::read::Record;
use crate::config::Settings;
use crate::write::stamp;
use crate::{Snapshot, password};

pub struct Checker<'a> {
    schema: &'a Schema,
    settings: &'a Settings,
    member_of: Option<AttrId>,
    now: Timestamp,
}

impl<'a> Checker<'a> {
    pub fn new(base: &'a Snapshot, now: Timestamp) -> Self {
        let member_of = base.schema().find_attribute("memberOf").map(|attribute| attribute.id);
        Self { schema: base.schema(), settings: base.settings(), member_of, now }
    }

    pub fn check(&self, mut record: Record) -> Record {
        if record.fault.is_some() {
            return record;
        }
        match self.complete(&record.entry).and_then(|entry| Ok((self.judge(&entry)?, entry))) {
            Ok((warnings, entry)) => (record.warnings, record.entry) = (warnings, entry),
            Err(cause) => record.refuse(cause),
        }
        for RawAttribute { name, .. } in record.repeated.drain(..) {
            record.warnings.push(format!("`{name}` has the same value more than once; the first is kept"));
        }
        record
    }

    fn complete(&self, entry: &Entry) -> Result<Entry, LdapError> {
        let mut editor = entry.edit(self.schema);
        add_naming_values(&mut editor)?;
        // OpenLDAP takes `memberOf` for an operational attribute, which needs no class.
        let is_stray = |id| entry.has(id) && entry.has(AttrId::OBJECT_CLASS) && !self.schema.allows(entry, id);
        if self.member_of.is_some_and(is_stray) {
            editor.add(&AttrId::OBJECT_CLASS.into(), b"nsMemberOf");
        }
        editor.add_superclasses();
        stamp::created(&mut editor, self.settings.root_dn.as_str(), self.now);
        Ok(editor.finish())
    }

    /// Every check of a finished entry. An error is the record's fault; otherwise these are its warnings.
    fn judge(&self, entry: &Entry) -> Result<Vec<String>, LdapError> {
        if self.settings.checks_schema {
            self.schema.check_entry(entry)?;
        }
        let mut warnings = self.judge_acis(entry)?;
        warnings.extend(self.syntax_warnings(entry).chain(password_warnings(entry)));
        Ok(warnings)
    }

    /// One whose target lies elsewhere is kept, because a move leaves it so in a running directory too.
    fn judge_acis(&self, entry: &Entry) -> Result<Vec<String>, LdapError> {
        let mut warnings = Vec::new();
        for (value, number) in entry.values(AttrId::ACI).zip(1..) {
            let aci = CompiledAci::stored(value.raw, self.schema);
            if let Some(fault) = aci.fault() {
                let message = format_args!("value {number} of `aci` is invalid: {fault}");
                return Err(LdapError::new(ResultCode::InvalidAttributeSyntax, message));
            }
            if let Some(cause) = aci.misplacement(entry.dn()) {
                warnings.push(format!("value {number} of `aci` is kept, but misplaced: {cause}"));
            }
        }
        Ok(warnings)
    }

    fn syntax_warnings(&self, entry: &Entry) -> impl Iterator<Item = String> {
        let checked = entry.attributes_where(|id| self.settings.checks_syntax && id != AttrId::OBJECT_CLASS);
        checked.filter_map(|attribute| {
            let syntax = self.schema.attribute(attribute.id()).syntax;
            let number = attribute.values().position(|value| !syntax.accepts(value.raw))? + 1;
            let attribute = attribute.name(self.schema).to_owned();
            Some(format!("{}; it is kept", SchemaViolation::Syntax { attribute, number, syntax: syntax.name }))
        })
    }
}

fn add_naming_values(editor: &mut Editor) -> Result<(), LdapError> {
    for RawAttribute { name, values } in editor.dn().rdn_values() {
        let description = editor.schema().describe(&name)?;
        if editor.schema().attribute(description.id).is_secret {
            let message = format_args!("`{name}` holds secrets, so it cannot name an entry");
            return Err(LdapError::new(ResultCode::NamingViolation, message));
        }
        for value in values {
            editor.add(&description, &value);
        }
    }
    Ok(())
}

fn password_warnings(entry: &Entry) -> impl Iterator<Item = String> {
    entry.values(AttrId::USER_PASSWORD).zip(1..).filter_map(|(value, number)| {
        let doubt = if password::is_unusable(value.raw) {
            "is damaged or has a scheme that Alder lacks, so no password will match it"
        } else if has_prefix(value.raw) && !password::is_hashed(value.raw) {
            "starts like a hash, but of no known scheme, so it is taken for a clear password"
        } else if value.raw.ends_with(b" ") && !password::is_hashed(value.raw) {
            "ends in a space, which is part of the password"
        } else {
            return None;
        };
        Some(format!("value {number} of `userPassword` {doubt}"))
    })
}

fn has_prefix(value: &[u8]) -> bool {
    let is_name = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'.');
    let Some(rest) = value.strip_prefix(b"{") else { return false };
    let length = rest.iter().take_while(is_name).count();
    length > 0 && rest.get(length) == Some(&b'}')
}
