"""The values behind a decision, as a table."""

from typing import TYPE_CHECKING

from maintopt import registry
from maintopt.instances.storage import Instance, load
from maintopt.problems.base import Row

if TYPE_CHECKING:
    import pandas as pd


def table_rows(problem: Instance) -> list[Row]:
    problem = load(problem)
    rows: list[Row] = registry.part(problem.problem, "table")(problem)
    return rows


def table(problem: Instance) -> "pd.DataFrame":
    """The value of every choice: for a dynamic program, the cost to go of each action in each state."""
    import pandas as pd

    return pd.DataFrame(table_rows(problem))
