#!/usr/bin/env python3
"""Draws an SVG chart beside each of google-benchmark's JSON files, for each suite in it."""

import sys
from pathlib import Path
from typing import Any

import matplotlib  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

from report import OURS, RATES, Runs, Suite, best_ways, figure, load

# For suites without a rate: the figures to draw, of which less is better.
COSTS = {
    "seconds": "seconds",
    "open_seconds": "seconds to open",
    "bytes_per_block_after_open": "bytes of memory per block",
    "microseconds_per_hit": "µs per hit",
    "microseconds_per_call": "µs per call",
    "nanoseconds_per_item": "ns per block or range",
    "resident_bytes_per_page": "bytes per page, beyond its key and value",
    "peak_resident_per_budget": "peak memory over the budget",
    "p99_us": "p99 in µs",
}

Bar = tuple[str, list[float], float, bool]  # its label, runs and median, and whether it is ours
Panels = dict[str, list[Bar]]


def bar_of(label: str, runs: Runs, name: str, is_ours: bool) -> Bar:
    unit = RATES[name][0] if name in RATES else 1
    return label, [value / unit for value in runs.values[name]], runs.median(name) / unit, is_ours


def panels_of(suite: Suite) -> Panels:
    """A panel for each case. Cases that have no peer share one."""
    panels: Panels = {}
    for title, case in suite.items():
        ways = sorted(best_ways(case).items(), key=lambda item: -item[1].rate())
        for contender, runs in ways:
            rate = runs.rate_name()
            for name in [rate] if rate else [name for name in COSTS if name in runs.values]:
                what = f"{RATES[name][1]}, more" if rate else f"{COSTS[name]}, less"
                heading, label = (f"{title}: ", contender) if len(ways) > 1 else ("", title)
                panels.setdefault(f"{heading}{what} is better", []).append(
                    bar_of(label, runs, name, contender == OURS))
    return panels


def draw_panel(axes: Any, title: str, bars: list[Bar]) -> None:
    """A bar and a figure for each median, and a line over the range of the runs."""
    for label, values, median, is_ours in reversed(bars):
        axes.barh(label, median, color="#1f6fd0" if is_ours else "#b4bcc6")
        axes.hlines(label, min(values), max(values), color="black", linewidth=0.8)
        axes.text(1, label, figure(median), va="center", transform=axes.get_yaxis_transform())
    axes.set_title(title, loc="left", fontsize=10)
    axes.margins(x=0.03)
    axes.set_xticks([])
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def draw(panels: Panels, path: Path) -> None:
    heights = [len(bars) + 2 for bars in panels.values()]
    chart = Figure(figsize=(7, 0.21 * sum(heights) + 0.3), layout="constrained")
    rows = chart.subplots(len(panels), squeeze=False, gridspec_kw={"height_ratios": heights})
    for (axes,), (title, bars) in zip(rows, panels.items()):
        draw_panel(axes, title, bars)
    chart.savefig(path, metadata={"Date": None, "Creator": None})


def main(arguments: list[str]) -> int:
    if not arguments:
        print("usage: charts.py RESULTS.json...", file=sys.stderr)
        return 2
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 9})
    for path in map(Path, arguments):
        for title, suite in load(path).items():
            if panels := panels_of(suite):
                draw(panels, path.with_name(f"{title}.svg"))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
