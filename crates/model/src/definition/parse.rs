//! The grammar of definitions, with keywords in any case and order.

use std::str::FromStr;

use super::macros::OidMacros;
use super::scanner::{Scanner, is_extension, is_keyword};
use super::{AttributeTypeDefinition, ClassKind, DefinitionError, ObjectClassDefinition, Usage};

type Result<T> = std::result::Result<T, DefinitionError>;

impl FromStr for AttributeTypeDefinition {
    type Err = DefinitionError;

    fn from_str(text: &str) -> Result<Self> {
        attribute_type(text, &OidMacros::default())
    }
}

impl FromStr for ObjectClassDefinition {
    type Err = DefinitionError;

    fn from_str(text: &str) -> Result<Self> {
        object_class(text, &OidMacros::default())
    }
}

pub(super) fn attribute_type(text: &str, macros: &OidMacros) -> Result<AttributeTypeDefinition> {
    let mut parser = Parser::new(text, macros);
    let mut definition = AttributeTypeDefinition { oid: parser.opening()?, ..Default::default() };
    while let Some(keyword) = parser.keyword()? {
        match keyword.as_str() {
            "NAME" => definition.names = parser.list(Parser::name)?,
            "DESC" => definition.description = parser.string()?,
            "OBSOLETE" => definition.obsolete = true,
            "SUP" => definition.superior = Some(parser.reference()?),
            "EQUALITY" => definition.equality = Some(parser.reference()?),
            "ORDERING" => definition.ordering = Some(parser.reference()?),
            "SUBSTR" => definition.substring = Some(parser.reference()?),
            "SYNTAX" => (definition.syntax, definition.max_length) = parser.syntax()?,
            "SINGLE-VALUE" => definition.single_valued = true,
            "COLLECTIVE" => definition.collective = true,
            "NO-USER-MODIFICATION" => definition.no_user_modification = true,
            "USAGE" => definition.usage = parser.usage()?,
            name if is_extension(name) => definition.extensions.push((keyword, parser.strings()?)),
            _ => return Err(parser.scanner.expected("a keyword of an attribute type, such as NAME or SYNTAX,")),
        }
    }
    Ok(definition)
}

pub(super) fn object_class(text: &str, macros: &OidMacros) -> Result<ObjectClassDefinition> {
    let mut parser = Parser::new(text, macros);
    let mut definition = ObjectClassDefinition { oid: parser.opening()?, ..Default::default() };
    let mut kind = None;
    while let Some(keyword) = parser.keyword()? {
        match keyword.as_str() {
            "NAME" => definition.names = parser.list(Parser::name)?,
            "DESC" => definition.description = parser.string()?,
            "OBSOLETE" => definition.obsolete = true,
            "SUP" => definition.superiors = parser.list(Parser::reference)?,
            "ABSTRACT" | "STRUCTURAL" | "AUXILIARY" if kind.is_some() => {
                return Err(parser.scanner.expected("only one of ABSTRACT, STRUCTURAL and AUXILIARY"));
            }
            "ABSTRACT" => kind = Some(ClassKind::Abstract),
            "STRUCTURAL" => kind = Some(ClassKind::Structural),
            "AUXILIARY" => kind = Some(ClassKind::Auxiliary),
            "MUST" => definition.must = parser.list(Parser::reference)?,
            "MAY" => definition.may = parser.list(Parser::reference)?,
            name if is_extension(name) => definition.extensions.push((keyword, parser.strings()?)),
            _ => return Err(parser.scanner.expected("a keyword of an object class, such as NAME, MUST or MAY,")),
        }
    }
    Ok(ObjectClassDefinition { kind: kind.unwrap_or_default(), ..definition })
}

/// Reads the `name OID` of an `objectidentifier` directive.
pub(super) fn oid_macro<'a>(text: &'a str, macros: &'a OidMacros) -> Result<(String, String)> {
    let mut parser = Parser::new(text, macros);
    let definition = (parser.name()?, parser.oid()?);
    parser.end()?;
    Ok(definition)
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    macros: &'a OidMacros,
    seen_keywords: Vec<String>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, macros: &'a OidMacros) -> Self {
        Self { scanner: Scanner::new(text), macros, seen_keywords: Vec::new() }
    }

    fn require(&mut self, mark: char, expected: &'static str) -> Result<()> {
        if self.scanner.skip(mark) { Ok(()) } else { Err(self.scanner.expected(expected)) }
    }

    fn end(&mut self) -> Result<()> {
        if self.scanner.is_at_end() { Ok(()) } else { Err(self.scanner.expected("the end of the definition")) }
    }

    fn opening(&mut self) -> Result<String> {
        self.require('(', "`(`")?;
        self.oid()
    }

    /// The next keyword in upper case, or none after the closing bracket.
    fn keyword(&mut self) -> Result<Option<String>> {
        if self.scanner.skip(')') {
            return self.end().map(|()| None);
        }
        let keyword = self.scanner.word().ok_or_else(|| self.scanner.expected("a keyword or `)`"))?;
        let keyword = keyword.to_ascii_uppercase();
        if self.seen_keywords.contains(&keyword) {
            return Err(self.scanner.expected("a keyword that was not given before"));
        }
        if !is_extension(&keyword) {
            self.seen_keywords.push(keyword.clone());
        }
        Ok(Some(keyword))
    }

    fn oid(&mut self) -> Result<String> {
        let word = self.scanner.name("an OID")?;
        self.expand(word)
    }

    fn expand(&self, word: &str) -> Result<String> {
        let oid = self.macros.expand(word);
        let oid = oid.ok_or_else(|| self.scanner.expected("an OID, or a macro that is defined above,"))?;
        if is_keyword(&oid) || oid.contains([':', ';']) || oid.split('.').any(str::is_empty) {
            return Err(self.scanner.expected("an OID"));
        }
        Ok(oid)
    }

    fn name(&mut self) -> Result<String> {
        const EXPECTED: &str = "a name of letters, digits and hyphens";
        let name = self.scanner.name(EXPECTED)?;
        if name.contains([':', ';']) { Err(self.scanner.expected(EXPECTED)) } else { Ok(name.to_owned()) }
    }

    /// The name or OID of something that is defined elsewhere.
    fn reference(&mut self) -> Result<String> {
        let word = self.scanner.name("a name or an OID")?;
        if word.contains(':') { self.expand(word) } else { Ok(word.to_owned()) }
    }

    fn syntax(&mut self) -> Result<(Option<String>, Option<u32>)> {
        let quoted = self.scanner.skip('\'');
        let oid = self.oid()?;
        let mut length = self.length()?;
        if quoted {
            self.require('\'', "a closing quote")?;
            length = length.or(self.length()?);
        }
        Ok((Some(oid), length))
    }

    fn length(&mut self) -> Result<Option<u32>> {
        if !self.scanner.skip('{') {
            return Ok(None);
        }
        let length = self.scanner.word().and_then(|digits| digits.parse().ok());
        let length = length.ok_or_else(|| self.scanner.expected("a length of at most 4294967295"))?;
        self.require('}', "`}`")?;
        Ok(Some(length))
    }

    fn usage(&mut self) -> Result<Usage> {
        const EXPECTED: &str = "userApplications, directoryOperation, distributedOperation or dSAOperation";
        let word = self.scanner.name(EXPECTED)?;
        let usage = Usage::ALL.into_iter().find(|usage| usage.keyword().eq_ignore_ascii_case(word));
        usage.ok_or_else(|| self.scanner.expected(EXPECTED))
    }

    /// RFC 4512 has no empty string, so one counts as absent.
    fn string(&mut self) -> Result<Option<String>> {
        Ok(Some(self.scanner.string()?).filter(|text| !text.is_empty()))
    }

    fn strings(&mut self) -> Result<Vec<String>> {
        Ok(self.list(Self::string)?.into_iter().flatten().collect())
    }

    /// One item, or any number in brackets, with or without `$` between them.
    fn list<T>(&mut self, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if !self.scanner.skip('(') {
            return Ok(vec![item(self)?]);
        }
        let mut items = Vec::new();
        while !self.scanner.skip(')') {
            if !self.scanner.skip('$') {
                items.push(item(self)?);
            }
        }
        Ok(items)
    }
}
