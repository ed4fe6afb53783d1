"""Each workload's requests, and what it sets up first."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass

import ldap
from ldap.ldapobject import LDAPObject

from dataset import GROUPS, PEOPLE, TEAM, person, person_dn, surname
from servers import SUFFIX
from wire import add, ber, bind, equal, modify, search, text


def create(root: LDAPObject, dn: str, **values: str | list[str]) -> None:
    root.add_s(dn, [(name, [v.encode() for v in ([vs] if isinstance(vs, str) else vs)]) for name, vs in values.items()])


def many_acis(root: LDAPObject, kind: int) -> None:
    """Each team may read and write its own department's `description`, as delegation tends to grow."""
    acis = [
        f'(targetattr = "description || title")(targetfilter = "(departmentNumber=d{n})")'
        f'(version 3.0; acl "team {n}"; allow (read,search,write) groupdn="ldap:///cn=team{n},{GROUPS}";)'
        for n in range(1000)
    ]
    root.modify_s(SUFFIX, [(kind, "aci", [aci.encode() for aci in acis])])


def define_roles(root: LDAPObject) -> None:
    for n in range(20):
        create(
            root,
            f"cn=role{n},{PEOPLE}",
            cn=f"role{n}",
            nsRoleFilter=f"(departmentNumber=d{n})",
            objectClass=[
                "top",
                "ldapSubEntry",
                "nsRoleDefinition",
                "nsComplexRoleDefinition",
                "nsFilteredRoleDefinition",
            ],
        )


def enable_provisioning(root: LDAPObject) -> None:
    """A new person gets a private group, one of 100 groups by rule, and memberOf."""
    plugins, extensible = "cn=plugins,cn=config", ["top", "extensibleObject"]
    root.modify_s(f"cn=MemberOf Plugin,{plugins}", [(ldap.MOD_REPLACE, "nsslapd-pluginEnabled", [b"on"])])
    create(
        root,
        f"cn=template,{SUFFIX}",
        objectClass=["top", "mepTemplateEntry"],
        cn="template",
        mepRDNAttr="cn",
        mepStaticAttr="objectclass: posixGroup",
        mepMappedAttr=["cn: $uid", "gidNumber: $gidNumber"],
    )
    create(
        root,
        f"cn=private,cn=Managed Entries,{plugins}",
        objectClass=extensible,
        cn="private",
        originScope=PEOPLE,
        originFilter="objectclass=posixAccount",
        managedBase=f"ou=private,{SUFFIX}",
        managedTemplate=f"cn=template,{SUFFIX}",
    )
    rules = f"cn=sites,cn=Auto Membership Plugin,{plugins}"
    create(
        root,
        rules,
        objectClass=["top", "autoMemberDefinition"],
        cn="sites",
        autoMemberScope=PEOPLE,
        autoMemberFilter="objectclass=posixAccount",
        autoMemberGroupingAttr="member:dn",
    )
    for n in range(100):
        create(root, f"cn=site{n},{GROUPS}", objectClass=["top", "groupOfNames"], cn=f"site{n}")
        create(
            root,
            f"cn=site{n},{rules}",
            objectClass=["top", "autoMemberRegexRule"],
            cn=f"site{n}",
            autoMemberTargetGroup=f"cn=site{n},{GROUPS}",
            autoMemberInclusiveRegex=f"uid=^user[0-9]*{n:02}$",
        )


def check_provisioned(root: LDAPObject, people: int) -> None:
    found = root.search_s(person_dn(2 * people), ldap.SCOPE_BASE, attrlist=["memberOf", "mepManagedEntry"])[0][1]
    if len(found) != 2:
        raise RuntimeError(f"the plugins did not all run: {found}")


@dataclass
class Workload:
    request: Callable[[int], bytes]  # from a running number
    entries: int = 0  # that each request must return
    as_root: bool = False
    writes: int = 0  # how many requests at most, none repeated; 0 for a workload that only reads
    clients: int = 16
    openldap: bool = True
    before: Callable[[LDAPObject], None] = lambda root: None
    after: Callable[[LDAPObject], None] = lambda root: None


def workloads(people: int) -> dict[str, Workload]:
    """In the order in which they run: those that change the directory come last."""

    def anyone(i: int) -> int:
        return random.Random(i).randrange(people)

    def lookup(i: int) -> bytes:
        return search(equal("uid", f"user{anyone(i)}"))

    def groups_of(i: int) -> bytes:
        return search(ber(0xA0, equal("objectClass", "groupOfNames"), equal("member", person_dn(anyone(i)))), "cn")

    def substring(i: int) -> bytes:
        return search(ber(0xA4, text("cn"), ber(0x30, ber(0x80, surname(anyone(i))))), "cn", "mail")

    return {
        "scan": Workload(
            lambda i: search(equal("objectClass", "posixAccount"), "uid", "cn", "mail"), people, clients=2
        ),
        "dump": Workload(lambda i: search(equal("objectClass", "posixAccount")), people, clients=1),
        "root-lookup": Workload(lookup, 1, as_root=True),
        "lookup": Workload(lookup, 1),
        "bind": Workload(lambda i: bind(person_dn(anyone(i)))),
        "groups-of": Workload(groups_of, 2),
        "substring": Workload(substring, 10),
        "lookup-1000-acis": Workload(
            lookup,
            1,
            openldap=False,
            before=lambda root: many_acis(root, ldap.MOD_ADD),
            after=lambda root: many_acis(root, ldap.MOD_DELETE),
        ),
        "role-filter": Workload(
            lambda i: search(equal("nsRole", f"cn=role{i % 20},{PEOPLE}"), "uid"),
            TEAM,
            as_root=True,
            clients=2,
            openldap=False,
            before=define_roles,
        ),
        "modify": Workload(
            lambda i: modify(person_dn(anyone(i)), 2, "mail", f"new{i}@example.com"), as_root=True, writes=people
        ),
        "big-group": Workload(
            lambda i: modify(f"cn=everyone,{GROUPS}", 0, "member", person_dn(people + i)),
            as_root=True,
            writes=people // 2,
        ),
        "add": Workload(lambda i: add(person(people + i)), as_root=True, writes=people // 2),
        "provision": Workload(
            lambda i: add(person(2 * people + i)),
            as_root=True,
            writes=people // 2,
            openldap=False,
            before=enable_provisioning,
            after=lambda root: check_provisioned(root, people),
        ),
    }
