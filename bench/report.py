"""A run as Markdown tables, and as a chart."""

from __future__ import annotations

import math

from harness import CPU
from targets import Run, measured_targets

NAMES = {"alder": "Alder", "openldap": "OpenLDAP", "389": "389 DS"}
COLOURS = {"alder": "#1b7f5c", "openldap": "#5b7fb8", "389": "#b9853b"}
WIDTH, LEFT, RIGHT, TOP, BAR, GAP = 760, 130, 70, 56, 12, 12


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def figures_table(run: Run) -> str:
    rows = dict.fromkeys((name, unit) for results in run.values() for name in results for unit in results[name])
    lines = [f"| Workload | Unit | {' | '.join(NAMES[server] for server in run)} |"]
    lines.append("| --- | --- |" + " ---: |" * len(run))
    for name, unit in rows:
        values = (results.get(name, {}).get(unit) for results in run.values())
        lines.append(f"| {name} | {unit} | {' | '.join('' if value is None else number(value) for value in values)} |")
    return "\n".join(lines)


def targets_table(run: Run, people: int) -> str:
    lines = ["| Target | Aim | Measured | Met |", "| --- | ---: | ---: | --- |"]
    for target in measured_targets(run, people):
        aim = f"{'≤' if target.is_upper_bound else '≥'} {number(target.bound)}"
        lines.append(f"| {target.subject} | {aim} | {number(target.figure())} | {'yes' if target.is_met() else 'no'} |")
    return "\n".join(lines)


def chart(run: Run) -> str:
    """Bars of the CPU that each server spends on an operation, on a logarithmic scale."""
    peers = [results for server, results in run.items() if server != "alder"]
    compared = dict.fromkeys(name for results in peers for name, figures in results.items() if CPU in figures)
    costs = {name: {server: run[server][name][CPU] for server in run if name in run[server]} for name in compared}
    decades = math.ceil(math.log10(max(cost for row in costs.values() for cost in row.values())))

    def x_of(microseconds: float) -> float:
        return round(LEFT + math.log10(microseconds) / decades * (WIDTH - LEFT - RIGHT), 1)

    shapes, y = [], TOP
    for name, row in costs.items():
        shapes.append(f'<text x="{LEFT - 8}" y="{y + len(row) * BAR // 2 + 4}" text-anchor="end">{name}</text>')
        for server, cost in row.items():
            length = round(x_of(cost) - LEFT, 1)
            shapes.append(f'<rect x="{LEFT}" y="{y}" width="{length}" height="{BAR - 2}" fill="{COLOURS[server]}"/>')
            shapes.append(f'<text x="{x_of(cost) + 4:.1f}" y="{y + BAR - 3}" font-size="10">{number(cost)}</text>')
            y += BAR
        y += GAP
    title = "Server CPU for one operation, in µs. Less is better; each line is ten times the last."
    frame = [f'<rect width="{WIDTH}" height="{y}" fill="#fff"/>', f'<text x="{LEFT}" y="20">{title}</text>']
    for position, server in enumerate(run):
        x = LEFT + position * 110
        frame.append(f'<rect x="{x}" y="32" width="10" height="10" fill="{COLOURS[server]}"/>')
        frame.append(f'<text x="{x + 16}" y="41">{NAMES[server]}</text>')
    frame += [f'<path d="M{x_of(10**power)} {TOP - 4}V{y - 8}" stroke="#e4e4e4"/>' for power in range(decades + 1)]
    font = 'font-family="sans-serif" font-size="12"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y}" {font}>'
    return "\n".join([opening, *frame, *shapes, "</svg>\n"])
