"""`solve`: picks the method, runs it, and stamps the result."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from maintopt import __version__, registry
from maintopt.errors import InputError, UnsupportedError
from maintopt.files import PathLike
from maintopt.instances.storage import Instance, load
from maintopt.solvers import functions
from maintopt.solvers.result import Answer, Result, judge
from maintopt.solvers.settings import DEFAULT_GAP, Progress, Settings
from maintopt.validation import keyword

if TYPE_CHECKING:
    import pyomo.environ as pyo


def solver_name(solver: Any) -> str:
    """In its canonical spelling. Raises if there is no such solver."""
    if callable(solver) or functions.file_and_name(solver):
        return str(getattr(solver, "__name__", solver))
    name, own = keyword(solver), ["direct", *registry.BACKENDS, *registry.FUNCTIONS]
    if name not in own:
        from maintopt.solvers.backends import any_pyomo

        registry.require_among(name, own + any_pyomo.names(), "solver")
    return str(name)


def is_function(name: str) -> bool:
    """Whether the solver works on the data, with no Pyomo model."""
    return name == "direct" or name in registry.FUNCTIONS or bool(functions.file_and_name(name))


def missing(name: str) -> str:
    """How to get the solver, or "" if it is here."""
    if is_function(name):
        return ""
    from maintopt.solvers.driver import find_backend

    return find_backend(name).missing(Settings())


def _method(solver: Any, problem: str) -> Callable[[Any, Settings], Answer]:
    if solver == "direct":
        return registry.part(problem, "direct")  # type: ignore[no-any-return]
    if solver in registry.FUNCTIONS and problem not in registry.FUNCTIONS[solver].problems:
        raise UnsupportedError(f"{solver} doesn't solve the {problem} problem")
    return partial(functions.call, functions.find_function(solver))


def solve(
    problem: "Instance | pyo.ConcreteModel",
    solver: str | Callable[..., Any] | None = None,
    *,
    formulation: str | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    threads: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    executable: PathLike | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solves a problem, or a model that `build` made and you may have added to.

    `solver` is "direct" (the default for a problem), "highs", "scip", "bonmin", "couenne", any other that
    Pyomo knows, a baseline, or a `function(problem, rng)`, which `seed` is for. A solver picks a formulation
    that fits it, and a formulation or a model picks a solver. `time_limit` is in seconds and includes
    building the model. `gap` is the relative gap within which a plan is `optimal`. `options` go to the back
    end as they are. `progress` is called with a line of text now and then.
    """
    is_model = hasattr(problem, "component_data_objects")
    subject: Any = problem if is_model else load(problem)
    if (
        solver is None
        and formulation is None
        and not is_model
        and registry.has_part(subject.problem, "direct")
    ):
        solver = "direct"
    name = None if solver is None else solver_name(solver)
    # The clock starts with the settings, once the instance and the code are loaded.
    start = partial(Settings, time_limit, gap, threads, options or {}, executable, progress, seed)
    if name is not None and (callable(solver) or is_function(name)):
        if is_model or formulation is not None:
            raise InputError(f"the {name} solver uses no Pyomo model or formulation; choose highs or scip")
        if options or executable:
            raise InputError(f"the {name} solver takes no options or executable")
        method, settings = _method(solver if callable(solver) else name, subject.problem), start()
        result = judge(subject, method(subject, settings), gap)
        stamp: dict[str, Any] = {"solver": name, "solver_version": __version__}
    else:
        from maintopt.solvers import driver

        settings = start()
        result = driver.solve(subject, name, formulation, settings)
        stamp = {}
    seconds = settings.elapsed()
    return replace(
        result,
        seconds=seconds,
        solve_seconds=seconds - result.build_seconds,
        warnings=result.problem.warnings(),
        **stamp,
    )
