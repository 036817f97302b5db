"""Optima by trying every plan, written from the definitions on plain dicts. Nothing here imports maintopt."""

import itertools
import math
from functools import cache

import numpy as np
from scipy import integrate, stats


def scipy_lifetime(table):
    match table["distribution"]:
        case "weibull":
            return stats.weibull_min(table["shape"], scale=table["scale"])
        case "power_law":
            return stats.weibull_min(table["shape"], scale=table["rate"] ** (-1 / table["shape"]))
        case "exponential":
            return stats.expon(scale=table["scale"])
        case "lognormal":
            return stats.lognorm(table["sigma"], scale=math.exp(table["mu"]))
        case "normal":
            return stats.norm(table["mu"], table["sigma"])
        case "gamma":
            return stats.gamma(table["shape"], scale=table["scale"])


def hazard_of(table):
    if table["distribution"] == "weibull":
        return lambda age: (age / table["scale"]) ** table["shape"]
    life = scipy_lifetime(table)
    return cache(lambda age: -float(life.logsf(age)))


def overhaul(data):
    hazard, length = hazard_of(data["lifetime"]), data.get("period_length", 1)
    discount, periods = data.get("discount_factor", 1), data["periods"]

    def salvage(age):
        return data["salvage"]["first"] * (1 - data["salvage"]["decay"]) ** (age - 1)

    def cost(plan):
        age, total, going = data.get("initial_age", 0), 0.0, 1.0
        for period, action in enumerate(plan):
            if action == "keep":
                price = 0
            elif age == 0 or (action != "replace" and age < action.get("age_reduction", 0)):
                return math.inf
            elif action == "replace":
                price, age = data["replacement_cost"] - salvage(age), 0
            else:
                price, age = (
                    action["cost"],
                    age * action.get("age_factor", 1) - action.get("age_reduction", 0),
                )
            if age >= data.get("max_age", math.inf):
                return math.inf
            price += data["failure_cost"] * (hazard((age + 1) * length) - hazard(age * length))
            age += 1
            ending = going * (1 - data.get("continuation", 1) * (period < periods - 1))
            total += discount**period * (going * price - ending * discount * salvage(age))
            going -= ending
        return total

    return min(map(cost, itertools.product(["keep", "replace", *data["overhauls"]], repeat=periods)))


def standby(data):
    """Tries every policy: every subset of the states in which to switch."""
    hazards = [hazard_of(machine["lifetime"]) for machine in data["machines"]]
    count, periods, failure = len(hazards), data["periods"], data["failure_cost"]

    def survives(machine, age):
        if data.get("survival") == "as_given":
            return math.exp(-hazards[machine](age))
        return math.exp(hazards[machine](age) - hazards[machine](age + 1))

    start = [machine["name"] for machine in data["machines"]].index(data.get("start", "A"))
    states = [(1, start, 0)]
    states += [
        (day, each, age) for day in range(2, periods + 1) for each in range(count) for age in range(1, day)
    ]
    # One entry for each policy, so that all are priced at once.
    switches = {state: (np.arange(2 ** len(states)) >> bit) & 1 for bit, state in enumerate(states)}

    @cache
    def morning(day, machine, age):
        if day > periods:
            return 0.0
        switching = data["preventive_cost"] + running(day, (machine + 1) % count, 0)
        return np.where(switches[day, machine, age], switching, running(day, machine, age))

    def running(day, machine, age):
        other = (machine + 1) % count
        first, second = survives(machine, age), survives(other, 0)
        both = failure + morning(day + 1, (other + 1) % count, 1)
        taken_over = second * morning(day + 1, other, 1) + (1 - second) * both
        quality = data["machines"][machine].get("running_cost", [0] * periods)[age]
        return quality + first * morning(day + 1, machine, age + 1) + (1 - first) * (failure + taken_over)

    return float(morning(1, start, 0).min())


def component_plans(data, component, allowed=lambda plan: True):
    """(bit mask of the periods with an action, cost, expected failures) of each plan of a component."""
    hazard, length = hazard_of(component["lifetime"]), data.get("period_length", 1)
    maintain, replace = component["maintenance_cost"], component["replacement_cost"]

    def factor(age):
        by_cost, by_age = (replace - maintain) / replace, age / (age + 1)
        named = {"cost_ratio": by_cost, "age_ratio": by_age, "combined": by_cost * by_age}
        return named.get(component["improvement"], component["improvement"])

    choices = [
        "." if period in data.get("blackout", ()) else ".mR" for period in range(1, data["periods"] + 1)
    ]
    for plan in filter(allowed, map("".join, itertools.product(*choices))):
        age, failures = component.get("initial_age", 0), 0.0
        for action in plan:
            failures += hazard(age + length) - hazard(age)
            age += length
            age = {".": age, "m": factor(age) * age, "R": 0}[action]
        cost = component["failure_cost"] * failures + maintain * plan.count("m") + replace * plan.count("R")
        yield sum(1 << at for at, action in enumerate(plan) if action != "."), cost, failures


def undominated(points):
    kept = []
    for cost, failures in sorted(points):
        if not kept or failures < kept[-1][1]:
            kept.append((cost, failures))
    return kept


def schedule_points(data, allowed=lambda plan: True):
    """Each (cost, expected failures) that no plan beats in both, from every plan in every set of stops."""
    plans = [np.array(list(component_plans(data, component, allowed))) for component in data["components"]]
    points = []
    for stops in range(2 ** data["periods"]):
        totals = [(data.get("stop_cost", 0) * stops.bit_count(), 0.0)]
        for table in plans:
            inside = undominated(map(tuple, table[table[:, 0].astype(int) & ~stops == 0, 1:].tolist()))
            totals = undominated((one[0] + other[0], one[1] + other[1]) for one in totals for other in inside)
        points += totals
    return undominated(points)


def schedule(data, allowed=lambda plan: True):
    """The optimum, or None if there is no plan."""
    points = schedule_points(data, allowed)
    if data["goal"] == "min_cost":
        return min(
            (c for c, failures in points if math.exp(-failures) >= data["required_reliability"]), default=None
        )
    return max((math.exp(-failures) for cost, failures in points if cost <= data["budget"]), default=None)


def inspection(data):
    """Tries every number of cycles and every order in each. None if no plan is within the limits."""
    parts = data["characteristics"]

    def passed(part, times):
        good = (1 - part["defect"]) * (1 - part["false_reject"]) ** times
        return part["defect"] * part["false_accept"] ** times + good, good

    def cycle_cost(done, order):
        reaching = (
            math.prod(passed(part, done + (part in order[:step]))[0] for part in parts)
            for step in range(len(order))
        )
        return sum(share * part["cost"] for share, part in zip(reaching, order, strict=True))

    costs, spent = [], 0.0
    for cycles in range(data["max_cycles"] + 1):
        accepted, good = np.prod([passed(part, cycles) for part in parts], axis=0)
        if accepted == 0:
            break
        errors = data["false_accept_cost"] * (accepted - good)
        errors += data["false_reject_cost"] * (math.prod(1 - part["defect"] for part in parts) - good)
        if 1 - good / accepted <= data.get("max_defect_probability", 1):
            costs.append((errors + spent) / accepted)
        spent += min(cycle_cost(cycles, order) for order in itertools.permutations(parts))
    return min((cost for cost in costs if cost <= data.get("max_cost", math.inf)), default=None)


def age_replacement(data):
    """The least cost rate over a dense grid of ages, and running to failure."""
    life = scipy_lifetime(data["lifetime"])
    oldest = life.isf(data.get("min_reliability", 1e-15))
    ages = np.append(0, np.geomspace(1e-7 * min(oldest, life.median()), oldest, 400_001))
    survival = life.sf(ages)
    lengths = np.cumsum(np.diff(ages) * (survival[1:] + survival[:-1]) / 2)
    costs = data["preventive_cost"] * survival[1:] + data["failure_cost"] * (1 - survival[1:])
    return float((costs / lengths).min())


def spares_cost_rate(component, units, age):
    """For up to three units, by quadrature. E (r - S)+ for two runs is the integral of G(u) G(r - u)."""
    life, repair = scipy_lifetime(component["lifetime"]), component["repair_time"]

    def left_by(time):
        return 1.0 if time >= age else life.cdf(time)

    def integral(function, end):
        kinks = [point for point in (age, repair - age) if 0 < point < end]
        return integrate.quad(function, 0, end, points=kinks or None, epsabs=0, epsrel=1e-9, limit=200)[0]

    waits = {1: lambda _: 1, 2: left_by, 3: lambda time: left_by(time) * left_by(repair - time)}
    wait, running = integral(waits[units], repair), integral(life.sf, age)
    cost = component["failure_cost"] * life.cdf(age) + component["preventive_cost"] * life.sf(age)
    cost += component.get("running_cost", 0) * running + component["downtime_cost"] * wait
    return cost / (running + wait) + component["holding_cost"] * (units - 1), running / (running + wait)


def spares(data):
    choices = []
    for each in data["components"]:
        priced = [
            (each["unit_price"] * (units - 1), *spares_cost_rate(each, units, age))
            for units, age in itertools.product(each["units"], each["ages"])
        ]
        choices.append([row for row in priced if row[2] >= each.get("min_availability", 0)])
    totals = (np.sum(picks, axis=0) for picks in itertools.product(*choices))
    return min((cost for spend, cost, _ in totals if spend <= data["budget"]), default=None)
