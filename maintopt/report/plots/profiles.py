"""A campaign's methods side by side."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from maintopt.harness.bench.campaign import Campaign, by_method, is_solved
from maintopt.problems.base import Row
from maintopt.report.plots.style import legend_beside, line_style, literal, thousands

# Times below this are noise.
_SHORTEST = 1e-3


def performance_ratios(rows: list[Row]) -> dict[str, list[float]]:
    """Dolan and More's: each run's time to a proof, over the fastest on its instance and seed."""
    fastest: dict[Any, float] = defaultdict(lambda: math.inf)
    for row in filter(is_solved, rows):
        fastest[row["instance"], row["seed"]] = min(
            fastest[row["instance"], row["seed"]], max(row["seconds"], _SHORTEST)
        )
    return {
        method: [
            max(row["seconds"], _SHORTEST) / fastest[row["instance"], row["seed"]]
            if is_solved(row)
            else math.inf
            for row in runs
        ]
        for method, runs in by_method(rows).items()
    }


def _shares(ax: Axes, values: dict[str, list[float]], start: float, least_end: float) -> None:
    end = max([least_end, *(1.3 * value for each in values.values() for value in each if value < math.inf)])
    for index, (method, each) in enumerate(values.items()):
        steps = np.unique([start, *np.clip(each, start, end), end])
        if min(each) < math.inf:
            shares = 100 * np.searchsorted(np.sort(each), steps, "right") / len(each)
            ax.step(steps, shares, where="post", label=literal(method), **line_style(index))
    ax.set(xlim=(start, end), ylim=(0, 103), ylabel="runs (%)")
    thousands(ax.xaxis)
    ax.grid(alpha=0.3)
    legend_beside(ax)


def performance_profile(rows: list[Row], ax: Axes) -> None:
    ax.set(
        xscale="log",
        xlabel="proved within this factor of the fastest method's time",
        title="Performance profile",
    )
    _shares(ax, performance_ratios(rows), 1, 10)


def gap_profile(rows: list[Row], ax: Axes) -> None:
    gaps = {
        method: [math.inf if row["gap"] is None else round(100 * row["gap"], 4) for row in runs]
        for method, runs in by_method(rows).items()
    }
    ax.set_xscale("symlog", linthresh=0.1)
    ax.set(xlabel="plan within this gap of the best known (%)", title="Gaps")
    _shares(ax, gaps, 0, 1)


def draw(campaign: Campaign, ax: Axes) -> None:
    performance_profile(campaign.rows(), ax)
