"""What every back end is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import pyomo.environ as pyo

from maintopt.solvers.settings import Settings

Ending = Literal["finished", "stopped", "infeasible", "infeasible_or_unbounded", "failed"]


@dataclass(frozen=True)
class Request:
    settings: Settings
    relative_gap: float
    absolute_gap: float
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Outcome:
    """A solver's own account. With `has_solution`, the model's variables hold its values."""

    ending: Ending
    has_solution: bool = False
    bound: float | None = None
    message: str = ""
    version: str = ""


class Backend(Protocol):
    @property
    def nonlinear(self) -> bool:
        """Whether it takes nonlinear models."""

    @property
    def proves(self) -> bool:
        """Whether its bounds and its "infeasible" are proofs. A local solver's are not."""

    def missing(self, settings: Settings) -> str:
        """How to get the solver, or "" if it is here."""

    def run(self, model: pyo.ConcreteModel, request: Request) -> Outcome:
        """Minimises the model's objective."""
