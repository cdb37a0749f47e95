#!/usr/bin/env python3
"""Turns google-benchmark's JSON into Markdown tables of medians and ratios."""

import json
import statistics
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

OURS = "datacache"
RATES = {
    "items_per_second": (1e6, "M/s"),
    "bytes_per_second": (2**30, "GiB/s"),
    "queries_per_second": (1, "queries/s"),
}
STANDARD_FIELDS = {
    "family_index", "per_family_instance_index", "repetitions", "repetition_index",
    "threads", "iterations", "real_time", "cpu_time",
}


@dataclass
class Runs:
    """The repetitions of one contender in one case."""

    values: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))

    def median(self, name: str) -> float:
        return statistics.median(self.values[name])

    def spread(self, name: str) -> float:
        """Half the range, as a share of the median."""
        middle = self.median(name)
        return (max(self.values[name]) - min(self.values[name])) / 2 / middle if middle else 0

    def rate_name(self) -> str | None:
        return next((name for name in RATES if name in self.values), None)

    def rate(self) -> float:
        name = self.rate_name()
        return self.median(name) if name else 0


Case = dict[str, Runs]  # by contender
Suite = dict[str, Case]


def load(path: Path) -> dict[str, Suite]:
    suites: dict[str, Suite] = defaultdict(lambda: defaultdict(lambda: defaultdict(Runs)))
    entries = json.loads(path.read_text())["benchmarks"]
    for entry in sorted(entries, key=lambda entry: int(entry["family_index"])):
        if entry["run_type"] != "iteration":
            continue
        suite, case, contender = entry["run_name"].split("/")[:3]
        if "/threads:" in entry["run_name"]:
            case += f", {entry['threads']} thread" + ("s" if entry["threads"] > 1 else "")
        for name, value in entry.items():
            if isinstance(value, (int, float)) and name not in STANDARD_FIELDS:
                suites[suite][case][contender].values[name].append(value)
    return suites


def best_ways(case: Case) -> Case:
    """Each contender under the settings that were fastest for it."""
    best: Case = {}
    for label, runs in case.items():
        contender = label.split(":")[0]
        if contender not in best or runs.rate() > best[contender].rate():
            best[contender] = runs
    return best


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def row_of(case: Case) -> dict[str, str]:
    row: dict[str, str] = {}
    best = best_ways(case)
    for contender, runs in best.items():
        if name := runs.rate_name():
            unit, label = RATES[name]
            row[f"{contender} ({label})"] = f"{figure(runs.rate() / unit)} ±{runs.spread(name):.0%}"
    for contender, runs in best.items():
        if contender != OURS and OURS in best and runs.rate():
            row[f"vs {contender}"] = f"{best[OURS].rate() / runs.rate():.2f}×"
    for name in sorted({name for runs in best.values() for name in runs.values} - set(RATES)):
        having = [runs for runs in best.values() if name in runs.values]
        row[name] = " / ".join(
            f"{figure(runs.median(name))} ±{abs(runs.spread(name)):.0%}" for runs in having)
    return row


def print_table(title: str, suite: Suite) -> None:
    rows = {name: row_of(case) for name, case in suite.items()}
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    print(f"\n### {title}\n")
    print("| case | " + " | ".join(columns) + " |")
    print("|---|" + "--:|" * len(columns))
    for name, row in rows.items():
        print(f"| {name} | " + " | ".join(row.get(column, "") for column in columns) + " |")


def main(arguments: list[str]) -> int:
    if not arguments:
        print("usage: report.py RESULTS.json...", file=sys.stderr)
        return 2
    for path in arguments:
        for title, suite in load(Path(path)).items():
            print_table(title, suite)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
