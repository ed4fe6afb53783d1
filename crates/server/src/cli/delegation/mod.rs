//! `alder permission`, `alder privilege` and `alder role`. Each command is one call of the JSON API.

mod grouping;
mod permission;
mod report;

use std::process::ExitCode;

use alder_directory::api::VERSION;
use alder_protocol::oid;
use anyhow::{Context, bail};
use clap::Args;
pub use grouping::{Privilege, Role};
pub use permission::Permission;
use serde::Serialize;
use serde_json::{Value, json};

use super::connect::ConnectArgs;
use super::output;

/// The flags that all these commands have.
#[derive(Args)]
struct Common {
    /// Print the result as the JSON API gives it
    #[arg(long, global = true)]
    json: bool,

    /// The suffix to work in [default: the server's default naming context]
    #[arg(long, value_name = "DN", global = true)]
    suffix: Option<String>,

    #[command(flatten)]
    connect: ConnectArgs,
}

// The structs of flags are serialized as the options of a call, so their fields have the API's names.

#[derive(Args, Serialize)]
struct Detail {
    /// Show the entry's other attributes too
    #[arg(long)]
    all: bool,

    /// Show only what is stored
    #[arg(long)]
    raw: bool,
}

#[derive(Args, Serialize)]
struct Listing {
    /// Only the one of this name
    #[arg(long = "name", value_name = "NAME")]
    cn: Option<String>,

    /// Show only names
    #[arg(long)]
    pkey_only: bool,

    /// Show at most this many; 0 is all
    #[arg(long, value_name = "COUNT")]
    sizelimit: Option<u32>,

    #[command(flatten)]
    #[serde(flatten)]
    detail: Detail,
}

/// A method without its noun, the arguments, and objects of options.
struct Call(&'static str, Vec<String>, Vec<Value>);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    Brief,
    All,
    Raw,
}

impl Common {
    fn run(&self, noun: &str, Call(verb, arguments, options): Call) -> anyhow::Result<ExitCode> {
        let options = options.into_iter().chain([json!({ "version": VERSION, "suffix": self.suffix })]);
        let options = options.filter_map(|object| if let Value::Object(fields) = object { Some(fields) } else { None });
        // To the API, null and an empty list would mean "clear it".
        let is_given = |value: &Value| !value.is_null() && *value != false && *value != json!([]);
        let options = Value::Object(options.flatten().filter(|(_, value)| is_given(value)).collect());
        let flags = [("raw", Layout::Raw), ("all", Layout::All)];
        let layout = flags.into_iter().find(|(flag, _)| options[flag] == true).map_or(Layout::Brief, |(_, it)| it);
        let request = json!({ "method": format!("{noun}_{verb}"), "params": [arguments, options] }).to_string();

        let response = self.connect.connect()?.extended(oid::JSON_API, Some(request.as_bytes()))?;
        let response: Value =
            serde_json::from_slice(&response.unwrap_or_default()).context("cannot read the answer")?;
        if let Some(message) = response["error"]["message"].as_str() {
            bail!("{}", report::refusal(message));
        }
        let result = &response["result"];
        report::warnings(result).for_each(output::tell);
        output::print(if self.json { format!("{result:#}\n") } else { report::text(noun, layout, result) })?;
        Ok(if report::is_complete(result) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}
