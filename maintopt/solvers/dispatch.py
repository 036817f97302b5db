"""`solve`: picks the method, runs it, and stamps the result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from maintopt import __version__, registry
from maintopt.errors import InputError
from maintopt.files import PathLike
from maintopt.instances.storage import Instance, load
from maintopt.solvers.result import Result, judge
from maintopt.solvers.settings import DEFAULT_GAP, Progress, Settings
from maintopt.validation import keyword

if TYPE_CHECKING:
    import pyomo.environ as pyo


def solve(
    problem: "Instance | pyo.ConcreteModel",
    solver: str | None = None,
    *,
    formulation: str | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    threads: int | None = None,
    options: Mapping[str, Any] | None = None,
    executable: PathLike | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solves a problem, or a model that `build` made and you may have added to.

    `solver` is "direct" (the default for a problem), "highs", "scip", "bonmin" or "couenne". A solver
    picks a formulation that fits it, and a formulation or a model picks a solver. `time_limit` is in
    seconds and includes building the model. `gap` is the relative gap within which a plan is `optimal`.
    `options` go to the back end as they are. `progress` is called with a line of text now and then.
    """
    solver = keyword(solver)
    is_model = hasattr(problem, "component_data_objects")
    subject: Any = problem if is_model else load(problem)
    # The clock starts with the settings, once the instance and the code are loaded.
    start = partial(Settings, time_limit, gap, threads, options or {}, executable, progress)
    if solver == "direct" or (solver is None and formulation is None and not is_model):
        if is_model or formulation is not None:
            raise InputError("the direct solver uses no Pyomo model or formulation; choose highs or scip")
        if options or executable:
            raise InputError("the direct solver takes no options or executable")
        direct, settings = registry.part(subject.problem, "direct"), start()
        result = judge(subject, direct(subject, settings), gap)
        stamp: dict[str, Any] = {"solver": "direct", "solver_version": __version__}
    else:
        from maintopt.solvers import driver

        settings = start()
        result = driver.solve(subject, solver, formulation, settings)
        stamp = {}
    seconds = settings.elapsed()
    return replace(
        result,
        seconds=seconds,
        solve_seconds=seconds - result.build_seconds,
        warnings=result.problem.warnings(),
        **stamp,
    )
