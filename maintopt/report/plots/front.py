"""Cost against reliability."""

import pandas as pd
from matplotlib.axes import Axes

from maintopt.report.plots.style import BLUE, GREY, ORANGE, thousands


def draw(front: pd.DataFrame, ax: Axes) -> None:
    points = front.dropna(subset="cost").sort_values("cost")
    if whole := "supported" in points:
        ax.step(points["cost"], points["reliability"], where="post", color=GREY, linewidth=0.8)
    filled = points["supported"] if whole else points["status"] == "optimal"
    labels = ("supported", "unsupported: no weighted sum finds it") if whole else ("proved", "not proved")
    for chosen, label, colour, face in (
        (filled, labels[0], BLUE, BLUE),
        (~filled, labels[1], ORANGE, "none"),
    ):
        if chosen.any():
            shown = points[chosen]
            ax.plot(
                shown["cost"], shown["reliability"], "o", color=colour, mfc=face, markersize=5, label=label
            )
    ax.set(
        xlabel="cost", ylabel="reliability", title="Pareto front" if whole else "Points of the Pareto front"
    )
    thousands(ax.xaxis)
    if len(points):
        ax.legend()
