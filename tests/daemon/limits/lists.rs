//! How long the lists in one request may be.

use super::{capped, groups, search_of_groups, wide};
use crate::support::ResultCode::AdminLimitExceeded;
use crate::support::ber::{sequence, string};
use crate::support::request::{self, attribute, control, filter};
use crate::support::{GROUPS, Outcome, PEOPLE};

const SORTABLE: &str = "cn sn uid l st o ou title street mail description givenName initials postalCode roomNumber \
    displayName employeeType";

/// Makes a request whose list has this many items.
type Listing<'a> = &'a dyn Fn(usize) -> Vec<u8>;

#[test]
fn each_list_may_have_its_stated_length_and_no_more() {
    let daemon = capped(&groups(1, "l", 1));
    let with_control =
        |oid, items: Vec<Vec<u8>>| search_of_groups(filter("(cn=0)"), [control(oid, true, Some(&sequence(items)))]);
    let sort = |count| {
        let keys = SORTABLE.split(' ').take(count).map(|name| sequence([string(name)]));
        with_control("1.2.840.113556.1.4.473", keys.collect())
    };
    let dereference = |count| {
        let link = |number| sequence([string(format!("member;lang-a{number}")), sequence([string("cn")])]);
        with_control("1.3.6.1.4.1.4203.666.5.16", (0..count).map(link).collect())
    };
    let matched_values = |count| with_control("1.2.826.0.1.3344810.2.3", vec![filter("(l=x)"); count]);
    let in_chain =
        |count| search_of_groups(wide("(cn=0)", &format!("(member:1.2.840.113556.1.4.1941:={GROUPS})"), count), []);
    let passwords = |count| {
        let values: Vec<_> = (0..count).map(|number| format!("Secret-{number}")).collect();
        let person =
            [attribute("objectClass", &["person"]), attribute("sn", &["x"]), attribute("userPassword", &values)];
        request::add(format!("cn={count},{PEOPLE}"), person)
    };
    let lists: [(Listing, usize, &str); 5] = [
        (&sort, 16, "16 sort keys"),
        (&dereference, 16, "16 attributes to dereference"),
        (&matched_values, 1000, "1000 value filters"),
        (&in_chain, 256, "256 in-chain items"),
        (&passwords, 16, "16 clear passwords"),
    ];

    let mut wire = daemon.wire_as_root();
    for (listing, most, limit) in lists {
        wire.search(&listing(most + 1)).1.assert_refused(AdminLimitExceeded, limit);
        wire.search(&listing(most)).1.assert_success();
    }
}
