#!/usr/bin/env python3
"""Draws an SVG chart beside each of google-benchmark's JSON files whose suite has rates."""

import sys
from pathlib import Path

import matplotlib  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

from report import OURS, RATES, Suite, best_ways, figure, load


def draw(suite: Suite, path: Path) -> None:
    """A panel for each case, with a bar at each contender's median and a line over its range."""
    cases = {name: best_ways(case) for name, case in suite.items()}
    heights = [len(case) + 2 for case in cases.values()]
    chart = Figure(figsize=(7, 0.24 * sum(heights) + 0.3), layout="constrained")
    panels = chart.subplots(len(cases), squeeze=False, gridspec_kw={"height_ratios": heights})
    for (panel,), (title, case) in zip(panels, cases.items()):
        label = ""
        for contender, runs in sorted(case.items(), key=lambda item: item[1].rate()):
            name = runs.rate_name() or ""
            unit, label = RATES[name]
            lowest, highest = min(runs.values[name]) / unit, max(runs.values[name]) / unit
            panel.barh(contender, runs.rate() / unit,
                       color="#1f6fd0" if contender == OURS else "#b4bcc6")
            panel.hlines(contender, lowest, highest, color="black", linewidth=0.8)
            panel.text(highest, contender, "  " + figure(runs.rate() / unit), va="center")
        panel.set_title(f"{title} ({label}, more is better)", loc="left", fontsize=10)
        panel.margins(x=0.1)
        panel.set_xticks([])
        panel.spines[["top", "right", "bottom"]].set_visible(False)
    chart.savefig(path, metadata={"Date": None, "Creator": None})


def main(arguments: list[str]) -> int:
    if not arguments:
        print("usage: charts.py RESULTS.json...", file=sys.stderr)
        return 2
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 9})
    for path in map(Path, arguments):
        for title, suite in load(path).items():
            if all(runs.rate() for case in suite.values() for runs in case.values()):
                draw(suite, path.with_name(f"{title}.svg"))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
