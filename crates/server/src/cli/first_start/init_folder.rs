//! A folder of LDIF files that a new directory starts with. They are applied as the root DN, with the plugins.

use std::fs;
use std::path::{Path, PathBuf};

use alder_directory::config::SCHEMA;
use alder_directory::{Hashes, Identity, Requester, Snapshot, own_origin};
use alder_model::request::{Modification, ModifyKind, ModifyRequest, WriteRequest};
use alder_model::{AttrId, Description, LdapError, RawEntry, ldif};
use anyhow::{Context, ensure};

use crate::cli::{counted, input};

/// One fault often causes many more, as when an entry's children find no parent.
const FAULTS_SHOWN: usize = 20;

pub struct InitFolder {
    path: PathBuf,
    files: Vec<(PathBuf, Vec<ldif::Record>)>,
}

impl InitFolder {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let names = list(path).with_context(|| format!("cannot read the init folder `{}`", path.display()))?;
        let (mut files, mut faults) = (Vec::new(), Faults::default());
        for file in names {
            let (records, doubts) = input::records_and_doubts(&file)?;
            doubts.iter().for_each(|doubt| tracing::warn!("{}, {doubt}", file.display()));
            let records = records
                .into_iter()
                .filter_map(|record| record.map_err(|fault| faults.add(&file, fault)).ok())
                .collect();
            files.push((file, records));
        }
        faults.require_none(path)?;
        Ok(Self { path: path.to_owned(), files })
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub fn adds(&self, dn: &str, snapshot: &Snapshot) -> bool {
        let Ok(dn) = snapshot.state().parse_dn(dn) else { return false };
        self.files.iter().flat_map(|(_, records)| records).any(|record| {
            matches!(&record.request, WriteRequest::Add(entry) if snapshot.state().parse_dn(&entry.dn).is_ok_and(|it| it == dn))
        })
    }

    /// The directory after every record, in order.
    pub fn apply(self, base: &Snapshot) -> anyhow::Result<Snapshot> {
        let (mut current, mut faults, mut count) = (base.clone(), Faults::default(), 0);
        for (file, records) in &self.files {
            if records.is_empty() {
                tracing::warn!("{} holds no record", file.display());
            }
            for ldif::Record { line, request } in records {
                let place = || format!("line {line} ({})", request.dn().escape_debug());
                match fitted(request, base, &current).and_then(|request| perform(&request, &current)) {
                    Ok((next, warnings)) => {
                        warnings
                            .iter()
                            .for_each(|warning| tracing::warn!("{}, {}: {warning}", file.display(), place()));
                        (current, count) = (next, count + 1);
                    }
                    Err(refusal) => faults.add(file, format_args!("{}: {}", place(), refusal.message)),
                }
            }
        }
        faults.require_none(&self.path)?;
        let (records, files) = (counted(count, "record", "records"), counted(self.files.len(), "file", "files"));
        tracing::info!("applied {records} from {files} in {}", self.path.display());
        Ok(current)
    }
}

/// In the order of their names. Hidden ones are what editors and mounted volumes leave.
fn list(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.file_name().to_string_lossy().to_ascii_lowercase() {
            name if name.starts_with('.') => {}
            name if name.ends_with(".ldif") || name.ends_with(".ldif.gz") => files.push(entry.path()),
            _ => {
                tracing::warn!("passing over `{}`: its name ends in neither .ldif nor .ldif.gz", entry.path().display())
            }
        }
    }
    files.sort();
    Ok(files)
}

/// An entry that the server itself has made, such as `cn=config`, is changed instead of added.
fn fitted(request: &WriteRequest, base: &Snapshot, current: &Snapshot) -> Result<WriteRequest, LdapError> {
    let WriteRequest::Add(RawEntry { dn: name, attributes }) = request else { return Ok(request.clone()) };
    let dn = current.state().parse_dn(name)?;
    let id_in = |snapshot: &Snapshot| snapshot.data().find(&dn).map(|entry| entry.id);
    if id_in(base).is_none() || id_in(base) != id_in(current) {
        return Ok(request.clone());
    }
    let (mut changes, mut seen) = (Vec::new(), Vec::<Description>::new());
    let stored = current.data().find(&dn);
    for mut attribute in attributes.iter().cloned() {
        let description = current.schema().describe(&attribute.name)?;
        let is_definition =
            ["attributeTypes", "objectClasses"].iter().any(|it| attribute.name.eq_ignore_ascii_case(it));
        if dn.key() == SCHEMA && !is_definition {
            continue;
        }
        let is_class = description.id == AttrId::OBJECT_CLASS;
        if is_class {
            let classes = stored.into_iter().flat_map(|entry| entry.values_named("objectClass", current.schema()));
            let classes: Vec<_> = classes.collect();
            attribute.values.retain(|new| !classes.iter().any(|old| old.raw.eq_ignore_ascii_case(new.trim_ascii())));
        }
        let only_adds = is_class || is_definition || seen.contains(&description);
        if !attribute.values.is_empty() {
            changes
                .push(Modification { kind: if only_adds { ModifyKind::Add } else { ModifyKind::Replace }, attribute });
        }
        seen.push(description);
    }
    Ok(WriteRequest::Modify(ModifyRequest { dn: name.clone(), changes }))
}

/// Returns the warnings too.
fn perform(request: &WriteRequest, snapshot: &Snapshot) -> Result<(Snapshot, Vec<String>), LdapError> {
    let root = Requester::default().with_identity(Identity::Root(snapshot.settings().root_dn.clone()));
    let mut hashes = Hashes::default();
    loop {
        let outcome = snapshot.write(own_origin("setup"), |write| {
            write.perform(request.clone(), &root, &mut hashes).map(|()| write.take_warnings())
        });
        if !hashes.has_open_questions() {
            return outcome.map(|(next, _, warnings)| (next, [warnings, doubts(request, snapshot)].concat()));
        }
        hashes.answer_open_questions();
    }
}

/// LDIF counts a space at the end of a line, which nobody sees.
fn doubts(request: &WriteRequest, snapshot: &Snapshot) -> Vec<String> {
    let attributes: Vec<_> = match request {
        WriteRequest::Add(entry) => entry.attributes.iter().collect(),
        WriteRequest::Modify(request) => request.changes.iter().map(|change| &change.attribute).collect(),
        WriteRequest::Delete { .. } | WriteRequest::Rename(_) => Vec::new(),
    };
    let is_secret = |name: &str| snapshot.schema().find_attribute(name).is_some_and(|found| found.is_secret);
    let doubtful = attributes
        .into_iter()
        .filter(|attribute| is_secret(&attribute.name) && attribute.values.iter().any(|value| value.ends_with(b" ")));
    doubtful.map(|attribute| format!("the space at the end of `{}` is taken as part of it", attribute.name)).collect()
}

#[derive(Default)]
struct Faults(usize);

impl Faults {
    fn add(&mut self, file: &Path, fault: impl std::fmt::Display) {
        self.0 += 1;
        if self.0 <= FAULTS_SHOWN {
            tracing::error!("{}, {fault}", file.display());
        }
    }

    fn require_none(&self, folder: &Path) -> anyhow::Result<()> {
        let faults = counted(self.0, "fault", "faults");
        ensure!(self.0 == 0, "no directory was created: the files in `{}` have {faults}", folder.display());
        Ok(())
    }
}
