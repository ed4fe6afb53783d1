"""The parts of the benchmark that need one server at a time."""

from __future__ import annotations

import resource
import select
import socket
import subprocess
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from harness import Harness, Results
from servers import Alder, Server
from workloads import workloads

IDLE_CONNECTIONS = 10_000
MODIFIES = 1_000_000
SCALE = 10
AT_SCALE = ("lookup", "modify", "add")
EMPTY = ("memory, empty, first start", "memory, empty, second start")


def compare(harness: Harness, server: Server, only: Collection[str]) -> Results:
    results = harness.fill_and_start(server)
    for name, load in workloads(harness.people).items():
        if load.writes and "memory" not in results:
            results["memory"] = {"MB": server.resident_mb()}
        if name in only and (load.openldap or server.name != "openldap"):
            results[name] = harness.play(server, name, load)
    return results


def empty(_: Harness) -> Results:
    results: Results = {}
    with Alder() as server:
        for name in EMPTY:
            server.start()
            results[name] = {"MB": server.resident_mb()}
            server.stop()
    return results


def crowd(harness: Harness) -> Results:
    """Lookups alone, among idle connections, and beside a client that reads every attribute of everybody in a loop."""
    lookup, dump = workloads(harness.people)["lookup"], workloads(harness.people)["dump"]
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with Alder() as server:
        harness.fill_and_start(server)
        results = {"lookup, alone": harness.play(server, "lookup", lookup)}
        with ExitStack() as idle:
            watch = select.poll()
            for number in range(IDLE_CONNECTIONS):
                source = (f"127.0.1.{1 + number % 250}", 0)
                connection = socket.create_connection(("127.0.0.1", server.port), source_address=source)
                watch.register(idle.enter_context(connection), select.POLLIN)
            results["lookup, among idle connections"] = harness.play(server, "lookup", lookup)
            if closed := watch.poll(0):
                raise RuntimeError(f"the server closed {len(closed)} of the idle connections")
        dumping = harness.begin(server, "dump", dump, harness.seconds * 2)
        results["lookup, beside a dump"] = harness.play(server, "lookup", lookup)
        harness.finish(dumping, dump)
    return results


def disk(harness: Harness) -> Results:
    modify = replace(workloads(harness.people)["modify"], writes=MODIFIES)
    with Alder() as server:
        harness.fill_and_start(server)
        figures = harness.finish(harness.begin(server, "many-modifies", modify, seconds=3600), modify)
        stored = allocated_mb(server.data)
        export = subprocess.check_output([server.binary, "export", "--data-dir", server.data])
        return {"a million modifies": figures, "disk": {"MB": stored}, "export": {"MB": len(export) / 1e6}}


def scale(harness: Harness) -> Results:
    """Both sizes on a fresh server, with the same workloads in the same order."""
    larger = Harness(harness.folder / "scale", harness.people * SCALE, harness.seconds)
    results: Results = {}
    for times, sized in [(1, harness), (SCALE, larger)]:
        with Alder() as server:
            results |= {f"{name}, {times}x": figures for name, figures in compare(sized, server, AT_SCALE).items()}
    return results


def allocated_mb(folder: Path) -> float:
    return sum(path.lstat().st_blocks for path in folder.rglob("*")) * 512 / 1e6
