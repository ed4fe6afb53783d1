//! Reading and writing LDIF.
#![cfg(test)]

use std::io::{self, BufReader, Read};

use alder_model::ldif::export_cleanup::{SkipReason, Verdict, clean};
use alder_model::ldif::{Cause, DoubtKind, Reader, Writer};
use alder_model::request::{Modification, ModifyKind, ModifyRequest, RenameRequest, WriteRequest};
use alder_model::{RawAttribute, RawEntry};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const TWO_PEOPLE: &str = "dn: cn=Zoë\ncn: Zoë 🌳\nsn: Z\n\ndn: cn=Al\ncn: Al\n";

/// Reads at once and byte by byte, which must come to the same.
fn read(text: impl AsRef<[u8]>) -> Vec<WriteRequest> {
    let requests = |capacity| -> Vec<_> {
        Reader::new(BufReader::with_capacity(capacity, text.as_ref())).map(|record| record.unwrap().request).collect()
    };
    assert_eq!(requests(1), requests(1 << 16));
    requests(1 << 16)
}

fn entry(text: &str) -> RawEntry {
    match &read(text)[..] {
        [WriteRequest::Add(entry)] => entry.clone(),
        other => panic!("not one entry: {other:?}"),
    }
}

/// The line and DN of each record, or the message of its error.
fn outcomes(text: impl AsRef<[u8]>) -> Vec<String> {
    let outcomes = Reader::new(text.as_ref()).map(|record| match record {
        Ok(record) => format!("{} {}", record.line, record.request.dn()),
        Err(error) => error.to_string(),
    });
    outcomes.collect()
}

fn written(write: impl FnOnce(&mut Writer<Vec<u8>>) -> io::Result<()>) -> String {
    let mut writer = Writer::new(Vec::new());
    write(&mut writer).unwrap();
    String::from_utf8(writer.into_inner()).unwrap()
}

#[test]
fn values_gather_under_the_first_spelling_of_their_description() {
    let entry = entry("dn:: Y249Wm/Dqw==\ncn: a\ncn;lang-fr:b \nsn:\nCN::  Yw== \nsn::\nchangeType: add\n");
    let attributes = vec![
        RawAttribute::new("cn", ["a", "c"]),
        RawAttribute::new("cn;lang-fr", ["b "]),
        RawAttribute::new("sn", ["", ""]),
        RawAttribute::new("changeType", ["add"]),
    ];
    assert_eq!(entry, RawEntry { dn: "cn=Zoë".into(), attributes });
}

#[test]
fn values_gather_in_an_entry_of_many_attributes() {
    let lines: String = (0..200).map(|number| format!("a{number}: x\n")).collect();
    let entry = entry(&format!("dn: o=x\n{lines}{}", lines.to_uppercase()));
    let expected: Vec<_> = (0..200).map(|number| RawAttribute::new(format!("a{number}"), ["x", "X"])).collect();
    assert_eq!(entry.attributes, expected);
}

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    let windows = format!("\u{feff}{}", TWO_PEOPLE.replace('\n', "\r\n"));
    let mut variants: Vec<Vec<u8>> = vec![
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.into(),
        TWO_PEOPLE.trim_end().into(),
    ];
    for (clean, saved) in [
        ("\n", "\r"),
        ("\n", "\r\r\n"),
        ("\n", "\n# a comment\n dn: that is folded\n"),
        ("\n\n", "\n\n\n \n\t\n"),
        ("\n\n", "\n \n"),
        ("\n\n", "\n    \n# Al\n"),
        ("\n\n", "\n\t\n"),
        ("\n\n", "\n\u{feff}version: 1\n"),
        ("dn:", "Version: 1\nDN:"),
        ("\ncn: ", "\ncontrol: 1.2.3 false:: AA==\ncontrol: 1.2.4\nChangeType: ADD \ncn: "),
        (": ", ":\t"),
        ("\nsn", "\n \nsn"),
        ("\nsn", "\n\t\nsn"),
        ("Z\n", "\n \n Z\n"),
        ("sn: Z", "sn:: W\n   g=="),
        ("cn: Al\n", "cn: Al\n  "),
    ] {
        variants.push(TWO_PEOPLE.replace(clean, saved).into());
    }
    assert_eq!(outcomes(TWO_PEOPLE), ["1 cn=Zoë", "5 cn=Al"]);
    for variant in variants {
        assert_eq!(read(&variant), read(TWO_PEOPLE), "{}", variant.escape_ascii());
    }
}

#[test]
fn what_looks_like_an_accident_is_read_as_it_stands_and_doubted() {
    let doubts = |text: &[u8]| {
        let mut reader = Reader::new(text);
        assert!(reader.by_ref().all(|record| record.is_ok()));
        let doubts = reader.doubts().iter().map(|doubt| (doubt.kind, doubt.line, doubt.later_lines));
        (Vec::from_iter(doubts), reader.lacks_final_blank_line())
    };
    assert_eq!(doubts(b"dn: o=a \nobjectClass: top \no:: 6SA= \nl: \nst: a \n b\n\n# caf\xe9 "), (vec![], false));
    assert_eq!(doubts(b"dn: o=a\no: a \nl: b\t\r\n"), (vec![(DoubtKind::TrailingBlank, 2, 1)], true));
    assert_eq!(doubts(b"dn: o=a\no: \xe9\n\n"), (vec![(DoubtKind::NotUtf8, 2, 0)], false));
    assert_eq!(doubts(b"dn: o=a\no: a\n b"), (vec![(DoubtKind::NoFinalLineBreak, 2, 0)], true));
}

#[test]
fn the_remarks_of_ldapsearch_are_passed_over_unless_the_search_failed() {
    let output = "# extended LDIF\n#\n\n# a\ndn: o=a\no: a\n\n# search reference\nref: ldap://b.example/o=b\n\n\
                  # search result\nsearch: 2\nresult: 0 Success\ncontrol: 1.2.840.113556.1.4.319 false MAUCAQAEAA==\n\
                  pagedresults: cookie=\n# extended LDIF\ndn: o=c\nref: ldap://c.example\n\nsearch: 3\n";
    assert_eq!(read(format!("{output}result: 0 Success\n")), read("dn: o=a\no: a\n\ndn: o=c\nref: ldap://c.example"));
    assert_eq!(
        outcomes(format!("{output}result: 4 Size limit exceeded\ntext: more\n"))[2..],
        ["line 21: the search that wrote this file ended with result code 4, so the file is incomplete"]
    );
}

#[test]
fn every_kind_of_change_is_read() {
    let text = "dn: o=a\nchangetype: modify\nADD: cn\nCN: x\ncn: y\n-\ndelete: sn\n- \nincrement: n\nn: 1\n-\nreplace: l\n\n\
                dn: o=b\nchangetype: delete\n\ndn: o=c\nchangetype: moddn\nnewrdn: o=d\ndeleteoldrdn: 1\nnewsuperior:";
    let change =
        |kind, name, values: &[&str]| Modification { kind, attribute: RawAttribute::new(name, values.to_vec()) };
    let changes = vec![
        change(ModifyKind::Add, "cn", &["x", "y"]),
        change(ModifyKind::Delete, "sn", &[]),
        change(ModifyKind::Increment, "n", &["1"]),
        change(ModifyKind::Replace, "l", &[]),
    ];
    let rename =
        RenameRequest { dn: "o=c".into(), new_rdn: "o=d".into(), delete_old_rdn: true, new_superior: Some("".into()) };
    let modify = WriteRequest::Modify(ModifyRequest { dn: "o=a".into(), changes });
    assert_eq!(read(text), [modify, WriteRequest::Delete { dn: "o=b".into() }, WriteRequest::Rename(rename)]);
}

#[test]
fn a_bad_record_is_reported_once_without_its_values_and_the_next_is_read() {
    for (record, start) in [
        ("dn: o=a\nhunter2\nhunter2", "line 2 (o=a): expected `name: value`"),
        ("dn: o=a\nmy hunter2: x", "line 2 (o=a): expected `name: value`"),
        ("dn: o=a\ncn: a\n\thunter2", "line 3 (o=a): the line is indented"),
        (" dn: o=a", "line 1: the line is indented"),
        ("userPassword: hunter2\ncn: a", "line 1: a record must start with `dn:`"),
        ("version: 2", "line 1: only LDIF version 1"),
        ("dn:: /w==\ncn: a", "line 1: the value of `dn` is not UTF-8"),
        ("dn:: bz0KYQ==\np:: hunter2!", "line 2 (o=\u{fffd}a): the value of `p` follows `::`, but is not valid base64"),
        ("dn: o=a\np:< file:///hunter2", "line 2 (o=a): the value of `p` is a URL"),
        ("dn: o=a\ncontrol: 1.2.3 TRUE: hunter2\nchangetype: delete", "line 2 (o=a): the control 1.2.3 is critical"),
        ("dn: o=a\nchangetype: hunter2", "line 2 (o=a): expected the change type"),
        ("dn: o=a\nchangetype: delete\np: hunter2", "line 3 (o=a): expected a blank line"),
        ("dn: o=a\nreplace: p\np: hunter2\n-", "line 4 (o=a): expected `name: value`; a line with `-` needs"),
        ("dn: o=a\nchangetype: modify\np: hunter2", "line 3 (o=a): expected `add:`"),
        ("dn: o=a\nchangetype: modify\nadd: p hunter2", "line 3 (o=a): expected the name of one attribute"),
        ("dn: o=a\nchangetype: modify\nadd: p\np: hunter2\nadd: q", "line 5 (o=a): expected a value of `p`, or"),
        ("dn: o=a\nchangetype: modrdn\nnewrdn: o=b", "line 1 (o=a): the record has no `deleteoldrdn:` line"),
        ("dn: o=a\nchangetype: modrdn\ndeleteoldrdn: 2", "line 3 (o=a): expected `deleteoldrdn` to be 0 or 1"),
    ] {
        let outcomes = outcomes(format!("{record}\n\ndn: o=next\no: next\n"));
        assert!(outcomes[0].starts_with(start) && !outcomes[0].contains("hunter2"), "{outcomes:?}");
        assert_eq!(outcomes[1..], [format!("{} o=next", record.lines().count() + 2)]);
    }
}

#[test]
fn a_missing_blank_line_does_not_merge_two_entries() {
    assert_eq!(
        outcomes("dn: o=a\no: a\ndn: o=b\no: b\n"),
        ["line 3 (o=a): a second `dn:` in one record; a blank line is missing above it", "3 o=b"]
    );
}

#[test]
fn a_url_is_read_by_the_function_given() {
    let text = "dn: o=a\njpegPhoto:< file:///a.jpg\n\ndn: o=b\njpegPhoto:< file:///b.jpg\n";
    let mut reader = Reader::new(text.as_bytes()).with_url_reader(|url| {
        if url == "file:///b.jpg" { Ok(b"photo".into()) } else { Err(io::Error::other("gone")) }
    });
    let error = reader.next().unwrap().unwrap_err();
    assert_eq!(error.to_string(), "line 2 (o=a): cannot read the URL given for `jpegPhoto`: gone");
    assert!(!error.is_fatal());
    assert_eq!(reader.next().unwrap().unwrap().request, WriteRequest::Add(entry("dn: o=b\njpegPhoto: photo")));
}

#[test]
fn input_that_cannot_be_read_ends_with_one_fatal_error() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("disk on fire"))
        }
    }
    let fatal_cause = |source: &mut dyn Read| {
        let mut reader = Reader::new(BufReader::new(source));
        let error = reader.next().unwrap().unwrap_err();
        assert!(error.is_fatal() && reader.next().is_none());
        error.cause
    };
    assert!(matches!(fatal_cause(&mut b"dn: o=a\no: a\n".chain(Broken)), Cause::Io(_)));
    assert!(matches!(fatal_cause(&mut b"dn: o=a\no: ".chain(io::repeat(b'a'))), Cause::LineTooLong));
    for damage in [&b"x"[..], b"\x00\xd8", b"\x00\xdcx\0x\0"] {
        assert!(fatal_cause(&mut b"\xff\xfed\0n\0:\0".chain(damage)).to_string().contains("not valid UTF-16"));
    }
    for mut wide in [&b"d\0n\0:\0"[..], b"\0d\0n\0:", b"\xff\xfe\0\0d\0\0\0", b"\0\0\xfe\xff\0\0\0d"] {
        assert!(fatal_cause(&mut wide).to_string().contains("save it as UTF-8"));
    }
}

#[test]
fn only_a_value_that_needs_base64_gets_it() {
    let values = ["a: <b", "", " a", "a ", ":a", "<a", "é", "a\nb", &"x".repeat(75)];
    let entry = RawEntry { dn: "o=é".into(), attributes: vec![RawAttribute::new("o", values)] };
    let expected = format!(
        "version: 1\n\ndn:: bz3DqQ==\no: a: <b\no:\no:: IGE=\no:: YSA=\no:: OmE=\no:: PGE=\no:: w6k=\no:: YQpi\no: {}\n xx\n\n",
        "x".repeat(73)
    );
    assert_eq!(written(|writer| writer.version().and_then(|()| writer.entry(&entry))), expected);
}

#[test]
fn no_comment_or_name_can_write_a_line_of_its_own() {
    assert_eq!(written(|writer| writer.comment("a\n\ndn: o=a\rb\r\n")), "# a\n#\n# dn: o=a\n# b\n");
    for name in ["", "DN", "a\nb", "#a"] {
        assert_eq!(Writer::new(io::sink()).value(name, b"x").unwrap_err().kind(), io::ErrorKind::InvalidInput);
    }
}

#[test]
fn cleaning_leaves_what_the_users_of_a_replica_saw() {
    let mut group = entry(
        "dn: cn=g\nobjectClass;vucsn-01: groupOfNames\nobjectClass;vdcsn-02;deleted: nsTombstone\n\
         cn;vucsn-01;mdcsn-01: g\ncn;lang-fr;adcsn-03;vucsn-03: gé\nmember;adcsn-04;vucsn-01: cn=a\n\
         member;vucsn-01;vdcsn-04;deleted: cn=gone\nmember;vucsn-05: cn=b\nl;adcsn-06;vdcsn-06;deletedattribute;deleted:\n\
         nsUniqueId: 1\nentryid: 7\nparentid: 1\ndsEntryDN;vucsn-01: cn=g\nNUMSUBORDINATES: 0\n",
    );
    assert_eq!(clean(&mut group), Verdict::Keep);
    let seen = "dn: cn=g\nobjectClass: groupOfNames\ncn: g\ncn;lang-fr: gé\nmember: cn=a\nmember: cn=b\nnsUniqueId: 1";
    assert_eq!(group, entry(seen));

    let mut tombstone = entry("dn: nsuniqueid=1,cn=g\nobjectClass: top\nobjectClass;vucsn-07: nstombstone\n");
    assert_eq!(clean(&mut tombstone), Verdict::Skip(SkipReason::Tombstone));
    let mut record = entry("dn: nsUniqueId=ffffffff-ffffffff-ffffffff-ffffffff,o=a\nobjectClass: nsTombstone\n");
    assert_eq!(clean(&mut record), Verdict::Skip(SkipReason::ReplicationRecord));
}

#[test]
fn an_account_that_openldap_locked_stays_locked() {
    for present in ["", "nsAccountLock: false", "nsaccountlock: TRUE"] {
        let mut account =
            entry(&format!("dn: cn=a\nentryUUID: 1\nentryCSN: 2\npwdAccountLockedTime: 000001010000Z\n{present}"));
        assert_eq!(clean(&mut account), Verdict::Keep);
        assert_eq!(account, entry("dn: cn=a\nentryUUID: 1\nnsAccountLock: true"));
    }
}

const NAME: &str = "[a-c]{1,90}(;lang-fr)?|changetype|control|version|search|add";
const DN: &str = "[ :<#a-c=,é\n]{0,90}";

fn values(least: usize) -> impl Strategy<Value = Vec<Vec<u8>>> {
    let text = "[ -~]{0,160}|[ :<#\r\n-]{0,3}|1\\.2 true".prop_map(String::into_bytes);
    vec(prop_oneof![text, vec(any::<u8>(), 0..80)], least..3)
}

fn requests() -> impl Strategy<Value = WriteRequest> {
    let attribute = |(name, values)| RawAttribute { name, values };
    let kind = select(vec![ModifyKind::Add, ModifyKind::Delete, ModifyKind::Replace, ModifyKind::Increment]);
    let change =
        (kind, (NAME, values(0)).prop_map(attribute)).prop_map(|(kind, attribute)| Modification { kind, attribute });
    prop_oneof![
        (DN, btree_map(NAME, values(1), 0..4)).prop_map(move |(dn, attributes)| {
            WriteRequest::Add(RawEntry { dn, attributes: attributes.into_iter().map(attribute).collect() })
        }),
        (DN, vec(change, 0..3)).prop_map(|(dn, changes)| WriteRequest::Modify(ModifyRequest { dn, changes })),
        DN.prop_map(|dn| WriteRequest::Delete { dn }),
        (DN, DN, any::<bool>(), proptest::option::of(DN)).prop_map(|(dn, new_rdn, delete_old_rdn, new_superior)| {
            WriteRequest::Rename(RenameRequest { dn, new_rdn, delete_old_rdn, new_superior })
        }),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2849), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_is_written_reads_back_the_same(requests in vec(requests(), 0..4), as_content: bool) {
        let text = written(|writer| requests.iter().try_for_each(|request| match request {
            WriteRequest::Add(entry) if as_content => writer.entry(entry),
            _ => writer.change(request),
        }));
        prop_assert!(text.is_ascii() && text.lines().all(|line| line.len() <= 76));
        prop_assert_eq!(read(text), requests);
    }

    #[test]
    fn a_line_may_be_folded_at_any_byte(places in vec(any::<Index>(), 1..30)) {
        let mut text = format!("# né\n{TWO_PEOPLE}").into_bytes();
        for place in places {
            let place = place.index(text.len() - 1) + 1;
            if text[place - 1] != b'\n' {
                text.splice(place..place, *b"\n ");
            }
        }
        prop_assert_eq!(read(text), read(TWO_PEOPLE));
    }

    #[test]
    fn no_rubbish_costs_the_record_after_it(rubbish in "(dn|changetype|modify|modrdn|add|[-:<# \t\r\né\u{feff}]){0,40}") {
        let last = Reader::new(format!("{rubbish}\n\ndn: o=a\no: a").as_bytes()).last().unwrap();
        prop_assert_eq!(last.unwrap().request, WriteRequest::Add(entry("dn: o=a\no: a")));
    }
}
