"""Any other solver that Pyomo knows, through its `SolverFactory`."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from maintopt.solvers.backends.base import Ending, Outcome, Request
from maintopt.solvers.result import TIME_IS_UP
from maintopt.solvers.settings import Settings

# The solvers whose bounds are proofs, with their names for the time limit, relative gap, threads and seed.
_OPTION_NAMES = {
    "gurobi": ("TimeLimit", "MIPGap", "Threads", "Seed"),
    "cplex": ("timelimit", "mip_tolerances_mipgap", "threads", "randomseed"),
    "cbc": ("seconds", "ratioGap", "threads", "randomCbcSeed"),
    "glpk": ("tmlim", "mipgap", "", ""),
    "xpress": ("timelimit", "miprelstop", "threads", "randomseed"),
    "highs": ("time_limit", "mip_rel_gap", "", "random_seed"),
    "scip": ("limits/time", "limits/gap", "", "randomization/randomseedshift"),
    "baron": ("MaxTime", "EpsR", "threads", ""),
}
_NONLINEAR = ("baron", "ipopt", "knitro", "mindtpy", "gams", "scip")
_ENDINGS: dict[str, Ending] = {
    "optimal": "finished",
    "locallyOptimal": "finished",
    "globallyOptimal": "finished",
    "infeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
    "unbounded": "failed",
    "error": "failed",
}


def names() -> list[str]:
    return [name for name in pyo.SolverFactory if not name.startswith("_")]


@dataclass(frozen=True)
class AnyPyomo:
    name: str

    @property
    def nonlinear(self) -> bool:
        return any(family in self.name for family in _NONLINEAR)

    @property
    def proves(self) -> bool:
        return any(family in self.name for family in _OPTION_NAMES)

    def _solver(self, settings: Settings) -> Any:
        return pyo.SolverFactory(
            self.name, **({"executable": str(settings.executable)} if settings.executable else {})
        )

    def missing(self, settings: Settings) -> str:
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            try:
                found = self._solver(settings).available(exception_flag=False)
            except Exception:  # Some interfaces raise in place of answering.
                found = False
        return "" if found else "put its program on PATH, or install its Python package and licence"

    def run(self, model: pyo.ConcreteModel, request: Request) -> Outcome:
        settings, seconds = request.settings, request.settings.remaining()
        keys = next((each for family, each in _OPTION_NAMES.items() if family in self.name), ("",) * 4)
        limit = math.ceil(seconds) if math.isfinite(seconds) else None
        values = (limit, request.relative_gap, settings.threads, settings.seed)
        options = {key: value for key, value in zip(keys, values, strict=True) if key and value is not None}
        try:
            solver = self._solver(settings)
            if self.name.endswith("_persistent") and hasattr(solver, "set_instance"):
                solver.set_instance(model)
            own_limit = {"timelimit": limit} if limit and not keys[0] else {}
            results = solver.solve(
                model, load_solutions=False, options=options | dict(request.options), **own_limit
            )
            condition = results.solver.termination_condition.name
            ending = _ENDINGS.get(condition, "stopped")
            solved = (
                ending in ("finished", "stopped")
                and condition != "intermediateNonInteger"
                and len(results.solution) > 0
            )
            if solved:
                with LoggingIntercept(module="pyomo.core", level=logging.WARNING):
                    model.solutions.load_from(results)
            version = ".".join(map(str, solver.version() or ()))
        except Exception as error:  # Interfaces raise all kinds.
            return Outcome("failed", message=f"{self.name} failed: {type(error).__name__}: {error}")
        bound = results.problem.lower_bound if ending in ("finished", "stopped") else None
        message = (
            ""
            if ending == "finished"
            else TIME_IS_UP
            if condition == "maxTimeLimit"
            else f"{self.name} ended with {condition}"
        )
        return Outcome(
            ending,
            solved,
            bound if isinstance(bound, int | float) else None,
            message,
            f"{self.name} {version}",
        )
