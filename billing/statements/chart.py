"""The geometry of a usage chart, for templates/shared/chart.html. Positions are percentages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from accounts.history import Use
from basics.figures import rough
from tariffs.engine.units import UNITS

_LEFT, _RIGHT, _TOP, _BASE = 14.0, 98.0, 7.0, 84.0
# As many labels as fit under a chart on a phone.
_MOST_LABELS = 7


@dataclass(frozen=True)
class Bar:
    use: Use
    x: float
    middle: float
    y: float
    width: float
    height: float
    labeled: bool

    @property
    def quantity(self) -> str:
        return "" if self.use.quantity is None else rough(self.use.quantity)


@dataclass(frozen=True)
class Chart:
    unit: str
    unit_name: str
    bars: list[Bar]
    # Each with its height and label.
    gridlines: list[tuple[float, str]]

    @property
    def has_parts(self) -> bool:
        return any(bar.use.quantity and not bar.use.whole for bar in self.bars)

    @property
    def has_estimates(self) -> bool:
        return any(bar.use.estimated for bar in self.bars)


def draw_chart(uses: Sequence[Use], unit: str) -> Chart | None:
    quantities = [use.quantity for use in uses if use.quantity is not None]
    if not quantities:
        return None
    top = _round_top(max(quantities))
    slot, every = (_RIGHT - _LEFT) / max(len(uses), 6), math.ceil(len(uses) / _MOST_LABELS)
    bars = []
    for index, use in enumerate(uses):
        height = (_BASE - _TOP) * max(use.quantity or 0, 0) / top
        x = _LEFT + slot * index
        places = (x + slot * 0.15, x + slot / 2, _BASE - height, slot * 0.7, height)
        left, middle, y, width, height = (round(place, 2) for place in places)
        bars.append(Bar(use, left, middle, y, width, height, (len(uses) - 1 - index) % every == 0))
    gridlines = [(_BASE - (_BASE - _TOP) * part, _short(top * part)) for part in (0, 0.5, 1)]
    return Chart(unit, UNITS[unit], bars, gridlines)


def _round_top(most: float) -> float:
    if most <= 0:
        return 2
    power = 10.0 ** math.floor(math.log10(most))
    return next(
        step * power for step in (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10) if step * power >= most
    )


def _short(quantity: float) -> str:
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if quantity >= size:
            return rough(quantity / size) + suffix
    return rough(quantity)
