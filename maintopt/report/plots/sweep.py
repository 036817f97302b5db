"""The optimum against one parameter, with a line for each value of a second."""

import pandas as pd
from matplotlib.axes import Axes

from maintopt.report.plots.style import legend_beside, line_style, literal, thousands
from maintopt.validation import is_number


def draw(sweep: pd.DataFrame, ax: Axes) -> None:
    first, *second = sweep.attrs["keys"]
    numeric = all(map(is_number, sweep[first]))
    lines = sweep.groupby(sweep[second[0]].map(str), sort=False) if second else [("", sweep)]
    for index, (value, rows) in enumerate(lines):
        places = rows[first] if numeric else rows[first].map(literal)
        ax.plot(
            places,
            rows["objective"].astype(float),
            marker="o",
            label=literal(value) if second else None,
            **line_style(index),
        )
    ax.set(
        xlabel=literal(first),
        ylabel=f"best {sweep.attrs['objective'].replace('_', ' ')}",
        title=literal(sweep.attrs["title"]),
    )
    thousands(ax.yaxis)
    legend_beside(ax, title=literal(second[0]) if second else None)
