"""HiGHS and SCIP, through Pyomo's interfaces to their Python packages."""

import math
import signal
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from maintopt.errors import InputError
from maintopt.solvers.backends.base import Ending, Outcome, Request
from maintopt.solvers.backends.child import on_signal
from maintopt.solvers.result import INTERRUPTED, TIME_IS_UP
from maintopt.solvers.settings import Settings

_ENDINGS: dict[Any, tuple[Ending, str]] = {
    TerminationCondition.convergenceCriteriaSatisfied: ("finished", ""),
    TerminationCondition.maxTimeLimit: ("stopped", TIME_IS_UP),
    TerminationCondition.interrupted: ("stopped", INTERRUPTED),
    TerminationCondition.provenInfeasible: ("infeasible", ""),
    TerminationCondition.infeasibleOrUnbounded: ("infeasible_or_unbounded", ""),
    TerminationCondition.unbounded: ("failed", "the objective is unbounded"),
    TerminationCondition.error: ("failed", "the solver reported an error"),
}


@dataclass(frozen=True)
class InProcess:
    interface: str
    package: str
    nonlinear: bool
    defaults: Mapping[str, Any]
    seed_key: str
    proves: bool = True

    def missing(self, settings: Settings) -> str:
        if settings.executable is not None:
            raise InputError(
                f"has no use here: this solver runs from the {self.package} package", "executable"
            )
        return "" if find_spec(self.package) else f"run `pip install {self.package}`"

    def run(self, model: pyo.ConcreteModel, request: Request) -> Outcome:
        solver = SolverFactory(self.interface)
        try:
            results = self._solve(solver, model, request)
        except InfeasibleConstraintException:
            return Outcome("infeasible")
        except InputError:
            raise
        except Exception as error:  # Interfaces raise all kinds, down to a bare Exception from SCIP.
            return Outcome("failed", message=f"{self.package} failed: {type(error).__name__}: {error}")
        condition = results.termination_condition
        ending, message = _ENDINGS.get(condition, ("stopped", f"the solver stopped early ({condition.name})"))
        solved = ending in ("finished", "stopped") and results.solution_status != SolutionStatus.noSolution
        if solved:
            results.solution_loader.load_vars()
        bound = results.objective_bound if ending in ("finished", "stopped") else None
        return Outcome(
            ending, solved, bound, message, f"{self.package} {'.'.join(map(str, solver.version()))}"
        )

    def _solve(self, solver: Any, model: pyo.ConcreteModel, request: Request) -> Any:
        self._check_options(request.options)
        if solver.is_persistent():
            solver.set_instance(
                model
            )  # Before the clock is read, so that the transfer counts against the limit.
        remaining = request.settings.remaining()
        seeded = {} if request.settings.seed is None else {self.seed_key: request.settings.seed % 2**31}
        return solver.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=remaining if math.isfinite(remaining) else None,
            threads=request.settings.threads,
            rel_gap=request.relative_gap,
            abs_gap=request.absolute_gap,
            solver_options={**self.defaults, **seeded, **request.options},
        )

    def _check_options(self, options: Mapping[str, Any]) -> None:
        """SCIP raises on a bad option by itself."""


class Highs(InProcess):
    def _check_options(self, options: Mapping[str, Any]) -> None:
        # Pyomo drops HiGHS's complaint, and the run would go on without the option.
        import highspy

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        for name, value in options.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise InputError(f"HiGHS has no option {name!r} that takes {value!r}", "options")

    def _solve(self, solver: Any, model: pyo.ConcreteModel, request: Request) -> Any:
        if request.settings.threads is not None:
            import highspy

            # HiGHS refuses to run if its process-wide pool was started with another number of threads.
            highspy.Highs.resetGlobalScheduler(True)
        interrupted = threading.Event()

        def stop() -> None:
            # Raised inside HiGHS's callback, a KeyboardInterrupt would end the run as an error, with no plan.
            if not getattr(solver._solver_model, "HandleUserInterrupt", False):
                raise KeyboardInterrupt
            interrupted.set()
            solver._solver_model.cancelSolve()

        with on_signal(signal.SIGINT, stop), LoggingIntercept(module="pyomo.contrib.solver.solvers.highs"):
            results = super()._solve(solver, model, request)
        if interrupted.is_set():
            results.termination_condition = TerminationCondition.interrupted
        return results


# The default tolerances, 1e-7 to 1e-6, are as large as the gap that has to be proved.
HIGHS = Highs(
    "highs",
    "highspy",
    nonlinear=False,
    seed_key="random_seed",
    defaults={
        "primal_feasibility_tolerance": 1e-9,
        "mip_feasibility_tolerance": 1e-8,
        "small_matrix_value": 1e-12,
    },
)
SCIP = InProcess(
    "scip_direct",
    "pyscipopt",
    nonlinear=True,
    seed_key="randomization/randomseedshift",
    defaults={
        "numerics/feastol": 1e-8,
        "display/verblevel": 0,
        # With multi-aggregation, SCIP has called a solution optimal in which a binary was 0.89.
        "presolving/donotmultaggr": True,
    },
)
