//! LDIF: the same records however they are saved or arrive, and again after they are written.

use std::io::{BufRead, BufReader, ErrorKind};

use alder_model::ldif::{Reader, Record, Writer, export_cleanup};
use alder_model::request::WriteRequest;

use crate::{MIB, Target, assert_one_line, paragraphs};

pub const TARGET: Target = Target { name: "ldif", seeds, check, memory: 8 * MIB };

fn seeds() -> Vec<Vec<u8>> {
    let text = include_str!("../seeds/ldif.txt");
    [paragraphs(text), vec![text.into(), utf16(text)]].concat()
}

fn check(input: &[u8]) -> bool {
    let records = read(input);
    // Where bad UTF-16 is noticed depends on how far the reader has looked ahead.
    let is_utf16 = matches!(input, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    let in_pieces = read(BufReader::with_capacity(1 + input.len() % 7, input));
    assert!(in_pieces == records || is_utf16 && records.last().is_some_and(Result::is_err));
    // Zero bytes tell of an encoding that is not read.
    if let Some(text) = str::from_utf8(input).ok().filter(|text| !text.contains('\0')) {
        assert_eq!(read(utf16(text).as_slice()), read(format!("\u{feff}{text}").as_bytes()));
        if !text.contains('\r') {
            assert_eq!(read(text.replace('\n', "\r\n").as_bytes()), records);
        }
    }
    records.iter().flatten().for_each(|record| write_and_read(&record.request));
    !records.is_empty() && records.iter().all(Result::is_ok)
}

fn read(input: impl BufRead) -> Vec<Result<Record, String>> {
    let records = Reader::new(input).map(|record| record.map_err(|error| error.to_string()));
    records.inspect(|record| record.as_ref().err().into_iter().for_each(assert_one_line)).collect()
}

fn write_and_read(request: &WriteRequest) {
    let mut writer = Writer::new(Vec::new());
    let written = match request {
        WriteRequest::Add(entry) => {
            _ = export_cleanup::clean(&mut entry.clone());
            writer.entry(entry)
        }
        change => writer.change(change),
    };
    if let Err(error) = written {
        return assert_eq!(error.kind(), ErrorKind::InvalidInput);
    }
    let text = writer.into_inner();
    assert!(text.iter().all(|byte| matches!(byte, b'\n' | b' '..=b'~')));
    assert_eq!(read(text.as_slice()), [Ok(Record { line: 1, request: request.clone() })]);
}

fn utf16(text: &str) -> Vec<u8> {
    [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}
