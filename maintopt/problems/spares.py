"""Spare units and their replacement age (Sodikin, after Smith and Dekker).

One of n units runs, and the rest wait in cold standby. The running unit leaves at failure or at age T,
and is as new after the repair time r. With G the distribution of min(life, T), m its mean, and G* its
(n - 1)-fold convolution:

    uptime    U = m / G*(r)
    downtime  D = (integral of G* from 0 to r) / G*(r)
    cost rate   = ((failure_cost F(T) + preventive_cost R(T) + running_cost m) U / m + downtime_cost D)
                  / (U + D)  +  holding_cost (n - 1)

These formulas approximate the system: see `maintopt.reliability.rotation`.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from maintopt.errors import InputError, brief
from maintopt.problems.base import (
    LIMIT_TOLERANCE,
    Evaluation,
    Problem,
    Row,
    Violation,
    plan_age,
    plan_by_name,
    plan_entry,
    upper_limit,
    written_age,
)
from maintopt.reliability.lifetimes import Lifetime
from maintopt.reliability.measures import mission_success
from maintopt.reliability.rotation import Rotation
from maintopt.validation import (
    Count,
    Data,
    Name,
    NonNegative,
    Positive,
    Probability,
    is_number,
    require_unique,
)

MAX_UNITS = 30
MAX_COMPONENTS = 500
MAX_AGES = 1_000


class Component(Data):
    name: Name
    lifetime: Lifetime
    repair_time: Positive
    preventive_time: NonNegative | None = None
    failure_cost: NonNegative
    preventive_cost: NonNegative
    downtime_cost: NonNegative
    running_cost: NonNegative = 0.0
    holding_cost: NonNegative = 0.0
    unit_price: NonNegative = 0.0
    units: Annotated[
        tuple[Annotated[Count, Field(le=MAX_UNITS)], ...], Field(min_length=1, max_length=MAX_UNITS)
    ]
    ages: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_AGES)] | None = None
    min_availability: Probability | None = None
    mission_time: Positive | None = None
    min_success: Probability | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.ages is None:
            self.lifetime.require_whole("lifetime")
        else:
            self.lifetime.require_known(max(self.ages), "lifetime")
        if self.service_time > self.repair_time:
            raise InputError(
                "is above repair_time; the formulas need it to be at most that", "preventive_time"
            )
        if self.ages is None and self.service_time == 0 == self.preventive_cost:
            raise InputError("is 0 and so is preventive_time, so the best age would be 0", "preventive_cost")
        return self

    @property
    def service_time(self) -> float:
        """How long preventive work takes."""
        return self.repair_time if self.preventive_time is None else self.preventive_time

    @property
    def unavailability_limit(self) -> float:
        return (1 - (self.min_availability or 0)) * (1 + LIMIT_TOLERANCE)

    def rotation(self, units: int) -> Rotation:
        return Rotation(self.lifetime, units - 1, self.repair_time, self.service_time)


class Spares(Problem):
    problem: Literal["spares"] = "spares"
    budget: NonNegative | None = None
    # For each component that doesn't give its own.
    mission_time: Positive | None = None
    min_success: Probability | None = None
    components: Annotated[tuple[Component, ...], Field(min_length=1, max_length=MAX_COMPONENTS)]

    approximate: ClassVar[bool] = True

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        require_unique(self.names, "components")
        for index, component in enumerate(self.components):
            time = component.mission_time or self.mission_time
            if time is not None:
                component.lifetime.require_known(time, f"components[{index}].lifetime")
            elif self.required_success(component):
                raise InputError("is missing; min_success needs it", f"components[{index}].mission_time")
        return self

    @property
    def names(self) -> list[str]:
        return [component.name for component in self.components]

    @property
    def objective_name(self) -> str:
        return "cost_rate"

    def success(self, component: Component, units: int) -> float | None:
        """Of the mission, with units - 1 spares. None if there is no mission."""
        time = component.mission_time or self.mission_time
        return None if time is None else float(mission_success(component.lifetime, time, units - 1))

    def required_success(self, component: Component) -> float:
        return (self.min_success if component.min_success is None else component.min_success) or 0.0

    def covers_mission(self, component: Component, units: int) -> bool:
        return (self.success(component, units) or 0.0) >= self.required_success(component) * (1 - 1e-15)

    def choices_of(self, plan: Mapping[str, Any]) -> list[tuple[Component, int, float]]:
        """(component, units, age), with an infinite age for running to failure."""
        units = plan_by_name(plan_entry(plan, "units", ["ages"]), self.names, "units")
        ages = plan_by_name(plan_entry(plan, "ages", ["units"]), self.names, "ages")
        choices = []
        for component, count, age in zip(self.components, units, ages, strict=True):
            if not is_number(count) or count not in range(1, MAX_UNITS + 1):
                reason = f"must be a whole number from 1 to {MAX_UNITS}, not {brief(count)}"
                raise InputError(reason, f"units.{component.name}")
            age = plan_age(age, f"ages.{component.name}")
            component.lifetime.require_known(age, f"ages.{component.name}: lifetime")
            choices.append((component, int(count), age))
        return choices

    def performance(self, component: Component, units: int, age: float) -> Row:
        failure, running, outage, wait = component.rotation(units).at(age)
        # U and D are both multiplied by G*(r), which may be 0.
        per_run = component.failure_cost * failure + component.preventive_cost * (1 - failure)
        per_run += component.running_cost * running + component.downtime_cost * wait
        return {
            "uptime": running / outage if outage > 1e-290 * running else None,
            "downtime": wait / outage if outage else 0.0,
            "availability": running / (running + wait),
            "unavailability": wait / (running + wait),
            "cost_rate": per_run / (running + wait) + component.holding_cost * (units - 1),
            "mission_success": self.success(component, units),
        }

    def _violations(self, component: Component, units: int, age: float, figures: Row) -> Iterator[Violation]:
        name = component.name
        if units not in component.units:
            distance = min(abs(units - each) for each in component.units)
            yield Violation("units", distance, f"{name} has {units} units, which is not among its choices")
        if component.ages and not any(math.isclose(age, each, rel_tol=1e-12) for each in component.ages):
            distance_in_age = min(abs(age - each) for each in component.ages)
            yield Violation("ages", distance_in_age, f"{name}'s age of {age:g} is not among its choices")
        if component.min_availability and figures["unavailability"] > component.unavailability_limit:
            text = (
                f"{name}'s availability is {figures['availability']:.9g}, below {component.min_availability}"
            )
            yield Violation(
                "min_availability", figures["unavailability"] - (1 - component.min_availability), text
            )
        if not self.covers_mission(component, units):
            success, required = figures["mission_success"], self.required_success(component)
            yield Violation(
                "min_success", required - success, f"{name}'s success is {success:.9g}, below {required}"
            )

    def evaluate(self, plan: Mapping[str, Any]) -> Evaluation:
        choices = self.choices_of(plan)
        figures = {choice[0].name: self.performance(*choice) for choice in choices}
        violations = [
            each for choice in choices for each in self._violations(*choice, figures[choice[0].name])
        ]
        spend = math.fsum(component.unit_price * (units - 1) for component, units, _ in choices)
        if self.budget is not None and spend > upper_limit(self.budget):
            text = f"the spares cost {spend:,.10g}, above the budget of {self.budget:,.10g}"
            violations.append(Violation("budget", spend - self.budget, text))
        cost_rate = math.fsum(each["cost_rate"] for each in figures.values())
        metrics = {
            "cost_rate": cost_rate,
            "availability": math.prod(each["availability"] for each in figures.values()),
        }
        if successes := [
            each["mission_success"] for each in figures.values() if each["mission_success"] is not None
        ]:
            metrics["mission_success"] = math.prod(successes)
        return Evaluation(cost_rate, violations, metrics | {"spend": spend, "components": figures})

    def warnings(self) -> list[str]:
        return [
            f"{each.name}'s running_cost is above its downtime_cost, which makes downtime pay"
            for each in self.components
            if each.running_cost > each.downtime_cost
        ]

    def plan_rows(self, plan: Mapping[str, Any]) -> list[Row]:
        return [
            {"component": component.name, "units": units, "age": written_age(age)}
            | self.performance(component, units, age)
            for component, units, age in self.choices_of(plan)
        ]

    def sketch(self, plan: Mapping[str, Any]) -> list[str]:
        return [
            f"{row['component']}: {row['units']} units, "
            + ("run to failure" if row["age"] is None else f"replaced at age {row['age']:,.8g}")
            + (
                "; never down"
                if row["uptime"] is None
                else f"; up {row['uptime']:,.8g}, down {row['downtime']:,.7g}"
            )
            for row in self.plan_rows(plan)
        ]
