"""Two machines, one running and one in cold standby with a new part (Soemadi, Puspa and Mustofa).

Each day begins with keep, or with a switch to the other machine at `preventive_cost`. The running part,
of age t, survives the day with probability p(t). A failure costs `failure_cost` and hands over to the
other machine, which may also fail that day at the same cost; the day then ends on the first machine.
A part that ran for some of a day has age 1 next morning.

    survival = "conditional":  p(t) = R(t + 1) / R(t)
    survival = "as_given":     p(t) = R(t), as in the paper

Two variants: more machines, each handing over to the next in the list; and a `running_cost` for the part that
begins a day, by its age after the action.

A plan is a policy. Its rules list the states (day, machine, age) in which to switch; in all others, keep.
"""

from collections.abc import Mapping
from itertools import chain
from operator import itemgetter
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from maintopt.compiled import Loop
from maintopt.errors import InputError
from maintopt.problems.base import Evaluation, Plan, Problem, Row, plan_actions, plan_entry, plan_list
from maintopt.problems.timeline import IDLE, Timeline
from maintopt.reliability.lifetimes import Floats, Lifetime, floats
from maintopt.validation import (
    Count,
    Data,
    Keyword,
    Name,
    NonNegative,
    Probability,
    Whole,
    either,
    match_name,
    require_unique,
)

MAX_PERIODS = 20_000
MAX_MACHINES = 50
_LETTERS = {"keep": IDLE, "switch": "S", "randomise": "?"}


class RisingCost(Data):
    """first + increase * age."""

    first: NonNegative = 0.0
    increase: NonNegative = 0.0


class Machine(Data):
    name: Name
    lifetime: Lifetime
    running_cost: (
        Annotated[tuple[NonNegative, ...] | RisingCost, either(tuple[NonNegative, ...], RisingCost)] | None
    ) = None


class Rule(NamedTuple):
    """On `day`, if the machine at this index runs at an age in the range, switch with this probability."""

    day: int
    machine: int
    first_age: int
    last_age: int
    probability: float = 1.0


class _WrittenRule(Data):
    day: Count
    machine: str
    first_age: Whole
    last_age: Whole
    switch_probability: Probability = 1.0


_RULE_KEYS = _WrittenRule.model_fields.keys()
_rule_values = itemgetter(*_RULE_KEYS)


@Loop
def _carry_forward(fails: Any, costs: Any, first_machine: int, rules: Any) -> tuple[float, float, float]:
    """The expected switches, failures and running cost, by carrying the state's distribution day by day."""
    machines, periods = fails.shape
    mass, handed_over = np.zeros((machines, periods + 1)), np.zeros(machines)
    mass[first_machine, 0] = 1
    switches = failures = running = 0.0
    rule, ages = 0, 1  # No state is as old as `ages`.
    for day in range(1, periods + 1):
        handed_over[:] = 0
        while rule < len(rules) and rules[rule, 0] == day:
            machine, chance = int(rules[rule, 1]), rules[rule, 4]
            for age in range(int(min(rules[rule, 2], ages)), int(min(rules[rule, 3] + 1, ages))):
                handed_over[(machine + 1) % machines] += chance * mass[machine, age]
                mass[machine, age] *= 1 - chance
            rule += 1
        for machine in range(machines):
            switches += handed_over[machine]
            mass[machine, 0] += handed_over[machine]
        oldest = 0.0
        for machine in range(machines):
            failing = 0.0
            for age in range(ages - 1, -1, -1):
                running += mass[machine, age] * costs[machine, age]
                failing += mass[machine, age] * fails[machine, age]
                mass[machine, age + 1] = mass[machine, age] * (1 - fails[machine, age])
            mass[machine, 0], handed_over[(machine + 1) % machines] = 0, failing
            oldest += mass[machine, ages]
        for machine in range(machines):
            failing_again = handed_over[machine] * fails[machine, 0]
            mass[machine, 1] += handed_over[machine] - failing_again
            mass[(machine + 1) % machines, 1] += failing_again
            failures += handed_over[machine] + failing_again
        ages += oldest > 1e-290 or ages == 1
    return switches, failures, running


class Standby(Problem):
    problem: Literal["standby"] = "standby"
    periods: Annotated[Count, Field(le=MAX_PERIODS)]
    preventive_cost: NonNegative
    failure_cost: NonNegative
    survival: Annotated[Literal["conditional", "as_given"], Keyword] = "conditional"
    start: str | None = None
    machines: Annotated[tuple[Machine, ...], Field(min_length=2, max_length=MAX_MACHINES)]

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        require_unique(self.names, "machines")
        if self.start is not None:
            match_name(self.start, self.names, "start")
        oldest = self.periods if self.survival == "conditional" else self.periods - 1
        for index, machine in enumerate(self.machines):
            machine.lifetime.require_known(oldest, f"machines[{index}].lifetime")
            if isinstance(machine.running_cost, tuple) and len(machine.running_cost) < self.periods:
                reason = f"is too short: ages 0 to {self.periods - 1} can be reached"
                raise InputError(reason, f"machines[{index}].running_cost")
        return self

    @property
    def names(self) -> list[str]:
        return [machine.name for machine in self.machines]

    @property
    def first_machine(self) -> int:
        return 0 if self.start is None else self.names.index(match_name(self.start, self.names, "start"))

    def failure_probability(self) -> Floats:
        """1 - p(t), by machine and by age from 0 to periods - 1."""
        ages = np.arange(self.periods)
        with np.errstate(invalid="ignore"):
            hazard = [
                machine.lifetime.expected_failures(ages, 1)
                if self.survival == "conditional"
                else machine.lifetime.cumulative_hazard(ages)
                for machine in self.machines
            ]
        # inf - inf, at ages that no part survives to.
        return -np.expm1(-np.nan_to_num(hazard, nan=np.inf))

    def running_costs(self) -> Floats:
        """By machine and by age from 0 to periods - 1."""
        ages, tables = (
            np.arange(self.periods),
            [machine.running_cost or RisingCost() for machine in self.machines],
        )
        return floats(
            [
                floats(each[: self.periods]) if isinstance(each, tuple) else each.first + each.increase * ages
                for each in tables
            ]
        )

    def plan_from(self, rules: list[Rule]) -> Plan:
        """Rules in the form that is stored, with the actions along the path on which nothing fails."""
        names = self.names
        policy = [
            {
                "day": day,
                "machine": names[machine],
                "first_age": first,
                "last_age": last,
                "switch_probability": chance,
            }
            for day, machine, first, last, chance in rules
        ]
        return {"actions": self._path_without_failure(self._by_day(rules)), "policy": policy}

    def rules_of(self, plan: Mapping[str, Any]) -> list[list[Rule]]:
        """A plan's rules, day by day. `actions` alone is a calendar: switch on those days, in any state."""
        if isinstance(plan, Mapping) and "policy" not in plan:
            actions = plan_actions(
                plan_entry(plan, "actions", ["policy"]), self.periods, ["keep", "switch"], "actions"
            )
            days = [day for day, action in enumerate(actions, 1) if action == "switch"]
            return self._by_day(
                [Rule(day, each, 0, day - 1) for day in days for each in range(len(self.machines))]
            )
        written = plan_list(plan_entry(plan, "policy", ["actions"]), "policy")
        names = self.names
        rules = self._by_day([self._read_rule(entry, names, index) for index, entry in enumerate(written)])
        if "actions" in plan:
            actions = plan_actions(plan["actions"], self.periods, list(_LETTERS), "actions")
            if actions != self._path_without_failure(rules):
                raise InputError(
                    "isn't what the policy does when nothing fails; give only one of the two", "actions"
                )
        return rules

    def _read_rule(self, entry: Any, names: list[str], index: int) -> Rule:
        # First as `plan_from` writes it: a long plan has thousands of rules, and full validation is slow.
        if type(entry) is dict and entry.keys() == _RULE_KEYS:
            day, name, first, last, chance = _rule_values(entry)
            whole = type(day) is type(first) is type(last) is int and type(chance) is float
            if (
                whole
                and name in names
                and 0 < day <= self.periods
                and 0 <= first <= last < 2**53
                and chance == 1
            ):
                return Rule(day, names.index(name), first, last)
        try:
            rule = _WrittenRule.parse(entry)
            if rule.day > self.periods:
                raise InputError(f"is {rule.day}, but there are {self.periods} days", "day")
            if rule.first_age > rule.last_age:
                raise InputError("is above last_age", "first_age")
            machine = rule.machine if rule.machine in names else match_name(rule.machine, names, "machine")
        except InputError as error:
            raise InputError(error.reason, f"policy[{index}].{error.key}".rstrip(".")) from None
        return Rule(rule.day, names.index(machine), rule.first_age, rule.last_age, rule.switch_probability)

    def _by_day(self, rules: list[Rule]) -> list[list[Rule]]:
        days: list[list[Rule]] = [[] for _ in range(self.periods)]
        for rule in sorted(rules):
            today = days[rule.day - 1]
            if today and today[-1].machine == rule.machine and today[-1].last_age >= rule.first_age:
                name = self.names[rule.machine]
                raise InputError(f"has two rules for day {rule.day}, {name}, age {rule.first_age}", "policy")
            today.append(rule)
        return days

    def _path_without_failure(self, rules: list[list[Rule]]) -> list[str]:
        """Where the policy tosses a coin, the entry is "randomise" and the path goes on as if it kept."""
        actions, machine, age = [], self.first_machine, 0
        for today in rules:
            chance = 0.0
            for rule in today:
                if rule.machine == machine and rule.first_age <= age <= rule.last_age:
                    chance = rule.probability
            actions.append("switch" if chance == 1 else "keep" if chance == 0 else "randomise")
            machine, age = ((machine + 1) % len(self.machines), 1) if chance == 1 else (machine, age + 1)
        return actions

    def evaluate(self, plan: Mapping[str, Any]) -> Evaluation:
        rules = self.rules_of(plan)
        fails, costs = self.failure_probability(), self.running_costs()
        carry = _carry_forward.for_steps(fails.size * self.periods)

        def expected(chosen: list[Rule]) -> tuple[float, float, float]:
            table = np.fromiter(chain.from_iterable(chosen), float).reshape(-1, 5)
            switches, failures, running = map(float, carry(fails, costs, self.first_machine, table))
            return (
                self.preventive_cost * switches + self.failure_cost * failures + running,
                switches,
                failures,
            )

        cost, switches, failures = expected([rule for today in rules for rule in today])
        metrics = {
            "cost": cost,
            "expected_switches": switches,
            "expected_failures": failures,
            "run_to_failure_cost": expected([])[0],
            "randomised": any(0 < rule.probability < 1 for today in rules for rule in today),
        }
        return Evaluation(cost, [], metrics)

    def plan_rows(self, plan: Mapping[str, Any]) -> list[Row]:
        """One row a day: the action if nothing has failed, and the ages at which each machine is switched."""
        rules = self.rules_of(plan)
        return [
            {"day": day, "action": action}
            | {f"switch {name} at ages": _ages(today, machine) for machine, name in enumerate(self.names)}
            for day, (action, today) in enumerate(
                zip(self._path_without_failure(rules), rules, strict=True), 1
            )
        ]

    def timeline(self, plan: Mapping[str, Any]) -> Timeline:
        path = self._path_without_failure(self.rules_of(plan))
        legend = {
            letter: action for action, letter in _LETTERS.items() if action != "randomise" or action in path
        }
        return Timeline({"if nothing fails": [_LETTERS[action] for action in path]}, legend, "day")

    def sketch(self, plan: Mapping[str, Any]) -> list[str]:
        lines = super().sketch(plan)
        if any(0 < rule.probability < 1 for today in self.rules_of(plan) for rule in today):
            lines.append("The policy is randomised: in some states it switches with a probability below 1.")
        return lines


def _ages(rules: list[Rule], machine: int) -> str:
    return ", ".join(
        (f"{first}-{last}" if last > first else str(first))
        + (f" (probability {chance:.4g})" if chance < 1 else "")
        for _, each, first, last, chance in rules
        if each == machine
    )
