mod comparison;
mod report;
mod side;

use std::collections::HashMap;
use std::process::ExitCode;

use alder_directory::migrate::lenient_schema;
use alder_model::{Dn, Entry, Filter, Schema};
use anyhow::{Context, anyhow, ensure};
use clap::Args;
use indicatif::ProgressBar;

use self::comparison::Comparison;
use self::report::{Difference, Report};
use self::side::Side;
use super::connect::LoginArgs;
use super::output::progress_bar;
use super::report::{exit_code, print};
use crate::listen::ListenUrl;

/// Every entry, subentries such as roles included.
const EVERYTHING: &str = "(|(objectClass=*)(objectClass=ldapSubEntry))";

const EXAMPLES: &str = "\
It binds to both servers as the same identity, which is anonymous without -D, and only reads.
The exit status is 0 if they show the same, 1 if they differ, and 2 if they could not be compared in full.

Examples:
  alder diff ldap://old.example.com ldap://127.0.0.1:3389
  alder diff ldaps://old.example.com ldaps://new.example.com -D 'cn=Directory Manager' -W
  alder diff ldap://old ldap://new -Z -D uid=ada,ou=people,dc=example,dc=com -W -b ou=people,dc=example,dc=com";

/// Compare what two running LDAP servers show to one identity, as before a switch from one to the other
#[derive(Args)]
#[command(
    after_help = EXAMPLES,
    mut_arg("bind_dn", |flag| flag.help("Who to bind as, on both servers [default: anonymous]")),
    mut_arg("schema_dir", |flag| flag.hide(true))
)]
pub struct Diff {
    /// The old server: ldap://HOST:PORT, ldaps://HOST:PORT or ldapi://PATH
    #[arg(value_name = "OLD_URL")]
    url: ListenUrl,

    /// The new server
    new_url: ListenUrl,

    /// A subtree to compare; may be repeated [default: each naming context of either server]
    #[arg(short, long = "base", value_name = "DN")]
    bases: Vec<String>,

    /// The entries to compare
    #[arg(long, default_value = EVERYTHING)]
    filter: String,

    /// An attribute to leave out; may be repeated
    #[arg(long = "ignore", value_name = "ATTRIBUTE", value_delimiter = ',')]
    ignored: Vec<String>,

    /// Shorten no list
    #[arg(long, short)]
    verbose: bool,

    /// Print the whole report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    login: LoginArgs,
}

impl Diff {
    pub fn run(self) -> ExitCode {
        exit_code(self.compare().and_then(|report| {
            print(&report, self.json, |report, page| report.show(self.verbose, page))?;
            Ok(report.differences.is_empty())
        }))
    }

    fn compare(&self) -> anyhow::Result<Report> {
        ensure!(self.url != self.new_url, "both URLs name the same server");
        let filter = Filter::parse_lenient(&self.filter).context("cannot read the filter")?;
        let ([old, new], credentials) = self.login.connect_to_both([&self.url, &self.new_url])?;
        let mut sides = [Side::new(&self.url, old)?, Side::new(&self.new_url, new)?];
        let mut definitions = sides[0].definitions()?;
        let more = sides[1].definitions()?;
        definitions.attribute_types.extend(more.attribute_types);
        definitions.object_classes.extend(more.object_classes);
        let schema = lenient_schema(definitions)?;

        let bases = self.bases(&sides, &schema)?;
        let mut report = Report::new([&self.url, &self.new_url], credentials.as_ref().map(|given| &given.dn), &bases);
        let comparison = Comparison::new(&schema, &self.ignored, credentials)?;
        let progress = progress_bar("{pos} entries read");
        for base in &bases {
            let seen = Walk { base, bases: &bases, filter: &filter, comparison: &comparison, progress: &progress }
                .compare(&mut sides, &mut report)?;
            ensure!(seen > 0 || self.bases.is_empty(), nothing_in(base));
        }
        ensure!(report.old_entries + report.new_entries > 0, nothing_in("any suffix"));
        Ok(report)
    }

    fn bases(&self, sides: &[Side; 2], schema: &Schema) -> anyhow::Result<Vec<Dn>> {
        let published = sides.iter().flat_map(Side::naming_contexts).collect();
        let mut bases = Vec::new();
        for text in if self.bases.is_empty() { published } else { self.bases.clone() } {
            let base = Dn::parse(&text, schema).with_context(|| format!("cannot use the base {text:?}"))?;
            if !bases.contains(&base) {
                bases.push(base);
            }
        }
        ensure!(!bases.is_empty(), "neither server tells this identity its suffixes; name them with `--base`");
        Ok(bases)
    }
}

/// The comparison of one subtree. The old server's entries are held, and the new one's checked off as they come.
struct Walk<'a> {
    base: &'a Dn,
    bases: &'a [Dn],
    filter: &'a Filter,
    comparison: &'a Comparison<'a>,
    progress: &'a ProgressBar,
}

impl Walk<'_> {
    /// Returns how many entries the two searches gave.
    fn compare(&self, [old, new]: &mut [Side; 2], report: &mut Report) -> anyhow::Result<usize> {
        let (mut waiting, mut differences) = (HashMap::new(), Vec::new());
        let mut seen = self.read(old, |entry| drop(waiting.insert(entry.dn().key().to_owned(), entry)))?;
        report.old_entries += waiting.len();
        seen += self.read(new, |entry| {
            report.new_entries += 1;
            differences.extend(match waiting.remove(entry.dn().key()) {
                Some(old) => Difference::between(entry.dn(), self.comparison.changes(&old, &entry)),
                None => Some(Difference::only_new(entry.dn())),
            });
        })?;
        differences.extend(waiting.values().map(|entry| Difference::only_old(entry.dn())));
        differences.sort_by_cached_key(|difference| Vec::from_iter(difference.dn.rsplit(',').map(str::to_lowercase)));
        report.differences.append(&mut differences);
        Ok(seen)
    }

    /// Some servers enter a lower suffix from above and some do not, so each entry counts only for its nearest base.
    fn read(&self, side: &mut Side, mut take: impl FnMut(Entry)) -> anyhow::Result<usize> {
        let lower: Vec<_> = self.bases.iter().filter(|base| base.is_within(self.base) && *base != self.base).collect();
        let mut count = 0;
        side.search(self.base, self.filter, |raw| {
            count += 1;
            self.progress.inc(1);
            let entry = self.comparison.prepare(raw)?;
            entry.into_iter().filter(|it| !lower.iter().any(|base| it.dn().is_within(base))).for_each(&mut take);
            Ok(())
        })?;
        Ok(count)
    }
}

/// Two empty answers prove nothing: the base may be mistyped, or the filter hidden from the identity.
fn nothing_in(place: impl std::fmt::Display) -> anyhow::Error {
    anyhow!("nothing was compared: neither server shows this identity an entry in {place}")
}
