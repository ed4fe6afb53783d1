"""The directory that every server is given."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from servers import PASSWORD, SUFFIX, ssha

Entry = tuple[str, dict[str, list[str]]]
PEOPLE, GROUPS = f"ou=people,{SUFFIX}", f"ou=groups,{SUFFIX}"
SYLLABLES = ["ba", "de", "fi", "go", "hu", "ka", "le", "mi", "no", "pu"]
HASH = ssha(PASSWORD)
TEAM = 100  # people in a department, a role and a group

ACIS = [
    '(targetattr != "userPassword || aci")(version 3.0; acl "read"; allow (read,search,compare) userdn="ldap:///all";)',
    (
        '(targetattr = "userPassword || mail || telephoneNumber")'
        '(version 3.0; acl "self"; allow (write) userdn="ldap:///self";)'
    ),
    f'(targetattr = "*")(version 3.0; acl "admins"; allow (all) groupdn="ldap:///cn=team1,{GROUPS}";)',
    (
        f'(targetattr = "employeeNumber")'
        f'(version 3.0; acl "private"; deny (read,search) groupdn="ldap:///cn=team0,{GROUPS}";)'
    ),
]
OPENLDAP_SETTINGS = f"""
index objectClass,uid,member,departmentNumber,memberOf eq
index cn,sn,givenName,mail,telephoneNumber eq,sub
access to attrs=userPassword by group="cn=team1,{GROUPS}" write by self =w by anonymous auth
access to attrs=employeeNumber by group="cn=team0,{GROUPS}" none by group="cn=team1,{GROUPS}" write by users read
access to attrs=mail,telephoneNumber by group="cn=team1,{GROUPS}" write by self write by users read
access to * by group="cn=team1,{GROUPS}" write by users read
"""


def person_dn(n: int) -> str:
    return f"uid=user{n},{PEOPLE}"


def surname(n: int) -> str:
    return "".join(SYLLABLES[int(digit)] for digit in f"{n // 10:06}"[::-1]).title()  # ten people share one


def person(n: int) -> Entry:
    values = {
        "uid": f"user{n}",
        "cn": f"{surname(n)} Sam{n % 10}",
        "sn": surname(n),
        "givenName": f"Sam{n % 10}",
        "mail": f"user{n}@example.com",
        "telephoneNumber": f"+1 555 {n:07}",
        "title": "Engineer",
        "departmentNumber": f"d{n // TEAM}",
        "employeeNumber": str(n),
        "uidNumber": str(10000 + n),
        "gidNumber": str(10000 + n),
        "homeDirectory": f"/home/user{n}",
        "loginShell": "/bin/bash",
        "userPassword": HASH,
    }
    classes = ["top", "person", "organizationalPerson", "inetOrgPerson", "posixAccount"]
    return person_dn(n), {"objectClass": classes, **{name: [value] for name, value in values.items()}}


def group(name: str, members: Iterable[int]) -> Entry:
    return f"cn={name},{GROUPS}", {
        "objectClass": ["top", "groupOfNames"],
        "cn": [name],
        "member": [*map(person_dn, members)],
    }


def directory(people: int, acis: bool) -> Iterator[Entry]:
    yield SUFFIX, {"objectClass": ["top", "domain"], "dc": ["example"], "aci": ACIS if acis else []}
    for ou in ("people", "groups", "private"):
        yield f"ou={ou},{SUFFIX}", {"objectClass": ["top", "organizationalUnit"], "ou": [ou]}
    yield from map(person, range(people))
    for team in range(people // TEAM):
        yield group(f"team{team}", range(team * TEAM, (team + 1) * TEAM))
    yield group("everyone", range(people))


def write_ldif(path: Path, people: int, acis: bool) -> None:
    with path.open("w") as ldif:
        for dn, values in directory(people, acis):
            ldif.write(f"dn: {dn}\n" + "".join(f"{name}: {v}\n" for name, vs in values.items() for v in vs) + "\n")
