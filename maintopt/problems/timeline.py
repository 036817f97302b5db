"""Plans over periods as lines of text, one letter a period."""

from collections.abc import Mapping, Sequence

IDLE = "."
_GROUP = 6
_PER_LINE = 48


def timeline(
    tracks: Mapping[str, Sequence[str]], legend: Mapping[str, str], unit: str = "period"
) -> list[str]:
    """Each track's letters under a ruler, in groups of six, and then what the letters mean."""
    width = max(map(len, [unit, *tracks]))
    periods = len(next(iter(tracks.values())))
    lines = []
    for first in range(0, periods, _PER_LINE):
        starts = range(first, min(first + _PER_LINE, periods), _GROUP)
        lines.append(f"{unit:<{width}}  " + " ".join(f"{start + 1:<{_GROUP}}" for start in starts).rstrip())
        for name, letters in tracks.items():
            lines.append(f"{name:<{width}}  " + " ".join("".join(letters[at : at + _GROUP]) for at in starts))
    return [*lines, "   ".join(f"{letter} {meaning}" for letter, meaning in legend.items())]
