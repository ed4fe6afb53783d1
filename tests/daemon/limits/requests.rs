//! Input past a stated limit is refused at once, and input at the limit is not.

use crate::support::ResultCode::{
    AdminLimitExceeded, InvalidAttributeSyntax, InvalidCredentials, InvalidDnSyntax, NoSuchObject, ObjectClassViolation,
};
use crate::support::ber::{SEQUENCE, element, header};
use crate::support::request::{self, attribute, change, filter};
use crate::support::{Outcome, SUFFIX};
use crate::wire::{ADA, Guarded, search};

const KIB: usize = 1024;

fn photo_of(size: usize) -> Vec<u8> {
    request::modify(ADA, [change("replace", attribute("jpegPhoto", &[vec![0xff; size]]))])
}

#[test]
fn a_message_over_2_mib_is_refused_by_its_header_alone() {
    let mut server = Guarded::start();
    for length in [2048 * KIB + 1, u32::MAX as usize] {
        server.assert_hangs_up(&header(SEQUENCE, length), "over the limit");
    }
    server.daemon.wire_as_root().ask(&photo_of(2047 * KIB)).assert_success();
}

#[test]
fn a_message_before_a_bind_may_have_256_kib() {
    let mut server = Guarded::start();
    server.assert_hangs_up_on(server.daemon.wire(), &header(SEQUENCE, 256 * KIB + 1), "over the limit");
    server.daemon.wire().ask(&request::bind(ADA, vec![b'x'; 255 * KIB])).assert_refused(InvalidCredentials, "");
}

#[test]
fn nsslapd_maxbersize_moves_the_limit_at_once() {
    let mut server = Guarded::start();
    server.bystander.replace("cn=config", "nsslapd-maxbersize", &[&(3072 * KIB).to_string()]).assert_success();

    server.assert_hangs_up(&header(SEQUENCE, 3072 * KIB + 1), "over the limit");
    server.daemon.wire_as_root().ask(&photo_of(3071 * KIB)).assert_success();
}

/// `(uid=ada)` inside ANDs, `depth` levels in all.
fn nested(depth: usize) -> Vec<u8> {
    search((1..depth).fold(filter("(uid=ada)"), |inner, _| element(0xa0, inner)))
}

#[test]
fn a_filter_may_be_64_levels_deep() {
    let mut server = Guarded::start();
    assert_eq!(server.daemon.wire_as_root().search(&nested(64)).0, [ADA]);

    let cause = server.assert_refuses(&nested(65), AdminLimitExceeded, "64");
    server.daemon.logged(&cause);
}

#[test]
fn nesting_that_would_overflow_the_stack_is_refused() {
    Guarded::start().assert_refuses(&nested(40_000), AdminLimitExceeded, "deep");
}

#[test]
fn a_name_may_have_128_rdns() {
    let mut server = Guarded::start();
    let delete = |rdns: usize| request::delete(format!("{}{SUFFIX}", "l=x,".repeat(rdns - 2)));
    server.assert_refuses(&delete(128), NoSuchObject, "");

    let cause = server.assert_refuses(&delete(129), InvalidDnSyntax, "128");
    server.daemon.logged(&cause);
}

#[test]
fn a_name_may_have_8192_bytes() {
    let mut server = Guarded::start();
    let delete =
        |bytes: usize| request::delete(format!("l={},{SUFFIX}", "x".repeat(bytes - "l=,".len() - SUFFIX.len())));
    server.assert_refuses(&delete(8192), NoSuchObject, "");

    let cause = server.assert_refuses(&delete(8193), InvalidDnSyntax, "8192");
    server.daemon.logged(&cause);
}

#[test]
fn an_entry_may_have_1000_attributes() {
    let mut server = Guarded::start();
    let notes = |count| (0..count).map(|number| attribute(&format!("description;x-{number}"), &["x"]));
    let device = |count| {
        let class = attribute("objectClass", &["device"]);
        request::add(format!("cn=wide,{SUFFIX}"), notes(count).chain([class]))
    };
    let changes = notes(50_000).map(|note| change("add", note));

    server.assert_refuses(&device(50_000), AdminLimitExceeded, "1000 attributes");
    server.assert_refuses(&request::modify(ADA, changes), AdminLimitExceeded, "1000 attributes");
    server.daemon.wire_as_root().ask(&device(999)).assert_success();
}

#[test]
fn an_attribute_name_may_have_8_options_and_255_bytes() {
    let mut server = Guarded::start();
    let with = |options: &str| request::modify(ADA, [change("add", attribute(&format!("title;{options}"), &["x"]))]);
    let of_length = |bytes: usize| with(&"x".repeat(bytes - "title;".len()));

    server.assert_refuses(&with("a;b;c;d;e;f;g;h;i"), ObjectClassViolation, "8 options");
    server.assert_refuses(&of_length(256), ObjectClassViolation, "255 bytes");
    server.daemon.wire_as_root().ask(&with("a;b;c;d;e;f;g;h")).assert_success();
    server.daemon.wire_as_root().ask(&of_length(255)).assert_success();
}

#[test]
fn an_aci_may_have_64_levels_of_bind_rules() {
    let mut server = Guarded::start();
    let with = |levels: usize| {
        let rule = format!(r#"{}ssf="0"{}"#, "(".repeat(levels - 1), ")".repeat(levels - 1));
        let aci = format!(r#"(targetattr="l")(version 3.0; acl "deep"; allow (read) {rule};)"#);
        request::modify(ADA, [change("add", attribute("aci", &[aci]))])
    };

    server.assert_refuses(&with(65), InvalidAttributeSyntax, "64 levels");
    server.daemon.wire_as_root().ask(&with(64)).assert_success();
}
