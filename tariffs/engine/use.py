"""A period's water and sewer volumes: rounded as the rates say, and shared among its segments."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from basics.figures import number_text
from basics.phrases import Phrase, Wording
from tariffs.engine import units, wordings
from tariffs.engine.errors import RateError
from tariffs.engine.period import Period, Volume
from tariffs.engine.rates import Resolution


class Measured(NamedTuple):
    usage: Fraction | None
    sewer_usage: Fraction | None
    usage_notes: tuple[Phrase, ...]


class _Words(NamedTuple):
    rounded: Wording
    by_days: Wording
    by_read: Wording


_WATER = _Words(wordings.USE_ROUNDED, wordings.USE_BY_DAYS, wordings.USE_BY_READ)
_SEWER = _Words(wordings.SEWER_ROUNDED, wordings.SEWER_BY_DAYS, wordings.SEWER_BY_READ)


def total(volume: Volume, resolution: Resolution) -> Fraction:
    """A volume in the resolution's unit."""
    unit, gallons = resolution.unit, resolution.gallons_per_ccf
    parts = (Fraction(amount) * units.ratio(own or unit, unit, gallons) for amount, own in volume)
    return sum(parts, Fraction())


class Use:
    """The whole bill is rounded, by its last resolution, so a cut never adds or drops a unit."""

    def __init__(self, period: Period, last: Resolution, edges: Sequence[date] = ()) -> None:
        self._period, self._last, self._edges = period, last, edges
        if period.sewer_usage and (sewer := total(period.sewer_usage, last)) < 0:
            raise RateError(wordings.NEGATIVE_SEWER(usage=f"{number_text(sewer)} {last.unit}"))

    def measure(self, resolution: Resolution, dates: tuple[date, date] | None = None) -> Measured:
        """Between two of the edges, or else in the whole period, and in the resolution's unit."""
        period, notes = self._period, list[Phrase]()
        usage = sewer = None
        if period.usage is not None:
            usage = self._share(period.usage, period.usage_until, resolution, dates, _WATER, notes)
        if (volume := period.sewer_usage) is not None:
            sewer = self._share(volume, period.sewer_until, resolution, dates, _SEWER, notes)
        return Measured(usage, sewer, tuple(notes))

    def _round(self, volume: Volume) -> Volume:
        last = self._last
        if self._period.is_rounded or not (rounding := last.rounding):
            return volume
        whole = rounding.apply(total(volume, last), last.unit, last.gallons_per_ccf)
        steps = int(whole / rounding.step(last.unit, last.gallons_per_ccf))
        return [(steps * rounding.to, rounding.unit)]

    def _share(
        self,
        volume: Volume,
        until: Mapping[date, Volume],
        resolution: Resolution,
        dates: tuple[date, date] | None,
        words: _Words,
        notes: list[Phrase],
    ) -> Fraction:
        """The use between the nearest reads on either side, shared by days."""
        billed, unit = self._round(volume), resolution.unit
        whole = total(billed, resolution)
        if billed is not volume and whole != (used := total(volume, resolution)):
            notes.append(
                words.rounded(used=number_text(used), billed=number_text(whole), unit=unit)
            )
        if dates is None or len(self._edges) == 2:
            return whole
        opens, *cuts, closes = self._edges
        read = {day: total(self._round(until[day]), resolution) for day in cuts if day in until}
        known = {opens: Fraction(), **read, closes: whole}
        # For a few days, a deduct meter may be ahead of its main one.
        if words is _SEWER and any(a > b for a, b in pairwise(known.values())):
            known = {opens: Fraction(), closes: whole}
        start, end = dates
        before = max(day for day in known if day <= start)
        after = min(day for day in known if day >= end)
        between = known[after] - known[before]
        days, all_days = (end - start).days, (after - before).days
        usage, shown = between * days / all_days, {"read": number_text(between), "unit": unit}
        if usage and days < all_days:
            notes.append(
                words.by_days(**shown, days=days, all_days=all_days, used=number_text(usage))
            )
        elif usage:
            notes.append(words.by_read(**shown))
        return usage
