"""What a Pyomo formulation gives the rest of the package, and `build`, which picks one."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from maintopt import registry
from maintopt.errors import InputError, UnsupportedError
from maintopt.instances.storage import Instance, load
from maintopt.problems.base import Plan, Problem
from maintopt.validation import keyword

MAX_ARCS = 1_000_000


@dataclass(frozen=True)
class Formulation:
    """A model of one problem. Only `build` and `read_plan` are needed; the rest serve special cases.

    The model's objective is in the instance's units, and its optimum is the instance's or, with `refine`,
    a bound on it.
    """

    build: Callable[[Any], pyo.ConcreteModel]
    read_plan: Callable[[Any, pyo.ConcreteModel], Plan]
    linear: bool = True
    # The rough size of the model's objective. Solvers get the objective divided by it.
    objective_size: Callable[[Any], float] | None = None
    # Whether the model's objective is the logarithm of the problem's.
    logarithmic: Callable[[Any], bool] = lambda problem: False
    # Gives the variables that follow from a plan their exact values.
    settle: Callable[[Any, pyo.ConcreteModel, Plan], None] = lambda problem, model, plan: None
    # Tightens a relaxation where it misjudges the plan. False if there was nothing to tighten.
    refine: Callable[[Any, pyo.ConcreteModel, Plan], bool] | None = None
    # Cuts off a plan that passed a limit by less than the solver's tolerance.
    exclude: Callable[[Any, pyo.ConcreteModel, Plan], None] | None = None
    # Raises if a user's additions would make the bound invalid.
    check_additions: Callable[[pyo.ConcreteModel], None] = lambda model: None
    solver_options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass
class Origin:
    """Stored on a built model, to tell later what the user has added to it."""

    problem: Problem
    formulation: str
    components: frozenset[str]
    objective: list[Any]


def _unfold(objective: Any) -> list[Any]:
    """The objective's sense, and each expression down to the first that has no name."""
    chain = [objective.sense, objective]
    while chain[-1].is_named_expression_type():
        chain.append(chain[-1].expr)
    return chain


def choose(problem: Problem, name: str | None) -> tuple[str, Formulation]:
    available = registry.formulations(problem.problem)
    if not available:
        raise UnsupportedError(f"the {problem.problem} problem has no Pyomo formulation")
    name = next(iter(available)) if name is None else keyword(name)
    return name, registry.look_up(available, name, f"formulation of {problem.problem}")


def build(problem: Instance, formulation: str | None = None) -> pyo.ConcreteModel:
    """A plain Pyomo model of the problem. Add to it freely, and pass it to `maintopt.solve`."""
    problem = load(problem)
    name, chosen = choose(problem, formulation)
    with PauseGC():  # Its passes over a growing model would make building slower than linear.
        model = chosen.build(problem)
    model._maintopt = Origin(
        problem, name, frozenset(model.component_map()), _unfold(active_objective(model))
    )
    return model


def origin_of(model: pyo.ConcreteModel) -> Origin:
    origin = getattr(model, "_maintopt", None)
    if not isinstance(origin, Origin):
        raise InputError("this model didn't come from maintopt.build(), so no plan can be read from it")
    return origin


def active_objective(model: pyo.ConcreteModel) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"the model has {len(objectives)} active objectives and needs one; "
            "to use your own, call model.objective.deactivate()"
        )
    return objectives[0]


def has_own_objective(model: pyo.ConcreteModel) -> bool:
    """Whether the objective is still the problem's."""
    built, now = origin_of(model).objective, _unfold(active_objective(model))
    return len(built) == len(now) and all(old is new for old, new in zip(built, now, strict=True))


def added_constraints(model: pyo.ConcreteModel) -> Iterator[Any]:
    built = origin_of(model).components
    for component in model.component_objects((pyo.Constraint, pyo.Block), active=True, descend_into=False):
        if component.local_name in built:
            continue
        for part in component.values():
            if component.ctype is pyo.Block:
                yield from part.component_data_objects(pyo.Constraint, active=True)
            elif part.active:
                yield part


def require_size(arcs: int, mend: str = "use the direct solver") -> None:
    if arcs > MAX_ARCS:
        raise UnsupportedError(
            f"the Pyomo model would have more than the limit of {MAX_ARCS:,} arcs or variables; {mend}"
        )


def never(variable: pyo.Var) -> pyo.Expression:
    """A constraint that can't hold, for a variable that is at least 0. Pyomo refuses a plain False."""
    return variable <= -1


def typical_size(*costs: float) -> float:
    """The largest of some costs, as a scale: never 0 or infinite."""
    return max((abs(cost) for cost in costs if math.isfinite(cost)), default=0.0) or 1.0
