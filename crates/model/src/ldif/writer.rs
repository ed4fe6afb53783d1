//! Writes LDIF in plain ASCII, so that every reader takes it.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::lines::is_name_byte;
use crate::request::{ModifyKind, WriteRequest};
use crate::{RawAttribute, RawEntry};

const LINE_WIDTH: usize = 76;

/// Makes several small writes for each line, so a file needs a `BufWriter`.
pub struct Writer<W> {
    output: W,
    /// The line before it is folded, kept for its allocation.
    line: String,
    follows_dn: bool,
}

impl<W: Write> Writer<W> {
    pub fn new(output: W) -> Self {
        Self { output, line: String::new(), follows_dn: false }
    }

    pub fn version(&mut self) -> io::Result<()> {
        self.output.write_all(b"version: 1\n\n")
    }

    /// Each line of the text becomes a comment of its own, unfolded.
    pub fn comment(&mut self, text: &str) -> io::Result<()> {
        for line in text.lines().flat_map(|line| line.split('\r')) {
            let space = if line.is_empty() { "" } else { " " };
            writeln!(self.output, "#{space}{}", line.replace(char::is_control, " "))?;
        }
        Ok(())
    }

    pub fn begin_entry(&mut self, dn: &str) -> io::Result<()> {
        self.follows_dn = true;
        self.field("dn", dn.as_bytes())
    }

    /// Fails with `InvalidInput` on a name that would not be read back as the name of an attribute.
    pub fn value(&mut self, name: &str, value: &[u8]) -> io::Result<()> {
        check_name(name)?;
        // Right below the DN, attributes of these names would be taken for LDIF's own keywords.
        if self.follows_dn && (name.eq_ignore_ascii_case("changetype") || name.eq_ignore_ascii_case("control")) {
            self.change_type("add")?;
        }
        self.follows_dn = false;
        self.field(name, value)
    }

    pub fn end_entry(&mut self) -> io::Result<()> {
        self.output.write_all(b"\n")
    }

    pub fn entry(&mut self, entry: &RawEntry) -> io::Result<()> {
        self.begin_entry(&entry.dn)?;
        entry.attributes.iter().try_for_each(|attribute| self.attribute(attribute))?;
        self.end_entry()
    }

    /// Writes a record with a `changetype`.
    pub fn change(&mut self, request: &WriteRequest) -> io::Result<()> {
        self.begin_entry(request.dn())?;
        match request {
            WriteRequest::Add(entry) => {
                self.change_type("add")?;
                entry.attributes.iter().try_for_each(|attribute| self.attribute(attribute))?;
            }
            WriteRequest::Modify(modify) => {
                self.change_type("modify")?;
                for change in &modify.changes {
                    check_name(&change.attribute.name)?;
                    self.field(keyword(change.kind), change.attribute.name.as_bytes())?;
                    self.attribute(&change.attribute)?;
                    self.output.write_all(b"-\n")?;
                }
            }
            WriteRequest::Delete { .. } => self.change_type("delete")?,
            WriteRequest::Rename(rename) => {
                self.change_type("modrdn")?;
                self.field("newrdn", rename.new_rdn.as_bytes())?;
                self.field("deleteoldrdn", if rename.delete_old_rdn { b"1" } else { b"0" })?;
                if let Some(new_superior) = &rename.new_superior {
                    self.field("newsuperior", new_superior.as_bytes())?;
                }
            }
        }
        self.end_entry()
    }

    /// Gives the output back, without flushing it.
    pub fn into_inner(self) -> W {
        self.output
    }

    fn change_type(&mut self, change_type: &str) -> io::Result<()> {
        self.follows_dn = false;
        self.field("changetype", change_type.as_bytes())
    }

    fn attribute(&mut self, attribute: &RawAttribute) -> io::Result<()> {
        attribute.values.iter().try_for_each(|value| self.value(&attribute.name, value))
    }

    fn field(&mut self, name: &str, value: &[u8]) -> io::Result<()> {
        self.line.clear();
        self.line.push_str(name);
        match plain_text(value) {
            Some("") => self.line.push(':'),
            Some(text) => self.line.extend([": ", text]),
            None => {
                self.line.push_str(":: ");
                BASE64.encode_string(value, &mut self.line);
            }
        }
        let (first, rest) = self.line.as_bytes().split_at(self.line.len().min(LINE_WIDTH));
        self.output.write_all(first)?;
        for continuation in rest.chunks(LINE_WIDTH - 1) {
            self.output.write_all(b"\n ")?;
            self.output.write_all(continuation)?;
        }
        self.output.write_all(b"\n")
    }
}

/// The value, unless it needs base64. RFC 2849 would let most control characters pass, but terminals act on them.
fn plain_text(value: &[u8]) -> Option<&str> {
    let has_safe_edges = !matches!(value, [b' ' | b':' | b'<', ..] | [.., b' ']);
    let is_plain = has_safe_edges && value.iter().all(|byte| matches!(byte, b' '..=b'~'));
    str::from_utf8(value).ok().filter(|_| is_plain)
}

fn check_name(name: &str) -> io::Result<()> {
    if name.is_empty() || !name.bytes().all(is_name_byte) || name.eq_ignore_ascii_case("dn") {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, format!("LDIF cannot hold an attribute {name:?}")));
    }
    Ok(())
}

fn keyword(kind: ModifyKind) -> &'static str {
    match kind {
        ModifyKind::Add => "add",
        ModifyKind::Delete => "delete",
        ModifyKind::Replace => "replace",
        ModifyKind::Increment => "increment",
    }
}
