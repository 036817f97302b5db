"""Age replacement (Hugo et al., equations 1 to 5): replace at failure, or at age T.

    cost rate = (preventive_cost R(T) + failure_cost (1 - R(T))) / (integral of R from 0 to T)

An age of None runs the part to failure, at failure_cost / mean life.
"""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from maintopt.problems.base import LIMIT_TOLERANCE, Evaluation, Problem, Violation, plan_age, plan_entry
from maintopt.reliability.lifetimes import Lifetime
from maintopt.validation import NonNegative, Positive, Probability


class AgeReplacement(Problem):
    problem: Literal["age_replacement"] = "age_replacement"
    lifetime: Lifetime
    preventive_cost: Positive
    failure_cost: NonNegative
    min_reliability: Probability | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self.lifetime.require_whole("lifetime")
        return self

    @property
    def objective_name(self) -> str:
        return "cost_rate"

    @property
    def oldest_age(self) -> float:
        """The oldest age that keeps `min_reliability`: 0 if none does."""
        if not self.min_reliability:
            return math.inf
        hazard = -math.log(self.min_reliability)
        age = float(self.lifetime.age_at_hazard(hazard))
        # Where H is steep next to its size, the age's last digit can take it past the limit.
        return age * (1 - 1e-14) if self.lifetime.cumulative_hazard(age) > hazard else age

    def age_of(self, plan: Mapping[str, Any]) -> float:
        return plan_age(plan_entry(plan, "age"), "age")

    def evaluate(self, plan: Mapping[str, Any]) -> Evaluation:
        age = self.age_of(plan)
        (hazard, _, cycle), mean_life = self.lifetime.at_age(age), self.lifetime.at_age(math.inf)[2]
        reliability = math.exp(-hazard)
        cost_rate = (self.preventive_cost * reliability - self.failure_cost * math.expm1(-hazard)) / cycle
        violations = []
        if self.min_reliability and hazard > -math.log(self.min_reliability) * (1 + LIMIT_TOLERANCE):
            text = (
                f"reliability at that age is {reliability:.9g}, below the required {self.min_reliability:.9g}"
            )
            violations.append(Violation("min_reliability", self.min_reliability - reliability, text))
        metrics = {
            "cost_rate": cost_rate,
            "reliability": reliability,
            "mean_cycle_length": cycle,
            "mean_life": mean_life,
            "run_to_failure_cost_rate": self.failure_cost / mean_life,
        }
        return Evaluation(cost_rate, violations, metrics)

    def why_infeasible(self) -> str:
        return "" if self.oldest_age else f"reliability is below {self.min_reliability} at every age above 0"

    def sketch(self, plan: Mapping[str, Any]) -> list[str]:
        age = self.age_of(plan)
        return [f"Replace at age {age:,.8g}, or at failure." if age < math.inf else "Run to failure."]
