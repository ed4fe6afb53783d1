"""What Alder aims for. Each target is a ratio within one run, or a size."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from harness import CPU, P99, RATE, Results
from parts import AT_SCALE, EMPTY, SCALE

Run = dict[str, Results]
"""By server."""
PEERS = ("openldap", "389")
RETAINED_HISTORY_MB = 64 * 2**20 / 1e6
# "Linear" leaves room for sorting, and for caches that no longer hold the data.
LINEAR = SCALE * 1.5


@dataclass
class Target:
    subject: str
    figure: Callable[[], float]
    bound: float
    is_upper_bound: bool = True

    def is_met(self) -> bool:
        return self.figure() <= self.bound if self.is_upper_bound else self.figure() >= self.bound


def of_better_peer(run: Run, workload: str, unit: str) -> float:
    """A `KeyError` unless both peers were run, since the missing one could be the better."""
    figures = [run[peer][workload][unit] for peer in PEERS if workload in run[peer]]
    if not figures:
        raise KeyError(workload)
    return max(figures) if unit == RATE else min(figures)


def measured_targets(run: Run, people: int) -> Iterator[Target]:
    for target in all_targets(run, people):
        try:
            target.figure()
        except KeyError:
            continue
        yield target


def all_targets(run: Run, people: int) -> Iterator[Target]:
    def own(workload: str, unit: str) -> float:
        return run["alder"][workload][unit]

    def less_cpu(workload: str, times: float) -> Target:
        def figure() -> float:
            return of_better_peer(run, workload, CPU) / own(workload, CPU)

        return Target(f"{workload}: the better peer's CPU / Alder's", figure, times, is_upper_bound=False)

    def more_throughput(workload: str, times: float) -> Target:
        def figure() -> float:
            return own(workload, RATE) / of_better_peer(run, workload, RATE)

        return Target(f"{workload}: throughput / the better peer's", figure, times, is_upper_bound=False)

    def against_own(workload: str, base: str, unit: str, times: float) -> Target:
        return Target(f"{workload} / {base}, in {unit}", lambda: own(workload, unit) / own(base, unit), times)

    def against_slapadd(step: str, share: float) -> Target:
        return Target(f"{step} / `slapadd -q`", lambda: own(step, "s") / run["openldap"]["import"]["s"], share)

    def worst(ratio: Callable[[str], float]) -> float:
        shared = {name for peer in PEERS for name, figures in run[peer].items() if RATE in figures}
        return max(map(ratio, shared))

    for workload, times in [("lookup", 3), ("bind", 2), ("groups-of", 5), ("substring", 5), ("scan", 5)]:
        yield less_cpu(workload, times)
    yield less_cpu("role-filter", 500)
    yield against_own("lookup-1000-acis", "lookup", CPU, 1.2)
    for workload, times in [("add", 10), ("modify", 10), ("provision", 30)]:
        yield more_throughput(workload, times)
    yield against_own("big-group", "modify", CPU, 1.5)
    yield Target(
        "any workload: the better peer's throughput / Alder's",
        lambda: worst(lambda name: of_better_peer(run, name, RATE) / own(name, RATE)),
        1,
    )
    yield Target(
        "any workload: p99 / the better peer's",
        lambda: worst(lambda name: own(name, P99) / of_better_peer(run, name, P99)),
        1,
    )
    yield against_slapadd("import", 0.5)
    yield against_slapadd("start", 0.1)
    yield Target("memory for each person, KB", lambda: own("memory", "MB") * 1000 / people, 1.5)
    yield Target("memory when empty, MB", lambda: max(own(name, "MB") for name in EMPTY), 20)
    yield Target(
        "disk after a million modifies, less the history / export",
        lambda: (own("disk", "MB") - RETAINED_HISTORY_MB) / own("export", "MB"),
        3,
    )
    for workload in AT_SCALE:
        yield against_own(f"{workload}, {SCALE}x", f"{workload}, 1x", CPU, 1.5)
    for step, unit in [("memory", "MB"), ("import", "s"), ("start", "s")]:
        yield against_own(f"{step}, {SCALE}x", f"{step}, 1x", unit, LINEAR)
    for company in ("among idle connections", "beside a dump"):
        yield against_own(f"lookup, {company}", "lookup, alone", P99, 3)
    yield Target("failover, longest, s", lambda: own("failover, longest", "s"), 3)
    yield against_own("modify, one node", "modify, leader of three", RATE, 3)
