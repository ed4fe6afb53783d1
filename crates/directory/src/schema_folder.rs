//! Schema files that an administrator drops into a folder. Their definitions join `cn=schema` like any others.

use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use alder_model::definition::{ObjectClassDefinition, read_schema_file};
use alder_model::schema::{Definitions, Named};
use alder_model::{LdapError, ResultCode, Schema};
use alder_storage::{EntryId, store_definitions};
use serde::{Deserialize, Serialize};

use crate::order::Order;
use crate::pipeline::wait_for;
use crate::{Directory, Requester, Write, Written, own_origin};

pub(crate) const ACTIVITY: &str = "schema folder";
const MAX_FILE_BYTES: u64 = 16 << 20;

/// The schema files in a folder, by name. It differs from an earlier listing when one of them has changed.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Listing(Vec<(PathBuf, u64, Option<SystemTime>)>);

/// Definitions, and where they were read.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub definitions: Definitions,
    /// What else the file holds, which Alder cannot use.
    pub ignored: Vec<String>,
}

impl Listing {
    /// A missing folder is an empty one.
    pub fn of(folder: &Path) -> io::Result<Self> {
        let files = match fs::read_dir(folder) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Self::default()),
            files => files?,
        };
        let mut listing = Vec::new();
        for file in files {
            let path = file?.path();
            let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            let is_schema = path
                .extension()
                .is_some_and(|end| ["ldif", "schema"].iter().any(|known| end.eq_ignore_ascii_case(known)));
            if let Some(facts) = fs::metadata(&path).ok().filter(|facts| facts.is_file() && is_schema && !is_hidden) {
                listing.push((path, facts.len(), facts.modified().ok()));
            }
        }
        listing.sort();
        Ok(Self(listing))
    }

    /// The files that can be read, and a message for each that cannot.
    pub fn read(&self) -> (Vec<Source>, Vec<String>) {
        let (mut sources, mut faults) = (Vec::new(), Vec::new());
        for (path, length, _) in &self.0 {
            match read_file(path, *length) {
                Ok(source) => sources.push(source),
                Err(cause) => faults.push(format!("{}: {cause}", path.display())),
            }
        }
        (sources, faults)
    }
}

fn read_file(path: &Path, length: u64) -> Result<Source, String> {
    if length > MAX_FILE_BYTES {
        return Err(format!("a schema file may have at most {} MiB", MAX_FILE_BYTES >> 20));
    }
    if length == 0 {
        tracing::warn!("{}: the file is empty", path.display());
    }
    let file =
        read_schema_file(&fs::read(path).map_err(|cause| cause.to_string())?).map_err(|cause| cause.to_string())?;
    for ignored in &file.ignored {
        tracing::warn!("{}: {ignored}", path.display());
    }
    let definitions = Definitions { attribute_types: file.attribute_types, object_classes: file.object_classes };
    Ok(Source { name: path.display().to_string(), definitions, ignored: file.ignored })
}

/// A [`Source`] on its way to a cluster's leader.
#[derive(Serialize, Deserialize)]
pub(crate) struct SourceText {
    name: String,
    attribute_types: Vec<String>,
    object_classes: Vec<String>,
}

impl SourceText {
    fn of(Source { name, definitions, .. }: Source) -> Self {
        Self {
            name,
            attribute_types: definitions.attribute_types.iter().map(ToString::to_string).collect(),
            object_classes: definitions.object_classes.iter().map(ToString::to_string).collect(),
        }
    }

    pub(crate) fn parse(self) -> Result<Source, LdapError> {
        let attribute_types = self.attribute_types.iter().map(|text| text.parse()).collect::<Result<_, _>>();
        let object_classes = self.object_classes.iter().map(|text| text.parse()).collect::<Result<_, _>>();
        let refuse = |cause| LdapError::new(ResultCode::InvalidAttributeSyntax, cause);
        let (attribute_types, object_classes) = (attribute_types.map_err(refuse)?, object_classes.map_err(refuse)?);
        Ok(Source {
            name: self.name,
            definitions: Definitions { attribute_types, object_classes },
            ignored: Vec::new(),
        })
    }
}

impl Directory {
    /// As [`Write::add_definitions`], on any node. It waits for the outcome.
    pub fn add_definitions(&self, sources: Vec<Source>) -> Result<Vec<String>, LdapError> {
        if self.pipeline.leads() {
            return Ok(self.write(own_origin(ACTIVITY), move |write| write.add_definitions(&sources))?.value);
        }
        // Mostly nothing is new, and then no leader is needed.
        let snapshot = self.snapshot();
        let (custom, faults) = combine(snapshot.schema().custom(), &sources, Definitions::built_in()?);
        if custom == *snapshot.schema().custom() {
            return Ok(faults);
        }
        let order = Order::Definitions(sources.into_iter().map(SourceText::of).collect());
        wait_for(|reply| self.pipeline.forward(order, &Requester::default(), reply)).map(|Written { value, .. }| value)
    }
}

impl Write {
    /// Adds each source whole or not at all, in whatever order works, and returns a message for each that fails.
    pub fn add_definitions(&mut self, sources: &[Source]) -> Result<Vec<String>, LdapError> {
        let schema = self.schema();
        let (custom, faults) = combine(schema.custom(), sources, Definitions::built_in()?);
        if custom != *schema.custom() {
            let entry = self.existing(EntryId::SCHEMA)?;
            let mut editor = entry.edit(&schema);
            store_definitions(&custom, &mut editor);
            self.store_modified(&entry, editor)?;
        }
        Ok(faults)
    }
}

fn combine(present: &Definitions, sources: &[Source], built_in: &Definitions) -> (Definitions, Vec<String>) {
    let with = |mut custom: Definitions, Source { definitions: new, .. }: &Source| {
        merge(&mut custom.attribute_types, &new.attribute_types, &built_in.attribute_types, |_| false);
        merge(&mut custom.object_classes, &new.object_classes, &built_in.object_classes, is_user_defined);
        custom
    };
    let all = sources.iter().fold(present.clone(), with);
    if all == *present || Schema::new(all.clone()).is_ok() {
        return (all, Vec::new());
    }

    // One source may need another that comes after it, so those that fail are tried again while any succeeds.
    let (mut custom, mut waiting) = (present.clone(), Vec::from_iter(sources));
    loop {
        let mut failed = Vec::new();
        for &source in &waiting {
            match Schema::new(with(custom.clone(), source)) {
                Ok(next) => custom = next.custom().clone(),
                Err(cause) => failed.push((source, cause)),
            }
        }
        if failed.len() == waiting.len() {
            return (custom, failed.iter().map(|(source, cause)| format!("{}: {cause}", source.name)).collect());
        }
        waiting = failed.into_iter().map(|(source, _)| source).collect();
    }
}

/// Other servers' stock files define much of what is built in, and often more strictly. Those definitions are passed
/// over, so that such a file can be dropped in whole.
fn merge<D: Named>(custom: &mut Vec<D>, new: &[D], built_in: &[D], overrides: fn(&D) -> bool) {
    for definition in new {
        let is_built_in = built_in.iter().any(|old| old.answers_to(definition.name()));
        if is_built_in && !overrides(definition) {
            continue;
        }
        match custom.iter_mut().find(|old| definition.redefines(old)) {
            Some(old) => old.clone_from(definition),
            None => custom.push(definition.clone()),
        }
    }
}

/// 389 DS marks a stock class this way once an administrator has changed it.
fn is_user_defined(class: &ObjectClassDefinition) -> bool {
    let mut origins = class.extensions.iter().filter(|(name, _)| name.eq_ignore_ascii_case("X-ORIGIN"));
    origins.any(|(_, values)| values.iter().any(|origin| origin == "user defined"))
}
