"""From a log of repairs to times to failure, mean times and availabilities. All times are in hours.

A life runs from the end of one repair to that component's next stop. It is a suspension if that stop is
preventive, or if observation ends first. The time before a component's first row isn't known.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.errors import InputError, brief
from maintopt.reliability.events import Mask
from maintopt.reliability.headers import Roles, unit_of
from maintopt.reliability.lifetimes import Floats
from maintopt.reliability.records import Lives, failed_rows, group_rows
from maintopt.sheets.dates import Stamps, is_clock, read_stamps
from maintopt.sheets.numbers import is_number, read_numbers
from maintopt.sheets.sheet import Column

HOURS_IN = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0, "days": 24.0, "weeks": 168.0}
HOURS_IN |= {"months": 730.5, "years": 8766.0}


@dataclass(frozen=True)
class History:
    """One component's stops, in order of time."""

    lives: Lives
    corrective: Mask
    active: Floats  # Each stop's working time.
    downtime: Floats  # With the waiting.


@dataclass(frozen=True)
class Log:
    histories: dict[str | None, History]
    has_kinds: bool
    has_waiting: bool
    notes: list[str]

    def ranking(self, unit: float) -> list[dict[str, Any]]:
        """Each component's figures, in Pareto order: the most failures first, then the most downtime."""
        rows: list[dict[str, Any]] = [
            {"component": name} | self._figures(each, unit) for name, each in self.histories.items()
        ]
        rows.sort(key=lambda row: (-row["failures"], -row["downtime"]))
        total, so_far = sum(row["failures"] for row in rows) or 1, 0
        for row in rows:
            so_far += row["failures"]
            row |= {"share": row["failures"] / total, "cumulative_share": so_far / total}
        return rows

    def _figures(self, history: History, unit: float) -> dict[str, Any]:
        lives, failures = history.lives, int(history.corrective.sum())
        uptime, later_stops = float(lives.times.sum()), len(history.active) - 1
        mtbf = uptime / lives.failures if lives.failures else None
        mttr = float(history.active[history.corrective].mean()) if failures else None
        mtbm = uptime / later_stops if later_stops else None

        def availability(up: float | None, down: Any, known: bool) -> float | None:
            return up / (up + float(down)) if up and known else None

        return {
            "failures": failures,
            "downtime": float(history.downtime.sum()) / unit,
            "mtbf": mtbf and mtbf / unit,
            "mttr": mttr and mttr / unit,
            "mtbm": mtbm / unit if mtbm and self.has_kinds else None,
            "inherent_availability": availability(mtbf, mttr, True),
            "achieved_availability": availability(mtbm, history.active.mean(), self.has_kinds),
            "operational_availability": availability(mtbm, history.downtime.mean(), self.has_waiting),
        }


def _duration(column: Column, decimal: str | None) -> Floats:
    """Numbers in the header's unit, or hours and minutes such as 2:30."""
    if not is_number(column.cells[0]) and ":" in column.cells[0]:
        hours = np.zeros(len(column.cells))
        for index, cell in enumerate(column.cells):
            try:
                hours[index] = sum(float(part) / 60**at for at, part in enumerate(str(cell).split(":")))
            except ValueError:
                raise column.quoted(cell, "is not a duration such as 2:30") from None
    else:
        unit = unit_of(column)
        if unit is None and column.name.endswith((")", "]")):
            raise InputError(f"{brief(column.name)} has an unknown unit; write one of {', '.join(HOURS_IN)}")
        hours = read_numbers(column, decimal) * HOURS_IN[unit or "hours"]
    _refuse(~((hours >= 0) & np.isfinite(hours)), column, "must be a finite duration from 0 up")
    return hours


def _refuse(wrong: Mask, column: Column, reason: str) -> None:
    if wrong.any():
        raise column.fault(int(wrong.argmax()), reason)


def _moments(
    roles: Roles, until: object, dates: str | None, decimal: str | None, notes: list[str]
) -> dict[str, Floats]:
    """Hours for "down", "start", "end" and "until". A time of day without a date takes the row's."""
    groups: Roles = {role: roles[role] for role in ("down", "start", "end") if role in roles}
    first = next(iter(groups.values()))
    if len(first) == 1 and is_clock(first[0].cells[0]):
        first[:0] = roles.get("date", [])
    elif (
        roles.pop("date", None)
        and is_number(first[0].cells[0])
        and read_numbers(first[0], decimal).max() <= 24
    ):
        reason = "may be a time of day; write it like 08:30, or set the dates aside with --column date=none"
        raise first[0].quoted(first[0].cells[0], reason)
    if until is not None:
        groups["until"] = [Column("--until", [until if isinstance(until, int | float) else str(until)], [0])]
    try:
        stamps = iter(read_stamps([each for group in groups.values() for each in group], dates, decimal))
    except InputError as error:
        raise InputError(error.reason, "until" if error.key.startswith("row 0,") else error.key) from None

    moments: dict[str, Floats] = {}
    previous = None
    for role, group in groups.items():
        parts = [next(stamps) for _ in group]
        # Beside a date column, a spreadsheet's time column may carry a dummy date.
        dated = next((part for part in parts if part.days[0] > -60 * HOURS_IN["years"]), parts[0])
        timed = next((part for part in parts if part is not dated), dated)
        _refuse(np.isnan(timed.days) & np.isnan(timed.clocks), group[-1], "is empty")
        stamp = Stamps(dated.days, timed.clocks, timed.zones)
        if previous is None or role == "until":
            _refuse(
                np.isnan(stamp.days),
                group[0],
                "has no date; a date column is named with --column date=HEADER",
            )
        else:
            overnight = np.isnan(stamp.days) & (stamp.clocks < previous.clocks)
            stamp = stamp._replace(
                days=np.where(np.isnan(stamp.days), previous.days + 24 * overnight, stamp.days)
            )
            if overnight.any():
                notes.append(
                    f"{_rows(group[0], np.flatnonzero(overnight))}: the {role} is taken as the next day"
                )
        zoned = not np.isnan((previous or stamp).zones[0])
        if role != "until":
            _refuse(np.isnan(stamp.zones) == zoned, group[-1], "some times have a time zone, and others none")
        zones = (
            previous.zones[-1] if role == "until" and previous and np.isnan(stamp.zones[0]) else stamp.zones
        )
        moments[role] = stamp.days + np.nan_to_num(stamp.clocks) - np.nan_to_num(zones)
        previous = stamp
    return moments


def _rows(column: Column, indices: Any) -> str:
    shown = ", ".join(str(column.rows[index]) for index in indices[:5])
    return f"row {shown}" + (f" and {len(indices) - 5:,} more" if len(indices) > 5 else "")


def read_log(roles: Roles, until: object, dates: str | None, decimal: str | None) -> Log:
    notes: list[str] = []
    column = roles["start"][-1]
    moments = _moments(roles, until, dates, decimal, notes)
    start = moments["start"]
    end = moments["end"] if "end" in moments else start + _duration(roles["duration"][0], decimal)
    down = moments.get("down", start)
    delay = _duration(roles["delay"][0], decimal) if "delay" in roles else np.zeros(len(start))
    _refuse(end < start, roles.get("end", [column])[-1], "the repair ends before it starts")
    _refuse(start < down, column, "the repair starts before the failure")
    _refuse(
        delay > end - start + 1e-6,
        roles.get("delay", [column])[0],
        "is longer than the repair that it is part of",
    )
    if until is not None:
        _refuse(
            end > moments["until"],
            column,
            f"the repair ends after --until {brief(str(until))}; a date alone is its first minute",
        )
    kinds = failed_rows(roles)
    corrective = np.ones(len(start), bool) if kinds is None else kinds

    histories = {}
    for name, rows in group_rows(roles, len(start)).items():
        rows = rows[np.lexsort((end[rows], down[rows]))]
        # Rounded to well under a second, so that a start at the previous end gives exactly 0.
        gaps, failed = np.round(down[rows[1:]] - end[rows[:-1]], 8), corrective[rows[1:]]
        for at in np.flatnonzero(gaps < 0)[:1]:
            raise column.fault(rows[at + 1], f"this repair overlaps the one in row {column.rows[rows[at]]}")
        if len(instant := rows[1:][(gaps == 0) & failed]):
            notes.append(
                f"{_rows(column, instant)}: starts as the repair before it ends, so gives no life to fit"
            )
        if until is not None:
            gaps, failed = np.append(gaps, moments["until"] - end[rows[-1]]), np.append(failed, False)
        lives = Lives(gaps, failed, np.ones(len(gaps))).where(gaps > 0)
        active = np.maximum(np.round(end[rows] - start[rows] - delay[rows], 8), 0)
        histories[name] = History(lives, corrective[rows], active, end[rows] - down[rows])
    return Log(histories, kinds is not None, bool(roles.keys() & {"down", "delay"}), notes)
