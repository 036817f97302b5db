"""Which column of a failure table is which, from English and Indonesian headers."""

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from maintopt.errors import InputError, brief, suggest
from maintopt.reliability.events import tells_kinds_of_work
from maintopt.sheets.dates import is_clock
from maintopt.sheets.sheet import Column, Hours, phrases, tidy, words
from maintopt.validation import match_name

_NAMES = {
    "time": phrases("""time, times, t, life, lives, lifetime, lifetimes, life time, age, ttf, tbf, time to
        failure, times to failure, time between failures, failure time, failure times, time to event, survival
        time, operating time, running time, run time, runtime, cumulative time, state end time, cycles,
        distance, mileage, km, miles, waktu, umur, usia, umur pakai, waktu kerusakan, waktu antar kerusakan,
        waktu operasi, waktu kegagalan, selang waktu, hours to failure, operating hours, running hours, jam
        operasi"""),
    "event": phrases("""event, events, status, state, failed, failure, fail, observed, outcome, f s, f or s,
        state f or s, event type, type, kind, maintenance type, work type, kejadian, kondisi, gagal, rusak,
        jenis, tipe, jenis perawatan, jenis pemeliharaan"""),
    "censored": phrases("censored, is censored, right censored, suspended, suspension, tersensor"),
    "censoring": phrases("censor, censoring, cens, sensor"),
    "count": phrases("""count, counts, quantity, qty, freq, frequency, n, number in state, jumlah, frekuensi,
        banyak, banyaknya, jml, number of failures, number of units, jumlah unit"""),
    "component": phrases("""component, components, component name, part, part name, komponen, nama komponen,
        suku cadang"""),
    "machine": phrases("machine, equipment, asset, item, mesin, nama mesin, peralatan, alat"),
    "duration": phrases(
        "duration, durasi, lama, downtime, repair time, ttr, lama perbaikan, waktu perbaikan"
    ),
    "delay": phrases("delay, wait, waiting, waiting time, logistic delay, tunggu, waktu tunggu"),
    "date": phrases("date, tanggal, tgl"),
}
# A column that holds a moment is known by one word, among words that say nothing more.
_MOMENTS = {
    "start": phrases("start, started, begin, began, begun, from, mulai, awal, dari"),
    "end": phrases("""end, ended, finish, finished, completed, completion, restored, repaired, to, until,
        selesai, akhir, sampai"""),
    "down": phrases("reported, down, breakdown, failed, failure, rusak, kerusakan, lapor, dilaporkan"),
}
_FILLERS = phrases("""date, time, datetime, timestamp, at, on, of, repair, work, downtime, maintenance,
    actual, tanggal, tgl, jam, waktu, pukul, perbaikan""")
_UNIT_NAMES = {
    "seconds": "s, sec, second, detik, dtk",
    "minutes": "min, mins, minute, menit, mnt",
    "hours": "h, hr, hrs, hour, jam",
    "days": "d, day, hari",
    "weeks": "week, minggu",
    "months": "month, bulan, bln",
    "years": "yr, year, tahun, thn",
}
UNIT_OF = {name: unit for unit, names in _UNIT_NAMES.items() for name in (unit, *phrases(names))}

ROLES = (
    "time",
    "event",
    "censored",
    "count",
    "component",
    "machine",
    "start",
    "end",
    "down",
    "duration",
    "delay",
    "date",
)

Roles = dict[str, list[Column]]
Naming = Mapping[str, str | int | Sequence[str | int] | None]


def unit_of(column: Column) -> str | None:
    """The time unit that its header ends with. "1000 hours" is no known one."""
    *before, last = ["", *re.findall(r"[^\W_]+", tidy(column.name).casefold())]
    if isinstance(column.cells[0], Hours):
        return "hours"
    return None if before and before[-1].isdigit() else UNIT_OF.get(last)


def _roles_of(header: str) -> list[str]:
    parts = words(header)
    spellings = {" ".join(parts)}
    if parts and parts[-1] in UNIT_OF:
        spellings.add(" ".join(part for part in parts[:-1] if part not in ("in", "dalam")) or "time")
    roles = [role for role, names in _NAMES.items() if spellings & names]
    if telling := set(parts) - _FILLERS:
        roles += [
            role
            for role, names in _MOMENTS.items()
            if telling & names and telling <= names | _MOMENTS["down"]
        ][:1]
    return roles


def _named(given: str | int | Sequence[str | int] | None, headers: list[str]) -> list[str | int]:
    if isinstance(given, str) and tidy(given).casefold() not in headers:
        return list(given.split("+"))
    return [] if given is None else [given] if isinstance(given, str | int) else list(given)


def recognise(naming: Naming, row: list[str]) -> int:
    headers = [tidy(cell).casefold() for cell in row]
    named = {tidy(name).casefold() for given in naming.values() for name in _named(given, headers)}
    return sum(
        2 * (header in named) + bool(_roles_of(cell)) for cell, header in zip(row, headers, strict=True)
    )


def assign(columns: list[Column], naming: Naming) -> Roles:
    """Each role's columns. A moment may have two: a date and a time of day."""
    headers = [column.name.strip().casefold() for column in columns]
    chosen: Roles = {}
    for role, given in naming.items():
        role = match_name(role, ROLES, "columns")
        chosen[role] = [_find(columns, headers, name, role) for name in _named(given, headers)]
    found: Roles = defaultdict(list)
    for column in columns:
        if not any(column is taken for each in chosen.values() for taken in each):
            for role in _roles_of(column.name):
                found[role].append(column)
    if chosen.keys() & {"event", "censored"}:
        for role in ("event", "censored", "censoring"):
            found.pop(role, None)
    roles = {role: each for role, each in (found | chosen).items() if each}
    _join_clocks(roles, chosen, columns)
    has_start = "start" in roles or ("down" in roles and "end" in roles)
    if has_start and roles.keys() & {"end", "duration"} and "time" not in chosen:
        return _log_roles(roles, chosen)
    return _list_roles(roles, columns)


def _join_clocks(roles: Roles, chosen: Roles, columns: list[Column]) -> None:
    """A time of day under a bare "Time" belongs to the date on its left."""
    for left, column in pairwise(columns):
        if set(words(column.name)) <= _FILLERS and is_clock(column.cells[0]) and not is_clock(left.cells[0]):
            for role in (*_MOMENTS, "date"):
                if (
                    role not in chosen
                    and roles.get(role) == [left]
                    and "duration" not in _roles_of(column.name)
                ):
                    roles[role].append(column)
    if len(roles.get("date", ())) == 2 and "start" not in roles:
        roles["start"] = roles.pop("date")
    elif len(roles.get("date", ())) == 2:
        roles["date"].pop()


def _find(columns: list[Column], headers: list[str], name: str | int, role: str) -> Column:
    wanted = tidy(name).casefold()
    if wanted in headers:
        return columns[headers.index(wanted)]
    if wanted in map(str, range(1, len(columns) + 1)):
        return columns[int(wanted) - 1]
    raise InputError(
        f"there is no column {brief(name)}; {suggest(name, (each.name for each in columns))}", role
    )


def _log_roles(roles: Roles, chosen: Roles) -> Roles:
    # "Failed" is a moment if the log has no other start, and may be an event if it has.
    if "down" in roles and "down" not in chosen:
        moments = [each for each in roles.pop("down") if len(re.findall(r"\d", str(each.cells[0]))) > 2]
        roles["event"] = [each for each in roles.get("event", []) if all(each is not one for one in moments)]
        roles["down"] = moments
    if "start" not in roles:
        roles["start"] = roles.pop("down")
    if "component" not in roles and "component" not in chosen:
        roles["component"] = roles.pop("machine", [])
    for machine in roles.get("machine", []) if "component" in roles else []:
        if len({tidy(cell).casefold() for cell in set(machine.cells)} - {""}) > 1:
            both = shlex.quote(f"component={machine.name}+{roles['component'][0].name}")
            raise InputError(
                f"{brief(machine.name)} names several machines; keep them apart with --column {both}, "
                "or pool them with --column machine=none"
            )
    if "event" not in chosen:
        roles["event"] = list(filter(tells_kinds_of_work, roles.get("event", [])))
    wanted = {"start", "down", "delay", "date", "component", "event", "end" if "end" in roles else "duration"}
    kept = {role: each for role, each in roles.items() if each and role in wanted}
    if "start" not in kept:
        raise InputError("has no column for a repair's start; name it with --column start=HEADER")
    return _single(kept, pairs=("start", "end", "down", *chosen.keys() & {"component"}))


def _list_roles(roles: Roles, columns: list[Column]) -> Roles:
    if "time" not in roles:
        durations = [
            each for each in roles.get("duration", []) if words(each.name)[0] in ("duration", "durasi")
        ]
        roles["time"] = columns if len(columns) == 1 else durations
    if not roles["time"] or (is_clock(roles["time"][0].cells[0]) and ":" in str(roles["time"][0].cells[0])):
        raise InputError(
            f"has no known column of times among {', '.join(brief(each.name) for each in columns[:12])}; "
            "name it with --column time=HEADER, or a log's with --column start=HEADER --column end=HEADER"
        )
    wanted = ("time", "event", "censored", "censoring", "count", "component")
    return _single({role: roles[role] for role in wanted if role in roles})


def _single(roles: Roles, pairs: Sequence[str] = ()) -> Roles:
    for role, each in roles.items():
        if len(each) > 1 + (role in pairs) and role != "event":
            names = " and ".join(brief(column.name) for column in each)
            raise InputError(f"{names} could each be the {role}; name one with --column {role}=HEADER")
    return roles
