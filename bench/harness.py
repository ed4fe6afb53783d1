"""Fills a server, and plays a workload at it."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import ldap

import dataset
import wire
from servers import Server
from workloads import Workload, create

DISTINCT_READS = 50_000
DATABASE = "cn=ldbm database,cn=plugins,cn=config"

Figures = dict[str, float]
"""By unit."""
Results = dict[str, Figures]
"""By workload."""
CPU, RATE, P99 = "cpu µs/op", "ops/s", "p99 ms"


def timed(action: Callable[[], object]) -> float:
    start = time.monotonic()
    action()
    return time.monotonic() - start


def tune(server: Server) -> None:
    """No search limits, access log or rehashing at bind; 389 DS also gets the index that OpenLDAP has."""
    root = server.connect()
    for dn, name, value in [
        ("cn=config", "nsslapd-sizelimit", "-1"),
        ("cn=config", "nsslapd-accesslog-logging-enabled", "off"),
        ("cn=config", "nsslapd-enable-upgrade-hash", "off"),
        (f"cn=config,{DATABASE}", "nsslapd-lookthroughlimit", "-1"),
    ]:
        root.modify_s(dn, [(ldap.MOD_REPLACE, name, [value.encode()])])
    if server.name == "389":
        dn = f"cn=departmentNumber,cn=index,cn=userRoot,{DATABASE}"
        create(root, dn, objectClass=["top", "nsIndex"], cn="departmentNumber", nsSystemIndex="false", nsIndexType="eq")


@dataclass
class Harness:
    folder: Path
    people: int
    seconds: float

    def __post_init__(self) -> None:
        self.folder.mkdir(exist_ok=True)
        subprocess.run(["cc", "-O2", "-o", self.folder / "load", Path(__file__).with_name("load.c")], check=True)

    def fill_and_start(self, server: Server) -> Results:
        has_acis = server.name != "openldap"
        ldif = self.folder / f"acis-{has_acis}.ldif"
        if not ldif.exists():
            dataset.write_ldif(ldif, self.people, has_acis)
        if server.name == "389":  # its indexes must be defined before the import
            server.start()
            tune(server)
            server.stop()
        results = {"import": {"s": timed(lambda: server.load(ldif))}}
        results["start"] = {"s": timed(lambda: server.start(patience=600))}
        if server.name == "alder":
            tune(server)
        return results

    def play(self, server: Server, name: str, load: Workload) -> Figures:
        load.before(server.connect())
        if not load.writes:
            self.finish(self.begin(server, name, load, self.seconds / 3), load)  # warms the caches
        figures = self.finish(self.begin(server, name, load, self.seconds), load)
        load.after(server.connect())
        return figures

    def begin(self, server: Server, name: str, load: Workload, seconds: float) -> subprocess.Popen[str]:
        """Starts the client. Workloads of one name share their requests."""
        bind, requests = self.folder / f"{name}.bind", self.folder / f"{name}.requests"
        bind.write_bytes(wire.message(wire.bind(server.root_dn if load.as_root else dataset.person_dn(0)), 0))
        if not requests.exists():
            numbers = range(load.writes or DISTINCT_READS)
            requests.write_bytes(b"".join(wire.message(load.request(i), i + 1) for i in numbers))
        passes = "once" if load.writes else "repeat"
        command = [self.folder / "load", server.pid, server.port, load.clients, seconds, bind, requests, passes]
        return subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def finish(self, client: subprocess.Popen[str], load: Workload) -> Figures:
        """Every answer must be a success, with the right number of entries."""
        report, complaint = client.communicate()
        if client.returncode:
            raise RuntimeError(complaint.strip())
        operations, failures, entries, took, cpu, p99 = map(float, report.split())
        if failures or entries != operations * load.entries:
            each = entries / operations
            raise RuntimeError(
                f"{failures:.0f} of {operations:.0f} failed; {each:.2f} entries each, not {load.entries}"
            )
        return {CPU: cpu / operations * 1e6, RATE: operations / took, P99: p99}
