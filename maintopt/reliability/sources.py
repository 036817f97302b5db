"""Failure data from a file, a DataFrame or an array, as each component's lives in the wanted unit."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt.errors import InputError, brief
from maintopt.reliability import headers
from maintopt.reliability.events import looks_like_events
from maintopt.reliability.lifetimes import floats
from maintopt.reliability.records import (
    Lives,
    checked,
    group_rows,
    possible_typos,
    read_lives,
)
from maintopt.reliability.repair_log import HOURS_IN, read_log
from maintopt.sheets.sheet import Sheet, from_frame, read_sheet
from maintopt.validation import Data, is_number, match_name


class Reading(Data):
    """How to read failure data: see `maintopt.fit`."""

    unit: Any = None
    until: Any = None
    columns: Annotated[dict[str, str | int | list[str | int] | None], Field(default_factory=dict)]
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass
class Source:
    lives: dict[str | None, Lives]
    unit: str | None = None
    ranking: list[dict[str, Any]] = field(default_factory=list)  # Of a log's components.
    repairs: dict[str | None, Lives] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _conversion(wanted: Any, own: str | None) -> tuple[float, str | None]:
    """How many of the data's units make one wanted unit, and its name."""
    if wanted is None:
        return 1.0, own
    if is_number(wanted) and 1e-50 < wanted < 1e50:
        return float(wanted), f"{wanted:g} {own or 'of the given unit'}"
    if not isinstance(wanted, str):
        raise InputError(f"must be a name such as days, or a number above 0, not {brief(wanted)}", "unit")
    names = [
        headers.UNIT_OF.get(name, name) for name in re.split(r"\s*:\s*", wanted.strip().lower(), maxsplit=1)
    ]
    *stated, unit = (match_name(name, HOURS_IN, "unit") for name in names)
    if not (stated or own):
        raise InputError(f"the data don't say what unit they are in; write both, as in hours:{unit}", "unit")
    if stated and own and stated != [own]:
        raise InputError(f"the data are in {own}, not {stated[0]}", "unit")
    return HOURS_IN[unit] / HOURS_IN[own or stated[0]], unit


def _from_sheet(sheet: Sheet, reading: Reading) -> Source:
    roles = headers.assign(sheet.columns, reading.columns)
    if "start" in roles:
        log = read_log(roles, reading.until, reading.dates, reading.decimal)
        factor, unit = _conversion(reading.unit, "hours")
        source = Source({}, unit, log.ranking(factor), notes=sheet.notes + log.notes)
        sizes = {name: len(each.active) for name, each in log.histories.items()}
        for name in (row["component"] for row in source.ranking):
            history = log.histories[name]
            repairs = Lives(history.active, history.corrective, np.ones(len(history.active)))
            source.lives[name] = history.lives.divided(factor)
            source.repairs[name] = repairs.where(history.corrective).divided(factor)
    else:
        lives = read_lives(roles, reading.decimal)
        groups = {name: lives.where(rows) for name, rows in group_rows(roles, len(lives.times)).items()}
        source = _from_lives(groups, reading, headers.unit_of(roles["time"][0]))
        source.notes += sheet.notes
        sizes = {name: len(each.times) for name, each in groups.items()}
    source.notes += possible_typos(sizes)

    unused = [
        each for each in sheet.columns if not any(each is one for used in roles.values() for one in used)
    ]
    has_events = (roles.keys() | reading.columns.keys()) & {"event", "censored", "censoring"}
    for each in unused:
        if not has_events and (
            looks_like_events(each) or re.search("suspen|censor|tersensor", each.name.lower())
        ):
            options = f"{each.option('event')}, {each.option('censored')} or --column event=none"
            raise InputError(
                f"the column {brief(each.name)} may tell of suspensions; settle it with {options}"
            )
        units = {headers.UNIT_OF.get(str(cell).strip().lower()) for cell in set(each.cells)}
        if len(units) > 1 and None not in units and len(str(each.cells[0])) > 1:
            raise InputError(f"the column {brief(each.name)} mixes time units; convert the rows to one")
    if unused:
        source.notes.append(
            f"columns that aren't used: {', '.join(brief(each.name) for each in unused[:20])}"
        )
    return source


def _from_lives(groups: dict[str | None, Lives], reading: Reading, own_unit: str | None) -> Source:
    factor, unit = _conversion(reading.unit, own_unit)
    source = Source({}, unit)
    for name, lives in groups.items():
        if reading.until is not None:
            if not (is_number(reading.until) and lives.times.max() <= reading.until < 1e100):
                raise InputError(
                    f"with a list it is for power_law, and is a time from {lives.times.max():g} up", "until"
                )
            lives = Lives(
                np.append(lives.times, reading.until),
                np.append(lives.failed, False),
                np.append(lives.counts, 1),
            )
        source.lives[name] = lives.where((lives.times > 0) & (lives.counts > 0)).divided(factor)
    return source


def read_source(data: Any, event: Any, count: Any, reading: Reading) -> Source:
    is_path = isinstance(data, str | os.PathLike)
    if is_path or hasattr(data, "columns") or isinstance(data, Mapping):
        if event is not None or count is not None:
            raise InputError("event and count go with an array of times; name a table's with columns={...}")
        if is_path:
            sheet = read_sheet(
                data, partial(headers.recognise, reading.columns), reading.encoding, reading.sheet
            )
            return _from_sheet(sheet, reading)
        table = data
    else:
        try:
            values = floats([] if np.asarray(data).dtype.kind in "mM" else data)
        except (TypeError, ValueError):
            values = floats([])
        if values.ndim == 1 and len(values) and event is None and count is None:
            ones = np.ones(len(values))
            return _from_lives(
                {None: checked(values, ones > 0, ones, range(1, len(values) + 1))}, reading, None
            )
        table = {"time": data, "event": event, "count": count}
        if values.ndim == 2 and values.shape[1] <= 3:
            table |= dict(zip(table, values.T, strict=False))
        table = {name: each for name, each in table.items() if each is not None}
    import pandas as pd

    try:
        frame = table if hasattr(table, "columns") else pd.DataFrame({k: list(v) for k, v in table.items()})
    except (TypeError, ValueError) as error:
        raise InputError(
            f"expected a path, a DataFrame, or times with events and counts of one length: {error}"
        ) from None
    if not len(frame):
        raise InputError("there are no rows of data")
    return _from_sheet(from_frame(frame), reading)
