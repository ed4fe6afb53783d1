//! An event as one line. Whatever its fields hold, they can neither end the line nor pass for another field.

use std::fmt::{self, Debug, Write};

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimePrinter;
use tracing::field::{Field, Visit};
use tracing::{Event, Level};

/// A field whose name starts with this holds JSON, which goes into the line as it is.
const JSON_FIELD: &str = "json.";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Text {
        has_colour: bool,
    },
    /// Text with a syslog priority in front, and no time: the journal has its own.
    Journal,
    Json,
}

pub fn write(line: &mut String, event: &Event<'_>, log: &str, style: Style) {
    let (level, priority, colour) = match *event.metadata().level() {
        Level::ERROR => ("ERROR", "<3>", "\x1b[31m"),
        Level::WARN => (" WARN", "<4>", "\x1b[33m"),
        Level::INFO => (" INFO", "<6>", "\x1b[32m"),
        _ => ("DEBUG", "<7>", "\x1b[34m"),
    };
    let write_time = |line: &mut String| {
        let _ = DateTimePrinter::new().precision(Some(6)).print_timestamp(&Timestamp::now(), line);
    };
    match style {
        Style::Text { has_colour } => {
            write_time(line);
            line.extend(if has_colour { [" ", colour, level, "\x1b[0m "] } else { [" ", "", level, " "] });
        }
        Style::Journal => line.push_str(priority),
        Style::Json => {
            line.push_str(r#"{"time":""#);
            write_time(line);
            line.extend([r#"","level":""#, level.trim_start(), r#"","log":""#, log, "\""]);
        }
    }
    if style != Style::Json && log != super::ERROR {
        line.push_str(log);
    }
    event.record(&mut Fields { line, is_json: style == Style::Json });
    line.push_str(if style == Style::Json { "}\n" } else { "\n" });
}

struct Fields<'a> {
    line: &'a mut String,
    is_json: bool,
}

impl Fields<'_> {
    fn name(&mut self, name: &str) {
        self.line.extend(if self.is_json { [",\"", name, "\":"] } else { [" ", name, "="] });
    }

    fn quoted(&mut self, write: impl FnOnce(&mut Escaping) -> fmt::Result) {
        self.line.push('"');
        let _ = write(&mut Escaping { line: self.line, is_quoted: true });
        self.line.push('"');
    }

    fn unquoted(&mut self, write: impl FnOnce(&mut Escaping) -> fmt::Result) {
        let _ = write(&mut Escaping { line: self.line, is_quoted: false });
    }

    fn plain(&mut self, field: &Field, value: impl fmt::Display) {
        self.name(field.name());
        let _ = write!(self.line, "{value}");
    }
}

impl Visit for Fields<'_> {
    fn record_u64(&mut self, field: &Field, value: u64) {
        self.plain(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.plain(field, value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.plain(field, value);
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        let json = field.name().strip_prefix(JSON_FIELD);
        self.name(json.unwrap_or(field.name()));
        let is_word = || !value.is_empty() && value.bytes().all(|b| b.is_ascii_alphanumeric() || b"-./:_".contains(&b));
        if json.is_some() || (!self.is_json && is_word()) {
            self.unquoted(|out| out.write_str(value));
        } else {
            self.quoted(|out| out.write_str(value));
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        if self.is_json || field.name() != "message" {
            self.name(field.name());
        }
        if self.is_json {
            self.quoted(|out| write!(out, "{value:?}"));
        } else {
            self.unquoted(|out| write!(out, "{value:?}"));
        }
    }
}

/// Escapes as JSON does, and also what would break or reorder the line in a viewer.
struct Escaping<'a> {
    line: &'a mut String,
    is_quoted: bool,
}

impl Write for Escaping<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if text.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\') {
            return self.line.write_str(text);
        }
        for character in text.chars() {
            match character {
                '"' | '\\' if self.is_quoted => self.line.extend(['\\', character]),
                '\n' => self.line.push_str("\\n"),
                ..' ' | '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                    write!(self.line, "\\u{:04x}", u32::from(character))?;
                }
                _ => self.line.push(character),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn quoted_text_stays_on_its_line_and_reads_back(text in "(?s)([\\x00-\\x7f\u{85}\u{2028}]|.){0,40}") {
            let mut line = String::new();
            Fields { line: &mut line, is_json: true }.quoted(|out| out.write_str(&text));
            prop_assert!(!line.contains(|c: char| c.is_control() || c == '\u{2028}'), "{:?}", line);
            prop_assert_eq!(serde_json::from_str::<String>(&line).unwrap(), text);
        }
    }
}
