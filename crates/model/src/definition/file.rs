//! Schema files in the three forms that 389 DS and OpenLDAP use.

use super::macros::OidMacros;
use super::{AttributeTypeDefinition, DefinitionError, ObjectClassDefinition, parse};
use crate::ldif::Cause;
use crate::ldif::input::Input;
use crate::ldif::lines::Lines;

/// Reads the LDIF of 389 DS (`attributeTypes:`), the LDIF of OpenLDAP (`olcAttributeTypes:`) or an OpenLDAP `.schema`
/// file (`attributetype`). The content tells which it is.
pub fn read_schema_file(text: &[u8]) -> Result<SchemaFile, SchemaFileError> {
    let mut collector = Collector { file: SchemaFile::default(), macros: OidMacros::predefined() };
    let mut lines = Lines::new(text);
    if lines.advance().is_ok_and(|found| found) && lines.field().is_ok() {
        lines.hold();
        read_ldif(&mut lines, &mut collector).map_err(|cause| located(cause, &mut lines))?;
    } else {
        for Directive { line, keyword, argument, .. } in directives(text)? {
            let kind = Kind::of(&keyword).ok_or(SchemaFileError { line, cause: Fault::UnknownDirective })?;
            collector.add(line, kind, &keyword, &argument).map_err(|cause| SchemaFileError { line, cause })?;
        }
    }
    Ok(collector.file)
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SchemaFile {
    pub attribute_types: Vec<AttributeTypeDefinition>,
    pub object_classes: Vec<ObjectClassDefinition>,
    /// A note for the administrator on each thing that was skipped, with its line.
    pub ignored: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct SchemaFileError {
    /// Where the definition starts, counted from 1.
    pub line: u64,
    cause: Fault,
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Ldif(#[from] Cause),
    #[error("in the definition that starts here, {0}")]
    Definition(#[from] DefinitionError),
    #[error("expected `attributetype`, `objectclass` or `objectidentifier`, or LDIF that starts with `dn: cn=schema`")]
    UnknownDirective,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    AttributeType,
    ObjectClass,
    OidMacro,
    Unsupported,
}

impl Kind {
    /// Takes a directive or an LDIF attribute: `objectclass`, `objectClasses` and `olcObjectClasses` are one kind.
    fn of(keyword: &str) -> Option<Self> {
        let keyword = keyword.to_ascii_lowercase();
        match keyword.strip_prefix("olc").unwrap_or(&keyword) {
            // OpenLDAP lets the misspelling pass, and its own dsee.schema has it.
            "attribute" | "attributetype" | "attributetypes" | "attributeype" => Some(Self::AttributeType),
            "objectclass" | "objectclasses" => Some(Self::ObjectClass),
            "objectidentifier" => Some(Self::OidMacro),
            "attributeoptions" | "ditcontentrule" | "include" | "ldapsyntax" => Some(Self::Unsupported),
            _ => None,
        }
    }
}

struct Collector {
    file: SchemaFile,
    macros: OidMacros,
}

impl Collector {
    fn add(&mut self, line: u64, kind: Kind, keyword: &str, text: &str) -> Result<(), Fault> {
        if text.contains(char::REPLACEMENT_CHARACTER) {
            self.file.ignored.push(format!("line {line}: what is not UTF-8 is lost; is the file in another encoding?"));
        }
        match kind {
            Kind::AttributeType => self.file.attribute_types.push(parse::attribute_type(text, &self.macros)?),
            Kind::ObjectClass => self.file.object_classes.push(parse::object_class(text, &self.macros)?),
            Kind::OidMacro => {
                let (name, oid) = parse::oid_macro(text, &self.macros)?;
                self.macros.define(&name, oid);
            }
            Kind::Unsupported => self.file.ignored.push(format!("line {line}: `{keyword}` is not supported")),
        }
        Ok(())
    }
}

/// Goes by lines and not by records, so that an error has the line of its definition.
fn read_ldif(lines: &mut Lines<&[u8]>, collector: &mut Collector) -> Result<(), Fault> {
    let mut deleting = false;
    while lines.advance()? {
        deleting &= !(lines.is_dash() || lines.follows_separator());
        if lines.is_dash() {
            continue;
        }
        let (line, field) = (lines.number(), lines.field()?);
        if field.is("delete") {
            deleting = true;
            collector.file.ignored.push(format!("line {line}: a schema file cannot delete definitions"));
        }
        if deleting {
            continue;
        }
        let value = field.value(None)?;
        let value = String::from_utf8_lossy(&value);
        let text = without_ordinal(&value);
        let is_definition = text.trim_start().starts_with('(');
        match Kind::of(field.name) {
            // The class of the entry itself.
            Some(_) if field.is("objectClass") && !is_definition => {}
            Some(kind) => collector.add(line, kind, field.name, text)?,
            None if is_definition && !field.is("aci") => collector.add(line, Kind::Unsupported, field.name, text)?,
            None => {}
        }
    }
    Ok(())
}

/// A fold that was made with a tab cuts off the definition above it, and is then the real fault.
fn located(cause: Fault, lines: &mut Lines<&[u8]>) -> SchemaFileError {
    let error = SchemaFileError { line: lines.number(), cause };
    let goes_on = matches!(error.cause, Fault::Definition(_)) && lines.advance().is_ok_and(|found| found);
    match lines.field() {
        Err(cause @ Cause::Indented) if goes_on => SchemaFileError { line: lines.number(), cause: cause.into() },
        _ => error,
    }
}

/// OpenLDAP numbers the values of `cn=config`, as in `{0}( 1.2.3 … )`.
fn without_ordinal(value: &str) -> &str {
    let numbered = value.strip_prefix('{').and_then(|rest| rest.split_once('}'));
    numbered.filter(|(number, _)| number.parse::<u32>().is_ok()).map_or(value, |(_, rest)| rest)
}

struct Directive {
    line: u64,
    keyword: String,
    argument: String,
    open_brackets: isize,
}

/// Joins the lines of a `.schema` file. A line continues a directive if it is indented or a bracket is open.
fn directives(text: &[u8]) -> Result<Vec<Directive>, SchemaFileError> {
    let mut input = Input::new(text);
    let mut directives = Vec::<Directive>::new();
    let mut in_comment = false;
    loop {
        let line = input.line_number();
        let Some(text) = next_line(&mut input).map_err(|cause| SchemaFileError { line, cause: cause.into() })? else {
            return Ok(directives);
        };
        let indented = text.starts_with([' ', '\t']);
        let open = directives.last().is_some_and(|last| last.open_brackets > 0 || last.argument.is_empty());
        // As in OpenLDAP, an indented line continues a comment too: `#` on its first line disables a definition.
        in_comment = text.starts_with('#') || (in_comment && indented && !open);
        let text = text.trim().trim_end_matches('\\');
        if in_comment || text.is_empty() || text.starts_with('#') {
            continue;
        }
        let (keyword, argument) = text.split_at(text.find([' ', '\t', '(']).unwrap_or(text.len()));
        let brackets = text.bytes().map(|byte| isize::from(byte == b'(') - isize::from(byte == b')')).sum();
        // Inside a definition, `objectClass` is the name of an attribute.
        let continues =
            if indented { open || Kind::of(keyword).is_none() } else { open && Kind::of(keyword).is_none() };
        match directives.last_mut() {
            Some(last) if continues => {
                last.argument.extend([" ", text]);
                last.open_brackets += brackets;
            }
            _ => {
                let (keyword, argument) = (keyword.to_owned(), argument.trim_start().to_owned());
                directives.push(Directive { line, keyword, argument, open_brackets: brackets });
            }
        }
    }
}

fn next_line(input: &mut Input<&[u8]>) -> Result<Option<String>, Cause> {
    input.skip_byte_order_mark()?;
    if input.peek(1)?.is_empty() {
        return Ok(None);
    }
    let mut line = Vec::new();
    input.read_line(&mut line)?;
    Ok(Some(String::from_utf8_lossy(&line).into_owned()))
}
