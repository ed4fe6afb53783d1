//! The move from a real OpenLDAP.

use super::peers::Peer;
use super::{assert_notes, assert_same, diff, differences};
use crate::support::{Daemon, GROUPS, Outcome, PASSWORD, PEOPLE, ResultCode, Run, SUFFIX};

const ADMIN: &str = "cn=admin,dc=example,dc=com";
const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";

const CONFIGURATION: &str = "\
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
include /etc/ldap/schema/nis.schema
objectidentifier Acme 1.3.6.1.4.1.32473
objectidentifier AcmeTypes Acme:1
attributetype ( AcmeTypes:1 NAME 'badge' EQUALITY integerMatch SYNTAX OMsInteger )
objectclass ( Acme:2.1 NAME 'badgeHolder' AUXILIARY MAY badge )
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload memberof
moduleload ppolicy
database mdb
directory FOLDER
suffix dc=example,dc=com
rootdn cn=admin,dc=example,dc=com
rootpw Secret-123
sizelimit 3
access to attrs=userPassword by anonymous auth
access to * by users read
overlay memberof
memberof-refint true
overlay ppolicy
ppolicy_default cn=policy,dc=example,dc=com
";

const ENTRIES: &str = "\
dn: dc=example,dc=com
objectClass: dcObject
objectClass: organization
o: Example

dn: cn=policy,dc=example,dc=com
objectClass: device
objectClass: pwdPolicy
pwdAttribute: userPassword
pwdCheckQuality: 1
pwdInHistory: 3
pwdMaxAge: 9000000
pwdLockout: TRUE
pwdMaxFailure: 2

dn: uid=ada,dc=example,dc=com
objectClass: inetOrgPerson
objectClass: badgeHolder
cn: Ada
sn: A
badge: 7
userPassword: First-password

dn: uid=ada,dc=example,dc=com
changetype: modify
replace: userPassword
userPassword: Secret-123

dn: ou=people,dc=example,dc=com
objectClass: organizationalUnit

dn: uid=ada,dc=example,dc=com
changetype: modrdn
newrdn: uid=ada
deleteoldrdn: 0
newsuperior: ou=people,dc=example,dc=com

dn: uid=bob,ou=people,dc=example,dc=com
objectClass: account
objectClass: simpleSecurityObject
userPassword: HASH

dn: uid=cy,ou=people,dc=example,dc=com
objectClass: account
objectClass: simpleSecurityObject
userPassword: HASH
pwdEndTime: 20200101000000Z

dn: ou=groups,dc=example,dc=com
objectClass: organizationalUnit

dn: cn=staff,ou=groups,dc=example,dc=com
objectClass: groupOfNames
member: uid=ada,ou=people,dc=example,dc=com
";

#[test]
fn a_migrated_server_has_the_same_entries_and_lets_the_same_people_in() {
    let Some(old) = Peer::openldap(CONFIGURATION, ADMIN) else { return };
    old.apply(ENTRIES);
    let (bob, cy) = (format!("uid=bob,{PEOPLE}"), format!("uid=cy,{PEOPLE}"));
    let mut guesser = old.bind_as_root();
    for password in ["wrong", "wrong again", PASSWORD] {
        assert_eq!(guesser.bind(&bob, password).rc, 49);
    }

    let mut new = Daemon::stopped();
    let mut command = new.command("migrate");
    command.env_remove("ALDER_ROOT_PASSWORD").args(["--json", "--from-openldap"]);
    let report = command.arg(old.slapcat("0")).arg(old.slapcat("1")).run().assert_success().to_owned();
    let rules = ["to attrs=userPassword by anonymous auth", "to * by users read", "to * by * none"];
    assert_notes(
        &report,
        "not-carried",
        &[&rules[..], &["ppolicy", "olcSizeLimit", "{0}config,cn=config | olcRootDN"]].concat(),
    );
    assert_notes(&report, "check", &[&bob, &cy, "memberof", "only the root DN can read"]);
    new.serve();

    new.bind_as(ADA);
    for locked in [&bob, &cy] {
        new.connect().bind(locked, PASSWORD).assert_refused(ResultCode::UnwillingToPerform, "");
    }
    let mut admin = new.bind_as(ADMIN);
    assert_eq!(admin.find(SUFFIX, "(1.3.6.1.4.1.32473.1.1>=5)"), [ADA]);
    let (old_url, new_url) = (old.url(), new.url());
    let found = differences(&old_url, &new_url, ADMIN, &[]);
    assert!(found.contains(&format!("  dn: {cy}\n+ nsAccountLock: true\n\nDifferences in 1 of 8")), "{found}");
    old.apply(&format!("dn: {cy}\nchangetype: delete\n"));
    admin.delete(&cy).assert_success();
    assert_same(&old_url, &new_url, ADMIN, 7);
    diff(&old_url, &new_url, ADA, &[]).assert_failure("result 4 (SizeLimitExceeded)");

    // The plugins have taken over from the overlay.
    let staff = format!("cn=staff,{GROUPS}");
    admin.add_values(&staff, "member", &[&bob]).assert_success();
    admin.delete(ADA).assert_success();
    assert_eq!(admin.values(&bob, "memberOf"), [staff.as_str()]);
    assert_eq!(admin.values(&staff, "member"), [bob.as_str()]);
    assert!(differences(&old_url, &new_url, ADMIN, &[]).contains(&format!("- dn: {ADA}")));
}
