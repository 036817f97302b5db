"""Takes a Pyomo model through a back end to a result: scaling, refinement, and checking what comes back."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression
from pyomo.repn import generate_standard_repn

from maintopt import registry
from maintopt.errors import InputError, UnsupportedError
from maintopt.models import formulation as formulations
from maintopt.models.formulation import Formulation
from maintopt.problems.base import Evaluation, Plan, Problem
from maintopt.solvers.backends.any_pyomo import AnyPyomo
from maintopt.solvers.backends.base import Backend, Outcome, Request
from maintopt.solvers.result import (
    INTERRUPTED,
    TIME_IS_UP,
    Answer,
    Result,
    judge,
    relative,
    shortfall,
)
from maintopt.solvers.settings import Settings
from maintopt.text import figure

# Solvers' tolerances are absolute. Linear ones are most exact on an objective in the thousands,
# and nonlinear ones need it near 1.
_LINEAR_SIZE = 1e3
# An objective this far below its expected size sits too near those tolerances for a proof.
_TOO_SMALL = 0.05
# The most, in relative terms, by which a solver's tolerance can explain a broken limit.
_NEAR_MISS = 1e-4


def solve(
    subject: Problem | pyo.ConcreteModel, solver: str | None, name: str | None, settings: Settings
) -> Result:
    if isinstance(subject, Problem):
        problem, model = subject, None
    else:
        origin = formulations.origin_of(subject)
        if name not in (None, origin.formulation):
            raise InputError(f"this model is the {origin.formulation} formulation, not {name}")
        problem, model, name = origin.problem, subject, origin.formulation
    if solver is not None and name is None:
        name = fitting_formulation(problem, find_backend(solver))
    name, formulation = formulations.choose(problem, name)
    solver = solver or ("highs" if formulation.linear else "scip")
    backend = find_backend(solver)
    if not (formulation.linear or backend.nonlinear):
        raise UnsupportedError(f"{solver} solves linear models only, and the {name} formulation is nonlinear")

    if reason := backend.missing(settings):
        return Result(
            problem, "error", message=f"{solver} is not installed: {reason}", solver=solver, formulation=name
        )
    if model is None:
        settings.report(f"building the {name} model")
        model = formulations.build(problem, name)
    rounds = Rounds(problem, formulation, model, solver, backend, settings)
    return replace(rounds.run(), solver=solver, formulation=name)


def find_backend(solver: str) -> Backend:
    backend: Backend = registry.resolve(registry.BACKENDS.get(solver, AnyPyomo(solver)))
    return backend


def fitting_formulation(problem: Problem, backend: Backend) -> str | None:
    """A nonlinear solver gets the problem's nonlinear formulation, if it has one."""
    available = registry.formulations(problem.problem)
    return next((name for name, each in available.items() if each.linear != backend.nonlinear), None)


@dataclass
class _Incumbent:
    plan: Plan
    value: float
    magnitude: float
    variables: list[tuple[Any, Any]]


class Rounds:
    """Solves again and again until the best plan meets the bound. Most models need one round."""

    def __init__(
        self,
        problem: Problem,
        formulation: Formulation,
        model: pyo.ConcreteModel,
        solver: str,
        backend: Backend,
        settings: Settings,
    ) -> None:
        self.problem, self.formulation, self.model = problem, formulation, model
        self.solver, self.backend, self.settings = solver, backend, settings
        self.objective = formulations.active_objective(model)
        self.own_objective = formulations.has_own_objective(model)
        self.sign = int(self.objective.sense)
        self.sense: Any = "minimize" if self.sign > 0 else "maximize"
        self.logarithmic = self.own_objective and formulation.logarithmic(problem)
        self.size = self._expected_size()
        self.best: _Incumbent | None = None
        self.bound: float | None = None
        self.build_seconds = settings.elapsed()
        self.version = ""

    def run(self) -> Result:
        self.formulation.check_additions(self.model)
        count, answer = 0, None
        while answer is None:
            count += 1
            standing = f"best {figure(self.best and self.best.value)}, bound {figure(self.bound)}"
            self.settings.report(
                f"{self.solver} is solving" + (f", round {count}: {standing}" if count > 1 else "")
            )
            try:
                answer = self._round()
            except KeyboardInterrupt:
                answer = Answer(message=INTERRUPTED)

        objective = None
        if self.best is not None and not answer.failed:
            for variable, value in self.best.variables:
                variable.set_value(value, skip_validation=True)
            answer = replace(answer, plan=self.best.plan)
            objective = None if self.own_objective else (self.best.value, self.sense)
        result = judge(self.problem, replace(answer, bound=self.bound), self.settings.gap, objective)
        return replace(result, solver_version=self.version, build_seconds=self.build_seconds)

    def _round(self) -> Answer | None:
        """One solve. None asks for another."""
        if self.settings.remaining() == 0:
            return Answer(message=TIME_IS_UP)
        factor = self.sign * (_LINEAR_SIZE if self.formulation.linear else 1) / self.size
        outcome = self._call_backend(factor)
        self.version = outcome.version or self.version
        if not outcome.has_solution:
            self._take_bound(outcome, factor)
            return self._without_solution(outcome)

        if fractional := _round_integers(self.model):
            return Answer(failed=self.best is None, message=f"{self.solver} left {fractional} fractional")
        plan = self.formulation.read_plan(self.problem, self.model)
        claimed = pyo.value(self.objective)
        try:
            evaluation = self.problem.evaluate(plan)
        except InputError:
            return Answer(plan, failed=True, message="the solver's values don't form a plan")
        self.formulation.settle(self.problem, self.model, plan)
        broken = [str(violation) for violation in evaluation.violations] or _broken_additions(self.model)
        if not broken:
            self._keep_if_better(plan, evaluation)

        actual = max(abs(pyo.value(self.objective)), evaluation.magnitude if self.own_objective else 0)
        if not self.logarithmic and 1e-30 * self.size < actual < _TOO_SMALL * self.size:
            self.size = actual
            return None if outcome.ending == "finished" else Answer(message=outcome.message)
        self._take_bound(outcome, factor)
        if self._is_proved() or outcome.ending != "finished":
            return Answer(message=outcome.message)
        if self._refine(plan):
            return None
        if not broken:
            return Answer(
                message=outcome.message or "the solver finished, but its bound isn't within the gap"
            )
        near_miss = (
            math.isclose(claimed, pyo.value(self.objective), rel_tol=_NEAR_MISS) and self._is_near_miss()
        )
        if near_miss and evaluation.violations and self.formulation.exclude:
            self.formulation.exclude(self.problem, self.model, plan)
            return None
        return Answer(failed=True, message=f"the solver returned a plan that evaluate rejects: {broken[0]}")

    def _call_backend(self, factor: float) -> Outcome:
        # A tenth of the gap, which leaves the rest for the solver's tolerances and the plan's true value.
        gap = self.settings.gap / 10
        options = {**self.formulation.solver_options.get(self.solver, {}), **self.settings.options}
        relative_gap, absolute_gap = (0.0, gap * abs(factor)) if self.logarithmic else (gap, 0.0)
        with minimising(self.model, self.objective, factor):
            return self.backend.run(self.model, Request(self.settings, relative_gap, absolute_gap, options))

    def _without_solution(self, outcome: Outcome) -> Answer:
        if outcome.ending == "failed":
            return Answer(failed=self.best is None, message=outcome.message)
        if outcome.ending == "infeasible_or_unbounded" and not self.own_objective:
            return Answer(failed=True, message="the model is infeasible, or your objective is unbounded")
        if outcome.ending not in ("infeasible", "infeasible_or_unbounded"):
            return Answer(message=outcome.message)
        if not self.backend.proves:
            return Answer(message=f"{self.solver} calls it infeasible, but a local solver can't prove that")
        if self.best is not None:
            return Answer(
                failed=True, message=f"{self.solver} calls it infeasible after finding a valid plan"
            )
        fixed = any(variable.fixed for variable in self.model.component_data_objects(pyo.Var))
        with_additions = fixed or next(formulations.added_constraints(self.model), None) is not None
        reason = "no plan meets the instance's limits" + (
            " and the added constraints" if with_additions else ""
        )
        return Answer(infeasible=True, message=self.problem.why_infeasible() or reason)

    def _expected_size(self) -> float:
        if self.own_objective and self.formulation.objective_size:
            return self.formulation.objective_size(self.problem)
        terms = generate_standard_repn(self.objective.expr, quadratic=False)
        return float(max(map(abs, terms.linear_coefs), default=0)) or 1.0

    def _keep_if_better(self, plan: Plan, evaluation: Evaluation) -> None:
        value = evaluation.objective if self.own_objective else pyo.value(self.objective)
        assert value is not None
        if self.best is None or self.sign * value < self.sign * self.best.value:
            variables = [
                (variable, variable.value) for variable in self.model.component_data_objects(pyo.Var)
            ]
            self.best = _Incumbent(plan, value, evaluation.magnitude, variables)

    def _take_bound(self, outcome: Outcome, factor: float) -> None:
        if outcome.bound is None or not math.isfinite(outcome.bound) or not self.backend.proves:
            return
        bound = outcome.bound / factor
        if self.logarithmic:
            bound = math.exp(min(bound, 0))
        if self.bound is None or self.sign * bound > self.sign * self.bound:
            self.bound = bound

    def _is_proved(self) -> bool:
        if self.best is None or self.bound is None:
            return False
        best = self.best
        return (
            relative(shortfall(self.sense, best.value, self.bound, best.magnitude), best.value)
            <= self.settings.gap
        )

    def _refine(self, plan: Plan) -> bool:
        if self.formulation.refine is None or self.settings.remaining() == 0:
            return self.formulation.refine is not None
        started = time.perf_counter()
        refined = self.formulation.refine(self.problem, self.model, plan)
        self.build_seconds += time.perf_counter() - started
        return refined

    def _is_near_miss(self) -> bool:
        """Whether the model's own constraints see the broken limit, and see it as slight."""
        constraints = self.model.component_data_objects(pyo.Constraint, active=True, descend_into=False)
        return 0 < max(map(_violation, constraints), default=0) < _NEAR_MISS


@contextmanager
def minimising(model: pyo.ConcreteModel, objective: Any, factor: float) -> Iterator[None]:
    """Back ends see `factor * objective`, to be minimised. The model is left as it was."""
    objective.deactivate()
    model._scaled_objective = pyo.Objective(expr=factor * objective.expr)
    try:
        yield
    finally:
        model.del_component("_scaled_objective")
        objective.activate()


def _round_integers(model: pyo.ConcreteModel) -> str:
    """Returns the name of a variable that was too far from whole to be rounded, if there is one."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is not None and variable.is_integer():
            if abs(variable.value - round(variable.value)) > _NEAR_MISS:
                return str(variable.name)
            variable.set_value(round(variable.value), skip_validation=True)
    return ""


def _violation(constraint: Any) -> float:
    return float(max(0, -constraint.lslack(), -constraint.uslack()))


def _broken_additions(model: pyo.ConcreteModel) -> list[str]:
    """The user's constraints that the plan's true values break."""
    broken = []
    for constraint in formulations.added_constraints(model):
        if (amount := _violation(constraint)) > 1e-8:
            sides = constraint.expr.args
            terms = [
                term for side in sides for term in (side.args if isinstance(side, SumExpression) else [side])
            ]
            if amount > 1e-7 * max(abs(pyo.value(term)) for term in terms):
                broken.append(f"{constraint.name} is broken by {amount:.3g}")
    return broken
