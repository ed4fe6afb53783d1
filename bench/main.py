"""Gives Alder, OpenLDAP and 389 DS the same directory and the same requests, one server at a time.

All servers sync every write and log no requests. Every answer is checked for success and for its number of entries.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import cluster
import parts
import report
from dataset import OPENLDAP_SETTINGS
from harness import Harness, Results
from servers import Alder, Ds389, OpenLdap, Server
from targets import Run
from workloads import workloads

SERVERS: dict[str, Callable[[], Server]] = {
    "alder": Alder,
    "openldap": lambda: OpenLdap(OPENLDAP_SETTINGS),
    "389": Ds389,
}
ALDER_ALONE: dict[str, Callable[[Harness], Results]] = {
    "empty": parts.empty,
    "crowd": parts.crowd,
    "disk": parts.disk,
    "scale": parts.scale,
    "cluster": cluster.measure,
}


def head_count(text: str) -> int:
    if int(text) < 2000 or int(text) % 100:
        raise argparse.ArgumentTypeError("must be a multiple of 100, and at least 2000")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    names = [*workloads(1), *ALDER_ALONE]
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--people", type=head_count, default=100_000)
    parser.add_argument("--servers", nargs="+", choices=SERVERS, default=[*SERVERS])
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--seconds", type=float, default=3, help="how long each workload is timed")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures as JSON")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="also draw the servers' CPU as SVG")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    run: Run = {}
    try:
        measure(arguments, run)
    finally:
        # A part that fails does not take the figures of the others with it.
        if run:
            write_reports(arguments, run)


def measure(arguments: argparse.Namespace, run: Run) -> None:
    with tempfile.TemporaryDirectory() as folder:
        harness = Harness(Path(folder), arguments.people, arguments.seconds)
        for name in arguments.servers if workloads(1).keys() & arguments.only else []:
            print(f"measuring {name}", file=sys.stderr)
            with SERVERS[name]() as server:
                run[name] = parts.compare(harness, server, arguments.only)
        for name, part in ALDER_ALONE.items():
            if name in arguments.only and "alder" in arguments.servers:
                print(f"measuring alder: {name}", file=sys.stderr)
                run.setdefault("alder", {}).update(part(harness))


def write_reports(arguments: argparse.Namespace, run: Run) -> None:
    print(report.figures_table(run), report.targets_table(run, arguments.people), sep="\n\n")
    if arguments.json:
        arguments.json.write_text(json.dumps(run, indent=1) + "\n")
    if arguments.chart:
        arguments.chart.write_text(report.chart(run))


if __name__ == "__main__":
    main()
