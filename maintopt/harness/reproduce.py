"""The papers' printed figures beside the computed ones."""

from typing import TYPE_CHECKING

from maintopt import registry
from maintopt.harness.papers.figures import Figure, Paper
from maintopt.problems.base import Row
from maintopt.solvers.settings import Progress
from maintopt.validation import keyword

if TYPE_CHECKING:
    import pandas as pd


def papers(name: str | None = None) -> dict[str, Paper]:
    """All papers, or the one with this problem, first author or nickname."""
    known: dict[str, Paper] = {key: registry.resolve(paper) for key, paper in registry.PAPERS.items()}
    if name is None:
        return known
    keys = {
        alias: key
        for key, paper in known.items()
        for alias in (key, paper.authors[0].lower(), *paper.aliases)
    }
    registry.require_among(keyword(name), keys, "paper")
    key = keys[keyword(name)]
    return {key: known[key]}


def as_row(paper: str, figure: Figure) -> Row:
    return {
        "paper": paper,
        "table": figure.table,
        "figure": figure.what,
        "printed": figure.value,
        "pyomo": figure.pyomo,
        "direct": figure.direct,
        "verdict": figure.verdict,
        "note": figure.note,
        "contradiction": figure.contradiction,
    }


def reproduce(paper: str | None = None, *, progress: Progress | None = None) -> "pd.DataFrame":
    """One row for each figure that the paper prints, with the Pyomo and direct values and a verdict."""
    import pandas as pd

    return pd.DataFrame(
        [as_row(key, each) for key, one in papers(paper).items() for each in one.figures(progress)]
    )
