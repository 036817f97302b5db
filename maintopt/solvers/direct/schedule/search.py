"""What every stage of the schedule solver shares: the components that matter, the best plan and the bound."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintopt.problems.base import Plan
from maintopt.problems.schedule import ACTIONS, Schedule
from maintopt.reliability.lifetimes import Floats, floats
from maintopt.solvers.result import TIME_IS_UP
from maintopt.solvers.settings import DEFAULT_GAP, Settings
from maintopt.text import figure

# Places in a plan's totals.
COST, FAILURES = 0, 1
# Plans this close count as tied, and sums of floats are trusted this far.
_TIED, _ROUNDING = 2e-12, 1e-13

Actions = NDArray[np.int8]  # By part and period: a place in ACTIONS.


class Stopped(Exception):
    """The search ends before its proof."""


class Plant:
    """`parts` are the components that an action can help. The others add `fixed` to every plan's totals."""

    def __init__(self, problem: Schedule) -> None:
        self.problem, self.periods, self.length = problem, problem.periods, problem.period_length
        trends = [problem.trend(each) for each in problem.components]
        self.parts = [
            each for each, trend in zip(problem.components, trends, strict=True) if trend != "falling"
        ]
        self.rising = [trend == "rising" for trend in trends if trend != "falling"]
        self.fixed = np.zeros(2)
        for each, trend in zip(problem.components, trends, strict=True):
            if trend == "falling":
                failures = each.lifetime.expected_failures(each.initial_age, self.periods * self.length)
                self.fixed += failures * floats([each.failure_cost, 1])
        # A lone part pays for its own stops.
        own = problem.stop_cost if len(self.parts) <= 1 else 0.0
        self.stop_cost = problem.stop_cost - own
        prices = [[0, each.maintenance_cost + own, each.replacement_cost + own] for each in self.parts]
        self.prices = floats(prices).reshape(-1, 3)
        self.failure_costs = floats([each.failure_cost for each in self.parts])
        # Nothing is gained at the end of the last period.
        self.open_periods = sorted(set(range(1, self.periods)) - set(problem.blackout))

    def overhead(self, stops: int) -> Floats:
        """The totals of a plan with that many stops, without the parts' own."""
        return self.fixed + floats([stops * self.stop_cost, 0])

    def totals(self, actions: Actions) -> Floats:
        totals = self.overhead(int(actions.any(axis=0).sum()))
        for part, prices, row in zip(self.parts, self.prices, actions, strict=True):
            stops = np.flatnonzero(row)
            durations = np.diff(np.concatenate([[0], stops + 1, [self.periods]])) * self.length
            ages = [part.initial_age]
            for action, duration in zip(row[stops].tolist(), durations.tolist(), strict=False):
                ages.append(part.maintained_age(ages[-1] + duration) if action == 1 else 0.0)
            failures = part.lifetime.expected_failures(ages, durations).sum()
            totals += prices[row].sum() + part.failure_cost * failures, failures
        return totals

    def plan(self, actions: Actions) -> Plan:
        rows = {part.name: row for part, row in zip(self.parts, actions.tolist(), strict=True)}
        idle = [0] * self.periods
        return {
            "actions": {name: [ACTIONS[each] for each in rows.get(name, idle)] for name in self.problem.names}
        }


class Best(NamedTuple):
    totals: Floats
    actions: Actions


class Search:
    """Minimises one of the totals, with a limit on the other. It stops at a value that is `enough`."""

    def __init__(
        self, plant: Plant, objective: int, limit: float, settings: Settings, enough: float = -math.inf
    ) -> None:
        self.plant, self.objective, self.limit = plant, objective, limit
        self.settings, self.enough = settings, enough
        self.best: Best | None = None
        self.bound = float(plant.fixed[objective])
        actions = np.zeros((len(plant.parts), plant.periods), np.int8)
        self.offer(actions.copy())
        actions[:, np.array(plant.open_periods, int) - 1] = 2
        self.offer(actions)

    @property
    def value(self) -> float:
        return math.inf if self.best is None else float(self.best.totals[self.objective])

    @property
    def cutoff(self) -> float:
        """Only a plan below this is worth finding. The default gap is closed all the way."""
        gap = self.settings.gap * 0.99 if self.settings.gap > DEFAULT_GAP else 0.0
        wanted = self.value * (1 - gap) if self.objective == COST else self.value - math.log1p(gap)
        return min(wanted, self.value * (1 - _TIED))

    @property
    def is_proved(self) -> bool:
        return self.bound >= self.cutoff

    def room(self, stops: int) -> float:
        """What the limit leaves for the parts."""
        return float(self.limit - self.plant.overhead(stops)[1 - self.objective])

    def weights(self, price: Any) -> tuple[Any, Any]:
        """Of cost and of failures, in the objective plus `price` times the limited total."""
        one = np.ones_like(price)
        return (one, price) if self.objective == COST else (price, one)

    def constant(self, price: Any, stops: Any = 0) -> Any:
        """What a bound at this price has besides the parts' own terms."""
        of_cost, of_failures = self.weights(price)
        fixed = of_cost * (self.plant.fixed[COST] + stops * self.plant.stop_cost)
        credit = price * self.limit * (1 + _ROUNDING) if self.limit < math.inf else 0.0
        return fixed + of_failures * self.plant.fixed[FAILURES] - credit

    def offer(self, actions: Actions) -> None:
        totals = self.plant.totals(actions)
        if totals[1 - self.objective] <= self.limit and totals[self.objective] < self.value:
            self.best = Best(totals, actions)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, float(bound))

    def check(self) -> None:
        """Called often: shows progress, and ends the search when it is time."""
        if self.value <= self.enough:
            raise Stopped
        if self.settings.remaining() == 0:
            raise Stopped(TIME_IS_UP)
        if self.settings.progress is not None and self.best is not None:
            best, bound = (
                each if self.objective == COST else math.exp(-each) for each in (self.value, self.bound)
            )
            self.settings.report(f"best {figure(best)}, bound {figure(bound)}")
