//! What is read and written directly is what `ldap3_proto` reads and writes.

use alder_model::request::SearchRequest;
use alder_model::{Filter, LdapError, ResultCode, Scope};
use alder_protocol::ber::{INTEGER, Reader, Writer};
use alder_protocol::*;
use bytes::BytesMut;
use ldap3_proto::control::LdapControl;
use ldap3_proto::proto::*;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;

fn their_bytes(id: MessageId, op: LdapOp, controls: &[Control]) -> Vec<u8> {
    let theirs = |Control { oid, critical, value }| LdapControl::Unknown { oid, criticality: critical, value };
    let message = LdapMsg { msgid: id.cast_signed(), op, ctrl: controls.iter().cloned().map(theirs).collect() };
    let mut out = BytesMut::new();
    ldap3_lber::write::encode_into(&mut out, message.into()).unwrap();
    out.into()
}

/// What `encode` adds to a buffer that is in use.
fn appended(encode: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = b"earlier".to_vec();
    encode(&mut out);
    out.strip_prefix(b"earlier").unwrap().to_vec()
}

fn their_result(error: &LdapError) -> LdapResult {
    let LdapError { code, message, matched_dn, referrals, .. } = error.clone();
    let code = i64::from(code.number()).try_into().unwrap();
    LdapResult { code, matcheddn: matched_dn, message, referral: referrals }
}

fn their_filter(filter: &Filter) -> LdapFilter {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    match filter.clone() {
        Filter::And(filters) => LdapFilter::And(filters.iter().map(their_filter).collect()),
        Filter::Or(filters) => LdapFilter::Or(filters.iter().map(their_filter).collect()),
        Filter::Not(filter) => LdapFilter::Not(Box::new(their_filter(&filter))),
        Filter::Present(attribute) => LdapFilter::Present(attribute),
        Filter::Equal(item) => LdapFilter::Equality(item.attribute, text(item.value)),
        Filter::Approximate(item) => LdapFilter::Approx(item.attribute, text(item.value)),
        Filter::GreaterOrEqual(item) => LdapFilter::GreaterOrEqual(item.attribute, text(item.value)),
        Filter::LessOrEqual(item) => LdapFilter::LessOrEqual(item.attribute, text(item.value)),
        Filter::Substring { attribute, parts } => {
            let (initial, final_) = (parts.initial.map(text), parts.last.map(text));
            let any = parts.any.into_iter().map(text).collect();
            LdapFilter::Substring(attribute, LdapSubstringFilter { initial, any, final_ })
        }
        Filter::Extensible(item) => LdapFilter::Extensible(LdapMatchingRuleAssertion {
            matching_rule: item.rule,
            type_: item.attribute,
            match_value: text(item.value),
            dn_attributes: item.dn_attributes,
        }),
    }
}

fn any_id() -> impl Strategy<Value = u32> {
    (1..=Reader::MAX_INT, 0..31_u32).prop_map(|(id, shift)| (id >> shift).max(1))
}

fn any_text() -> impl Strategy<Value = String> {
    ("[a-zé=,*]{1,6}", select(&[1, 1, 1, 50])).prop_map(|(text, times)| text.repeat(times))
}

/// Mostly short, or near a length at which a header grows.
fn any_bytes() -> impl Strategy<Value = Vec<u8>> {
    let length = prop_oneof![8 => 0..10_usize, 2 => 100..135_usize, 2 => 230..260_usize, 1 => 65_500..65_540_usize];
    (any::<u8>(), length).prop_map(|(byte, length)| vec![byte; length])
}

pub fn any_controls() -> impl Strategy<Value = Vec<Control>> {
    let control = ("1\\.[0-9]{1,3}", any::<bool>(), option::of(any_bytes()));
    vec(control.prop_map(|(oid, critical, value)| Control { oid, critical, value }), 0..3)
}

pub fn any_error() -> impl Strategy<Value = LdapError> {
    let code = select(&[ResultCode::ProtocolError, ResultCode::Referral, ResultCode::NoSuchObject, ResultCode::Other]);
    (code, any_text(), any_text(), vec(any_text(), 0..3)).prop_map(|(code, message, matched_dn, referrals)| LdapError {
        password_fault: None,
        code,
        message,
        matched_dn,
        referrals,
    })
}

fn any_filter() -> impl Strategy<Value = Filter> {
    crate::filters::made_of(any_text().boxed(), any_text().boxed(), any_text().prop_map(String::into_bytes).boxed())
}

pub fn any_search() -> impl Strategy<Value = SearchRequest> {
    let scope = select(&[Scope::Base, Scope::OneLevel, Scope::Subtree, Scope::Children]);
    let limit = || any_id().prop_map(|id| id - 1);
    (any_text(), scope, limit(), limit(), any::<bool>(), any_filter(), vec(any_text(), 0..3)).prop_map(
        |(base, scope, size_limit, time_limit, types_only, filter, attributes)| SearchRequest {
            base,
            scope,
            size_limit,
            time_limit,
            types_only,
            filter,
            attributes,
        },
    )
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn a_search_is_read_as_it_was_written(id in any_id(), search in any_search(), controls in any_controls()) {
        let theirs = LdapSearchRequest {
            base: search.base.clone(),
            scope: match search.scope {
                Scope::Base => LdapSearchScope::Base,
                Scope::OneLevel => LdapSearchScope::OneLevel,
                Scope::Subtree => LdapSearchScope::Subtree,
                Scope::Children => LdapSearchScope::Children,
            },
            aliases: LdapDerefAliases::Always,
            sizelimit: search.size_limit.cast_signed(),
            timelimit: search.time_limit.cast_signed(),
            typesonly: search.types_only,
            filter: their_filter(&search.filter),
            attrs: search.attributes.clone(),
        };
        let frame = their_bytes(id, LdapOp::SearchRequest(theirs), &controls);
        prop_assert_eq!(decode(&frame), Ok(Message { id, request: Request::Search(search), controls }));
    }

    #[test]
    fn a_bind_is_read_as_it_was_written(name in any_text(), text in any_text(), sasl in option::of(any_bytes())) {
        let (cred, credentials) = match sasl {
            None => (LdapBindCred::Simple(text.clone()), Credentials::Simple(text.into())),
            Some(bytes) => (
                LdapBindCred::SASL(SaslCredentials { mechanism: text.clone(), credentials: bytes.clone() }),
                Credentials::Sasl { mechanism: text, credentials: Some(bytes) },
            ),
        };
        let frame = their_bytes(1, LdapOp::BindRequest(LdapBindRequest { version: 3, dn: name.clone(), cred }), &[]);
        prop_assert_eq!(decode(&frame).unwrap().request, Request::Bind(BindRequest { version: 3, name, credentials }));
    }

    #[test]
    fn entries_have_the_same_bytes(
        id in any_id(),
        dn in any_text(),
        attributes in vec((any_text(), vec(any_bytes(), 0..3)), 0..4),
        controls in any_controls(),
    ) {
        let ours = appended(|out| {
            let mut entry = EntryEncoder::begin(out, id, &dn);
            attributes.iter().for_each(|(name, values)| entry.attribute(name, values.iter().map(Vec::as_slice)));
            entry.finish(&controls);
        });
        let attributes = attributes.into_iter().map(|(atype, vals)| LdapPartialAttribute { atype, vals }).collect();
        let theirs = LdapOp::SearchResultEntry(LdapSearchResultEntry { dn, attributes });
        prop_assert_eq!(ours, their_bytes(id, theirs, &controls));
    }

    #[test]
    fn results_have_the_same_bytes(id in any_id(), error in option::of(any_error()), controls in any_controls()) {
        let outcome = error.as_ref().map_or(Ok(ResultCode::CompareTrue), Err);
        let result = || their_result(error.as_ref().unwrap_or(&LdapError::new(ResultCode::CompareTrue, "")));
        for (kind, theirs) in [
            (ResponseKind::Bind, LdapOp::BindResponse(LdapBindResponse { res: result(), saslcreds: None })),
            (ResponseKind::SearchDone, LdapOp::SearchResultDone(result())),
            (ResponseKind::Modify, LdapOp::ModifyResponse(result())),
            (ResponseKind::Add, LdapOp::AddResponse(result())),
            (ResponseKind::Delete, LdapOp::DelResponse(result())),
            (ResponseKind::Rename, LdapOp::ModifyDNResponse(result())),
            (ResponseKind::Compare, LdapOp::CompareResult(result())),
        ] {
            let ours = appended(|out| encode_result(out, id, kind, outcome, &controls));
            prop_assert_eq!(ours, their_bytes(id, theirs, &controls));
        }
    }

    #[test]
    fn extended_responses_have_the_same_bytes(
        id in any_id(),
        error in option::of(any_error()),
        name in option::of(any_text()),
        value in option::of(any_bytes()),
    ) {
        let outcome = error.as_ref().map_or(Ok(()), Err);
        let ours = appended(|out| encode_extended(out, id, name.as_deref(), value.as_deref(), outcome));
        let res = their_result(&error.unwrap_or(LdapError::new(ResultCode::Success, "")));
        prop_assert_eq!(ours, their_bytes(id, LdapOp::ExtendedResponse(LdapExtendedResponse { res, name, value }), &[]));
    }

    #[test]
    fn a_notice_of_disconnection_is_a_named_response_with_id_zero(error in any_error()) {
        let name = Some("1.3.6.1.4.1.1466.20036".into());
        let theirs = LdapOp::ExtendedResponse(LdapExtendedResponse { res: their_result(&error), name, value: None });
        prop_assert_eq!(appended(|out| encode_notice_of_disconnection(out, &error)), their_bytes(0, theirs, &[]));
    }

    #[test]
    fn references_have_the_same_bytes(id in any_id(), uris in vec(any_text(), 1..4)) {
        let ours = appended(|out| encode_search_reference(out, id, &uris));
        prop_assert_eq!(ours, their_bytes(id, LdapOp::SearchResultReference(LdapSearchResultReference { uris }), &[]));
    }

    #[test]
    fn an_integer_of_either_sign_reads_back(value in (any::<i64>(), 0..64_u32).prop_map(|(value, shift)| value >> shift)) {
        let bytes = appended(|out| Writer::new(out).integer(INTEGER, value));
        prop_assert_eq!(Reader::new(&bytes).integer(INTEGER, "it"), Ok(value));
    }
}

#[test]
fn an_unfinished_entry_leaves_nothing_behind() {
    assert_eq!(appended(|out| EntryEncoder::begin(out, 1, "o=x").attribute("o", [&[b'x'; 300][..]])), b"");
}
