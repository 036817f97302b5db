"""`plot`: picks the drawing that fits a result. Matplotlib is loaded only here."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maintopt import registry
from maintopt.errors import InputError, brief
from maintopt.files import PathLike, replacing
from maintopt.report.plots.style import STYLE

_ENDINGS = (".png", ".pdf", ".svg", ".jpg", ".eps")
_SIZE = (8, 4.8)
_DRAWINGS = {
    "FitReport": "maintopt.report.plots.probability:draw",
    "front": "maintopt.report.plots.front:draw",
}


def plot(subject: Any, ax: Axes | None = None) -> Axes:
    """Draws a result, a fit, a front or a sweep on `ax`, or on a new figure. Returns the axes."""
    kind = getattr(subject, "attrs", {}).get("kind", type(subject).__name__)
    if kind not in _DRAWINGS:
        raise InputError(f"expected what solve, fit, front or sweep returns, not {brief(subject)}")
    with mpl.rc_context(STYLE):
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=_SIZE, layout="constrained")[1]
        registry.resolve(_DRAWINGS[kind])(subject, ax)
    return ax


def new_axes() -> Axes:
    """On a figure that needs no window."""
    with mpl.rc_context(STYLE):
        return Figure(_SIZE, layout="constrained").subplots()


def save_plot(subject: Any, path: PathLike) -> None:
    if Path(path).suffix.lower() not in _ENDINGS:
        raise InputError(f"the name must end in one of {', '.join(_ENDINGS)}", file=str(path))
    figure: Any = plot(subject, new_axes()).figure
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=150)
