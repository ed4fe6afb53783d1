"""Three nodes on this machine: how many writes they take, and how long writes stop when the leader is killed."""

from __future__ import annotations

import json
import secrets
import signal
import statistics
import subprocess
import time
from contextlib import ExitStack

import ldap
from ldap.ldapobject import LDAPObject

from dataset import person_dn
from harness import Harness, Results, timed
from servers import Alder, free_port
from workloads import workloads

FAILOVERS = 5
PATIENCE = 120


class Node(Alder):
    def __init__(self, secret: str, *flags: str) -> None:
        self.address = f"127.0.0.1:{free_port()}"
        super().__init__("--cluster-listen", self.address, *flags)
        self.env["ALDER_CLUSTER_SECRET"] = secret


def measure(harness: Harness) -> Results:
    modify, secret = workloads(harness.people)["modify"], secrets.token_hex(32)
    with Alder() as single:
        harness.fill_and_start(single)
        results = {"modify, one node": harness.play(single, "modify", modify)}
    with ExitStack() as running:
        nodes = [running.enter_context(Node(secret))]
        harness.fill_and_start(nodes[0])
        for _ in range(2):
            nodes.append(running.enter_context(Node(secret, "--join", nodes[0].address)))
            nodes[-1].start(patience=600)
        results["modify, leader of three"] = harness.play(settled_leader(nodes), "modify", modify)
        pauses = [fail_over(nodes) for _ in range(FAILOVERS)]
    return results | {"failover, median": {"s": statistics.median(pauses)}, "failover, longest": {"s": max(pauses)}}


def settled_leader(nodes: list[Node]) -> Node:
    """Waits until all vote, and their digests agree."""
    deadline = time.monotonic() + PATIENCE
    while True:
        command = [Alder.binary, "cluster", "status", "--json", "--node", nodes[0].address]
        done = subprocess.run(command, check=False, capture_output=True, text=True, env=nodes[0].env)
        if done.returncode == 0:
            status = json.loads(done.stdout)
            if sum(member["role"] == "follower" for member in status["members"]) == len(nodes) - 1:
                return next(node for node in nodes if node.address == status["leader"])
        if time.monotonic() > deadline:
            raise RuntimeError(f"the cluster did not settle: {done.stdout}{done.stderr}")
        time.sleep(0.2)


def fail_over(nodes: list[Node]) -> float:
    """From the leader's death to the first write that a survivor acknowledges."""
    leader = settled_leader(nodes)
    survivor = next(node for node in nodes if node is not leader).connect()

    def kill_and_write() -> None:
        leader.stop(signal.SIGKILL)
        write_until_done(survivor)

    pause = timed(kill_and_write)
    leader.start(patience=600)
    return pause


def write_until_done(connection: LDAPObject) -> None:
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            connection.modify_s(person_dn(0), [(ldap.MOD_REPLACE, "title", [secrets.token_hex(4).encode()])])
            return
        except (ldap.UNAVAILABLE, ldap.OTHER):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.01)
