"""Plans over periods as lines of text, one letter a period."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

IDLE = "."
_GROUP = 6
_PER_LINE = 48


class Timeline(NamedTuple):
    tracks: Mapping[str, Sequence[str]]
    legend: Mapping[str, str]
    unit: str = "period"

    def lines(self) -> list[str]:
        """Each track's letters under a ruler, in groups of six, and then what the letters mean."""
        width = max(map(len, [self.unit, *self.tracks]))
        periods, lines = len(next(iter(self.tracks.values()))), []
        for first in range(0, periods, _PER_LINE):
            starts = range(first, min(first + _PER_LINE, periods), _GROUP)
            lines.append(
                f"{self.unit:<{width}}  " + " ".join(f"{start + 1:<{_GROUP}}" for start in starts).rstrip()
            )
            for name, letters in self.tracks.items():
                lines.append(
                    f"{name:<{width}}  " + " ".join("".join(letters[at : at + _GROUP]) for at in starts)
                )
        return [*lines, "   ".join(f"{letter} {meaning}" for letter, meaning in self.legend.items())]
