"""Failures and fitted curves on probability paper."""

import numpy as np
from matplotlib.axes import Axes

from maintopt.reliability.fits import Fit, FitReport
from maintopt.reliability.regression import PAPERS, median_ranks
from maintopt.report.plots.style import line_style, literal

_PERCENTS = np.array([0.001, 0.01, 0.1, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])
_MOST_POINTS, _MOST_COMPONENTS = 500, 6


def draw(report: FitReport, ax: Axes) -> None:
    """One component's candidates, or the best fit of each of several."""
    best: dict[str | None, Fit] = {}
    for fit in report.fits:
        best.setdefault(fit.component, fit)
    several = len(best) > 1
    family = report.fits[0].lifetime.distribution
    is_process = family == "power_law"
    paper_name = family if family in PAPERS and not several else "weibull"
    paper, heights = PAPERS[paper_name], []

    for index, fit in enumerate(list(best.values())[:_MOST_COMPONENTS] if several else report.fits):
        times, shares = median_ranks(fit._lives)
        style, ages = line_style(index), np.geomspace(times[0] * 0.8, times[-1] * 1.2, 200)
        if several or index == 0:
            shown = np.unique(np.linspace(0, len(times) - 1, _MOST_POINTS).astype(int))
            points = shown + 1 if is_process else paper.y(shares[shown])
            colour = style["color"] if several else "black"
            ax.plot(
                times[shown],
                points,
                "osD^vP"[index],
                color=colour,
                markersize=4,
                label=None if several else "failures",
            )
            heights += [points.min(), points.max()]
        hazard = fit.lifetime.cumulative_hazard(ages)
        curve = hazard if is_process else paper.y(np.clip(-np.expm1(-hazard), 1e-300, 1 - 1e-16))
        label = f"{fit.component}: " * several + f"{fit.lifetime.distribution}, AIC {fit.aic:.1f}"
        ax.plot(ages, curve, label=literal(label), **style)

    ax.set_xlabel(f"time ({report.unit})" if report.unit else "time")
    if is_process:
        ax.set(xscale="log", yscale="log", ylabel="failures so far", title="Power law process")
    else:
        ax.set_yticks(paper.y(_PERCENTS / 100), [f"{each:g}" for each in _PERCENTS])
        margin = 0.08 * (max(heights) - min(heights)) + 0.1
        ax.set(
            xscale="log" if paper.x is np.log else "linear",
            ylim=(min(heights) - margin, max(heights) + margin),
        )
        ax.set(ylabel="failed by then (%)", title=f"{paper_name.title()} probability plot")
    ax.grid(alpha=0.3, which="both")
    ax.legend()
