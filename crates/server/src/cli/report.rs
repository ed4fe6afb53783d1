//! What the commands share that put an inquiry to the server and print its report.

use std::path::Path;
use std::process::ExitCode;

use alder_directory::inquiry::{Inquiry, Proposal};
use anyhow::{Context, ensure};
use clap::Args;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::connect::ConnectArgs;
use super::{input, output};

#[derive(Args)]
pub struct ReportArgs {
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    connection: ConnectArgs,
}

impl ReportArgs {
    /// Prints the report, as JSON or as `show` lays it out, and returns it.
    pub fn ask<I: Inquiry>(&self, inquiry: &I, show: fn(&I::Report, &mut Page)) -> anyhow::Result<I::Report> {
        self.send(I::OID, inquiry, show)
    }

    /// As [`Self::ask`], for an operation that may write.
    pub fn send<R: Serialize + DeserializeOwned>(
        &self,
        oid: &str,
        request: &impl Serialize,
        show: impl FnOnce(&R, &mut Page),
    ) -> anyhow::Result<R> {
        let value = self.connection.connect()?.extended(oid, Some(&serde_json::to_vec(request)?))?;
        let report = serde_json::from_slice(&value.unwrap_or_default()).context("cannot read the server's report")?;
        print(&report, self.json, show)?;
        Ok(report)
    }
}

/// As JSON, or as `show` lays it out.
pub fn print<R: Serialize>(report: &R, json: bool, show: impl FnOnce(&R, &mut Page)) -> anyhow::Result<()> {
    let mut page = Page::default();
    match json {
        true => page.0 = escaped_json(&serde_json::to_string_pretty(report)?) + "\n",
        false => show(report, &mut page),
    }
    output::print(page.0).map(drop)
}

/// 0 for yes and 1 for no. An error is 2, so that no script takes it for an answer.
pub fn exit_code(answer: anyhow::Result<bool>) -> ExitCode {
    match answer {
        Ok(is_yes) => ExitCode::from(u8::from(!is_yes)),
        Err(cause) => {
            output::tell(format_args!("alder: {}", printable(&format!("{cause:#}"))));
            ExitCode::from(2)
        }
    }
}

pub fn read_proposals(path: &Path) -> anyhow::Result<Vec<Proposal>> {
    let records = input::records(path)?.into_iter();
    let proposals = records.map(|record| Ok(Proposal::of(&record?)?)).collect::<anyhow::Result<Vec<_>>>();
    let proposals = proposals.with_context(|| format!("cannot read {}", input::name(path)))?;
    ensure!(!proposals.is_empty(), "{} holds no change", input::name(path));
    Ok(proposals)
}

/// Text for a terminal. Nothing that is put on it can start a line, move the cursor or turn the text around.
#[derive(Default)]
pub struct Page(String);

impl Page {
    pub fn line(&mut self, depth: usize, text: impl AsRef<str>) {
        self.0.extend(["  ".repeat(depth), printable(text.as_ref()), "\n".into()]);
    }

    /// Starts a paragraph.
    pub fn heading(&mut self, text: impl AsRef<str>) {
        if !self.0.is_empty() {
            self.0.push('\n');
        }
        self.line(0, text);
    }
}

pub fn printable(text: &str) -> String {
    escape(text, is_command, |character| character.escape_default().to_string())
}

/// JSON itself escapes only the controls below a space.
fn escaped_json(json: &str) -> String {
    escape(json, |character| character != '\n' && is_command(character), |it| format!("\\u{:04x}", u32::from(it)))
}

fn escape(text: &str, is_unsafe: fn(char) -> bool, spell: fn(char) -> String) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unsafe(character) { escaped += &spell(character) } else { escaped.push(character) }
    }
    escaped
}

/// Control characters, and Unicode's line separators and changes of direction.
fn is_command(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
