use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use anyhow::Context;
use clap::{Args, Command, CommandFactory, Subcommand};
use clap_complete::Shell;
use clap_mangen::Man;
use jiff::Timestamp;
use rustix::fs::Mode;

use super::{Cli, output};

const EXAMPLES: &str = "\
Examples:
  alder generate completions bash > ~/.local/share/bash-completion/completions/alder
  alder generate man-pages ~/.local/share/man/man1";

/// Make shell completions or man pages
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Generate {
    #[command(subcommand)]
    product: Product,
}

#[derive(Subcommand)]
enum Product {
    /// Print the completions for a shell
    Completions {
        /// The shell that will read them
        #[arg(ignore_case = true)]
        shell: Shell,
    },
    /// Write a man page for each command
    ManPages {
        /// Where to put them; it is created if needed
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

impl Generate {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self.product {
            Product::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "alder", &mut script);
                output::print(script)?;
            }
            Product::ManPages { folder } => {
                // Unlike all else that this program writes, these are for everybody.
                rustix::process::umask(Mode::WGRP | Mode::WOTH);
                let mut alder = Cli::command().disable_help_subcommand(true);
                alder.build();
                fs::create_dir_all(&folder)
                    .and_then(|()| write_pages(&alder, &folder))
                    .with_context(|| format!("cannot write to `{}`", folder.display()))?;
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn write_pages(command: &Command, folder: &Path) -> std::io::Result<()> {
    let source = concat!("Alder ", env!("CARGO_PKG_VERSION"));
    Man::new(command.clone()).date(date()).source(source).manual("Alder Manual").generate_to(folder)?;
    command.get_subcommands().filter(|below| !below.is_hide_set()).try_for_each(|below| write_pages(below, folder))
}

/// Today, or the day that a reproducible build gives.
fn date() -> String {
    let given = env::var("SOURCE_DATE_EPOCH").ok().and_then(|text| Timestamp::from_second(text.parse().ok()?).ok());
    given.unwrap_or_else(Timestamp::now).strftime("%F").to_string()
}
