//! Packs each record into an entry as it is read, so that the file is never in memory as text.
//!
//! Nothing is judged or dropped yet, because a `cn=schema` record further down may still change the rules.

use std::io::BufRead;
use std::iter;

use alder_model::ldif::export_cleanup::{self, SkipReason, Verdict};
use alder_model::ldif::{self, Cause, Doubt, LdifError};
use alder_model::request::WriteRequest;
use alder_model::{Dn, Editor, Entry, RawAttribute, RawEntry, Schema};
use rayon::prelude::*;

use super::{ImportError, ImportOptions, Note, Report, schema_record};
use crate::{Snapshot, config};

const RECORDS_PER_BATCH: usize = 256;

pub struct Contents {
    /// By line.
    pub records: Vec<Record>,
    pub has_schema: bool,
    pub doubts: Vec<Doubt>,
    pub lacks_final_blank_line: bool,
}

/// An entry on its way in. One that is at fault stays, with its name at least, for the sake of its descendants.
pub struct Record {
    pub line: u64,
    pub entry: Entry,
    /// Values that equal an earlier one, and so are not in the entry.
    pub repeated: Vec<RawAttribute>,
    pub fault: Option<String>,
    pub warnings: Vec<String>,
}

#[derive(Default)]
struct Batch {
    records: Vec<Record>,
    schema_records: Vec<(u64, RawEntry)>,
    /// Those of records that have no usable name.
    faults: Vec<Note>,
    /// Searches that ended early.
    gaps: Vec<Note>,
    passed_over: Vec<SkipReason>,
    is_cut_short: bool,
}

type Parsed = Result<ldif::Record, LdifError>;

/// `base` gets the definitions that the input holds.
pub fn read(
    input: impl BufRead + Send,
    base: &mut Snapshot,
    options: &ImportOptions,
    report: &mut Report,
) -> Result<Contents, ImportError> {
    let mut source = options.url_reader.into_iter().fold(ldif::Reader::new(input), ldif::Reader::with_url_reader);
    let (mut reader, original) = (source.by_ref().peekable(), base.clone());

    // A schema record that leads, as in an export, saves packing every entry twice. It is judged with the others.
    let leading = reader.next_if(|first| first.as_ref().is_ok_and(|first| is_schema(first.request.dn(), base)));
    let mut all = Batch::pack(Vec::from_iter(leading), base.schema());
    schema_record::apply(&all.schema_records, base, &mut Report::default());

    // One thread at a time parses a batch, while the others pack theirs.
    let batches = iter::from_fn(|| Some(Vec::from_iter(reader.by_ref().take(RECORDS_PER_BATCH))));
    let batches = batches.take_while(|batch| !batch.is_empty()).enumerate().par_bridge();
    let mut batches: Vec<_> = batches.map(|(number, batch)| (number, Batch::pack(batch, base.schema()))).collect();
    batches.sort_by_key(|(number, _)| *number);
    all.records.reserve(batches.len() * RECORDS_PER_BATCH);
    batches.into_iter().for_each(|(_, batch)| all.append(batch));

    report.faults.append(&mut all.faults);
    if options.skip_invalid { &mut report.warnings } else { &mut report.faults }.append(&mut all.gaps);
    all.passed_over.into_iter().for_each(|reason| *report.passed_over.entry(reason).or_default() += 1);
    if all.is_cut_short {
        return Err(ImportError::Unreadable);
    }

    let earlier = std::mem::replace(base, original);
    let has_schema = schema_record::apply(&all.schema_records, base, report);
    // Equal definitions give equal attribute ids.
    if base.schema().custom() != earlier.schema().custom() {
        all.records.par_iter_mut().for_each(|record| record.pack_again(earlier.schema(), base.schema()));
    }
    let (doubts, lacks_final_blank_line) = (source.doubts().to_vec(), source.lacks_final_blank_line());
    Ok(Contents { records: all.records, has_schema, doubts, lacks_final_blank_line })
}

fn is_schema(dn: &str, base: &Snapshot) -> bool {
    Dn::parse(dn, base.schema()).is_ok_and(|dn| dn.key() == config::SCHEMA)
}

impl Batch {
    fn pack(parsed: Vec<Parsed>, schema: &Schema) -> Self {
        let mut batch = Self { records: Vec::with_capacity(parsed.len()), ..Self::default() };
        for record in parsed {
            match record {
                Ok(ldif::Record { line, request: WriteRequest::Add(entry) }) => batch.add(line, entry, schema),
                Ok(ldif::Record { line, request }) => {
                    let message = "the record is a change, not an entry; send it to a running server with ldapmodify";
                    batch.faults.push(Note::new(line, request.dn(), message));
                }
                Err(error) => batch.add_error(error, schema),
            }
        }
        batch
    }

    fn add(&mut self, line: u64, mut raw: RawEntry, schema: &Schema) {
        if let Verdict::Skip(reason) = export_cleanup::clean(&mut raw) {
            return self.passed_over.push(reason);
        }
        // A space at the end of a line is part of its value, but can be no part of a class's name.
        let classes = raw.attributes.iter_mut().filter(|attribute| attribute.name.eq_ignore_ascii_case("objectClass"));
        classes.flat_map(|classes| &mut classes.values).for_each(|class| class.truncate(class.trim_ascii_end().len()));
        match Dn::parse(&raw.dn, schema) {
            Err(cause) => self.faults.push(Note::new(line, raw.dn, format_args!("invalid DN: {cause}"))),
            Ok(dn) if dn.key() == config::SCHEMA => self.schema_records.push((line, raw)),
            Ok(dn) if config::is_servers_own(&dn) => {
                let message = "the entry belongs to the server, not to a suffix; `alder config apply` takes cn=config";
                self.faults.push(Note::new(line, dn, message));
            }
            Ok(dn) => self.records.push(Record::pack(line, dn, &raw.attributes, schema)),
        }
    }

    fn add_error(&mut self, error: LdifError, schema: &Schema) {
        self.is_cut_short |= error.is_fatal();
        let dn = error.dn.as_ref().and_then(|dn| Dn::parse(dn, schema).ok());
        match dn.filter(|dn| !config::is_servers_own(dn)) {
            Some(dn) => {
                let fault = Some(error.cause.to_string());
                self.records.push(Record { fault, ..Record::pack(error.line, dn, &[], schema) });
            }
            None if matches!(error.cause, Cause::IncompleteSearch(_)) => self.gaps.push(error.into()),
            None => self.faults.push(error.into()),
        }
    }

    fn append(&mut self, later: Self) {
        self.records.extend(later.records);
        self.schema_records.extend(later.schema_records);
        self.faults.extend(later.faults);
        self.gaps.extend(later.gaps);
        self.passed_over.extend(later.passed_over);
        self.is_cut_short |= later.is_cut_short;
    }
}

impl Record {
    pub fn dn(&self) -> &Dn {
        self.entry.dn()
    }

    /// The first fault is the one that is told.
    pub fn refuse(&mut self, cause: impl ToString) {
        self.fault.get_or_insert_with(|| cause.to_string());
    }

    fn pack(line: u64, dn: Dn, attributes: &[RawAttribute], schema: &Schema) -> Self {
        let (mut editor, mut repeated, mut fault) = (Editor::new(dn, schema), Vec::new(), None);
        for RawAttribute { name, values } in attributes {
            match schema.describe(name) {
                Ok(description) => {
                    let left: Vec<_> =
                        values.iter().filter(|value| !editor.add(&description, value)).cloned().collect();
                    repeated.extend((!left.is_empty()).then(|| RawAttribute::new(name, left)));
                }
                Err(cause) => fault = fault.or(Some(cause.to_string())),
            }
        }
        Self { line, entry: editor.finish(), repeated, fault, warnings: Vec::new() }
    }

    pub fn pack_again(&mut self, earlier: &Schema, schema: &Schema) {
        let RawEntry { dn, mut attributes } = self.entry.to_raw(earlier);
        attributes.append(&mut self.repeated);
        let (dn, fault) = match Dn::parse(&dn, schema) {
            Ok(dn) => (dn, None),
            Err(cause) => (self.dn().clone(), Some(format!("invalid DN: {cause}"))),
        };
        let again = Self::pack(self.line, dn, &attributes, schema);
        *self = Self { fault: self.fault.take().or(fault).or(again.fault), ..again };
    }
}
