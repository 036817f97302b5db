"""The words for a failure and for a suspension, in English and Indonesian."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.sheets.sheet import Column, phrases, words

Mask = NDArray[np.bool_]

_YES, _NO = (
    phrases("1, 1 0, 1 00, true, t, yes, y, ya, benar"),
    phrases("0, 0 0, 0 00, false, no, n, tidak, salah"),
)
_FAILED = phrases("""f, fail, failed, failure, broken, breakdown, dead, event, exact, complete, uncensored,
    gagal, rusak, kerusakan, corrective, cm, unplanned, korektif, perbaikan""")
_PREVENTIVE = phrases("preventive, preventative, pm, planned, preventif, pencegahan")
# These can hardly mean anything else, whatever the column's name.
_SURELY_RUNNING = _PREVENTIVE | phrases("""suspended, suspension, censored, right censored, still running,
    still working, survived, not failed, no failure, tersensor, suspensi, belum rusak, tidak rusak, masih
    jalan, masih berjalan, masih baik""")
_RUNNING = _SURELY_RUNNING | phrases(
    "s, c, susp, running, working, alive, ok, in service, sensor, baik, berfungsi"
)


def _spellings(column: Column) -> dict[Any, str]:
    return {
        cell: " ".join(words(str(cell).lower().replace("-1", "?"))).removesuffix(" maintenance")
        for cell in dict.fromkeys(column.cells)
    }


def _vocabulary(column: Column) -> set[str]:
    return set(_spellings(column).values()) if len(set(column.cells)) <= 200 else set()


def looks_like_events(column: Column) -> bool:
    seen = _vocabulary(column)
    both = seen & (_YES | _FAILED) and seen & (_NO | _RUNNING)
    return bool((both and seen <= _YES | _NO | _FAILED | _RUNNING) or (seen & _SURELY_RUNNING))


def tells_kinds_of_work(column: Column) -> bool:
    """A log's "Status" may only say that the job is closed, and its "Type" that it was electrical."""
    seen = _vocabulary(column) - {"complete"}
    return looks_like_events(column) or bool(seen and seen <= _FAILED)


def read_events(column: Column, role: str) -> Mask:
    """Which rows are failures. The role says what 1 means: "event", "censored", or "censoring" for either."""
    spellings, meaning = _spellings(column), {}
    no = _NO | {"f"} if "t" in spellings.values() else _NO
    for cell, word in spellings.items():
        if word in _YES | no:
            if role == "censoring":
                options = f"{column.option('event')} if 1 does, or {column.option('censored')} if 0 does"
                raise column.quoted(cell, f"may or may not mean a failure; settle it with {options}")
            meaning[cell] = (word in _YES) == (role == "event")
        elif word in _FAILED | _RUNNING:
            meaning[cell] = word in _FAILED
        else:
            mend = "write 1 or 0, or leave the column out with --column event=none"
            raise column.quoted(cell, f"says neither failed nor suspended; {mend}")
    return np.array([meaning[cell] for cell in column.cells])
