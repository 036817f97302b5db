"""`fit`: from failure data to lifetimes, best first."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from inspect import signature
from typing import Any
from warnings import warn

import numpy as np

from maintopt.errors import InputError, brief, suggest
from maintopt.files import beside_instance
from maintopt.reliability import likelihood
from maintopt.reliability.fits import Fit, FitReport
from maintopt.reliability.lifetimes import Floats
from maintopt.reliability.records import Lives
from maintopt.reliability.regression import regress
from maintopt.reliability.sources import Reading, Source, read_source
from maintopt.validation import is_number, keyword, match_name

METHODS = ("mle", "rrx", "rry")
_CANDIDATES = ("weibull", "lognormal", "normal", "exponential", "gamma")


def _fit_one(lives: Lives, name: str | None, family: str, method: str, exact: bool, confidence: float) -> Fit:
    regression = None if method == "mle" else regress(lives, family, method, exact)
    estimate = likelihood.ESTIMATORS[family](lives)
    lifetime, index = regression or (estimate.lifetime, None)
    intervals, warnings = estimate.intervals(confidence), []
    low, high = intervals.get("shape", (2, 2))
    if low <= 1:
        finding = (
            "includes 1, so preventive work may be useless"
            if high >= 1
            else "is below 1: the part doesn't wear"
        )
        owner = "" if name is None else f"{name}: "
        warnings.append(f"{owner}the {family} shape's interval, {low:.3g} to {high:.3g}, {finding}")
    price = likelihood.process_log_likelihood if family == "power_law" else likelihood.log_likelihood
    return Fit(
        lifetime,
        name,
        method,
        price(lifetime, lives),
        {} if regression else intervals,
        index,
        warnings,
        lives,
    )


def _as_process(lives: Lives, from_log: bool) -> Lives:
    """One machine's failure times since its start. A log's clock stands still during repairs."""
    if from_log:
        kept = lives.failed | (np.arange(len(lives.times)) == len(lives.times) - 1)
        return replace(lives, times=lives.times.cumsum()).where(kept)
    if (lives.times[~lives.failed] < lives.times.max(initial=0)).any() or lives.suspensions > 1:
        raise InputError("power_law takes one machine: its only suspension is the end of observation")
    return lives


def _why_no_fit(lives: Lives, from_log: bool) -> str:
    if lives.failures:
        return "" if lives.times.all() else "some repairs take no time"
    return "no failure follows a repair" if from_log else "there are no failures: every row is a suspension"


def _chosen(source: Source, component: object, repair_times: bool) -> dict[str | None, Lives]:
    if repair_times and not source.ranking:
        raise InputError("needs a log of repairs, with their starts and ends", "repair_times")
    groups = source.repairs if repair_times else source.lives
    if component is None:
        return groups
    if None in groups:
        raise InputError("has no use: the data have no column of components", "component")
    name = match_name(" ".join(str(component).split()), map(str, groups), "component")
    return {name: groups[name]}


def fit(
    data: Any,
    *,
    event: Any = None,
    count: Any = None,
    distribution: str | None = None,
    method: str = "mle",
    component: str | None = None,
    unit: str | float | None = None,
    until: Any = None,
    repair_times: bool = False,
    ranks: str = "benard",
    confidence: float = 0.95,
    columns: Mapping[str, str | int | Sequence[str | int] | None] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> FitReport:
    """Fits lifetimes to a list of times or a log of repairs: a file, a DataFrame or an array.

    `event` (1 for a failure) and `count` go with an array. `method` is "mle", "rrx" or "rry", and `ranks` is
    "benard" or "exact". `unit` converts the times: "days", "hours:months", or a number to divide by. `until`
    is the end of observation. `columns`, `dates`, `decimal`, `encoding` and `sheet` settle what a file leaves
    open.
    """
    method = match_name(method, METHODS, "method")
    exact = match_name(ranks, ("benard", "exact"), "ranks") == "exact"
    families = (
        _CANDIDATES
        if distribution is None
        else [match_name(keyword(distribution), likelihood.ESTIMATORS, "distribution")]
    )
    if not (is_number(confidence) and 0 < confidence < 1):
        raise InputError(
            f"must be a fraction between 0 and 1, such as 0.95, not {brief(confidence)}", "confidence"
        )
    reading = Reading(
        unit=unit,
        until=until,
        columns=columns or {},
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    try:
        source = read_source(data, event, count, reading)
        is_process, from_log = "power_law" in families, bool(source.ranking)
        if until is not None and not (from_log or is_process):
            raise InputError("goes with a log or power_law; in a list, give each running unit a row", "until")
        groups, fits, failures = _chosen(source, component, repair_times), [], []
        for name, lives in groups.items():
            owner, found = "" if name is None else f"{name}: ", []
            if reason := _why_no_fit(lives, from_log):
                failures.append(f"{owner}no fit: {reason}")
                continue
            for family in families:
                try:
                    chosen = _as_process(lives, from_log) if is_process else lives
                    found.append(_fit_one(chosen, name, family, method, exact, confidence))
                except InputError as error:
                    failures.append(f"{owner}no {family} fit: {error}")
            fits += sorted(found, key=lambda each: each.aic)
        if not fits:
            raise InputError("; ".join(failures[:3]))
    except InputError as error:
        raise error.in_file(data if isinstance(data, str | os.PathLike) else "") from None

    def times(chosen: Mapping[str | None, Lives]) -> dict[str | None, Floats]:
        return {name: chosen[name].times[chosen[name].failed] for name in groups if name in chosen}

    notes = source.notes + failures
    return FitReport(
        fits, source.ranking, source.unit, confidence, notes, times(source.lives), times(source.repairs)
    )


def from_table(table: Mapping[str, Any]) -> Fit:
    """`lifetime = { fit = "log.csv", ... }` in an instance, with the options of `fit` as further keys."""
    options = {key: value for key, value in table.items() if key != "fit"}
    known = [name for name in signature(fit).parameters if name not in ("data", "event", "count")]
    for key in options.keys() - known:
        raise InputError(f"unknown key; {suggest(key, known)}", str(key))
    report = fit(beside_instance(table["fit"], "fit"), **options)
    for text in [*report.best.warnings, *report.notes]:
        warn(f"{table['fit']}: {text}", stacklevel=2)
    return report.best
