"""Lives, each ended by a failure or still running, and how they are read from a table's columns."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.errors import InputError, brief
from maintopt.reliability.events import Mask, looks_like_events, read_events
from maintopt.reliability.headers import Roles
from maintopt.reliability.lifetimes import Floats
from maintopt.sheets.numbers import read_numbers
from maintopt.sheets.sheet import tidy


@dataclass(frozen=True)
class Lives:
    times: Floats  # All above 0.
    failed: Mask
    counts: Floats

    @property
    def failures(self) -> float:
        return float(self.counts @ self.failed)

    @property
    def suspensions(self) -> float:
        return float(self.counts.sum()) - self.failures

    def where(self, chosen: Any) -> "Lives":
        return Lives(self.times[chosen], self.failed[chosen], self.counts[chosen])

    def divided(self, unit: float) -> "Lives":
        return replace(self, times=self.times / unit)


def failed_rows(roles: Roles) -> Mask | None:
    """Which rows are failures, if a column says so."""
    offered = [(role, each) for role in ("event", "censored", "censoring") for each in roles.get(role, [])]
    if len(offered) > 1:
        offered = [(role, each) for role, each in offered if looks_like_events(each)] or offered
    if not offered:
        return None
    if len(offered) > 1:
        names = " and ".join(brief(each.name) for _, each in offered)
        raise InputError(f"{names} could each be the event; name one with --column event=HEADER")
    ((role, column),) = offered
    return read_events(column, role)


def group_rows(roles: Roles, rows: int) -> dict[str | None, NDArray[np.intp]]:
    """Each component's rows. Names that differ only in case, spaces or a final stop are one."""
    if "component" not in roles:
        return {None: np.arange(rows)}
    column, *others = roles["component"]
    if others:
        column = replace(
            column, cells=[f"{one} {other}" for one, other in zip(column.cells, others[0].cells, strict=True)]
        )
    names: dict[str, tuple[int, str]] = {}
    code_of = {}
    for cell in dict.fromkeys(column.cells):
        if not (name := tidy(cell)):
            raise column.quoted(cell, "")
        code_of[cell] = names.setdefault(name.casefold().rstrip(".,;:"), (len(names), name))[0]
    codes = np.array([code_of[cell] for cell in column.cells])
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {name: groups[code] for code, name in names.values()}


def checked(times: Floats, failed: Mask, counts: Floats, rows: Any) -> Lives:
    for wrong, reason in [
        (~(np.abs(times) <= 1e100), "the time {0:g} is not a finite number"),
        (times < 0, "the time {0:g} is negative"),
        ((times < 1e-100) & failed & (counts > 0), "a failure at time {0:g} can't be fitted"),
        (
            ~((counts >= 0) & (counts <= 1e15) & (counts == np.floor(counts))),
            "the count {1:g} is not a whole number from 0 up",
        ),
    ]:
        if wrong.any():
            index = int(wrong.argmax())
            raise InputError(reason.format(times[index], counts[index]), f"row {rows[index]}")
    return Lives(times, failed, counts)


def read_lives(roles: Roles, decimal: str | None) -> Lives:
    """A time may end with "+", for a unit that is still running."""
    (column,) = roles["time"]
    running = np.array([isinstance(cell, str) and cell.rstrip().endswith("+") for cell in column.cells])
    if running.any():
        bare = [
            cell.rstrip()[:-1] if plus else cell for cell, plus in zip(column.cells, running, strict=True)
        ]
        column = replace(column, cells=bare)
    times, failed = read_numbers(column, decimal), failed_rows(roles)
    if failed is not None and (failed & running).any():
        raise column.fault(
            int((failed & running).argmax()), "ends with +, but the row is marked as a failure"
        )
    last = len(times) - 1
    if last > 2 and column.rows[last] > column.rows[last - 1] + 1:
        for name, value in (("sum", times[:-1].sum()), ("mean", times[:-1].mean())):
            if math.isclose(times[last], value, rel_tol=1e-5):
                raise column.fault(
                    last, f"stands apart, and is the {name} of the rows above; remove it or the gap"
                )
    counts = read_numbers(roles["count"][0], decimal) if "count" in roles else np.ones(len(times))
    return checked(times, ~running if failed is None else failed, counts, column.rows)


def possible_typos(rows: Mapping[str | None, int]) -> Iterator[str]:
    """A name that has one row, and is close to one that has more. "Pump 1" isn't close to "Pump 2"."""
    common = [name for name, count in rows.items() if name and count > 1][:500]
    for name in [name for name, count in rows.items() if name and count == 1][:100]:
        for near in get_close_matches(name, common, n=1, cutoff=0.75):
            if re.findall(r"\d", name) == re.findall(r"\d", near):
                yield f"{brief(name)} has one row, and is kept apart from {brief(near)}; is it a typo?"
