"""Intensity measures: PGA, PGV, SA(period) and INTENSITY."""

import math
import re
from dataclasses import dataclass
from typing import Self

GAL_PER_G = 980.665

_UNITS = {"PGA": "g", "SA": "g", "PGV": "cm/s", "INTENSITY": "degree"}
_SPECTRAL = re.compile(r"SA\(((?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)S?\)")


@dataclass(frozen=True)
class Measure:
    """An intensity measure. Its distribution is normal in ln(level), or in the level itself for intensity.

    >>> Measure.parse("sa(1)").name
    'SA(1.0)'
    """

    kind: str
    period_s: float = 0.0

    @classmethod
    def parse(cls, text: str) -> Self:
        word = "".join(text.split()).upper()
        if word in _UNITS and word != "SA":
            return cls(word)
        match = _SPECTRAL.fullmatch(word)
        if match and (period_s := float(match[1])) < math.inf:
            return cls("SA", period_s) if period_s else cls("PGA")
        raise ValueError(f"{text!r} is not a measure: write PGA, PGV, INTENSITY, or SA(0.2) with a period in seconds")

    @property
    def name(self) -> str:
        return f"SA({float(self.period_s)!r})" if self.kind == "SA" else self.kind

    @property
    def unit(self) -> str:
        return _UNITS[self.kind]

    @property
    def is_acceleration(self) -> bool:
        """Whether it is a point of a response spectrum; PGA is the point at period 0."""
        return self.unit == "g"

    @property
    def is_logarithmic(self) -> bool:
        return self.kind != "INTENSITY"


PGA = Measure("PGA")


def motion_of(measure: Measure, level: float) -> float:
    """The level on the scale in which its scatter is normal."""
    return math.log(level) if measure.is_logarithmic else level


def level_of(measure: Measure, motion: float) -> float:
    return math.exp(motion) if measure.is_logarithmic else motion
