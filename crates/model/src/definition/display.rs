//! Writes definitions in the order and with the spacing of RFC 4512.

use std::fmt::{Display, Formatter, Result};

use super::{AttributeTypeDefinition, ClassKind, ObjectClassDefinition, Usage};

impl Display for AttributeTypeDefinition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        opening(f, &self.oid, &self.names, self.description.as_deref())?;
        flag(f, "OBSOLETE", self.obsolete)?;
        oids(f, "SUP", self.superior.as_slice())?;
        oids(f, "EQUALITY", self.equality.as_slice())?;
        oids(f, "ORDERING", self.ordering.as_slice())?;
        oids(f, "SUBSTR", self.substring.as_slice())?;
        oids(f, "SYNTAX", self.syntax.as_slice())?;
        if let (Some(_), Some(length)) = (&self.syntax, self.max_length) {
            write!(f, "{{{length}}}")?;
        }
        flag(f, "SINGLE-VALUE", self.single_valued)?;
        flag(f, "COLLECTIVE", self.collective)?;
        flag(f, "NO-USER-MODIFICATION", self.no_user_modification)?;
        if self.usage != Usage::UserApplications {
            write!(f, " USAGE {}", self.usage.keyword())?;
        }
        closing(f, &self.extensions)
    }
}

impl Display for ObjectClassDefinition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        opening(f, &self.oid, &self.names, self.description.as_deref())?;
        flag(f, "OBSOLETE", self.obsolete)?;
        oids(f, "SUP", &self.superiors)?;
        f.write_str(match self.kind {
            ClassKind::Abstract => " ABSTRACT",
            ClassKind::Structural => " STRUCTURAL",
            ClassKind::Auxiliary => " AUXILIARY",
        })?;
        oids(f, "MUST", &self.must)?;
        oids(f, "MAY", &self.may)?;
        closing(f, &self.extensions)
    }
}

fn opening(f: &mut Formatter<'_>, oid: &str, names: &[String], description: Option<&str>) -> Result {
    write!(f, "( {oid}")?;
    if !names.is_empty() {
        strings(f, "NAME", names)?;
    }
    match description {
        None | Some("") => Ok(()),
        Some(description) => strings(f, "DESC", &[description]),
    }
}

fn closing(f: &mut Formatter<'_>, extensions: &[(String, Vec<String>)]) -> Result {
    for (name, values) in extensions {
        strings(f, name, values)?;
    }
    f.write_str(" )")
}

fn flag(f: &mut Formatter<'_>, keyword: &str, is_set: bool) -> Result {
    if is_set { write!(f, " {keyword}") } else { Ok(()) }
}

fn oids(f: &mut Formatter<'_>, keyword: &str, oids: &[String]) -> Result {
    match oids {
        [] => Ok(()),
        [only] => write!(f, " {keyword} {only}"),
        several => write!(f, " {keyword} ( {} )", several.join(" $ ")),
    }
}

fn strings(f: &mut Formatter<'_>, keyword: &str, strings: &[impl AsRef<str>]) -> Result {
    let (open, close) = if strings.len() == 1 { ("", "") } else { (" (", " )") };
    write!(f, " {keyword}{open}")?;
    for string in strings {
        write!(f, " '{}'", string.as_ref().replace('\\', "\\5C").replace('\'', "\\27"))?;
    }
    f.write_str(close)
}
